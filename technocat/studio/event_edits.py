"""Changing single events of a piece, and carrying the locked ones into a new run."""

from __future__ import annotations

from dataclasses import replace

from technocat.api.pieces import Piece
from technocat.corpus.palette import Palette
from technocat.errors import SettingsError
from technocat.model.ensemble import Technique
from technocat.model.piece import Event

SAME_TIME_S = 0.03
_WRITTEN_WITHIN_S = 0.15  # a note written this near to an event's end belongs to the next event
_NEW_DURATION_S = 0.25  # of a stroke that becomes a held note


def with_event(piece: Piece, index: int, event: Event) -> Piece:
    return replace(piece, events=(*piece.events[:index], event, *piece.events[index + 1 :]))


def swapped(piece: Piece, index: int, technique: Technique, palette: Palette, pitch: float | None = None) -> Piece:
    """The event on another instrument, and locked. A roll or damping that the new one cannot do becomes a stroke."""
    event = piece.events[index]
    gesture = event.gesture
    if technique.pitches:
        gesture = "held"
        pitch = event.pitch or pitch or technique.pitches[len(technique.pitches) // 2]
    else:
        pitch = None
        possible = {"roll": technique.roll != "none", "damped": technique.damps, "held": False}
        if not possible.get(gesture, True):
            gesture = "stroke"
    # The beater in the player's hand stays there if it can.
    owner = next(player for player in piece.ensemble.players if technique in player.techniques)
    theirs = [
        e
        for e in piece.events
        if e is not event and e.beater in technique.beaters and any(e.instrument == one.id for one in owner.instruments)
    ]
    nearest = min(theirs, key=lambda other: abs(other.onset_s - event.onset_s), default=None)
    changed = replace(
        event,
        instrument=technique.instrument,
        technique=technique.name,
        gesture=gesture,
        pitch=pitch,
        duration_s=(event.duration_s or _NEW_DURATION_S) if gesture in ("roll", "damped", "held") else 0.0,
        end_dynamic=event.end_dynamic if gesture in ("roll", "held") else None,
        beater=nearest.beater if nearest else None,
        sample=palette.voicing(technique, event.level, pitch).sound.id,
        tied=False,
        staccato=event.staccato and pitch is not None,
        glissando=False,
        trill=0 if pitch is None else event.trill,
        grace_pitch=None if pitch is None else event.grace_pitch,
        locked=True,
    )
    return with_event(piece, index, changed)


def with_locked_events(fresh: Piece, old: Piece) -> Piece:
    """A locked event takes the place of the new ones at its time, and of any that it could not be played with.

    The notes that sounded with a locked one are kept too. The merged piece is notated and checked, and new events that
    break a rule are dropped, until none does.
    """
    locked = [
        event for event in old.events if event.locked and event.onset_s < fresh.duration_s and old.kind == fresh.kind
    ]
    if not locked:
        return fresh
    for event in locked:
        if event.key not in fresh.ensemble.techniques:
            raise SettingsError(
                f"a locked note at {event.onset_s:.2f} s is for {event.instrument}, "
                f"which '{fresh.ensemble.name}' lacks; unlock it first"
            )
    companions = [
        e for e in old.events if e.gesture != "roll" and not e.locked and any(_together(e, one) for one in locked)
    ]
    companions = [e for e in companions if e.key in fresh.ensemble.techniques]
    kept = [_resegmented(event, fresh) for event in (*locked, *companions)]
    others = [e for e in fresh.events if not any(_displaces(one, e) for one in locked)]
    while True:
        merged = replace(fresh, events=tuple(sorted((*kept, *others), key=lambda event: event.onset_s)))
        blamed = set(unplayable_events(merged)) & set(others)
        if not blamed:
            break
        others = [event for event in others if event not in blamed]
    return merged


def _together(first: Event, second: Event) -> bool:
    return abs(first.onset_s - second.onset_s) < SAME_TIME_S


def _displaces(locked: Event, other: Event) -> bool:
    overlaps = other.onset_s < locked.onset_s + locked.duration_s and locked.onset_s < other.onset_s + other.duration_s
    return (_together(locked, other) and other.gesture != "roll") or (
        overlaps and other.instrument == locked.instrument
    )


def _resegmented(event: Event, piece: Piece) -> Event:
    found = [n for n, segment in enumerate(piece.segments) if abs(segment.onset_s - event.onset_s) < SAME_TIME_S]
    if event.segment is None or event.tied:
        return event
    if not found:
        return replace(event, segment=None)
    return replace(event, segment=found[0], onset_s=piece.segments[found[0]].onset_s)


def unplayable_events(piece: Piece) -> dict[Event, str]:
    """The events that break a rule, each with the reason."""
    score, found = piece.notate(), {}
    for violation in score.check():
        for note in violation.notes:
            index = event_index(piece, note.technique, note.pitch, score.seconds(note.start))
            if index is not None:
                found[piece.events[index]] = str(violation)
    return found


def event_index(piece: Piece, technique: Technique, pitch: float | None, time_s: float) -> int | None:
    """The event that a written note stands for."""
    found = []
    for index, event in enumerate(piece.events):
        if event.key == technique.key and event.pitch == pitch and not event.muted:
            held_s = max(event.duration_s - _WRITTEN_WITHIN_S, 0)
            outside_s = max(event.onset_s - time_s, time_s - event.onset_s - held_s, 0)
            found.append((outside_s, abs(event.onset_s - time_s), index))
    if not found:
        return None
    _, _, nearest = min(found)
    return nearest
