"""Curves over the length of a texture."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from technocat.errors import SettingsError
from technocat.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Curve:
    times_s: Floats
    values: Floats

    @classmethod
    def parse(cls, name: str, points: Sequence[str], duration_s: float, low: float, high: float) -> Curve:
        """From values that are spread evenly over the duration, or from 'seconds:value' pairs."""
        try:
            table = np.array([[float(number) for number in point.split(":")] for point in points])
            _, columns = table.shape
        except ValueError:
            columns = 0
        if columns not in (1, 2) or not np.isfinite(table).all():
            raise SettingsError(f"{name}: '{','.join(points)}' is not like 1,4,2 or 0:1,30:4")
        times_s, values = table.T if columns == 2 else (np.linspace(0, duration_s, len(table)), table[:, 0])
        if (np.diff(times_s) < 0).any():
            raise SettingsError(f"{name}: the times must be in order")
        if values.min() < low or values.max() > high:
            raise SettingsError(f"{name}: the values must be from {low:g} to {high:g}")
        return cls(times_s, values)

    def at(self, times_s: Floats) -> Floats:
        return np.interp(times_s, self.times_s, self.values)
