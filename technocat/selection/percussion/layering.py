"""Choosing the strokes of one moment, each for as long as it brings the mix closer to the target than its price.

Every technique that a player can reach is tried at three levels, on a few moments of its attack and decay. The best few
are then tried at every level, and so again damped, and rolled for the object's length.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache

import numpy as np

from technocat.analysis.loudness import EAR_STEP_S, ear_step
from technocat.model.arrays import Floats
from technocat.model.dynamics import ACCENT_STEPS, GHOST_STEPS
from technocat.model.ensemble import Technique
from technocat.playing.percussion import Schedule
from technocat.selection.inputs import LEVELS, Moment, Note
from technocat.selection.kinds import Habits
from technocat.selection.marking import MarkPrices
from technocat.selection.mix import Judge
from technocat.selection.percussion.painting import Painter
from technocat.selection.percussion.ways import COMPARED_STEPS, Way, Ways
from technocat.selection.search import Search

_SPANS_S = np.gradient(COMPARED_STEPS) * EAR_STEP_S
_FAR_S = 10.0
_ROUGH_STEPS = np.array([GHOST_STEPS, 0, ACCENT_STEPS])  # from a player's dynamic
_FREE_STEPS = range(GHOST_STEPS - 1, ACCENT_STEPS + 2)  # from the phrase's, for a player who has none yet
_SHORTLIST = 3
_NOVELTY_SHARE = 0.06  # of an object's worth, for an instrument that its kind does not usually get
_SAME_SOUND_SHARE = 0.3  # of its worth besides, for playing the very same sound on another instrument
_FURTHER_WORTH = 0.8  # at an object that is worth more, a further note costs more in proportion
_WORTH_TRYING = 2.5  # the mix must lack this many times a note's price, as no note gives it all
_HOPE_SHARE = 0.5  # of a note's price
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


class Layering:
    """Holds the strokes of every moment, and can choose those of any one again in the light of all the others."""

    def __init__(self, search: Search, painter: Painter, schedules: dict[str, Schedule], *, with_bed: bool) -> None:
        self.search, self.painter, self.schedules, self.with_bed = search, painter, schedules, with_bed
        self.inputs, self.prices = search.inputs, search.prices
        self.techniques = self.inputs.palette.unpitched
        self.chosen: dict[int, list[Note]] = {}
        self._habits = Habits(self.inputs.target.scene, self.techniques)
        self._leanings = self.inputs.leanings(self.techniques) * self.prices.note * _SEED_SHARE
        self._ways = Ways(search, self.techniques)
        self._numbers = {technique.key: index for index, technique in enumerate(self.techniques)}
        self._owners = list(dict.fromkeys(schedules[technique.instrument] for technique in self.techniques))

    @property
    def notes(self) -> list[Note]:
        return [note for notes in self.chosen.values() for note in notes]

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
        rows = mix.row(moment.time_s) + COMPARED_STEPS
        open_from = int(np.searchsorted(COMPARED_STEPS, ear_step(min(wish.open_from_s - moment.time_s, _FAR_S)) - 2))
        judge = mix.judge(rows, _SPANS_S, with_bed=self.with_bed, open_from=open_from, ringing=wish.drumming)
        # An object that stands alone is worth so much that fixed prices would let anything pass.
        worth = judge.lacking(mix.sounding[rows])
        lone_worth = 0.0 if wish.drumming else worth
        prices = self.search.prices_at(moment.time_s)
        novelty = max(prices.novelty, _NOVELTY_SHARE * lone_worth)
        further_price = prices.note * max(1, lone_worth / _FURTHER_WORTH)
        sameness = _SAME_SOUND_SHARE * self._habits.sameness(moment.lead) * worth
        strangeness = self._habits.strangeness(moment.lead)
        ways = self._ways.at(moment, may_roll=not (wish.drumming or wish.lead))
        hopes = np.full((len(ways), len(self.techniques)), -np.inf)
        while len(notes) < wish.most_notes:
            sounding, price = mix.sounding[rows], further_price if notes else wish.first_price
            if not wish.drumming and judge.lacking(sounding) < _WORTH_TRYING * price:
                break
            extras = self._leanings + strangeness * (novelty if notes else novelty + sameness)
            note = self._best(moment, wish, ways, judge, sounding, extras + price, hopes)
            if note is None:
                break
            notes.append(note)
            self.schedules[note.action.technique.instrument].add(note.action)
            self.painter.paint(note)
            self._habits.count(moment.lead, note.action.technique)

    def _best(
        self, moment: Moment, wish: Wish, ways: list[Way], judge: Judge, sounding: Floats, prices: Floats, hopes: Floats
    ) -> Note | None:
        """The note that earns most beyond its technique's price, if any does.

        `hopes` has what each technique in each way changed when it was last tried. It seldom earns more once another
        note sounds, so one that was far from its price is not tried again.
        """
        beaters, changes = self._playable(moment, wish)
        if wish.lead and not self.chosen[moment.slot] and (index := self._numbers[wish.lead.key]) in beaters:
            beaters = {index: beaters[index]}
        phrase_level, as_it_is = self.search.phrases.level_at(moment.time_s), judge.total(sounding.copy())
        best, lowest = None, 0.0
        for way, hoped in zip(ways, hopes, strict=True):
            hopeful = (hoped + prices + changes + way.price < _HOPE_SHARE * self.prices.note).tolist()
            indices = np.array([one for one in beaters if hopeful[one] and way.suits(self.techniques[one])], int)
            if not len(indices):
                continue
            owners = [self.schedules[self.techniques[index].instrument] for index in indices]
            dynamics = np.array([wish.dynamics.get(owner, phrase_level) for owner in owners], int)
            columns = np.clip(dynamics[:, None] + _ROUGH_STEPS - LEVELS[0], 0, len(LEVELS) - 1)
            owed = (prices + changes)[indices] + way.price
            hoped[indices] = judge.total(way.table[indices[:, None], columns] + sounding).min(axis=1) - as_it_is
            rough = hoped[indices] + owed
            for place in np.argsort(rough, kind="stable")[:_SHORTLIST].tolist():
                if rough[place] > lowest + self.prices.note:
                    break
                index, owner = int(indices[place]), owners[place]
                costs = judge.total(way.table[index] + sounding) - as_it_is
                marks = _mark_prices(
                    self.prices.marks, phrase_level, wish.dynamics.get(owner), self._beside(moment, owner)
                )
                totals = costs + marks + owed[place]
                if totals.min() >= lowest:
                    continue
                if action := owner.propose(self.techniques[index], moment.time_s, way.end_s, way.gesture):
                    best, lowest = Note(action, int(LEVELS[totals.argmin()]), moment.lead, costs), float(totals.min())
        return best

    def _beside(self, moment: Moment, owner: Schedule) -> int | None:
        """The level of what this player already strikes at the moment."""
        own = (note for note in self.chosen[moment.slot] if self.schedules[note.action.technique.instrument] is owner)
        return next((note.level for note in own), None)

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
