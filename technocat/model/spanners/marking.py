"""From spanners to the flags of their events."""

from __future__ import annotations

from itertools import takewhile
from typing import TYPE_CHECKING, Any

from technocat.errors import FormatError
from technocat.model.spanners.finding import can_swell, is_tied_to
from technocat.model.spanners.lines import Lines, chords_of
from technocat.model.spanners.spanner import CHORD_S, NoteSpan, Spanner

if TYPE_CHECKING:
    from technocat.model.piece import Event

_UNMARKED: dict[str, dict[str, Any]] = {
    "slur": {"slurred": False},
    "glissando": {"glissando": False},
    "hairpin": {"end_dynamic": None, "within_hairpin": False},
    "pedal": {"pedal": None},
}


def unmark(lines: Lines, span: NoteSpan) -> None:
    flagged = {"slur": span.ids[1:], "glissando": span.ids[:1]}.get(span.kind, span.ids)
    for number in flagged:
        if number in lines.by_id:
            lines.change(lines.by_id[number], **_UNMARKED[span.kind])


def mark(lines: Lines, spanner: Spanner) -> None:
    """A slur joins those that it touches. A hairpin or a pedal takes the place of any other on its notes."""
    try:
        first, last = _ends(lines, spanner)
        if spanner.kind == "hairpin":
            _mark_hairpin(lines, first, last, spanner.goal)
        elif first.pitch is None:
            raise ValueError("it needs notes with a pitch")
        else:
            {"slur": _mark_slur, "glissando": _mark_glissando, "pedal": _mark_pedal}[spanner.kind](lines, first, last)
    except ValueError as error:
        raise FormatError(f"{spanner.kind} from event {spanner.first} to {spanner.last}: {error}") from None


def _ends(lines: Lines, spanner: Spanner) -> tuple[Event, Event]:
    for number in (spanner.first, spanner.last):
        if number not in lines.by_id:
            raise ValueError(f"no event has the id {number}")
        if lines.by_id[number].muted:
            raise ValueError(f"event {number} is muted")
    first, last = lines.by_id[spanner.first], lines.by_id[spanner.last]
    if lines.player_of(first) != lines.player_of(last):
        raise ValueError("the two are for different players")
    if last.onset_s <= first.onset_s - CHORD_S:
        raise ValueError("it would end before it begins")
    if spanner.kind in ("slur", "glissando") and _together(first, last):
        raise ValueError("it needs one note after another")
    return first, last


def _together(one: Event, other: Event) -> bool:
    return abs(one.onset_s - other.onset_s) < CHORD_S


def _mark_slur(lines: Lines, first: Event, last: Event) -> None:
    note = last
    while not _together(note, first):
        before = lines.before(note)
        if not before or before.muted or before.onset_s <= first.onset_s - CHORD_S:
            raise ValueError("no line of notes leads from the one to the other")
        if not is_tied_to(note, before):
            lines.change(note, slurred=True)
        note = before


def _mark_glissando(lines: Lines, first: Event, last: Event) -> None:
    following = lines.after(first)
    if not following or not _together(following, last):
        raise ValueError("a note can slide only to the next")
    if first.pitch == last.pitch:
        raise ValueError("the two have the same pitch")
    lines.change(first, glissando=True)


def _inside(lines: Lines, first: Event, last: Event) -> list[Event]:
    """Return the notes after the first chord. Of the last chord, only `last` itself counts."""
    notes = [note for note in lines.between(first, last) if note is last or not _together(note, last)]
    return [note for note in notes if not _together(note, first)]


def _mark_hairpin(lines: Lines, first: Event, last: Event, goal: str | None) -> None:
    if goal == first.dynamic:
        raise ValueError(f"its first note is {goal} already")
    if not can_swell([first, last]):
        raise ValueError("it needs a note that lasts, or several strokes")
    inside = _inside(lines, first, last)
    beyond = takewhile(lambda chord: any(note.within_hairpin for note in chord), chords_of(lines.later(last)))
    for note in [*lines.between(first, last), *(note for chord in beyond for note in chord)]:
        lines.change(note, **_UNMARKED["hairpin"])
    lines.change(first, end_dynamic=goal)
    for note in inside:
        lines.change(note, within_hairpin=True)


def _mark_pedal(lines: Lines, first: Event, last: Event) -> None:
    inside = _inside(lines, first, last)
    for note in lines.between(first, last):
        lines.change(note, **_UNMARKED["pedal"])
    lines.change(first, pedal="down")
    for note in inside:
        lines.change(note, pedal="held")
    for chord in chords_of(lines.later(last))[:1]:  # what is left of an earlier press
        press_afresh(lines, chord)


def press_afresh(lines: Lines, chord: list[Event]) -> None:
    """Let a chord that is under the pedal begin a press."""
    pedalled = [note for note in chord if note.pedal]
    if pedalled and all(note.pedal == "held" for note in pedalled):
        lines.change(pedalled[0], pedal="down")
