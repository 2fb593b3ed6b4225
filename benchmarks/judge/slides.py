"""Whether pitch rises and falls when the recording's does, in whatever octave.

A partial is a ridge in the spectrogram. Where it rises, loudness grows in time on its upper side and falls on its lower
side, so the product of the two gradients says which way all the ridges lean at a moment. `slides` is the cosine between
the two sounds' leanings. A gull that is played as a plucked note gets about 0.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import soundfile
from scipy import ndimage, signal

from benchmarks.judge.sound import a_weighting

_RATE_HZ, _WINDOW, _HOP, _SIZE = 22050, 880, 220, 2048
_EDGES_HZ = 200 * 2 ** (np.arange(134) / 24)  # a quarter-tone apart
_AROUND_BANDS, _BLUR, _SMOOTHING_FRAMES = 13, 1.2, 4


def judge_slides(target: Path, preview: Path) -> float:
    wanted, heard = _leaning(target), _leaning(preview)
    heard = np.append(heard, np.zeros(len(wanted)))[: len(wanted)]
    return float(wanted @ heard / (np.linalg.norm(wanted) * np.linalg.norm(heard) + 1e-30))


def _leaning(path: Path) -> np.ndarray:
    with path.open("rb") as file:
        samples, native_hz = soundfile.read(file, always_2d=True)
    samples = signal.resample_poly(samples.mean(axis=1), _RATE_HZ, native_hz)
    hertz, _, spectrum = signal.stft(samples, _RATE_HZ, nperseg=_WINDOW, noverlap=_WINDOW - _HOP, nfft=_SIZE)
    triangles = [np.interp(hertz, edges, (0, 1, 0)) for edges in np.lib.stride_tricks.sliding_window_view(_EDGES_HZ, 3)]
    loudness = ((triangles * a_weighting(hertz)) @ np.abs(spectrum) ** 2) ** 0.3
    ridges = (loudness - ndimage.uniform_filter1d(loudness, _AROUND_BANDS, axis=0)).clip(0)
    ridges = (ridges - np.median(ridges, axis=1, keepdims=True)).clip(0)  # a steady hum does not count
    by_pitch = ndimage.gaussian_filter(ridges, _BLUR, order=(1, 0))
    by_time = ndimage.gaussian_filter(ridges, _BLUR, order=(0, 1))
    leaning = -ndimage.gaussian_filter1d(np.einsum("bt,bt->t", by_pitch, by_time), _SMOOTHING_FRAMES)
    return np.copysign(np.sqrt(np.abs(leaning)), leaning)
