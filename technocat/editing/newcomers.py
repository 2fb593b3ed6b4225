"""Taking in the events of another piece, whose ids and spanners count in that one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from technocat.model.piece import AnyPiece, Event, PieceData


def emptied(piece: AnyPiece, *others: PieceData) -> AnyPiece:
    """Return the piece without events, and so without spanners: those that it gets next are taken as they come.

    It gives out no id that it, or one of the `others`, has used.
    """
    return replace(piece, events=(), next_event_id=max([piece.next_event_id, *(one.next_event_id for one in others)]))


def with_ids_apart(events: Sequence[Event], taken: Sequence[Event]) -> list[Event]:
    """Return the events, without those of their ids that are taken."""
    ids = {event.id for event in taken}
    return [replace(event, id=None) if event.id in ids else event for event in events]


def spliced_events(
    old: PieceData, staying: Sequence[Event], fresh: PieceData, new: Sequence[Event]
) -> tuple[list[Event], list[Event]]:
    """Return some events of `old`, and some of `fresh` that take the place of the rest, for an `emptied` old piece.

    The spanners of each draw back to its own notes. A new note that is just like one that goes has that one's id.
    """
    staying_ids = {event.id for event in staying}
    gone = {replace(event, segment=None): event.id for event in old.events if event.id not in staying_ids}
    new = replace(fresh, events=tuple(new)).events
    new = [replace(event, id=gone.pop(replace(event, segment=None), None)) for event in new]
    both = replace(old, ensemble=fresh.ensemble, events=(*staying, *new)).events
    taken_in = zip(new, both[len(staying) :], strict=True)
    return list(both[: len(staying)]), [own if own.id else numbered for own, numbered in taken_in]
