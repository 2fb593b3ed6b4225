"""What the drum networks see of a recording: three views of every hundredth of a second.

Band powers show a stroke's colour. The mean of the decibels within a band is low where the band holds partials and
high where it holds noise, which tells a snare from a chord. A short window shows how sharp an attack is.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ, WINDOW, spectra
from technocat.model.arrays import Floats
from technocat.model.audio import Audio

Levels = NDArray[np.uint8]  # in steps of LEVEL_STEP_DB; the recording's loudest is TOP_LEVEL
LEVEL_STEP_DB = 0.5
TOP_LEVEL = 255
_HOP = 320
DRUM_FRAME_S = _HOP / ANALYSIS_RATE_HZ
# Edges in bins of the STFT: single bins where a kick differs from a bass, then about five bands an octave.
_EDGES = np.r_[1:12, 12:24:2, np.geomspace(24, 480, 32).round()].astype(int)
_FIRST_WIDE_BAND = 16
_SHORT_WINDOW = 320
_SHORT_EDGES = np.array([1, 3, 7, 14, 26, 44, 70, 105, 150])
_DB_A_NEPER = 4.343  # of power; numpy's natural logarithm is several times faster than its log10
_SILENCE = 1e-14  # of the loudest sample's power


def drum_levels(audio: Audio) -> Levels:
    """Shape (frames, columns). Frame n is centred on n * DRUM_FRAME_S."""
    samples = audio.resampled(ANALYSIS_RATE_HZ).samples
    peak = max(float(samples.max(initial=0)), -float(samples.min(initial=0)))
    frames = len(samples) // _HOP + 1
    if peak == 0:
        return np.zeros((frames, len(column_centres_hz())), np.uint8)
    long = np.vstack([_long_view_db(_power(block, peak)) for block in spectra(samples, _HOP)])
    short = np.vstack([_short_view_db(_power(block, peak)) for block in spectra(samples, _HOP // 2, _SHORT_WINDOW)])
    short = np.pad(short, ((1, 0), (0, 0)), mode="edge")[: 2 * frames].reshape(frames, -1)
    levels = np.hstack([long, short])
    levels -= levels.max() - TOP_LEVEL * LEVEL_STEP_DB
    levels /= LEVEL_STEP_DB
    return np.asarray(levels.round(out=levels).clip(0, TOP_LEVEL, out=levels), np.uint8)


@cache
def column_centres_hz() -> Floats:
    long = (_EDGES[:-1] + _EDGES[1:] - 1) / 2 * ANALYSIS_RATE_HZ / WINDOW
    short = (_SHORT_EDGES[:-1] + _SHORT_EDGES[1:] - 1) / 2 * ANALYSIS_RATE_HZ / _SHORT_WINDOW
    return np.concatenate([long, long[_FIRST_WIDE_BAND:], short, short])


def _power(spectrum: NDArray[np.complexfloating], peak: float) -> Floats:
    return np.asarray((np.abs(spectrum) / peak) ** 2 + _SILENCE)


def _long_view_db(power: Floats) -> Floats:
    members = _members(tuple(_EDGES), power.shape[1])
    wide = members[:, _FIRST_WIDE_BAND:]
    widths = wide.sum(axis=0)
    between_partials = np.log(power) @ wide / widths + np.log(widths)
    return np.asarray(_DB_A_NEPER * np.hstack([np.log(power @ members), between_partials]))


def _short_view_db(power: Floats) -> Floats:
    return np.asarray(_DB_A_NEPER * np.log(power @ _members(tuple(_SHORT_EDGES), power.shape[1])))


@cache
def _members(edges: tuple[int, ...], bins: int) -> Floats:
    """Shape (bins, bands): 1 where a bin belongs to a band."""
    numbers = np.arange(bins)[:, None]
    return np.asarray((numbers >= edges[:-1]) & (numbers < edges[1:]), np.float32)
