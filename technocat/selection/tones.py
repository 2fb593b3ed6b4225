"""A note while it is being chosen, for a pitched player or a percussionist."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from technocat.model.arrays import Floats
from technocat.model.ensemble import Technique
from technocat.model.piece import Gesture, Pedal

NO_SEGMENT = -1  # for what stands for the bed
Swell = tuple[tuple[float, int], ...]


@dataclass(eq=False)
class Tone:
    """`pitch` is 0 on an instrument that has none. `swell` pairs times with steps from `level`, or is empty.

    `level_costs` says, for each of LEVELS, how much worse it would be there.
    """

    technique: Technique
    pitch: float
    start_s: float
    end_s: float
    segment: int
    gesture: Gesture = "held"
    level: int = 0
    level_costs: Floats | None = None
    swell: Swell = ()
    tied: bool = False
    slurred: bool = False
    staccato: bool = False
    goal: float | None = None  # the pitch that it slides to
    trill: int = 0
    grace_pitch: float | None = None
    rolled: bool = False
    pedal: Pedal | None = None
    let_ring: bool = False
    mark_again: Callable[[float], None] | None = None  # fits its hairpins at so many times their price

    @property
    def can_swell(self) -> bool:
        return self.technique.sustains or self.gesture == "roll"

    @property
    def hairpins(self) -> Swell:
        return self.swell if self.can_swell else ()

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s
