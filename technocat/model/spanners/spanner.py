"""A sign that reaches from one event to another."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, get_args

from technocat.model.dynamics import DYNAMICS

SpannerKind = Literal["slur", "glissando", "hairpin", "pedal"]
CHORD_S = 0.03  # notes that begin within this are struck together


@dataclass(frozen=True)
class Spanner:
    """A slur, a glissando, a hairpin or a press of the pedal, over the notes of one player.

    Attributes
    ----------
    kind : "slur", "glissando", "hairpin" or "pedal"
    first, last : int
        The ids of its first and last events. A hairpin or a pedal may have one event for both.
    goal : str, optional
        The dynamic that a hairpin leads to, from that of its first event.

    Examples
    --------
    >>> technocat.Spanner("hairpin", first=3, last=7, goal="ff")
    Spanner(kind='hairpin', first=3, last=7, goal='ff')
    """

    kind: SpannerKind
    first: int
    last: int
    goal: str | None = None

    def __post_init__(self) -> None:
        if self.kind not in get_args(SpannerKind):
            raise ValueError(f"'{self.kind}' is not a kind of spanner; choose from {', '.join(get_args(SpannerKind))}")
        if not all(hasattr(end, "__index__") for end in (self.first, self.last)):
            raise ValueError("a spanner's first and last are the ids of events, such as piece.events[0].id")
        if self.kind == "hairpin" and self.goal not in DYNAMICS:
            raise ValueError(f"a hairpin needs a goal; choose from {', '.join(DYNAMICS)}")
        if self.kind != "hairpin" and self.goal is not None:
            raise ValueError(f"a {self.kind} has no goal")


@dataclass(frozen=True)
class NoteSpan:
    """A spanner with all the events under it, and their times. A hairpin leads from `dynamic` to `goal`."""

    kind: SpannerKind
    ids: tuple[int, ...]
    onsets_s: tuple[float, ...]
    dynamic: str | None = None
    goal: str | None = None

    def __post_init__(self) -> None:
        if not self.ids or len(self.ids) != len(self.onsets_s):
            raise ValueError("a span has an onset for each of its ids, and at least one")
        if self.kind == "hairpin" and not {self.dynamic, self.goal} <= set(DYNAMICS):
            raise ValueError("a hairpin's span needs a dynamic and a goal")

    @property
    def spanner(self) -> Spanner:
        """It ends on the first note of its last chord."""
        last_chord_s = self.onsets_s[-1] - CHORD_S
        last = next(number for number, at_s in zip(self.ids, self.onsets_s, strict=True) if at_s > last_chord_s)
        return Spanner(self.kind, self.ids[0], last, self.goal)
