"""The values that the training material is made of."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from technocat.model.arrays import Floats


@dataclass(frozen=True)
class Sample:
    sound: Floats
    pitch: float
    force: float  # 0 to 1


@dataclass(frozen=True)
class Instrument:
    family: str
    samples: list[Sample]  # from low to high
    held_out: bool

    @cached_property
    def pitches_and_forces(self) -> Floats:
        return np.array([(sample.pitch, sample.force) for sample in self.samples]).T


@dataclass
class Played:
    """One note. A player settles the end, the intonation and the slur, which then become the labels."""

    start_s: float
    end_s: float
    pitch: float
    slurred: bool = False
