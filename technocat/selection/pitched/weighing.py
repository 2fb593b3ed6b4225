"""What pitched notes would do to the mix: how much nearer they bring it at each level, and how they swell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from technocat.analysis.loudness import EAR_STEP_S, LOUDNESS_EXPONENT, ear_step
from technocat.corpus.palette import STACCATO_SHARE
from technocat.model.arrays import Floats, Integers
from technocat.model.dynamics import STEP_DB
from technocat.selection.inputs import LEVELS
from technocat.selection.mix import Judge
from technocat.selection.phrases import LOUDEST_LEVEL, SOFTEST_LEVEL
from technocat.selection.pitched.lines import Tone
from technocat.selection.search import Search
from technocat.selection.templates import LEAD_STEPS

_MOST_MOMENTS = 10
_CLOSEST_STEPS = 3
_AFTER_STEPS = np.array([4, 12, 30, 70])  # after its end, where a ring may be in the way
_RING_S = 3.0
_SHORTEST_SWELL_S = 0.7
_SWELL_STEPS = 2
_SWELL_PARTS = 6
_PLUCKED_DB, _PLUCKED_S = 12.0, 0.25
_BED_KEPT = 0.5  # or a note that lasts throughout, and so is its own bed, would seem to swell


@dataclass(frozen=True, eq=False)
class Span:
    """Some moments of a stretch of time, at which candidates are compared. `level` is the ensemble's there."""

    search: Search
    rows: Integers
    judge: Judge
    level: int

    @classmethod
    def of(cls, search: Search, start_s: float, end_s: float) -> Span:
        length = max(ear_step(end_s - start_s), 1)
        count = min(length // _CLOSEST_STEPS + 1, _MOST_MOMENTS)
        inside = (length * ((np.arange(count) + 0.5) / count) ** 1.3).astype(int)  # closer together in the attack
        steps = np.concatenate([[-2], inside, length + _AFTER_STEPS])
        rows = np.minimum(search.mix.row(start_s) + steps, len(search.mix.target) - 1)
        judge = search.mix.judge(rows, np.gradient(steps) * EAR_STEP_S, with_bed=False, open_from=count + 1)
        return cls(search, rows, judge, search.phrases.level_at(start_s))

    def power(self, tones: Sequence[Tone]) -> Floats:
        """At the ensemble's level."""
        return np.asarray(np.sum([_power(self.search, tone, self.level, self.rows) for tone in tones], axis=0))

    def lacking(self) -> float:
        return self.judge.lacking(self.search.mix.sounding[self.rows])

    def changes(self, powers: Floats, levels: Integers) -> Floats:
        """Shape (candidates, levels): what each would add to the distance."""
        sounding = self.search.mix.sounding[self.rows]
        gains = (10 ** (STEP_DB * (levels - self.level) / 10)).astype(np.float32)
        return self.judge.total(powers[:, None] * gains[:, None, None] + sounding) - self.judge.total(sounding.copy())

    def set_levels(self, tones: Sequence[Tone]) -> None:
        """The best level within a step of the ensemble's."""
        costs = self.changes(self.power(tones)[None], LEVELS)[0]
        allowed = (abs(LEVELS - self.level) <= 1) & (LEVELS >= SOFTEST_LEVEL) & (LEVELS <= LOUDEST_LEVEL)
        for tone in tones:
            tone.level, tone.level_costs = int(LEVELS[np.where(allowed, costs, np.inf).argmin()]), costs / len(tones)


def swell_of(search: Search, segment: int, start_s: float, end_s: float) -> tuple[tuple[float, int], ...]:
    """How an object's own bands rise and fall over a long note, in steps under its height.

    That is a crescendo, a diminuendo, or the two about a beat; or nothing, if they move by less than two steps.
    """
    mix, grid = search.mix, search.inputs.grid
    if end_s - start_s < _SHORTEST_SWELL_S:
        return ()
    rows = slice(mix.row(start_s), mix.row(end_s))
    spectrum = search.inputs.target.scene.spectra[segment]
    course = (
        np.maximum(mix.target[rows] - mix.bed[rows] * (1 - _BED_KEPT), 0) @ (spectrum / (spectrum.max() + 1e-30)) ** 2
    )
    if len(course) < _SWELL_PARTS:
        return ()
    course = np.array([part.mean() for part in np.array_split(course, _SWELL_PARTS)]) + 1e-9
    steps = np.maximum(10 / LOUDNESS_EXPONENT * np.log10(course / course.max()) / STEP_DB, -LOUDEST_LEVEL)
    opening, closing = (round(step) if step <= -_SWELL_STEPS else 0 for step in steps[[0, -1]].tolist())
    if not opening or not closing:
        return ((start_s, opening), (end_s, closing)) if opening or closing else ()
    beats_s = grid.times_s[grid.beat_slots]
    beats_s = beats_s[(beats_s > start_s + _SHORTEST_SWELL_S / 2) & (beats_s < end_s - _SHORTEST_SWELL_S / 2)]
    if not len(beats_s):
        return (
            ((start_s, 0), (end_s, closing)) if course.argmax() < _SWELL_PARTS / 2 else ((start_s, opening), (end_s, 0))
        )
    height_s = start_s + (course.argmax() + 0.5) / _SWELL_PARTS * (end_s - start_s)
    return (start_s, opening), (float(beats_s[np.abs(beats_s - height_s).argmin()]), 0), (end_s, closing)


def dies_away(search: Search, segment: int) -> bool:
    """Whether an object falls from its attack as a plucked string does."""
    target, first = search.inputs.target, search.mix.row(search.inputs.target.segments[segment].onset_s)
    course = search.mix.target[first : first + ear_step(_PLUCKED_S)] @ target.scene.spectra[segment] ** 2
    attack = course[: ear_step(_PLUCKED_S / 4)].max()
    return bool(
        course[ear_step(_PLUCKED_S / 4) :].min() < attack * 10 ** (-_PLUCKED_DB * LOUDNESS_EXPONENT / 10)
        and course.max() <= attack
    )


def paint(search: Search, tones: Sequence[Tone], sign: int = 1) -> None:
    """Add the notes to the mix, or with a `sign` of -1 take them away again."""
    for tone in tones:
        first = search.mix.row(tone.start_s) - LEAD_STEPS
        after_s = _RING_S if tone.technique.rings else EAR_STEP_S * _AFTER_STEPS[1]
        rows = first + np.arange(LEAD_STEPS + ear_step(tone.end_s - tone.start_s + after_s))
        search.mix.add(_power(search, tone, tone.level, rows), first, sign)


def _power(search: Search, tone: Tone, level: int, rows: Integers) -> Floats:
    length_s = (tone.end_s - tone.start_s) * (STACCATO_SHARE if tone.staccato else 1)
    steps = rows - search.mix.row(tone.start_s)
    power = search.templates.held(tone.technique, level, tone.pitch, steps, length_s)
    if tone.hairpins:
        under = np.interp(tone.start_s + steps * EAR_STEP_S, *np.transpose(tone.hairpins))
        power *= (10 ** (STEP_DB * np.maximum(under, SOFTEST_LEVEL - level) / 10))[:, None].astype(np.float32)
    return power
