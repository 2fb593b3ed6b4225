"""Carrying the composer's edits into a new run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from technocat.api.pieces import Piece
from technocat.editing.fitting import playable_among
from technocat.editing.freezing import in_order
from technocat.editing.newcomers import emptied, spliced_events
from technocat.errors import SettingsError, warn
from technocat.model.piece import Event
from technocat.studio.note_edits import place_of

_SAME_TIME_S = 0.03


def with_edits_kept(fresh: Piece, old: Piece) -> Piece:
    """Return the fresh piece with the old one's edits.

    A locked event takes the place of the new ones at its time, and of any that it could not be played with. The notes
    that sounded with a locked one are kept too, and so is all that lies in a settled span. A muted note of an
    instrument that is gone needs no keeping.
    """
    techniques = fresh.ensemble.techniques
    old = _on_the_timeline_of(fresh, old)
    locked = [event for event in old.events if event.locked and (event.key in techniques or not event.muted)]
    for event in (event for event in locked if event.key not in techniques):
        raise SettingsError(
            f"{place_of(old, event)}: a locked note is for {event.instrument}, "
            f"which '{fresh.ensemble.name}' lacks; unlock it first"
        )
    spans_s = [
        span_s for span_s in old.settled_s if all(e.key in techniques for e in old.events if _lies_in(e, span_s))
    ]
    if len(spans_s) < len(old.settled_s):
        warn(f"bars that you had made again were for other players, and are now made for {fresh.ensemble.name}")
    if not locked and not spans_s:
        return _in_place_of(old, [], fresh, fresh.events)

    def is_taken(event: Event) -> bool:
        return any(_lies_in(event, span_s) for span_s in spans_s) or any(_displaces(edited, event) for edited in locked)

    kept = [_resegmented(e, fresh) for e in old.events if e.key in techniques and (e.locked or is_taken(e))]
    others = playable_among(fresh, kept, [event for event in fresh.events if not is_taken(event)])
    piece = _in_place_of(old, kept, fresh, others)
    return replace(piece, events=in_order(piece.events), settled_s=tuple(spans_s))


def _in_place_of(old: Piece, kept: Sequence[Event], fresh: Piece, others: Sequence[Event]) -> Piece:
    """Return the fresh piece with these events of each. Its ids go on from the old one's."""
    kept, others = spliced_events(old, kept, fresh, others)
    return replace(emptied(fresh), events=(*kept, *others), next_event_id=old.next_event_id)


def _on_the_timeline_of(fresh: Piece, old: Piece) -> Piece:
    """Return the old piece on the fresh one's timeline, after a change of excerpt or of stretch."""
    before, now = old.settings, fresh.settings
    if (before.start, before.end, before.stretch, before.reverse) == (now.start, now.end, now.stretch, now.reverse):
        return old

    def at(time_s: float) -> float:
        return round((before.start + time_s / before.stretch - now.start) * now.stretch, 5)

    inside = [e for e in old.events if 0 <= at(e.onset_s) < fresh.duration_s and not (before.reverse or now.reverse)]
    for event in {event for event in old.events if event.locked and not event.muted} - set(inside):
        raise SettingsError(f"{place_of(old, event)}: the locked note would have no place; unlock it first")
    events = [replace(e, onset_s=at(e.onset_s), duration_s=e.duration_s * now.stretch / before.stretch) for e in inside]
    return replace(
        old, events=tuple(events), settled_s=tuple(tuple(map(at, span_s)) for span_s in old.settled_s if inside)
    )


def _lies_in(event: Event, span_s: tuple[float, ...]) -> bool:
    """Return whether an event belongs to a span.

    A note that is played a little ahead of a bar line is written after it.
    """
    early_s = _SAME_TIME_S * (span_s[1] - span_s[0] > 4 * _SAME_TIME_S)
    return span_s[0] <= event.onset_s + early_s < span_s[1]


def _displaces(locked: Event, other: Event) -> bool:
    overlaps = other.onset_s < locked.onset_s + locked.duration_s and locked.onset_s < other.onset_s + other.duration_s
    is_together = abs(locked.onset_s - other.onset_s) < _SAME_TIME_S and other.gesture != "roll"
    return is_together or (overlaps and other.instrument == locked.instrument)


def _resegmented(event: Event, piece: Piece) -> Event:
    if event.segment is None or event.tied:
        return replace(event, segment=None)
    found = [n for n, segment in enumerate(piece.segments) if abs(segment.onset_s - event.onset_s) < _SAME_TIME_S]
    if not found:
        return replace(event, segment=None)
    nearest = min(found, key=lambda n: (abs(piece.segments[n].onset_s - event.onset_s), n != event.segment))
    return replace(event, segment=nearest, onset_s=piece.segments[nearest].onset_s)
