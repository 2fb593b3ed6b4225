"""Notes gathered into chords, and what each chord tells of the time: the input of the network.

Nothing here depends on the key. Times are described at several scales, so that the network need not learn to count.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from technocat.model.arrays import Floats, Integers

_LOG_GAPS = np.linspace(np.log(0.06), np.log(2.4), 12)
_LOG_RATIOS = np.log([1 / 4, 1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3, 4])
_RATIO_SPREAD = 0.17
_LOG_LAGS = np.linspace(np.log(0.22), np.log(2.8), 32)
_NEARBY, _NEIGHBOURS = 6, 24  # chords on each side
_HARMONY_SPANS_S = (0.3, 0.7, 1.6)
_KEY_SPAN_S = 10.0
_FIGURE_LENGTHS = (2, 3, 4, 6, 8, 9, 12)  # in chords
_STILL_HELD_S = 0.08
_LONGEST_HOLD = 16  # in chords
_NO_GAP_S = 2.0  # before the first chord and after the last


@dataclass(frozen=True, eq=False)
class Chords:
    """One entry a note, in order of onset. The notes of a chord have the same onset."""

    onsets_s: Floats
    ends_s: Floats
    keys: Integers
    levels_db: Floats

    @cached_property
    def firsts(self) -> Integers:
        return np.flatnonzero(np.diff(self.onsets_s, prepend=-np.inf) > 0)

    @cached_property
    def times_s(self) -> Floats:
        return self.onsets_s[self.firsts]

    @cached_property
    def sizes(self) -> Integers:
        return np.diff(self.firsts, append=len(self.keys))

    @cached_property
    def owners(self) -> Integers:
        """For each note, its chord."""
        return np.repeat(np.arange(len(self.firsts)), self.sizes)

    def most(self, values: Floats | Integers) -> Floats:
        return np.asarray(np.maximum.reduceat(values, self.firsts), float)


def describe_chords(chords: Chords) -> Floats:
    """Shape (chords, features)."""
    columns = [*_timing(chords), *_voices(chords), *_harmony(chords)]
    return np.column_stack(columns).astype(np.float32)


def _bumps(values: Floats, centres: Floats, spread: float) -> Floats:
    return np.asarray(np.exp(-0.5 * ((values[:, None] - centres) / spread) ** 2))


def _moved(values: Floats, by: int) -> Floats:
    """Each chord gets the value of the one `by` later, or of the nearest that there is."""
    return values.take(np.arange(by, len(values) + by), mode="clip")


def _around(values: Floats) -> Floats:
    """The mean over each chord's neighbourhood."""
    padded = values.take(np.arange(-_NEARBY, len(values) + _NEARBY), mode="clip")
    return np.convolve(padded, np.ones(2 * _NEARBY + 1), "valid") / (2 * _NEARBY + 1)


def _timing(chords: Chords) -> list[Floats]:
    times_s, count = chords.times_s, len(chords.times_s)
    gaps = np.log(np.clip(np.r_[_NO_GAP_S, np.diff(times_s), _NO_GAP_S], 0.04, 4))
    before, after = gaps[:-1], gaps[1:]
    # How much is struck at each distance from the chord, either way.
    weights = np.sqrt(np.add.reduceat(np.minimum(chords.ends_s - chords.onsets_s, 1), chords.firsts))
    weights /= _around(weights) + 1e-3
    others = np.arange(count)[:, None] + np.r_[-_NEIGHBOURS:0, 1 : _NEIGHBOURS + 1]
    inside = np.clip(others, 0, count - 1)
    lags = np.log(np.abs(times_s[inside] - times_s[:, None]) + 1e-6)
    bins = np.clip((lags - _LOG_LAGS[0]) / (_LOG_LAGS[1] - _LOG_LAGS[0]) + 1, 0, len(_LOG_LAGS) + 1)
    struck, width = weights[inside] * (others == inside), len(_LOG_LAGS) + 3
    cells = (bins.astype(int) + width * np.arange(count)[:, None]).ravel()
    echoes = np.bincount(cells, (struck * (1 - bins % 1)).ravel(), count * width)
    echoes += np.bincount(cells + 1, (struck * (bins % 1)).ravel(), count * width)
    return [
        _bumps(after, _LOG_GAPS, float(_LOG_GAPS[1] - _LOG_GAPS[0]) * 0.7),
        _bumps(after - before, _LOG_RATIOS, _RATIO_SPREAD),
        before + 1.3,
        after + 1.3,
        2 * (after - _around(after)),
        weights - 1,
        np.minimum(echoes.reshape(count, width)[:, 1:-2], 4) / 2,
    ]


