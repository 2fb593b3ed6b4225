"""The ways of playing one object on a percussion instrument, and what each would add to the mix."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from technocat.analysis.loudness import EAR_STEP_S, ear_step
from technocat.corpus.palette import DAMPING_S
from technocat.model.arrays import Floats
from technocat.model.ensemble import Technique
from technocat.model.piece import Gesture
from technocat.selection.inputs import LEVELS, Moment
from technocat.selection.search import Search
from technocat.selection.templates import LEAD_STEPS

# A stroke is compared at these steps after it is struck: closely in the attack, sparsely in the decay.
COMPARED_STEPS = np.array([-2, 1, 4, 7, 11, 16, 23, 33, 47, 68, 100, 150, 220])
_DAMPING_ROOM_S = 0.3
_SHORTEST_ROLL_S, _LONGEST_ROLL_S = 0.1, 1.0  # a longer roll is a swell, with hairpins
_ROLL_RING_S = 0.03
_ROLL_LENGTH_STEPS = 3  # rolls are judged at lengths that are this far apart
_SHORT_ROLL = 0.4  # of the price of a long one


@dataclass(frozen=True, eq=False)
class Way:
    """One gesture on every technique. `table` has shape (techniques, LEVELS, COMPARED_STEPS, bands)."""

    gesture: Gesture
    end_s: float
    table: Floats
    price: float

    def suits(self, technique: Technique) -> bool:
        if self.gesture == "roll":
            return technique.roll != "none" and technique.limb == "hand"
        return self.gesture == "stroke" or technique.damps


class Ways:
    def __init__(self, search: Search, techniques: Sequence[Technique]) -> None:
        self.search, self.techniques = search, techniques
        self._ringing = np.array([[self._sampled(one, level) for level in LEVELS.tolist()] for one in techniques])
        self._damped: dict[int, Floats] = {}
        self._rolled: dict[int, Floats] = {}
        self._damp_s = max(1e-3, *(player.limits.damp_s for player in search.inputs.players if not player.pitched))

    def at(self, moment: Moment, *, may_roll: bool) -> list[Way]:
        """Ringing; damped where the object stops, if the next leaves room; and rolled for as long as it lasts."""
        grid, segments, prices = self.search.inputs.grid, self.search.inputs.target.segments, self.search.prices
        segment, following = segments[moment.lead], moment.segments[-1] + 1
        heard_until_s = segment.onset_s + (segment.heard_s or 0)
        ways = [Way("stroke", moment.time_s, self._ringing, 0.0)]
        if following == len(segments) or segments[following].onset_s - moment.time_s > _DAMPING_ROOM_S:
            end_s = float(grid.times_s[grid.slot_from(max(moment.time_s + self._damp_s, heard_until_s - DAMPING_S))])
            ways.append(Way("damped", end_s, self._damped_after(end_s - moment.time_s), prices.damping))
        end_s = float(grid.times_s[grid.span(moment.lead, heard_until_s - _ROLL_RING_S)[1]])
        if may_roll and _SHORTEST_ROLL_S <= end_s - moment.time_s <= _LONGEST_ROLL_S:
            ways.append(Way("roll", end_s, self._rolled_for(end_s - moment.time_s), _SHORT_ROLL * prices.roll))
        return ways

    def _sampled(self, technique: Technique, level: int) -> Floats:
        stroke, rows = self.search.templates.struck(technique, level), COMPARED_STEPS + LEAD_STEPS
        return np.asarray(stroke[np.minimum(rows, len(stroke) - 1)] * (rows < len(stroke))[:, None])

    def _damped_after(self, length_s: float) -> Floats:
        heard = ear_step(length_s + DAMPING_S / 2) > COMPARED_STEPS
        if (count := int(heard.sum())) not in self._damped:
            self._damped[count] = self._ringing * heard[:, None]
        return self._damped[count]

    def _rolled_for(self, length_s: float) -> Floats:
        steps = _ROLL_LENGTH_STEPS * round(ear_step(length_s) / _ROLL_LENGTH_STEPS)
        if steps not in self._rolled:
            rows = COMPARED_STEPS + LEAD_STEPS
            self._rolled[steps] = self._rolling[:, :, rows] - self._rolling[:, :, np.maximum(rows - steps, 0)]
        return self._rolled[steps]

    @cached_property
    def _rolling(self) -> Floats:
        """Shape (techniques, LEVELS, steps, bands): a roll that never ends, from LEAD_STEPS before it begins."""
        count, levels, _, bands = self._ringing.shape
        rolling = np.zeros((count, levels, COMPARED_STEPS[-1] + LEAD_STEPS + 1, bands), np.float32)
        for index, technique in enumerate(self.techniques):
            for column, level in enumerate(LEVELS.tolist() if technique.roll != "none" else ()):
                stroke = self.search.templates.roll_stroke(technique, level)[: rolling.shape[2]]
                rolling[index, column, : len(stroke)] = stroke * (technique.roll_rate_hz * EAR_STEP_S)
        return np.cumsum(rolling, axis=2, out=rolling)
