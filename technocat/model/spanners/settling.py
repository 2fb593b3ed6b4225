"""The one place where a piece's events get their ids, and its spanners and its events' flags are made to agree.

A piece keeps a record of its spans as they were when it was last settled. It is copied along with the piece, so the
next one can be compared with it, as in a three-way merge:

1. Spanners that were taken away or added are taken from, or put on, the flags.
2. Those whose notes have gone or moved are mended.
3. The spanners are read from the flags again, which brings in any flag that was set or cleared.

A note slides either to the next or to a goal of its own. Where it has both, the one that is not in the record stays.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from technocat.model.ensemble import Ensemble
from technocat.model.spanners.finding import spans_in
from technocat.model.spanners.lines import Lines
from technocat.model.spanners.marking import mark, unmark
from technocat.model.spanners.mending import mend
from technocat.model.spanners.spanner import NoteSpan, Spanner

if TYPE_CHECKING:
    from technocat.model.piece import Event


def numbered(events: Sequence[Event], next_id: int) -> tuple[list[Event], int]:
    """Return the events with an id each, and the next that is free. Of two with the same id, the first keeps it."""
    next_id = max([next_id, *(event.id + 1 for event in events if event.id is not None)])
    found: dict[int, Event] = {}
    for event in events:
        if event.id is None or event.id in found:
            found[next_id] = replace(event, id=next_id)
            next_id += 1
        else:
            found[event.id] = event
    return list(found.values()), next_id


def settled(
    events: Sequence[Event],
    ensemble: Ensemble,
    spanners: Sequence[Spanner],
    record: Sequence[NoteSpan],
    first_new_id: int,
) -> tuple[tuple[Event, ...], tuple[NoteSpan, ...]]:
    """Return numbered events with their flags put right, and their spans. Events from `first_new_id` on are new."""
    lines, wanted = Lines(events, ensemble), set(spanners)
    recorded = [(span.spanner, span) for span in record]
    for spanner, span in recorded:
        if spanner not in wanted or _is_replaced_by_a_goal(lines, span):
            unmark(lines, span)
    spans = spans_in(lines)
    whole = {(span.kind, span.ids) for span in spans}
    broken = [span for spanner, span in recorded if spanner in wanted and (span.kind, span.ids) not in whole]
    for span in broken:
        mend(lines, span, first_new_id)
    added = wanted.difference(spanner for spanner, _ in recorded)
    if added:
        added -= {span.spanner for span in spans}
    for spanner in spanners:
        if spanner in added:
            mark(lines, spanner)
    spans = spans_in(lines) if broken or added else spans
    sliding = {span.ids[0] for span in spans if span.kind == "glissando"}
    for note in [note for note in lines.by_id.values() if note.glissando and note.slide_to is not None]:
        lines.change(note, **({"slide_to": None} if note.id in sliding else {"glissando": False}))
    return tuple(lines.by_id.values()), spans


def _is_replaced_by_a_goal(lines: Lines, span: NoteSpan) -> bool:
    first = lines.by_id.get(span.ids[0])
    return span.kind == "glissando" and first is not None and first.slide_to is not None
