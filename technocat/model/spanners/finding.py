"""From the flags of events to spans.

A muted note keeps its flags, and is under no spanner. So muting an end shortens or hides a spanner, which is whole
again when the note is.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from technocat.model.dynamics import level_of
from technocat.model.spanners.lines import Lines, chords_of, id_of
from technocat.model.spanners.spanner import CHORD_S, NoteSpan, SpannerKind

if TYPE_CHECKING:
    from technocat.model.piece import Event


def spans_in(lines: Lines) -> tuple[NoteSpan, ...]:
    """Return the spans in order of time."""
    spans: list[NoteSpan] = []
    for notes in lines.each():
        spans += [*_slurs(notes, lines), *_glissandi(notes, lines), *_hairpins(notes), *_presses(notes)]
    return tuple(sorted(spans, key=lambda span: span.onsets_s[0]))


def has_a_goal(event: Event) -> bool:
    return event.end_dynamic not in (None, event.dynamic)


def bears_on_hairpins(event: Event) -> bool:
    """A muted note that has no part in a hairpin does not end one."""
    return not event.muted or event.within_hairpin or has_a_goal(event)


def can_swell(notes: list[Event]) -> bool:
    """A hairpin needs a note that lasts, or several strokes."""
    first = notes[0]
    return first.pitch is not None or first.gesture == "roll" or notes[-1].onset_s - first.onset_s >= CHORD_S


def opening_dynamic(note: Event, dynamic: str, goal: str) -> str:
    """Return the dynamic at which a hairpin begins on a later note: the note's own, if that lies on the way."""
    start, own, end = level_of(dynamic), level_of(note.dynamic), level_of(goal)
    return note.dynamic if start <= own < end or start >= own > end else dynamic


def is_tied_to(note: Event, before: Event) -> bool:
    return note.tied and note.pitch == before.pitch


def _span(kind: SpannerKind, notes: list[Event], dynamic: str | None = None, goal: str | None = None) -> NoteSpan:
    return NoteSpan(kind, tuple(map(id_of, notes)), tuple(note.onset_s for note in notes), dynamic, goal)


def _sound(*notes: Event) -> bool:
    return all(note.pitch is not None and not note.muted for note in notes)


def _slurs(notes: list[Event], lines: Lines) -> Iterator[NoteSpan]:
    """A slur goes on through ties."""
    if not any(note.slurred for note in notes):
        return
    chains: dict[int, list[Event]] = {}  # by the id of the last note so far
    for note in notes:
        before = lines.before(note) if note.slurred or note.tied else None
        if before and _sound(before, note) and (note.slurred or is_tied_to(note, before)):
            chain = chains.pop(id_of(before), [before])
            chain.append(note)
            chains[id_of(note)] = chain
    yield from (_span("slur", chain) for chain in chains.values() if any(note.slurred for note in chain[1:]))


def _glissandi(notes: list[Event], lines: Lines) -> Iterator[NoteSpan]:
    for note in notes:
        if note.glissando and (goal := lines.after(note)) and _sound(note, goal):
            yield _span("glissando", [note, goal])


def _hairpins(notes: list[Event]) -> Iterator[NoteSpan]:
    """A chord has one hairpin for each goal. A note within a hairpin that nothing has begun may begin it itself."""
    if not any(note.end_dynamic for note in notes):
        return
    runs: list[list[Event]] = []
    running: list[Event] | None = None
    for chord in chords_of(filter(bears_on_hairpins, notes)):
        begun: dict[str | None, list[Event]] = {}
        within = []
        for note in chord:
            if has_a_goal(note) and not (note.within_hairpin and running):
                begun.setdefault(note.end_dynamic, []).append(note)
            elif note.within_hairpin:
                within.append(note)
        runs += begun.values()
        running = next(iter(begun.values()), running if within else None)
        if running:
            running += within
    for run in runs:
        heard, goal = [note for note in run if not note.muted], run[0].end_dynamic or ""
        if heard and can_swell(heard):
            yield _span("hairpin", heard, opening_dynamic(heard[0], run[0].dynamic, goal), goal)


def _presses(notes: list[Event]) -> Iterator[NoteSpan]:
    if not any(note.pedal for note in notes):
        return
    presses: list[list[Event]] = []
    is_down = False
    for chord in chords_of(note for note in notes if not note.muted or note.pedal):
        pedalled = sorted((note for note in chord if note.pedal), key=lambda note: note.pedal != "down")
        if pedalled and (pedalled[0].pedal == "down" or not is_down):
            presses.append([])
        if is_down := bool(pedalled):
            presses[-1] += filter(_sound, pedalled)
    yield from (_span("pedal", press) for press in presses if press)
