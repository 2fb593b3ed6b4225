"""Bars that are laid down for good, so that a piece can be cut and joined without being quantized anew."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

from technocat.model.meter import Meter

FREE = 0  # a beat whose division is still to be chosen
_MOST_SLOTS = 24
_SHORTEST_BEAT_S = 0.005


@dataclass(frozen=True)
class LaidBar:
    """`edges_s` are the times of its beats and of its end, and `divisions` the slots of each beat.

    `tempo` is the printed one that holds here, in beats of `tempo_unit` quarters. `opens` marks a join.
    """

    meter: str
    edges_s: tuple[float, ...]
    divisions: tuple[int, ...]
    tempo: int
    tempo_unit: float = 1.0
    tempo_words: str | None = None
    swing: float | None = None
    opens: bool = False

    def __post_init__(self) -> None:
        beats = len(Meter.parse(self.meter).beats)
        if (len(self.edges_s), len(self.divisions)) != (beats + 1, beats):
            raise ValueError(f"a bar of {self.meter} needs {beats} divisions and {beats + 1} edges")
        if any(late - early < _SHORTEST_BEAT_S for early, late in pairwise(self.edges_s)):
            raise ValueError("a bar's edges must rise")
        if (
            not FREE <= min(self.divisions) <= max(self.divisions) <= _MOST_SLOTS
            or not 0.2 <= (self.swing or 0.5) <= 0.8
        ):
            raise ValueError(f"a bar's divisions are from 0 to {_MOST_SLOTS}, and its swing from 0.2 to 0.8")
        if self.tempo < 1 or self.tempo_unit not in (0.75, 1, 1.5, 2):
            raise ValueError("a bar's tempo is at least 1, in beats of 0.75, 1, 1.5 or 2 quarters")

    @property
    def start_s(self) -> float:
        return self.edges_s[0]

    @property
    def end_s(self) -> float:
        return self.edges_s[-1]

    def shifted(self, by_s: float) -> LaidBar:
        return replace(self, edges_s=tuple(round(edge_s + by_s, 6) for edge_s in self.edges_s))

    def thawed(self) -> LaidBar:
        return replace(self, divisions=(FREE,) * len(self.divisions))
