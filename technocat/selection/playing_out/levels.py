"""Judging notes on top of the mix, and the level of a short one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from technocat.analysis.loudness import EAR_STEP_S, ear_step
from technocat.model.arrays import Floats, Integers
from technocat.selection.inputs import LEVELS
from technocat.selection.measure import Judge, high_pass
from technocat.selection.search import Search
from technocat.selection.templates import level_gain
from technocat.selection.tones import Tone

_MOST_MOMENTS, _MOST_CLOSE_MOMENTS = 10, 60
_BEFORE_S, _AFTER_S, _RING_S = 0.21, 0.6, 0.6
_CLOSEST_STEPS = 3
_STROKE_STEPS = 25  # for so long, a stroke is judged as if it were held
_AFTER_STEPS = np.array([4, 12, 30, 70])  # after its end, where a ring may be in the way


@dataclass(frozen=True, eq=False)
class Span:
    """Some moments of a stretch of time, at which notes are judged on top of the mix."""

    search: Search
    rows: Integers
    judge: Judge

    @classmethod
    def of(cls, search: Search, start_s: float, end_s: float) -> Span:
        """A few moments of a note, which is not asked for what begins after its end."""
        length = ear_step(end_s - start_s) or _STROKE_STEPS
        count = min(length // _CLOSEST_STEPS + 1, _MOST_MOMENTS)
        inside = (length * ((np.arange(count) + 0.5) / count) ** 1.3).astype(int)  # closer together in the attack
        steps = np.concatenate([[-2], inside, length + _AFTER_STEPS])
        rows = search.mix.row(start_s) + steps
        return cls(search, rows, search.mix.judge(rows, np.gradient(steps) * EAR_STEP_S, count + 1))

    @classmethod
    def closely(cls, search: Search, start_s: float, end_s: float) -> Span:
        """A span in which quick changes count too. It is for when all the notes around are in the mix."""
        first, last = search.mix.row(start_s - _BEFORE_S), search.mix.row(end_s + _AFTER_S)
        stride = max(_CLOSEST_STEPS, (last - first) // _MOST_CLOSE_MOMENTS + 1)
        rows = np.arange(first, last + 1, stride)
        judge = search.mix.judge(rows, np.full(len(rows), stride * EAR_STEP_S))
        return cls(search, rows, replace(judge, high_pass=high_pass(len(rows), stride * EAR_STEP_S)))

    @classmethod
    def around(cls, search: Search, tones: Sequence[Tone]) -> Span:
        """`closely`, for as long as any of some notes is heard."""
        end_s = max(tone.end_s + _RING_S * bool(tone.technique.rings or tone.pedal) for tone in tones)
        return cls.closely(search, tones[0].start_s, end_s)

    def changes(self, tones: Sequence[Tone], steps: Integers) -> Floats:
        """Return what the notes would add to the distance, at each of `steps` from their level."""
        return np.asarray(self.changes_of_each([tones], steps)[0])

    def changes_of_each(self, choices: Sequence[Sequence[Tone]], steps: Integers) -> Floats:
        """`changes` for several choices of notes, in shape (choices, steps)."""
        sounding = self.search.mix.sounding(self.rows)
        powers = np.array([self.search.power(tones, self.rows) for tones in choices])
        return np.asarray(self.judge.changes(sounding, powers, level_gain(steps)[:, None]).sum(axis=2))


def fit_level(span: Span, tones: Sequence[Tone]) -> float:
    """Give notes that are not in the mix their best level near the phrase's, and return what they then earn."""
    first = tones[0]
    costs = span.changes(tones, LEVELS - first.level)
    allowed = span.search.phrases.levels_at(first.start_s)
    level = int(allowed[costs[allowed - LEVELS[0]].argmin()])
    for tone in tones:
        tone.level, tone.level_costs = level, costs / len(tones)
    return -float(costs[level - LEVELS[0]])
