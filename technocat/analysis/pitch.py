"""Fundamental frequency and periodicity, by YIN (de Cheveigné and Kawahara, 2002)."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from technocat.audio import Audio, Floats

_LOWEST_HZ, _HIGHEST_HZ = 30.0, 4400.0
_BLOCK_FRAMES = 256


def midi_pitch(hertz: Floats) -> Floats:
    return np.asarray(69 + 12 * np.log2(hertz / 440))


def track_pitch(audio: Audio, times_s: Floats, *, lowest_hz: float = _LOWEST_HZ) -> tuple[Floats, Floats]:
    """The MIDI pitch and the periodicity (0 to 1) around each of `times_s`."""
    longest = int(audio.rate_hz / lowest_hz)
    width = max(longest, int(0.02 * audio.rate_hz))
    size = width + longest + 2
    windows = sliding_window_view(np.pad(audio.samples, (size // 2, size)), size)
    starts = np.clip(np.round(times_s * audio.rate_hz).astype(int), 0, len(windows) - 1)
    blocks = np.array_split(starts, len(starts) // _BLOCK_FRAMES + 1)
    found = [_periods(windows[block], width, max(int(audio.rate_hz / _HIGHEST_HZ), 2)) for block in blocks]
    periods, periodicity = (np.concatenate(column) for column in zip(*found, strict=True))
    return midi_pitch(audio.rate_hz / periods), periodicity


def _periods(frames: Floats, width: int, shortest: int) -> tuple[Floats, Floats]:
    lags = frames.shape[1] - width
    length = 1 << (frames.shape[1] - 1).bit_length()
    products = np.fft.irfft(np.fft.rfft(frames, length) * np.fft.rfft(frames[:, :width], length).conj())[:, :lags]
    energy = np.pad(np.cumsum(frames.astype(np.float64) ** 2, axis=1), ((0, 0), (1, 0)))
    energy = energy[:, width : width + lags] - energy[:, :lags]
    difference = np.maximum(energy[:, :1] + energy - 2 * products, 0) + 1e-20
    curve = difference * np.arange(lags) / np.cumsum(difference, axis=1)
    curve[:, :shortest] = 2
    # The first dip that is nearly as deep as the deepest: later ones are multiples of the period.
    inner = curve[:, 1:-1]
    dips = (inner <= curve[:, :-2]) & (inner < curve[:, 2:]) & (inner < 1.3 * curve.min(axis=1)[:, None] + 0.06)
    lag = np.maximum(np.where(dips.any(axis=1), dips.argmax(axis=1), inner.argmin(axis=1)) + 1, 1)
    rows = np.arange(len(frames))
    before, at, after = (difference[rows, lag + step] for step in (-1, 0, 1))
    shift = np.clip((before - after) / np.maximum(2 * (before - 2 * at + after), 1e-20), -0.5, 0.5)
    return lag + shift, np.clip(1 - curve[rows, lag], 0, 1)


def steady_pitch(audio: Audio) -> float | None:
    """The one pitch of a single note, if it has one."""
    loud = np.flatnonzero(np.abs(audio.samples) > 0.1 * np.abs(audio.samples).max()) / audio.rate_hz
    pitches, periodicity = track_pitch(audio, np.linspace(loud[0], min(loud[-1], loud[0] + 2), 11)[2:-1])
    middle = float(np.median(pitches))
    agreeing = (np.abs(pitches - middle) < 0.5) & (periodicity > 0.85)
    return round(middle, 2) if agreeing.mean() > 0.6 else None
