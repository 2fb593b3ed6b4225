"""Events from a table that a composer has edited."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from technocat.editing.freezing import in_order, laid_pulse
from technocat.model.fields import build
from technocat.model.piece import AnyPiece, Event, takes_of


def with_rows(piece: AnyPiece, rows: Iterable[tuple[object, Mapping[Any, Any]]]) -> AnyPiece:
    """Return the piece with the events of a table.

    `rows` are labels and cells; an empty cell is None, and takes its default. The player follows the instrument.
    """
    events, has_ids = [], False
    for label, row in rows:
        has_ids |= "id" in row
        cells = {name: value for name, value in row.items() if value is not None and name != "player"}
        events.append(build(Event, ({"gesture": "held"} if "pitch" in cells else {}) | cells, f"row {label}"))
    events = _identified(events, piece.events, has_ids=has_ids)
    # As in the studio, what the composer has touched is locked.
    known = {replace(event, locked=False) for event in piece.events}
    return with_events(
        piece, (event if replace(event, locked=False) in known else replace(event, locked=True) for event in events)
    )


def _identified(events: list[Event], known: Sequence[Event], *, has_ids: bool) -> list[Event]:
    """Return the events with the ids of the known ones that they stand for, and the others with none.

    Of a row and its copies, the one that is most like the known event has its id. In a table without ids, a row
    stands for an event of its instrument at its time.
    """
    likenesses: list[Callable[[Event], object]] = [
        lambda event: (event.id, event),
        lambda event: (event.id, event.onset_s, event.instrument),
        lambda event: event.id,
    ]
    if not has_ids:
        likenesses = [lambda event: event, lambda event: (event.onset_s, event.instrument)]
    ids: dict[int, int | None] = {}  # by row
    for likeness in likenesses:
        taken, free = set(ids.values()), defaultdict[object, list[int | None]](list)
        for event in (event for event in known if event.id not in taken):
            free[likeness(event)].append(event.id)
        for row, event in enumerate(events):
            if row not in ids and free[likeness(event)]:
                ids[row] = free[likeness(event)].pop(0)
    return [replace(event, id=ids.get(row)) for row, event in enumerate(events)]


def with_events(piece: AnyPiece, events: Iterable[Event]) -> AnyPiece:
    """Return the piece with these events.

    A note at a new time is the composer's own, and helps to choose how its beat is divided.
    """
    known_s = {event.onset_s for event in piece.events}
    events = in_order(
        event
        if event.onset_s in known_s and (event.segment or 0) < len(piece.segments)
        else replace(event, segment=None)
        for event in events
    )
    new_s, pulse = {event.onset_s for event in events} - known_s, piece.pulse
    if pulse.bars:
        bars = [bar.thawed() if any(bar.start_s <= at_s < bar.end_s for at_s in new_s) else bar for bar in pulse.bars]
        pulse = laid_pulse(pulse, bars, pulse.meant_s)
    end_s = max([piece.duration_s, *new_s])
    return replace(
        piece,
        events=events,
        pulse=pulse,
        duration_s=end_s,
        takes=takes_of(piece) if end_s > piece.duration_s else piece.takes,
    )
