"""Time signatures, and the beats that they are beamed and divided by."""

from __future__ import annotations

import re
from dataclasses import dataclass
from fractions import Fraction

from technocat.errors import SettingsError


@dataclass(frozen=True)
class Meter:
    count: int
    unit: int

    @classmethod
    def parse(cls, text: str) -> Meter:
        found = re.fullmatch(r"\s*([0-9]{1,2})\s*/\s*(2|4|8|16)\s*", text)
        if not found or not 1 <= int(found[1]) <= 32:
            raise SettingsError(f"meter: '{text}' is not like 4/4 or 6/8 (1 to 32 over 2, 4, 8 or 16)")
        return cls(int(found[1]), int(found[2]))

    def __str__(self) -> str:
        return f"{self.count}/{self.unit}"

    @property
    def quarters(self) -> Fraction:
        return Fraction(4 * self.count, self.unit)

    @property
    def compound(self) -> bool:
        return self.unit >= 8 and self.count % 3 == 0

    @property
    def counted_quarters(self) -> Fraction:
        """The value that a tempo counts."""
        return Fraction(12, self.unit) if self.compound else Fraction(4, min(self.unit, 4))

    @property
    def beats(self) -> tuple[Fraction, ...]:
        """The lengths in quarters of the bar's beamed groups: 7/8 is 2 + 2 + 3 eighths."""
        note = Fraction(4, self.unit)
        if self.unit <= 4:
            return (Fraction(1),) * int(self.quarters)
        if self.compound:
            return (3 * note,) * (self.count // 3)
        if self.count % 2 == 0 or self.count == 1:
            return (2 * note,) * (self.count // 2) or (note,)
        return (2 * note,) * (self.count // 2 - 1) + (3 * note,)
