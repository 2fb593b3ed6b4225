"""Choosing the strokes of one moment, each for as long as it brings the mix closer to the target than its price.

Every technique that a player can reach is tried at three levels, on a few moments of its attack and decay. The best few
are then tried at every level, and so again damped, and rolled for the object's length.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from technocat.analysis.loudness import EAR_STEP_S, ear_step
from technocat.corpus.palette import DAMPING_S
from technocat.model.arrays import Floats
from technocat.model.dynamics import ACCENT_STEPS, GHOST_STEPS
from technocat.model.ensemble import Technique
from technocat.model.piece import Gesture
from technocat.playing.percussion import Schedule
from technocat.selection.inputs import LEVELS, Moment, Note
from technocat.selection.kinds import Habits
from technocat.selection.marking import MarkPrices
from technocat.selection.mix import Judge
from technocat.selection.percussion.painting import Painter
from technocat.selection.search import Prices, Search
from technocat.selection.templates import LEAD_STEPS

# A stroke is compared at these steps after it is struck: closely in the attack, sparsely in the decay.
_STEPS = np.array([-2, 1, 4, 7, 11, 16, 23, 33, 47, 68, 100, 150, 220])
_SPANS_S = np.gradient(_STEPS) * EAR_STEP_S
_ROUGH_STEPS = np.array([GHOST_STEPS, 0, ACCENT_STEPS])  # from a player's dynamic
_FREE_STEPS = range(GHOST_STEPS - 1, ACCENT_STEPS + 2)  # from the phrase's, for a player who has none yet
_SHORTLIST = 3
_SAME_SOUND_SHARE = 0.3  # of its worth besides, for playing the very same sound on another instrument
_NOVELTY_SHARE, _FURTHER_SHARE = 0.06, 0.015  # of an object's worth: for an unusual instrument, and for a further one
_ROLL_S = (0.1, 1.0)  # a longer roll is a swell, with hairpins
_ROLL_RING_S = 0.03
_SHORT_ROLL = 0.4  # of the price of a long one
_DAMPING_ROOM_S = 0.3
_MOST_NOTES = 5
_SEED_SHARE = 0.1  # of a note's price


@dataclass(frozen=True)
class Wish:
    """What is asked at one moment.

    `first_price` is that of its first note. `lead` is played if it can be. At `open_from_s` the next object begins,
    which a ring gets no credit for. `dynamics` are those that the players are in; `resting` players strike nothing.
    """

    first_price: float
    most_notes: int = _MOST_NOTES
    lead: Technique | None = None
    open_from_s: float = np.inf
    dynamics: dict[Schedule, int] = field(default_factory=dict)
    resting: tuple[Schedule, ...] = ()
    drumming: bool = False


@dataclass(frozen=True, eq=False)
class _Way:
    """One gesture on every technique. `table` has shape (techniques, LEVELS, _STEPS, bands)."""

    gesture: Gesture
    end_s: float
    table: Floats
    price: float

    def suits(self, technique: Technique) -> bool:
        if self.gesture == "roll":
            return technique.roll != "none" and technique.limb == "hand"
        return self.gesture == "stroke" or technique.damps


class Layering:
    """Holds the strokes of every moment, and can choose those of any one again in the light of all the others."""

    def __init__(self, search: Search, painter: Painter, schedules: dict[str, Schedule], *, with_bed: bool) -> None:
        self.search, self.painter, self.schedules, self.with_bed = search, painter, schedules, with_bed
        self.inputs, self.prices = search.inputs, search.prices
        self.techniques = self.inputs.palette.unpitched
        self.chosen: dict[int, list[Note]] = {}
        self._habits = Habits(self.inputs.target.scene, self.techniques)
        self._leanings = self.inputs.leanings(self.techniques) * self.prices.note * _SEED_SHARE
        self._table = np.array([[self._sampled(one, level) for level in LEVELS.tolist()] for one in self.techniques])
        self._numbers = {technique.key: index for index, technique in enumerate(self.techniques)}
        self._owners = list(dict.fromkeys(schedules[technique.instrument] for technique in self.techniques))

    @property
    def notes(self) -> list[Note]:
        return [note for notes in self.chosen.values() for note in notes]

    def _sampled(self, technique: Technique, level: int) -> Floats:
        stroke, rows = self.search.templates.struck(technique, level), _STEPS + LEAD_STEPS
        return np.asarray(stroke[np.minimum(rows, len(stroke) - 1)] * (rows < len(stroke))[:, None])

    def clear(self, moment: Moment) -> None:
        for note in self.chosen.pop(moment.slot, []):
            self.painter.paint(note, -1)
            self.schedules[note.action.technique.instrument].remove(note.action)
            self._habits.count(moment.lead, note.action.technique, -1)

    def choose(self, moment: Moment, wish: Wish) -> None:
        """In place of what the moment has."""
        self.clear(moment)
        mix, notes = self.search.mix, self.chosen.setdefault(moment.slot, [])
        if not np.isfinite(wish.first_price):
            return
        rows = mix.row(moment.time_s) + _STEPS
        open_from = int(np.searchsorted(_STEPS * EAR_STEP_S, wish.open_from_s - moment.time_s - 2 * EAR_STEP_S))
        judge = mix.judge(rows, _SPANS_S, with_bed=self.with_bed, open_from=open_from, ringing=wish.drumming)
        # An object that stands alone is worth so much that fixed prices would let anything pass.
        worth = judge.lacking(mix.sounding[rows])
        share = _NOVELTY_SHARE * (not wish.drumming) + _SAME_SOUND_SHARE * self._habits.sameness(moment.lead)
        novelty = max(self.prices.novelty, share * worth) * self._habits.strangeness(moment.lead)
        price = wish.first_price
        while len(notes) < wish.most_notes:
            note = self._best(moment, wish, judge, mix.sounding[rows], self._leanings + novelty, price)
            if note is None:
                break
            price = max(
                self.prices.note, _FURTHER_SHARE * (not wish.drumming) * worth * self.prices.note / Prices.at(0.5).note
            )
            notes.append(note)
            self.schedules[note.action.technique.instrument].add(note.action)
            self.painter.paint(note)
            self._habits.count(moment.lead, note.action.technique)

    def _best(
        self, moment: Moment, wish: Wish, judge: Judge, sounding: Floats, extras: Floats, price: float
    ) -> Note | None:
        notes = self.chosen[moment.slot]
        beaters, changes = self._playable(moment, wish)
        if wish.lead and not notes and (index := self._numbers[wish.lead.key]) in beaters:
            beaters = {index: beaters[index]}
        phrase_level, as_it_is = self.search.phrases.level_at(moment.time_s), judge.total(sounding.copy())
        best, lowest = None, -price
        for way in self._ways(moment, wish):
            indices = np.array([index for index in beaters if way.suits(self.techniques[index])], int)
            if not len(indices):
                continue
            owners = [self.schedules[self.techniques[index].instrument] for index in indices]
            dynamics = np.array([wish.dynamics.get(owner, phrase_level) for owner in owners])
            columns = np.clip(dynamics[:, None] + _ROUGH_STEPS - LEVELS[0], 0, len(LEVELS) - 1)
            prices = (extras + changes)[indices] + way.price - as_it_is
            rough = judge.total(way.table[indices[:, None], columns] + sounding).min(axis=1) + prices
            for place in np.argsort(rough, kind="stable")[:_SHORTLIST].tolist():
                index, owner = int(indices[place]), owners[place]
                if rough[place] > lowest + self.prices.note:
                    break
                beside = next((n.level for n in notes if self.schedules[n.action.technique.instrument] is owner), None)
                costs = judge.total(way.table[index] + sounding)
                totals = (
                    costs
                    + prices[place]
                    + _mark_prices(self.prices.marks, phrase_level, wish.dynamics.get(owner), beside)
                )
                if totals.min() < lowest and (
                    action := owner.propose(self.techniques[index], moment.time_s, way.end_s, way.gesture)
                ):
                    best, lowest = (
                        Note(action, int(LEVELS[totals.argmin()]), moment.lead, costs - as_it_is),
                        float(totals.min()),
                    )
        return best

    def _ways(self, moment: Moment, wish: Wish) -> Iterator[_Way]:
        """Ringing; damped where the object stops, if the next leaves room; and rolled for as long as it lasts."""
        yield _Way("stroke", moment.time_s, self._table, 0.0)
        grid, segments = self.inputs.grid, self.inputs.target.segments
        segment, following = segments[moment.lead], moment.segments[-1] + 1
        heard_until_s = segment.onset_s + (segment.heard_s or 0)
        if following == len(segments) or segments[following].onset_s - moment.time_s > _DAMPING_ROOM_S:
            soonest_s = moment.time_s + max(1e-3, *(owner.player.limits.damp_s for owner in self._owners))
            end_s = float(grid.times_s[grid.slot_from(max(soonest_s, heard_until_s - DAMPING_S))])
            heard = ear_step(end_s - moment.time_s + DAMPING_S / 2) > _STEPS
            yield _Way("damped", end_s, self._table * heard[:, None], self.prices.damping)
        end_s = float(grid.times_s[grid.span(moment.lead, heard_until_s - _ROLL_RING_S)[1]])
        if not (wish.drumming or wish.lead) and _ROLL_S[0] <= end_s - moment.time_s <= _ROLL_S[1]:
            rows = _STEPS + LEAD_STEPS
            stopped = np.maximum(rows - ear_step(end_s - moment.time_s), 0)
            yield _Way(
                "roll", end_s, self._rolling[:, :, rows] - self._rolling[:, :, stopped], _SHORT_ROLL * self.prices.roll
            )

    @cached_property
    def _rolling(self) -> Floats:
        """Shape (techniques, LEVELS, steps, bands): a roll from LEAD_STEPS before it begins."""
        rolling = np.zeros((*self._table.shape[:2], _STEPS[-1] + LEAD_STEPS + 1, self._table.shape[3]), np.float32)
        for index, technique in enumerate(self.techniques):
            for column, level in enumerate(LEVELS.tolist() if technique.roll != "none" else ()):
                stroke = self.search.templates.roll_stroke(technique, level)[: rolling.shape[2]]
                rolling[index, column, : len(stroke)] = stroke * (technique.roll_rate_hz * EAR_STEP_S)
        return np.cumsum(rolling, axis=2, out=rolling)

    def _playable(self, moment: Moment, wish: Wish) -> tuple[dict[int, str], Floats]:
        """The beater for each technique that can be played, and what taking it up would cost."""
        beaters, changes = {}, np.zeros(len(self.techniques))
        for schedule in self._owners:
            if schedule in wish.resting:
                continue
            around = schedule.around(moment.time_s)
            held = {other.beater for other in around if other.technique.limb == "hand"}
            for technique, beater in schedule.playable(moment.time_s, around).items():
                if (index := self._numbers.get(technique.key)) is not None:
                    beaters[index] = beater
                    if held and beater not in held and technique.limb == "hand":
                        changes[index] = self.prices.beater
        return beaters, changes


@cache
def _mark_prices(marks: MarkPrices, phrase_level: int, dynamic: int | None, beside: int | None) -> Floats:
    """For each of LEVELS, the price of its marks, in a player's `dynamic` and `beside` another note of their chord."""
    if dynamic is None and beside is None:
        return np.where(
            np.isin(LEVELS - phrase_level, _FREE_STEPS), marks.ghost * abs(LEVELS - phrase_level) / 2, np.inf
        )
    dynamic = (beside or 0) if dynamic is None else dynamic
    steps = {0: 0.0, GHOST_STEPS: marks.ghost, ACCENT_STEPS: marks.accent}
    if beside is not None:  # an accent holds for the whole chord
        steps = {ACCENT_STEPS: 0.0} if beside == dynamic + ACCENT_STEPS else {0: 0.0, GHOST_STEPS: marks.ghost}
    return np.array([steps.get(level - dynamic, np.inf) for level in LEVELS.tolist()])
