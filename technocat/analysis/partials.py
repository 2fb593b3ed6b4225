"""Spectra in which partials are resolved, on a scale of pitch, and the fundamentals that explain them."""

from __future__ import annotations

from functools import cache

import numpy as np

from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ, decibels
from technocat.model.arrays import Floats, Integers
from technocat.model.audio import Audio

BINS_A_SEMITONE = 3
LOWEST_PITCH = 21
FINE_BINS = 99 * BINS_A_SEMITONE
FINE_PITCHES = LOWEST_PITCH + np.arange(FINE_BINS) / BINS_A_SEMITONE
_SIZE = 8192
_MOST_WINDOWS = 6
_HIGHEST_FUNDAMENTAL_HZ = 4300
_FEWEST_SAMPLES = 64
_HALF_SEMITONE = 0.035  # as a share of a frequency, roughly

# Peaks of a spectrum.
_LOWEST_PEAK_HZ, _HIGHEST_PEAK_HZ = 26, 6000
_FLOOR_REACH_BINS, _FLOOR_HOP_BINS = 40, 8  # the floor is a running median
_ABOVE_FLOOR_DB = 9
_PEAK_RANGE_DB = 36  # below the highest
_LOBE_BINS = 2.5  # within which a window's side lobes lie

# Harmonic series. A partial may be off its harmonic number by a slack that grows with it, as strings are stiff.
_SLACK, _SLACK_A_HARMONIC, _MOST_SLACK = 0.02, 0.016, 0.2
_LOWEST_RATIO = 0.9  # to the fundamental, which is itself of the series
_COUNTED_BELOW_RATIO = 6.5  # six harmonics make a note's share
_TUNED_BELOW_RATIO = 4.5  # and four its tuning
_OWN_PARTIAL_WEIGHT = 4  # in the tuning, against 1 for a partial that a lower note has too
_LEAST_FUNDAMENTAL = 0.2  # in amplitude, of the stronger of the next two harmonics
_LEAST_HARMONIC = 0.08  # of the strongest partial, for each of those two where the fundamental is weaker
_LEAST_SERIES = 0.11  # of the strongest partial, for the first three harmonics together


def hertz(pitch: float | Floats) -> Floats:
    return np.asarray(440 * 2 ** ((pitch - 69) / 12))


