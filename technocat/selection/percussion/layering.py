"""Layering whole strokes at one moment after another, each for as long as it brings the sum closer to the target."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cache

import numpy as np

from technocat.analysis.spectrogram import HOP_S, LEAD_FRAMES, frame_at
from technocat.corpus.palette import DAMPING_S
from technocat.model.arrays import Floats, Integers
from technocat.model.dynamics import ACCENT_STEPS, GHOST_STEPS
from technocat.model.ensemble import Technique, TechniqueKey
from technocat.playing.percussion import Action, Schedule
from technocat.selection.inputs import LEVELS, Moment, Note, SelectionInput
from technocat.selection.marking import MarkPrices
from technocat.selection.percussion.band_mix import BandMix

# A stroke is compared at these frames after it is struck: closely in the attack, sparsely in the decay.
_OFFSETS = np.array([-1, 1, 4, 7, 11, 15, 20, 26, 33, 41, 51, 64, 80, 100, 128, 165, 215, 290, 400])
_SPANS_S = (np.gradient(_OFFSETS) * HOP_S).astype(np.float32)
_COARSE_LEVELS = np.array([1, 4, 7, 9])  # columns of LEVELS
_SPARSE = 3  # candidates are first ranked on a third of the cells, which differ from frame to frame
_SHORTLIST = 4
_ROUGH_ERROR = 0.02
_DAMPING_ROOM_S = 0.3
_HOPE = 0.15  # how much filling counts where later strokes are still to be chosen
_MOST_NOTES = 6
_BITS_OF_ONE = np.float32(127 << 23)
_DB_PER_BIT = float(10 * np.log10(2)) / (1 << 23)
HABIT_COUNT = 6


@dataclass(frozen=True)
class Prices:
    """What each thing on the page must earn, in dB of distance times seconds."""

    note: float
    novelty: float
    damping: float
    beater: float
    marks: MarkPrices

    @classmethod
    def at(cls, density: float) -> Prices:
        scale = 12 ** (1 - 2 * density)
        # Marks follow the density less than notes do, or a dense score would have a dynamic on every note.
        root = scale**0.5
        return cls(
            0.03 * scale, 0.075 * scale, 0.15 * root, 0.8 * root, MarkPrices(0.26 * root, 0.04 * root, 0.1 * root)
        )


class Layering:
    """Holds the strokes of every moment, and can choose those of any one again in the light of all the others."""

    def __init__(self, inputs: SelectionInput, mix: BandMix, schedules: dict[str, Schedule], prices: Prices) -> None:
        self.inputs, self.mix, self.schedules, self.prices = inputs, mix, schedules, prices
        self.techniques = inputs.palette.unpitched
        self.chosen: dict[int, list[Note]] = {}
        self.ring_ends_s: dict[Note, float] = {}
        self._leanings = inputs.leanings(self.techniques) * prices.note * 0.1
        self._table = np.array([[self._sampled(one, level) for level in LEVELS.tolist()] for one in self.techniques])
        self._coarse = np.ascontiguousarray(self._table[:, _COARSE_LEVELS, ::_SPARSE])
        self._numbers = {technique.key: index for index, technique in enumerate(self.techniques)}
        self._owners = list(dict.fromkeys(schedules[technique.instrument] for technique in self.techniques))

    @property
    def notes(self) -> list[Note]:
        return [note for notes in self.chosen.values() for note in notes]

    def _sampled(self, technique: Technique, level: int) -> Floats:
        stroke, frames = self.mix.stroke(technique, level), _OFFSETS + LEAD_FRAMES
        return np.asarray(stroke[np.minimum(frames, len(stroke) - 1)] * (frames < len(stroke))[:, None]).ravel()

    def clear(self, moment: Moment) -> None:
        for note in self.chosen.pop(moment.slot, []):
            self._lift(note)

    def _lift(self, note: Note) -> None:
        self.mix.paint(note, -1, self.ring_ends_s.pop(note, np.inf))
        self.schedules[note.action.technique.instrument].remove(note.action)

    def choose(
        self,
        moment: Moment,
        *,
        first_price: float,
        open_from_s: float = np.inf,
        dynamics: dict[Schedule, int] | None = None,
        lead: Technique | None = None,
        alone: bool = False,
        habits: Counter[TechniqueKey] | None = None,
    ) -> None:
        """`open_from_s` is where later strokes are still to come. `dynamics` are those that the players are in.

        `habits` counts what is played on HABIT_COUNT like strokes: a sound that comes back should be written alike.
        A `lead` is played if it can be, `alone` or with others.
        """
        self._extras = self._leanings
        if habits is not None:
            usual = np.array([habits[technique.key] for technique in self.techniques]) / HABIT_COUNT
            self._extras = self._leanings + self.prices.novelty * (1 - np.sqrt(usual))
        rows = self.mix.row(moment.time_s) + _OFFSETS
        bands = self.mix.wanted.shape[1]
        times_s = moment.time_s + _OFFSETS * HOP_S
        over = np.repeat(_SPANS_S * np.float32(_DB_PER_BIT / bands) * (times_s < self.mix.duration_s), bands)
        under = over * np.repeat(np.where(times_s < open_from_s - LEAD_FRAMES * HOP_S, 1, _HOPE), bands).astype("f")
        judge = _Judge(_level_bits(self.mix.wanted[rows].ravel()), over, under)
        notes = self.chosen.setdefault(moment.slot, [])
        # What is there already is chosen again one by one, which undoes a greedy first choice.
        doubted = list(notes)
        for _ in range(len(doubted) + _MOST_NOTES):
            if retried := bool(doubted):
                notes.remove(doubted[0])
                self._lift(doubted.pop(0))
            led = any(note.action.technique is lead for note in notes)
            if notes and lead and alone:
                break
            judge.listen(self.mix.sounding[rows].ravel())
            price = self.prices.note if notes and (led or not lead) else first_price
            note = self._best(moment, judge, price, notes, dynamics or {}, None if led else lead)
            if note:
                notes.append(note)
                self.schedules[note.action.technique.instrument].add(note.action)
                self.mix.paint(note)
            elif not (retried and doubted):
                break

    def _best(
        self,
        moment: Moment,
        judge: _Judge,
        price: float,
        notes: list[Note],
        dynamics: dict[Schedule, int],
        only: Technique | None,
    ) -> Note | None:
        beaters, extras = self._playable(moment)
        if only is not None and (index := self._numbers[only.key]) in beaters:
            beaters = {index: beaters[index]}
        elif only is not None and notes:
            price = self.prices.note
        if not beaters:
            return None
        indices = np.fromiter(beaters, int)
        rough = _lowest_of_parabola(judge.rough_changes(self._coarse, indices)) + extras[indices]
        order = np.argsort(rough, kind="stable")[:_SHORTLIST]
        if rough[order[0]] + price > _ROUGH_ERROR and not self._can_damp(moment):
            return None
        best: tuple[float, Note] | None = None
        for index, changes in zip(indices[order].tolist(), judge.changes(self._table[indices[order]]), strict=True):
            action = Action(self.techniques[index], moment.time_s, moment.time_s, "stroke", beaters[index])
            schedule = self.schedules[action.technique.instrument]
            beside = next(
                (note.level for note in notes if self.schedules[note.action.technique.instrument] is schedule), None
            )
            marks = _mark_prices(self.prices.marks, dynamics.get(schedule), beside)
            options = [(action, changes, 0.0)]
            if action.technique.damps and self._can_damp(moment) and (damped := self._damped(schedule, action, moment)):
                heard = np.repeat(frame_at(damped.end_s - moment.time_s + DAMPING_S / 2) > _OFFSETS, judge.bands)
                options.append((damped, judge.changes(self._table[index] * heard), self.prices.damping))
            for option, level_costs, extra in options:
                column = int((level_costs + marks).argmin())
                total = float(level_costs[column] + marks[column] + extra + extras[index]) + price
                if total < (best[0] if best else 0):
                    best = total, Note(option, int(LEVELS[column]), moment.lead, level_costs)
        return best[1] if best else None

    def _playable(self, moment: Moment) -> tuple[dict[int, str], Floats]:
        """The beater for each technique that can be played, and what each costs beyond its note."""
        beaters, extras = {}, self._extras.copy()
        for schedule in self._owners:
            around = schedule.around(moment.time_s)
            held = {other.beater for other in around if other.technique.limb == "hand"}
            for technique, beater in schedule.playable(moment.time_s, around).items():
                if (index := self._numbers.get(technique.key)) is not None:
                    beaters[index] = beater
                    if held and beater not in held and technique.limb == "hand":
                        extras[index] += self.prices.beater
        return beaters, extras

    def _can_damp(self, moment: Moment) -> bool:
        """Only where the target leaves room: a damping takes the hands from the strokes that follow."""
        segments, following = self.inputs.target.segments, moment.segments[-1] + 1
        return following == len(segments) or segments[following].onset_s - moment.time_s > _DAMPING_ROOM_S

    def _damped(self, schedule: Schedule, action: Action, moment: Moment) -> Action | None:
        """The same stroke, stopped where the target stops, or else as soon as it can be."""
        grid, segment = self.inputs.grid, self.inputs.target.segments[moment.segments[-1]]
        soonest = grid.slot_from(moment.time_s + max(schedule.player.limits.damp_s, 1e-3))
        following = moment.segments[-1] + 1
        stops = following == len(grid.segment_slots) or segment.end_s < self.inputs.target.segments[following].onset_s
        slot = max(grid.slot_from(segment.end_s - 0.05), soonest) if stops else soonest
        return schedule.propose(action.technique, moment.time_s, float(grid.times_s[slot]), "damped")


@cache
def _mark_prices(marks: MarkPrices, dynamic: int | None, beside: int | None) -> Floats:
    """For each of LEVELS, the price of its marks, in a player's `dynamic` and `beside` another note of their chord."""
    if dynamic is None and beside is None:
        return np.where((LEVELS < 0) | (LEVELS > 7), marks.ghost, 0)
    prices = np.full(len(LEVELS), 1.2 * marks.dynamic if beside is None else np.inf)
    dynamic = (beside or 0) if dynamic is None else dynamic
    for level, price in ((dynamic, 0), (dynamic + GHOST_STEPS, marks.ghost), (dynamic + ACCENT_STEPS, marks.accent)):
        prices[level == LEVELS] = price
    if beside is not None:  # an accent or a dynamic holds for the whole chord
        prices[(dynamic + ACCENT_STEPS == LEVELS) != (beside == dynamic + ACCENT_STEPS)] = np.inf
        prices[beside == LEVELS] = min(prices[beside == LEVELS].min(), marks.ghost)
    return prices


