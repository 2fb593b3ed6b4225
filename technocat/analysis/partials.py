"""Spectra in which partials are resolved, with a bin for each quarter-tone.

Power is weighted as the ear weights it, and gathered on a scale of pitch. A partial is what stands out: the loudness by
which a bin exceeds the mean of the octave around it. Noise has next to none.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from technocat.analysis.loudness import a_weights, as_loudness
from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ, spectra
from technocat.model.arrays import Floats

BIN_SEMITONES = 0.5
PARTIAL_PITCHES = np.arange(36, 112, BIN_SEMITONES)
SAMPLE_PITCHES = np.arange(30, 118, BIN_SEMITONES / 2)  # a sample's are finer and wider, so that it can be transposed
PARTIAL_FRAME_S = 0.05
_WINDOW = 6144  # samples
_BLUR_SEMITONES = 0.33  # as a deviation


def hertz(pitch: float | Floats) -> Floats:
    """Return the frequency of a MIDI pitch."""
    return np.asarray(440 * 2 ** ((pitch - 69) / 12))


def pitch_power(samples: Floats, *, of_sample: bool = False) -> Floats:
    """Return shape (frames, pitches), at PARTIAL_PITCHES or else SAMPLE_PITCHES, with a frame every PARTIAL_FRAME_S."""
    filters = _filters(of_sample=of_sample)
    blocks = (
        block[:, : len(filters)] for block in spectra(samples, round(PARTIAL_FRAME_S * ANALYSIS_RATE_HZ), _WINDOW)
    )
    return np.concatenate([(block.real**2 + block.imag**2) @ filters for block in blocks])


def standing_out(power: Floats) -> Floats:
    """Return the loudness of the partials, from power of shape (..., PARTIAL_PITCHES)."""
    loudness = as_loudness(power)
    return np.asarray(np.maximum(loudness - loudness @ _octave_means(), 0))


def smoothed(power: Floats, reach: int) -> Floats:
    """Return each frame's mean with `reach` neighbours to either side, which stills the chance peaks of noise."""
    padded = np.pad(power, ((reach, reach), (0, 0)), mode="edge")
    return np.asarray(sum(padded[offset : offset + len(power)] for offset in range(2 * reach + 1)) / (2 * reach + 1))


def partial_frame(time_s: float) -> int:
    return round(time_s / PARTIAL_FRAME_S)


@cache
def _filters(*, of_sample: bool) -> Floats:
    """Return shape (bins of the transform, pitches). No filter is narrower than a bin."""
    centres_hz = hertz(SAMPLE_PITCHES if of_sample else PARTIAL_PITCHES)
    bins_hz = np.fft.rfftfreq(_WINDOW, 1 / ANALYSIS_RATE_HZ)
    bins_hz = bins_hz[bins_hz < 1.1 * centres_hz[-1], None]
    widths_hz = np.maximum(centres_hz * (2 ** (_BLUR_SEMITONES / 12) - 1), bins_hz[1] / 2)
    filters = np.exp(-0.5 * ((bins_hz - centres_hz) / widths_hz) ** 2) * a_weights(centres_hz)
    return np.where(filters > 1e-9, filters, 0).astype(np.float32)


@cache
def _octave_means() -> Floats:
    """Return the matrix that gives, for each bin, the mean of the octave around it."""
    near = np.abs(PARTIAL_PITCHES[:, None] - PARTIAL_PITCHES) <= 6
    return np.asarray(near / near.sum(axis=0), np.float32)


def tonalness_of(partials: Floats, loudness: Floats, weights: Floats) -> Floats:
    """The share of the loudness that is in partials, where the `weights` are. Pitch is the last axis."""
    return np.asarray(np.vecdot(partials, weights) / (np.vecdot(loudness, weights) + 1e-30))
