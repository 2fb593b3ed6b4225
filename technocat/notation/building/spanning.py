"""A piece's spanners, as they lie on one player's placed events."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from technocat.model.spanners.spanner import NoteSpan
from technocat.notation.building.placing import Placed


@dataclass(frozen=True)
class PlacedHairpin:
    first: Placed
    last: Placed
    dynamic: str
    goal: str


@dataclass(frozen=True)
class PlacedSpanners:
    """`presses` are the slots of the first and the last note under the pedal. The sets hold ids of events."""

    hairpins: tuple[PlacedHairpin, ...]
    presses: tuple[tuple[int, int], ...]
    slurred_to: frozenset[int | None]
    sliding: frozenset[int | None]


def placed_spanners(spans: Sequence[NoteSpan], placed: Sequence[Placed]) -> PlacedSpanners:
    by_id = {item.event.id: item for item in placed}
    hairpins, presses, slurred_to, sliding = [], [], set[int | None](), set[int | None]()
    for span in (span for span in spans if span.ids[0] in by_id):
        items = [by_id[number] for number in span.ids if number in by_id]  # a loop may end before its last notes
        last = max(items, key=lambda item: item.first)
        if span.kind == "hairpin":
            hairpins.append(PlacedHairpin(items[0], last, span.dynamic or "", span.goal or ""))
        elif span.kind == "pedal":
            presses.append((items[0].first, last.first))
        elif span.kind == "slur":
            slurred_to.update(span.ids[1:])
        else:
            sliding.add(span.ids[0])
    return PlacedSpanners(tuple(hairpins), tuple(presses), frozenset(slurred_to), frozenset(sliding))