def power_spectrum(audio: Audio, start_s: float, end_s: float, size: int = _SIZE) -> Floats:
    """The mean over a span, in windows as long as it allows; its bins add up to the mean square."""
    samples = audio.samples[max(round(start_s * ANALYSIS_RATE_HZ), 0) : round(end_s * ANALYSIS_RATE_HZ)]
    if len(samples) < _FEWEST_SAMPLES:
        wanted = max(round((end_s - start_s) * ANALYSIS_RATE_HZ), _FEWEST_SAMPLES)
        samples = np.pad(samples, (0, wanted - len(samples)))
    length = min(len(samples), size)
    window = np.hanning(length).astype(np.float32)
    starts = np.linspace(0, len(samples) - length, min(2 * len(samples) // length - 1, _MOST_WINDOWS)).astype(int)
    spectra = np.fft.rfft(samples[starts[:, None] + np.arange(length)] * window, size)
    return np.asarray((np.abs(spectra) ** 2).mean(axis=0) * np.float32(2 / (size * np.sum(window**2))))


@cache
def _fine_filters(size: int) -> Floats:
    """Half a semitone wide, so that slight differences of tuning do not matter, but never narrower than a bin."""
    bins_hz, centres_hz = np.fft.rfftfreq(size, 1 / ANALYSIS_RATE_HZ)[:, None], hertz(FINE_PITCHES)
    widths_hz = np.maximum(centres_hz * _HALF_SEMITONE, ANALYSIS_RATE_HZ / size)
    return np.asarray(np.maximum(1 - np.abs(bins_hz - centres_hz) / widths_hz, 0).astype(np.float32))


def fine_spectrum(power: Floats) -> Floats:
    """Shape (..., FINE_BINS), from a power spectrum."""
    return power @ _fine_filters(2 * (power.shape[-1] - 1))


def fundamentals(power: Floats) -> tuple[dict[float, float], float]:
    """Pitches with their share of the spectrum's peaks, and how far the spectrum is made of peaks at all.

    From the bottom up: the lowest peak that is no harmonic of those before it is a note, if its own series is strong.
    An octave doubling cannot be told from a harmonic in this way, and is left to the comparison with samples.
    """
    bin_hz = ANALYSIS_RATE_HZ / (2 * (len(power) - 1))
    level_db = decibels(power[: int(_HIGHEST_PEAK_HZ / bin_hz)])
    standing_out = level_db > _floor_db(level_db) + _ABOVE_FLOOR_DB
    at = np.flatnonzero((level_db[1:-1] > level_db[:-2]) & (level_db[1:-1] >= level_db[2:])) + 1
    at = at[standing_out[at] & (level_db[at] > level_db.max() - _PEAK_RANGE_DB) & (at * bin_hz > _LOWEST_PEAK_HZ)]
    if not len(at):
        return {}, 0.0
    centres_hz, amplitudes = _partials(power, level_db, at, bin_hz)
    unexplained, found = np.ones(len(centres_hz), bool), {}
    for index in np.flatnonzero(centres_hz < _HIGHEST_FUNDAMENTAL_HZ):
        ratios = centres_hz / centres_hz[index]
        harmonics = np.round(ratios)
        slack = np.minimum(_SLACK_A_HARMONIC * ratios + _SLACK, _MOST_SLACK)
        series = (np.abs(ratios - harmonics) < slack) & (ratios > _LOWEST_RATIO)
        own = amplitudes[series & unexplained & (ratios < _COUNTED_BELOW_RATIO)]
        first, second, third = (amplitudes[series & unexplained & (harmonics == n)].sum() for n in (1, 2, 3))
        # A weak peak that merely lies under strong ones is a thump, unless both of its next harmonics are there.
        has_harmonics = min(second, third) > _LEAST_HARMONIC * amplitudes.max()
        founded = first > _LEAST_FUNDAMENTAL * max(second, third) or has_harmonics
        strong = np.linalg.norm((first, second, third)) > _LEAST_SERIES * amplitudes.max()
        if unexplained[index] and founded and strong:
            low = series & (ratios < _TUNED_BELOW_RATIO)
            weights = amplitudes[low] * np.where(unexplained[low], _OWN_PARTIAL_WEIGHT, 1)
            tuned_hz = np.average(centres_hz[low] / harmonics[low], weights=weights)
            found[float(69 + 12 * np.log2(tuned_hz / 440))] = float(np.sum(own**2) / np.sum(amplitudes**2))
            unexplained &= ~series
    return found, float(power[: len(level_db)][standing_out].sum() / (power.sum() + 1e-30))


def _floor_db(level_db: Floats) -> Floats:
    padded = np.pad(level_db, _FLOOR_REACH_BINS, mode="reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * _FLOOR_REACH_BINS + 1)[::_FLOOR_HOP_BINS]
    medians_db = np.median(windows, axis=1)
    return np.asarray(np.interp(np.arange(len(level_db)), np.arange(len(medians_db)) * _FLOOR_HOP_BINS, medians_db))


def _partials(power: Floats, level_db: Floats, at: Integers, bin_hz: float) -> tuple[Floats, Floats]:
    """Frequencies and amplitudes, from the peaks in the bins `at`. A parabola places each between its bins."""
    before, peak, after = (level_db[at + step] for step in (-1, 0, 1))
    peaks_hz = (at + 0.5 * (before - after) / (before - 2 * peak + after)) * bin_hz
    # Vibrato and the window's side lobes split one partial into several peaks.
    near = np.abs(peaks_hz[:, None] - peaks_hz) < np.maximum(_HALF_SEMITONE * peaks_hz, _LOBE_BINS * bin_hz)
    tops = peak >= np.where(near, peak, -np.inf).max(axis=1)
    centres_hz = near @ (power[at] * peaks_hz) / (near @ power[at])
    return centres_hz[tops], np.sqrt(near @ power[at])[tops]
