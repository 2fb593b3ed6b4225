"""Fundamental frequency and periodicity, by YIN (de Cheveigné and Kawahara, 2002).

A frame is compared with itself at every lag. The squared difference, over its running mean, dips towards 0 at each
multiple of the period. The first deep dip is the period, and its depth says how periodic the sound is.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from technocat.model.arrays import Floats
from technocat.model.audio import Audio

_LOWEST_HZ, _HIGHEST_HZ = 30.0, 4400.0
_BLOCK_FRAMES = 256
_SHORTEST_WINDOW_S = 0.02
_DIP_RATIO, _DIP_SLACK = 1.3, 0.06  # a dip is nearly as deep as the deepest within this factor, plus this
_HIGHER_SEMITONES = 3  # a dip nearer than this is the same dip
_SUBHARMONIC_MARGIN, _SUBHARMONIC_WEIGHT = 0.2, 1.5  # a higher dip within the margin makes a pitch pay

# The one pitch of a sample.
_LOUD_SHARE = 0.1  # of its peak
_LONGEST_READ_S = 2
_AGREEING_SEMITONES, _AGREEING_PERIODICITY = 0.5, 0.85
_LEAST_AGREEING_SHARE = 0.6


def midi_pitch(hertz: Floats) -> Floats:
    return np.asarray(69 + 12 * np.log2(hertz / 440))


def track_pitch(audio: Audio, times_s: Floats, *, lowest_hz: float = _LOWEST_HZ) -> tuple[Floats, Floats]:
    """Return the MIDI pitch and the periodicity (0 to 1) around each of `times_s`."""
    shortest = max(int(audio.rate_hz / _HIGHEST_HZ), 2)
    found = [_periods(*block, shortest) for block in _differences(audio, times_s, lowest_hz)]
    periods, periodicity = (np.concatenate(column) for column in zip(*found, strict=True))
    return midi_pitch(audio.rate_hz / periods), periodicity


def pitch_costs(audio: Audio, times_s: Floats, pitches: Floats) -> Floats:
    """Return shape (times, pitches), from 0 where the sound repeats at a pitch to 1. Pitches must be evenly spaced."""
    periods = audio.rate_hz / (440 * 2 ** ((pitches - 69) / 12))
    nearest = np.rint(periods).astype(int)
    part = (periods - nearest).astype(np.float32)
    blocks = []
    for _, curve in _differences(audio, times_s, audio.rate_hz / (periods.max() + 2)):
        before, at, after = (curve[:, nearest + step].astype(np.float32) for step in (-1, 0, 1))
        costs = np.clip(at + part * (after - before) / 2 + part**2 * (after - 2 * at + before) / 2, 0, 1)
        # What repeats at a pitch repeats at its subharmonics too, which pay for a higher dip that is nearly as deep.
        apart = round(_HIGHER_SEMITONES / (pitches[1] - pitches[0]))
        least_from_here_up = np.minimum.accumulate(costs[:, ::-1], axis=1)[:, ::-1]
        higher = np.pad(least_from_here_up[:, apart:], ((0, 0), (0, apart)), constant_values=1)
        doubt = np.clip(_SUBHARMONIC_MARGIN + costs - higher, 0, _SUBHARMONIC_MARGIN)
        blocks.append(costs + doubt * _SUBHARMONIC_WEIGHT)
    return np.concatenate(blocks)


def _differences(audio: Audio, times_s: Floats, lowest_hz: float) -> Iterator[tuple[Floats, Floats]]:
    """Yield blocks of frames, by lag: the squared difference, and the same over its running mean."""
    longest = int(audio.rate_hz / lowest_hz)
    width = max(longest, int(_SHORTEST_WINDOW_S * audio.rate_hz))
    size = width + longest + 2
    windows = sliding_window_view(np.pad(audio.samples, (width // 2, size)), size)
    starts = np.clip(np.round(times_s * audio.rate_hz).astype(int), 0, len(windows) - 1)
    for block in np.array_split(starts, len(starts) // _BLOCK_FRAMES + 1):
        yield _difference(windows[block], width)


def _difference(frames: Floats, width: int) -> tuple[Floats, Floats]:
    lags = frames.shape[1] - width
    length = 1 << (frames.shape[1] - 1).bit_length()
    products = np.fft.irfft(np.fft.rfft(frames, length) * np.fft.rfft(frames[:, :width], length).conj())[:, :lags]
    energy = np.pad(np.cumsum(frames.astype(np.float64) ** 2, axis=1), ((0, 0), (1, 0)))
    energy = energy[:, width : width + lags] - energy[:, :lags]
    difference = np.maximum(energy[:, :1] + energy - 2 * products, 0) + 1e-20
    return difference, difference * np.arange(lags) / np.cumsum(difference, axis=1)


def _periods(difference: Floats, curve: Floats, shortest: int) -> tuple[Floats, Floats]:
    curve[:, :shortest] = 2  # above any dip
    # The first dip that is nearly as deep as the deepest: later ones are multiples of the period.
    inner = curve[:, 1:-1]
    deep = inner < _DIP_RATIO * curve.min(axis=1)[:, None] + _DIP_SLACK
    dips = (inner <= curve[:, :-2]) & (inner < curve[:, 2:]) & deep
    lag = np.maximum(np.where(dips.any(axis=1), dips.argmax(axis=1), inner.argmin(axis=1)) + 1, 1)
    rows = np.arange(len(curve))
    before, at, after = (difference[rows, lag + step] for step in (-1, 0, 1))
    shift = np.clip((before - after) / np.maximum(2 * (before - 2 * at + after), 1e-20), -0.5, 0.5)
    return lag + shift, np.clip(1 - curve[rows, lag], 0, 1)


def steady_pitch(audio: Audio) -> float | None:
    """Return the one pitch of a single note, if it has one."""
    loud = np.flatnonzero(np.abs(audio.samples) > _LOUD_SHARE * np.abs(audio.samples).max()) / audio.rate_hz
    tenths_s = np.linspace(loud[0], min(loud[-1], loud[0] + _LONGEST_READ_S), 11)
    pitches, periodicity = track_pitch(audio, tenths_s[2:-1])  # without the attack and the end
    middle = float(np.median(pitches))
    agreeing = (np.abs(pitches - middle) < _AGREEING_SEMITONES) & (periodicity > _AGREEING_PERIODICITY)
    return round(middle, 2) if agreeing.mean() > _LEAST_AGREEING_SHARE else None