class _Judge:
    """The change in distance that strokes would bring, at one moment's sampled frames."""

    def __init__(self, wanted: Floats, over: Floats, under: Floats) -> None:
        self.bands = len(wanted) // len(_OFFSETS)
        self._fine = wanted, over + under, under
        self._rough = wanted[::_SPARSE].copy(), (over + under)[::_SPARSE] * _SPARSE, under[::_SPARSE] * _SPARSE

    def listen(self, sounding: Floats) -> None:
        self._sounding, self._sparse = sounding, sounding[::_SPARSE].copy()
        self._as_it_is = _distance(self._sounding.copy(), *self._fine)

    def changes(self, strokes: Floats) -> Floats:
        return np.asarray(_distance(strokes + self._sounding, *self._fine) - self._as_it_is)

    def rough_changes(self, strokes: Floats, indices: Integers) -> Floats:
        """For some of the strokes, of which only every _SPARSE-th cell is given."""
        total = strokes.take(indices, axis=0)
        total += self._sparse
        return _distance(total, *self._rough) - _distance(self._sparse.copy(), *self._rough)


@cache
def _floor(shape: tuple[int, ...]) -> Floats:
    """numpy's maximum is several times faster against a whole array than against a scalar."""
    return np.ones(shape, np.float32)


def _level_bits(power: Floats) -> Floats:
    """The level above the floor, in _DB_PER_BIT. `power` is float32, and is used up.

    A float's bits, read as an integer, are its logarithm to within 0.26 dB, at a tenth of the cost of np.log.
    """
    bits = np.maximum(power, _floor(power.shape), out=power).view(np.int32).astype(np.float32)
    bits -= _BITS_OF_ONE
    return bits


def _distance(total: Floats, wanted: Floats, both: Floats, under: Floats) -> Floats:
    """Up to a constant. `total` is used up, as this runs for every candidate of every note."""
    flat = _level_bits(total.reshape(-1, total.shape[-1]))
    filled = flat @ under
    distance: Floats = np.maximum(flat, wanted, out=flat) @ both - filled
    return distance.reshape(total.shape[:-1])


def _lowest_of_parabola(costs: Floats) -> Floats:
    """An estimate of each row's least cost between its four coarse levels."""
    levels = np.ascontiguousarray(costs.T)
    fall, rise = levels[:2] - levels[1:3], levels[2:] - levels[1:3]
    dips = (fall - rise) ** 2 / (8 * np.maximum(fall + rise, 1e-9))
    levels[1:3] -= dips * (np.minimum(fall, rise) >= 0)
    return np.asarray(levels.min(axis=0))