def _voices(chords: Chords) -> list[Floats]:
    tops, basses = chords.most(chords.keys), -chords.most(-chords.keys)
    lengths_s = np.clip(chords.ends_s - chords.onsets_s, 0.04, 4)
    longest = np.log(chords.most(lengths_s))
    bass_length = np.log(chords.most(lengths_s * (chords.keys == basses[chords.owners])))
    gaps = np.log(np.clip(np.diff(chords.times_s, append=chords.times_s[-1] + _NO_GAP_S), 0.04, 4))
    levels_db = chords.most(chords.levels_db)
    columns = [np.log(chords.sizes), np.log(chords.sizes) - _around(np.log(chords.sizes)), longest + 1]
    columns += [longest - gaps, bass_length - gaps, np.clip((levels_db - _around(levels_db)) / 6, -3, 3)]
    for line in (tops, basses):
        steps = line - _moved(line, -1)
        columns += [(line - _around(line)) / 8, np.tanh(steps / 3), np.tanh(np.abs(steps) / 8), 1.0 * (steps == 0)]
    # A figure that comes again, at any pitch, shows how the notes are grouped.
    shape = np.tanh((tops - _moved(tops, -1)) / 3)
    columns += [np.abs(shape - _moved(shape, by * way)) - 0.7 for by in _FIGURE_LENGTHS for way in (-1, 1)]
    columns += [1.0 * (tops == _moved(tops, -by)) for by in (2, 3, 4)]
    return columns


def _harmony(chords: Chords) -> list[Floats]:
    times_s, count, classes = chords.times_s, len(chords.times_s), chords.keys % 12
    # Every pair of a note and a chord at which it sounds.
    spans = np.clip(np.searchsorted(times_s, chords.ends_s - _STILL_HELD_S) - chords.owners, 1, _LONGEST_HOLD)
    notes = np.repeat(np.arange(len(spans)), spans)
    ages = np.arange(len(notes)) - np.repeat(np.cumsum(spans) - spans, spans)
    at = chords.owners[notes] + ages
    sounding, lowest = np.zeros((count, 12)), np.full(count, 127)
    sounding[at, classes[notes]] = 1
    np.minimum.at(lowest, at, chords.keys[notes])
    tops, basses = chords.most(chords.keys).astype(int), -chords.most(-chords.keys).astype(int)
    rows = np.arange(count)
    over_bass = sounding[rows[:, None], (lowest[:, None] + np.arange(1, 12)) % 12]
    columns = [over_bass, np.sqrt(np.bincount(at, ages > 0, count)), 1.0 * (basses == lowest)]
    struck = np.zeros((count + 1, 12))
    np.add.at(struck, (chords.owners + 1, classes), np.sqrt(np.minimum(chords.ends_s - chords.onsets_s, 1)))
    sums = np.cumsum(struck, axis=0)

    def profile(firsts: Integers, lasts: Integers) -> Floats:
        heard = sums[lasts] - sums[firsts]
        return np.asarray(heard / (np.linalg.norm(heard, axis=1, keepdims=True) + 1e-6))

    for span_s in (*_HARMONY_SPANS_S, _KEY_SPAN_S):
        before = profile(np.minimum(np.searchsorted(times_s, times_s - span_s), np.maximum(rows - 1, 0)), rows)
        after = profile(rows, np.searchsorted(times_s, times_s + span_s))
        change = 1 - (before * after).sum(axis=1)
        columns += [3 * (change - _around(change))]
        columns += [2 * side[rows, line % 12] for side in (before, after) for line in (tops, basses)]
    return columns
