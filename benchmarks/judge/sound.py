"""How like the target a sound is, in colour and in gesture. Neither is enough alone.

`distance_db` is the mean absolute log-mel difference over the target's top 60 dB, at the best overall gain. Steady
noise of the right colour does well by it. `follow` is the correlation of what changes, band by band: 1 where the same
things happen at the same times and heights, and 0 for any steady sound.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import soundfile
from scipy import ndimage, signal

_RATE_HZ = 32000
_WINDOW, _HOP = 1024, 320
_BANDS, _LOWEST_HZ, _HIGHEST_HZ = 48, 30, 14000
_MEL_CORNER_HZ = 700
_SILENCE_DB = -140
_RANGE_DB = 60
_GAINS_DB = range(-24, 25)
_LOUDNESS_EXPONENT = 0.3
_BLUR = (1, 2.5)  # in bands and in frames
_PEAK_RATE_HZ, _PEAK_WINDOW = 22050, 4096
_PEAK_PITCHES = np.arange(39.75, 110.5, 0.25)  # E2 to D8
_PEAK_FRAMES, _PEAK_BLUR, _OCTAVE_BINS = 5, 1.2, 49
_A_POLES_HZ = (20.6, 107.7, 737.9, 12194.0)


def judge_sound(target: Path, preview: Path) -> dict:
    wanted_db, heard_db = _mel_levels_db(target), _mel_levels_db(preview)
    frames = wanted_db.shape[1]
    missing = max(0, frames - heard_db.shape[1])
    heard_db = np.pad(heard_db, ((0, 0), (0, missing)), constant_values=_SILENCE_DB)[:, :frames]
    return {"distance_db": _distance_db(wanted_db, heard_db), "follow": _follow(wanted_db, heard_db)}


def _mel_levels_db(path: Path) -> np.ndarray:
    """Shape (bands, frames)."""
    with path.open("rb") as file:
        samples, native_hz = soundfile.read(file, always_2d=True)
    samples = signal.resample_poly(samples.mean(axis=1), _RATE_HZ, native_hz)
    hertz, _, spectrum = signal.stft(samples, _RATE_HZ, nperseg=_WINDOW, noverlap=_WINDOW - _HOP)
    warped = np.geomspace(1 + _LOWEST_HZ / _MEL_CORNER_HZ, 1 + _HIGHEST_HZ / _MEL_CORNER_HZ, _BANDS + 2)
    edges_hz = _MEL_CORNER_HZ * (warped - 1)
    filters = np.array([np.interp(hertz, edges_hz[band : band + 3], (0, 1, 0)) for band in range(_BANDS)])
    return 10 * np.log10(filters @ np.abs(spectrum) ** 2 + 10 ** (_SILENCE_DB / 10))


def _distance_db(wanted_db: np.ndarray, heard_db: np.ndarray) -> float:
    floor_db = wanted_db.max() - _RANGE_DB
    levelled_db = heard_db + (wanted_db.max() - heard_db.max())
    wanted_db = np.maximum(wanted_db, floor_db)
    return min(float(np.abs(wanted_db - np.maximum(levelled_db + gain, floor_db)).mean()) for gain in _GAINS_DB)


def _follow(wanted_db: np.ndarray, heard_db: np.ndarray) -> float:
    wanted, heard = _motion(wanted_db), _motion(heard_db)
    return float((wanted * heard).sum() / np.sqrt((wanted**2).sum() * (heard**2).sum() + 1e-30))


def _motion(levels_db: np.ndarray) -> np.ndarray:
    """Each band's loudness, blurred, less its own mean over time."""
    loudness = ndimage.gaussian_filter(10 ** (_LOUDNESS_EXPONENT / 10 * levels_db), _BLUR)
    return loudness - loudness.mean(axis=1, keepdims=True)


def judge_partials(target: Path, preview: Path) -> float:
    """Return the cosine between the two sounds' spectral peaks over time, which tells quarter-tones apart."""
    wanted, heard = _peaks(target), _peaks(preview)
    shared = min(wanted.shape[1], heard.shape[1])
    product = np.sum(wanted[:, :shared] * heard[:, :shared])
    return float(product / (np.linalg.norm(wanted) * np.linalg.norm(heard[:, :shared]) + 1e-30))


def a_weighting(hertz: np.ndarray) -> np.ndarray:
    """Factors on power, the greatest of which is 1."""
    lowest, low, middle, high = (hertz**2 + pole_hz**2 for pole_hz in _A_POLES_HZ)
    weights = hertz**8 / (lowest**2 * low * middle * high**2)
    return weights / weights.max()


def _peaks(path: Path) -> np.ndarray:
    """Return shape (pitches, frames): the A-weighted loudness by which each pitch stands over the octave around it."""
    with path.open("rb") as file:
        samples, native_hz = soundfile.read(file, always_2d=True)
    samples = np.pad(signal.resample_poly(samples.mean(axis=1), _PEAK_RATE_HZ, native_hz), (0, _PEAK_WINDOW))
    hertz, _, spectrum = signal.stft(
        samples, _PEAK_RATE_HZ, nperseg=_PEAK_WINDOW, noverlap=3 * _PEAK_WINDOW // 4, nfft=2 * _PEAK_WINDOW
    )
    edges_hz = 440 * 2 ** ((_PEAK_PITCHES - 69) / 12)
    filters = np.array([np.interp(hertz, edges_hz[n : n + 3], (0, 1, 0)) for n in range(len(edges_hz) - 2)])
    power = ndimage.uniform_filter1d((filters * a_weighting(hertz)) @ np.abs(spectrum) ** 2, _PEAK_FRAMES)
    loudness = ndimage.gaussian_filter1d(power.clip(0), _PEAK_BLUR, axis=0) ** _LOUDNESS_EXPONENT
    return np.maximum(loudness - ndimage.uniform_filter1d(loudness, _OCTAVE_BINS, axis=0), 0)
