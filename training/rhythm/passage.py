"""A stretch of written music in one meter."""

from __future__ import annotations

import zlib
from dataclasses import dataclass

from technocat.model.arrays import Floats

_HELD_OUT_ONE_IN = 9


@dataclass(frozen=True, eq=False)
class Passage:
    """`notes` has rows of start and end in quarters from a bar line, key, part, and 1 for a fermata."""

    work: str
    style: str
    count: int
    unit: int
    notes: Floats

    @property
    def held_out(self) -> bool:
        return zlib.crc32(self.work.encode()) % _HELD_OUT_ONE_IN == 0
