"""What a musician would print of the tempo: a number, rit., accel., a tempo, and fermatas.

A fermata is a single gap between notes that lasts far longer than its neighbours would have it. With those taken out,
a run of bars that each go slower, or each go faster, and end far from the tempo before, is a rit. or an accel. The
other bars are split into steady sections, and a section gets a number if it is far from the last one.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

import numpy as np

from technocat.model.arrays import Floats
from technocat.rhythm.tempo import printed_tempi

# Changes of tempo are in its log.
_LEAST_STEP = 0.005  # from bar to bar in a ramp
_LEAST_RAMP = 0.13
_FEWEST_STEPS = {"rit.": 2, "accel.": 3}
_SUDDEN_SHARE = 0.75  # a ramp that has this much of its change in one step is a new tempo
_MOST_LEAN = 0.06
_BARS_BEFORE = 4
_FERMATA_STRETCH = 1.5
_FERMATA_EXTRA_S = 0.6
_LAST_STRETCH, _LAST_EXTRA_S = 1.15, 0.3  # the last note needs less, as it cannot be mistaken for rubato
_FERMATA_NEIGHBOURS = 6  # gaps on each side


def free_tempo(beats_s: Sequence[float], bar_tempi: Sequence[float]) -> int:
    """The beats of free time lean to meet the phrases, but end at the tempo that they lean from."""
    usual, closing = float(np.median(bar_tempi)), 60 / (beats_s[-1] - beats_s[-2])
    return max(round(closing if abs(np.log(closing / usual)) < _MOST_LEAN else usual), 1)


class Hold(NamedTuple):
    """A gap between notes, in quarters, that lasts `extra_s` longer than the tempo would have it."""

    start: Fraction
    end: Fraction
    extra_s: float

    @property
    def last_beat(self) -> Fraction:
        """Where the fermata stands."""
        return max(self.start, self.end - 1)

    def extra_s_in(self, start: Fraction, end: Fraction) -> float:
        shared = float(min(end, self.end) - max(start, self.start))
        return self.extra_s * max(shared, 0) / float(self.end - self.start)


def is_held(length_s: float, expected_s: float, *, is_last: bool) -> bool:
    """Return whether a note lasts so much longer than the tempo would have it that it needs a fermata."""
    stretch, extra_s = (_LAST_STRETCH, _LAST_EXTRA_S) if is_last else (_FERMATA_STRETCH, _FERMATA_EXTRA_S)
    return length_s > max(stretch * expected_s, expected_s + extra_s)


def find_holds(quarters: Sequence[Fraction], times_s: Floats) -> list[Hold]:
    """Return the fermatas, given where notes begin, in order, and then where the last one ends."""
    lengths, lengths_s = np.diff(np.array(quarters, float)), np.diff(times_s)
    paces_s = lengths_s / lengths
    holds = []
    following_s = np.append(paces_s[2:], 0)
    for gap in (np.flatnonzero(paces_s[1:] > np.maximum(paces_s[:-1], following_s)) + 1).tolist():
        sides = paces_s[max(gap - _FERMATA_NEIGHBOURS, 0) : gap], paces_s[gap + 1 : gap + 1 + _FERMATA_NEIGHBOURS]
        expected_s = lengths[gap] * max(float(np.median(side)) for side in sides if len(side))
        if is_held(lengths_s[gap], expected_s, is_last=gap == len(lengths) - 1):
            holds.append(Hold(quarters[gap], quarters[gap + 1], float(lengths_s[gap] - expected_s)))
    return holds


def tempo_marks(bar_tempi: Sequence[float]) -> tuple[dict[int, int], dict[int, str]]:
    """Return, by bar index, the numbers and the words."""
    logs = np.log(bar_tempi)
    ramps = _ramps(logs)
    ramping = {bar for bars in ramps for bar in bars}
    steady = [bar for bar in range(len(logs)) if bar not in ramping]
    numbers = {steady[index]: tempo for index, tempo in printed_tempi([bar_tempi[bar] for bar in steady]).items()}
    words = {bars.start: word for bars, word in ramps.items()}
    for bars in ramps:
        if bars.stop in steady and bars.stop not in numbers:
            words[bars.stop] = "a tempo"
    return numbers, words


def _ramps(logs: Floats) -> dict[range, str]:
    steps = np.diff(logs)
    directions = np.sign(steps) * (np.abs(steps) > _LEAST_STEP)
    ramps, first = {}, 1
    for direction, run in groupby(directions.tolist()):
        bars = range(first, first + len(list(run)))
        first, word = bars.stop, "rit." if direction < 0 else "accel."
        own = np.abs(steps[bars.start - 1 : bars.stop - 1])
        change = logs[bars[-1]] - np.median(logs[max(bars.start - _BARS_BEFORE, 0) : bars.start])
        gradual = len(bars) >= _FEWEST_STEPS[word] and own.max() < _SUDDEN_SHARE * own.sum()
        if gradual and min(direction * change, own.sum()) > _LEAST_RAMP:
            ramps[bars] = word
    return ramps
