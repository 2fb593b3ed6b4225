"""Events from a table that a composer has edited."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from technocat.editing.freezing import in_order, laid_pulse
from technocat.model.fields import build
from technocat.model.piece import AnyPiece, Event, takes_of


def with_rows(piece: AnyPiece, rows: Iterable[tuple[object, Mapping[Any, Any]]]) -> AnyPiece:
    """Return the piece with the events of a table.

    `rows` are labels and cells; an empty cell is None, and takes its default. The player follows the instrument.
    """
    events = []
    for label, row in rows:
        cells = {name: value for name, value in row.items() if value is not None and name != "player"}
        events.append(build(Event, ({"gesture": "held"} if "pitch" in cells else {}) | cells, f"row {label}"))
    # As in the studio, what the composer has touched is locked.
    known = {replace(event, locked=False) for event in piece.events}
    return with_events(
        piece, (event if replace(event, locked=False) in known else replace(event, locked=True) for event in events)
    )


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
