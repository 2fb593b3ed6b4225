"""Spectra in which partials are resolved, on a scale of pitch, and the fundamentals that explain them."""

from __future__ import annotations

from functools import cache

import numpy as np

from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ, decibels
from technocat.model.arrays import Floats
from technocat.model.audio import Audio

BINS_A_SEMITONE = 3
LOWEST_PITCH = 21
FINE_BINS = 99 * BINS_A_SEMITONE
FINE_PITCHES = LOWEST_PITCH + np.arange(FINE_BINS) / BINS_A_SEMITONE
_SIZE = 8192
_MOST_WINDOWS = 6
_HIGHEST_FUNDAMENTAL_HZ = 4300


def hertz(pitch: float | Floats) -> Floats:
    return np.asarray(440 * 2 ** ((pitch - 69) / 12))


def power_spectrum(audio: Audio, start_s: float, end_s: float, size: int = _SIZE) -> Floats:
    """The mean over a span, in windows as long as it allows; its bins add up to the mean square."""
    samples = audio.samples[max(round(start_s * ANALYSIS_RATE_HZ), 0) : round(end_s * ANALYSIS_RATE_HZ)]
    samples = np.pad(
        samples, (0, max(round((end_s - start_s) * ANALYSIS_RATE_HZ), 64) - len(samples) if len(samples) < 64 else 0)
    )
    length = min(len(samples), size)
    window = np.hanning(length).astype(np.float32)
    starts = np.linspace(0, len(samples) - length, min(2 * len(samples) // length - 1, _MOST_WINDOWS)).astype(int)
    spectra = np.fft.rfft(samples[starts[:, None] + np.arange(length)] * window, size)
    return np.asarray((np.abs(spectra) ** 2).mean(axis=0) * np.float32(2 / (size * np.sum(window**2))))


@cache
def _fine_filters(size: int) -> Floats:
    """Half a semitone wide, so that slight differences of tuning do not matter, but never narrower than a bin."""
    bins_hz, centres_hz = np.fft.rfftfreq(size, 1 / ANALYSIS_RATE_HZ)[:, None], hertz(FINE_PITCHES)
    return np.asarray(
        np.maximum(
            1 - np.abs(bins_hz - centres_hz) / np.maximum(centres_hz * 0.035, ANALYSIS_RATE_HZ / size), 0
        ).astype(np.float32)
    )


def fine_spectrum(power: Floats) -> Floats:
    """Shape (..., FINE_BINS), from a power spectrum."""
    return power @ _fine_filters(2 * (power.shape[-1] - 1))


def transposed(fine: Floats, semitones: float) -> Floats:
    bins = np.arange(FINE_BINS)
    return np.array(
        [np.interp(bins - semitones * BINS_A_SEMITONE, bins, row, left=0, right=0) for row in fine], np.float32
    )


def fundamentals(power: Floats) -> tuple[dict[float, float], float]:
    """Pitches with their share of the spectrum's peaks, and how far the spectrum is made of peaks at all.

    From the bottom up: the lowest peak that is no harmonic of those before it is a note, if its own series is strong.
    An octave doubling cannot be told from a harmonic in this way, and is left to the comparison with samples.
    """
    bin_hz = ANALYSIS_RATE_HZ / (2 * (len(power) - 1))
    level_db = decibels(power[: int(6000 / bin_hz)])
    floor_db = np.median(
        np.lib.stride_tricks.sliding_window_view(np.pad(level_db, 40, mode="reflect"), 81)[::8], axis=1
    )
    floor_db = np.interp(np.arange(len(level_db)), np.arange(len(floor_db)) * 8, floor_db)
    at = np.flatnonzero((level_db[1:-1] > level_db[:-2]) & (level_db[1:-1] >= level_db[2:])) + 1
    at = at[(level_db[at] > np.maximum(floor_db[at] + 9, level_db.max() - 36)) & (at * bin_hz > 26)]
    if not len(at):
        return {}, 0.0
    before, peak, after = (level_db[at + step] for step in (-1, 0, 1))
    peaks_hz = (at + 0.5 * (before - after) / (before - 2 * peak + after)) * bin_hz
    # Vibrato and the window's side lobes split one partial into several peaks.
    near = np.abs(peaks_hz[:, None] - peaks_hz) < np.maximum(0.035 * peaks_hz, 2.5 * bin_hz)
    tops = peak >= np.where(near, peak, -np.inf).max(axis=1)
    centres_hz = (near @ (power[at] * peaks_hz) / (near @ power[at]))[tops]
    amplitudes = np.sqrt(near @ power[at])[tops]
    unexplained, found = np.ones(len(centres_hz), bool), {}
    for index in np.flatnonzero(centres_hz < _HIGHEST_FUNDAMENTAL_HZ):
        ratios = centres_hz / centres_hz[index]
        series = (np.abs(ratios - np.round(ratios)) < np.minimum(0.016 * ratios + 0.02, 0.2)) & (ratios > 0.9)
        own = amplitudes[series & unexplained & (ratios < 6.5)]
        first, second, third = (amplitudes[series & unexplained & (np.round(ratios) == n)].sum() for n in (1, 2, 3))
        # A weak peak that merely lies under strong ones is a thump, unless both of its next harmonics are there.
        founded = first > 0.2 * max(second, third) or min(second, third) > 0.08 * amplitudes.max()
        if unexplained[index] and founded and np.linalg.norm((first, second, third)) > 0.11 * amplitudes.max():
            low = series & (ratios < 4.5)
            tuned_hz = np.average(
                centres_hz[low] / np.round(ratios[low]), weights=amplitudes[low] * (1 + 3 * unexplained[low])
            )
            found[float(69 + 12 * np.log2(tuned_hz / 440))] = float(np.sum(own**2) / np.sum(amplitudes**2))
            unexplained &= ~series
    standing_out = level_db > floor_db + 9
    return found, float(power[: len(level_db)][standing_out].sum() / (power.sum() + 1e-30))
