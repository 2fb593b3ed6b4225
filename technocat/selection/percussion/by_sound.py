"""`--match sound`: the strokes, rolls and dampings whose sum is closest to the target."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from technocat.analysis.spectrogram import frame_at
from technocat.model.arrays import Booleans, Floats
from technocat.model.dynamics import level_of
from technocat.model.ensemble import Technique, TechniqueKey
from technocat.model.piece import Event, PieceData
from technocat.playing.percussion import Schedule
from technocat.selection.inputs import Moment, Note, SelectionInput
from technocat.selection.marking import mark_dynamics
from technocat.selection.percussion.band_mix import MARGIN_FRAMES, BandMix
from technocat.selection.percussion.layering import HABIT_COUNT, Layering, Prices
from technocat.selection.percussion.rolls import Rolls

_CLEAR_DB = 10.0  # an onset this sharp is a stroke that a listener would miss
_DISTINCT_DB = 5.0
_ALWAYS = -1e3  # a price that any note earns
_ROLL_PRICE_DB, _BUSY_ROLL_PRICE_DB = 0.25, 6.0
_BED_STEP_S = 0.05
_HABIT_REACH = 80
_RING_S = 1.5


def match_by_sound(inputs: SelectionInput) -> tuple[Event, ...]:
    return inputs.events(_Search(inputs).run())


def accompany_by_sound(inputs: SelectionInput, pitched: Sequence[Event], corpus_gain: float) -> tuple[Event, ...]:
    """Percussion for what pitched notes leave of the target. Only its own samples need not earn a place."""
    search = _Search(replace(inputs, earlier=()), corpus_gain)
    search.mix.underlay(pitched)
    search.known = {index: None if one is None or one.pitches else one for index, one in inputs.known.items()}
    search.needed[:] = [any(search.known.get(index) for index in moment.segments) for moment in inputs.moments]
    search.accompanies = bool(pitched)
    return inputs.events(search.run())


class _Search:
    def __init__(self, inputs: SelectionInput, corpus_gain: float | None = None) -> None:
        self.accompanies = False
        self.inputs, self.moments = inputs, inputs.moments
        self.mix = BandMix(inputs.target.power, inputs.palette, corpus_gain)
        self.schedules = inputs.schedules()
        self.prices = Prices.at(inputs.settings.density)
        self.layering = Layering(inputs, self.mix, self.schedules, self.prices)
        self.known = _steered_leads(inputs) if inputs.settings.steered_by or inputs.earlier else inputs.known
        self.exact = not (inputs.settings.steered_by or inputs.earlier)
        segments = inputs.target.segments
        self.times_s = np.array([moment.time_s for moment in self.moments])
        self.strengths_db = np.array([max(segments[n].strength_db for n in m.segments) for m in self.moments])
        audible = np.array([segments[moment.lead].level_db > -50 for moment in self.moments])
        self.timbres = np.maximum([segments[moment.lead].rise_db for moment in self.moments], -45)
        self.needed = audible & ((self.strengths_db >= _CLEAR_DB) | self._busy(self.times_s))
        if self.known:
            led = np.array([any(self.known.get(n) for n in moment.segments) for moment in self.moments])
            self.needed = led if self.exact else led & self.needed

    def run(self) -> list[Note]:
        # Strokes come first, over a stand-in for the rolls; rolls then fill what they leave; strokes adjust to that.
        self._lay_bed()
        self._sweep(first=True)
        self.mix.repaint(self.layering.notes)
        rolls = self._rolls()
        mark_dynamics(self.layering.notes + rolls, self.inputs.players, self.prices.marks)
        self.layering.ring_ends_s = self.mix.repaint(self.layering.notes + rolls)
        self._sweep(first=False)
        mark_dynamics(self.layering.notes + rolls, self.inputs.players, self.prices.marks)
        # Nothing earned its place, but there is sound.
        if not self.layering.notes and not rolls and not self.accompanies:
            self.layering.choose(self.moments[int(self.strengths_db.argmax())], first_price=_ALWAYS)
        return self.layering.notes + rolls

    def _busy(self, times_s: Floats) -> Booleans:
        """Where distinct strokes keep coming, as in drumming. There every onset is written, and rolls are rare."""
        if not self.inputs.grid.pulse_found or np.median(self.strengths_db) < _DISTINCT_DB:
            return np.zeros(len(times_s), bool)
        distinct_s = self.times_s[self.strengths_db >= _DISTINCT_DB]
        before = np.searchsorted(distinct_s, times_s + 0.1) - np.searchsorted(distinct_s, times_s - 1.5)
        after = np.searchsorted(distinct_s, times_s + 1.5) - np.searchsorted(distinct_s, times_s - 0.1)
        busy: Booleans = (before > 0) & (after > 0)
        return busy

    def _lay_bed(self) -> None:
        """Put on the mix what goes on under the strokes, so that none is spent on it."""
        step = frame_at(_BED_STEP_S)
        count = max(frame_at(self.mix.duration_s) // step, 1)
        rows = slice(MARGIN_FRAMES, MARGIN_FRAMES + count * step)
        steps = self.mix.wanted[rows].reshape(count, step, -1).mean(axis=1)
        around = sliding_window_view(
            np.pad(steps, ((5, 5), (0, 0)), mode="reflect" if count > 5 else "edge"), 11, axis=0
        )
        bed = 0.8 * np.concatenate([np.median(block, axis=2) for block in np.array_split(around, count // 2000 + 1)])
        # After a clear stroke the bed may not rise, so that the stroke's own ring is left for the stroke.
        times_s = np.arange(count) * _BED_STEP_S
        for time_s in self.times_s[self.needed].tolist():
            first = int(time_s / _BED_STEP_S)
            ring = bed[max(first - 1, 0) : first + int(_RING_S / _BED_STEP_S)]
            before = steps[max(first - 4, 0) : first - 1].min(axis=0) if first > 1 else ring.min(axis=0)
            np.minimum(ring, 2 * before, out=ring)
        bed[self._busy(times_s)] = 0
        self.mix.sounding[rows] = np.maximum(self.mix.sounding[rows], np.repeat(bed, step, axis=0))

    def _sweep(self, *, first: bool, only: Sequence[int] | None = None) -> None:
        plans = self._dynamic_plans()
        needed_s = np.append(self.times_s[self.needed], np.inf)
        for index in range(len(self.moments)) if only is None else only:
            moment = self.moments[index]
            # A faint onset within a texture has to earn more than a note added to a clear stroke.
            price = (
                _ALWAYS if self.needed[index] else self.prices.note * max(6 / max(self.strengths_db[index], 1), 1) ** 2
            )
            known = [self.known[n] for n in moment.segments if n in self.known]
            if len(known) == len(moment.segments) and not any(known):
                price = np.inf
            following_s = float(needed_s[np.searchsorted(needed_s, moment.time_s, "right")])
            self.layering.choose(
                moment,
                first_price=price,
                open_from_s=following_s if first else np.inf,
                dynamics=_dynamics_at(plans, moment),
                lead=next(filter(None, known), None),
                alone=self.exact,
                habits=None if first else self._habits(index),
            )
            self.inputs.progress("Matching" if first else "Refining", index + 1, len(self.moments))

    def _habits(self, index: int) -> Counter[TechniqueKey]:
        """How often each technique is played on the nearby strokes that sound most like this one."""
        nearby = np.arange(max(index - _HABIT_REACH, 0), min(index + _HABIT_REACH, len(self.moments)))
        unlike = np.abs(self.timbres[nearby] - self.timbres[index]).mean(axis=1)
        alike = [n for n in nearby[np.argsort(unlike, kind="stable")[: HABIT_COUNT + 1]].tolist() if n != index]
        return Counter(note.action.technique.key for n in alike for note in self.layering.chosen[self.moments[n].slot])

    def _dynamic_plans(self) -> dict[Schedule, list[tuple[float, int]]]:
        plans: dict[Schedule, list[tuple[float, int]]] = {}
        for note in sorted(self.layering.notes, key=lambda one: one.action.start_s):
            if note.dynamic:
                owner = self.schedules[note.action.technique.instrument]
                plans.setdefault(owner, []).append((note.action.start_s, level_of(note.dynamic)))
        return plans

    def _rolls(self) -> list[Note]:
        worn = {_longest_rolled(piece) for piece in self.inputs.earlier}
        rolls = Rolls(self.mix, self.inputs.grid, self.prices.note)
        rollable: dict[Schedule, list[Technique]] = {schedule: [] for schedule in self.schedules.values()}
        for technique in self.inputs.palette.unpitched:
            schedule = self.schedules[technique.instrument]
            if (
                technique.key not in worn
                and technique.limb == "hand"
                and Schedule(schedule.player).propose(technique, 0.0, 1.0, "roll")
            ):
                rollable[schedule].append(technique)
        players = [schedule for schedule, techniques in rollable.items() if techniques]
        busy = self._busy(rolls.times_s[:-1]) | self._busy(rolls.times_s[1:])
        if not players or busy.all():
            return []
        rolls.listen(~busy)
        prices = rolls.lengths_s * np.where(
            busy, _BUSY_ROLL_PRICE_DB, _ROLL_PRICE_DB * (self.prices.note / 0.03) ** 0.5
        )
        for help_share in (0.5, 0.15):
            for schedule in players:
                rolls.plan(schedule, rollable[schedule], prices * (1 - help_share) ** 4, help_share)
        # The player whose rolls matter least keeps their hands free for the strokes that matter.
        striker = min(players, key=lambda schedule: rolls.distance(without=schedule))
        for schedule in [striker, *(other for other in players if other is not striker), striker]:
            extra = self._stroke_worth(rolls.times_s, striker) if schedule is striker else 0
            rolls.plan(schedule, rollable[schedule], prices + extra)
        if not any(rolls.stretches.values()):
            return []
        # Rolls are entered where the schedules have been emptied, and the strokes are chosen afresh around them.
        affected = ~self._busy(self.times_s)
        for one in (one for stretches in rolls.stretches.values() for one in stretches):
            reach_s = max(_RING_S, *(schedule.player.limits.beater_change_s for schedule in players))
            span_s = rolls.times_s[one.first] - reach_s, rolls.times_s[one.last] + reach_s
            affected[slice(*np.searchsorted(self.times_s, span_s))] = True
        indices = np.flatnonzero(affected).tolist()
        for index in indices:
            self.layering.clear(self.moments[index])
        notes = [note for schedule in players for note in rolls.notes(schedule)]
        self.layering.ring_ends_s = self.mix.repaint(self.layering.notes + notes)
        self._sweep(first=True, only=indices)
        return notes

    def _stroke_worth(self, edges_s: Floats, striker: Schedule) -> Floats:
        """For each cell, what the strokes chosen in it have earned; far more where one is needed."""
        worth = np.zeros(len(edges_s) - 1)
        limits = striker.player.limits
        for moment, needed in zip(self.moments, self.needed, strict=True):
            earned = [
                -float(note.level_costs.min())
                for note in self.layering.chosen[moment.slot]
                if note.level_costs is not None
            ]
            reach_s = max(limits.move_s, limits.stroke_gap_s)
            first, last = np.searchsorted(edges_s, (moment.time_s - reach_s, moment.time_s + reach_s)) - 1
            cells = slice(max(first, 0), max(last, 0) + 1)
            worth[cells] += -_ALWAYS if needed else max([*earned, 0.0]) / (last - first + 1)
        return worth


def _steered_leads(inputs: SelectionInput) -> dict[int, Technique | None]:
    """Steering picks the first note of each stroke, or none; layering adds to it."""
    return {n: next(iter(inputs.space.ranked(n, 0)), None) for n in range(len(inputs.target.segments))}


def _longest_rolled(piece: PieceData) -> TechniqueKey | None:
    rolled_s: dict[TechniqueKey, float] = defaultdict(float)
    for event in piece.events:
        if event.gesture == "roll":
            rolled_s[event.key] += event.duration_s
    return max(rolled_s, key=rolled_s.__getitem__, default=None)


def _dynamics_at(plans: dict[Schedule, list[tuple[float, int]]], moment: Moment) -> dict[Schedule, int]:
    """The dynamic of each player's nearest note, if they have one close by."""
    found = {}
    for schedule, plan in plans.items():
        after = bisect_right(plan, (moment.time_s, 99))
        time_s, level = min(plan[max(after - 1, 0) : after + 1], key=lambda entry: abs(entry[0] - moment.time_s))
        if abs(time_s - moment.time_s) < 2.0:
            found[schedule] = level
    return found
