"""Adding and removing a spanner, and what becomes of spanners where a piece is cut or joined.

A cut leaves loose ends: the flags that spoke of notes beyond it. They make no spanner, and by them the two sections
join again as they were.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from technocat.editing.freezing import SAME_S, written_s
from technocat.errors import SettingsError
from technocat.model.dynamics import dynamic_at, level_of
from technocat.model.piece import AnyPiece, Event, PieceData, spans_of
from technocat.model.spanners.lines import Lines, chords_of
from technocat.model.spanners.marking import press_afresh
from technocat.model.spanners.spanner import CHORD_S, NoteSpan, Spanner
from technocat.playing.sustaining import has_sustaining_pedal


def with_spanner(piece: AnyPiece, spanner: Spanner) -> AnyPiece:
    """Return the piece with one more spanner. One that the page could not show is refused."""
    if not isinstance(spanner, Spanner):
        raise SettingsError(f"expected a Spanner, not {type(spanner).__name__}")
    marked = replace(piece, spanners=(*piece.spanners, spanner))
    name = f"{spanner.kind} from event {spanner.first} to {spanner.last}"
    first = next(event for event in marked.events if event.id == spanner.first)
    technique = piece.ensemble.techniques[first.key]
    if spanner.kind == "pedal" and not has_sustaining_pedal(technique):
        raise SettingsError(f"{name}: {technique.label} has no sustaining pedal")
    if spanner.kind in ("slur", "glissando") and _crosses_a_rest(marked, spanner, first):
        raise SettingsError(f"{name}: it cannot cross a rest; make the note before the rest longer")
    return _locked_where_changed(marked, piece)


def without_spanner(piece: AnyPiece, spanner: Spanner) -> AnyPiece:
    if spanner not in piece.spanners:
        raise SettingsError(f"'{piece.title}' has no {spanner}; its own are in `spanners`")
    return _locked_where_changed(replace(piece, spanners=tuple(one for one in piece.spanners if one != spanner)), piece)


def _crosses_a_rest(piece: PieceData, spanner: Spanner, first: Event) -> bool:
    written = {event.id: span_s for event, span_s in zip(piece.events, written_s(piece), strict=True)}
    own = (span.ids for span in spans_of(piece) if span.kind == spanner.kind and spanner.last in span.ids[1:])
    ids = next(own, ())
    links = pairwise(ids[: ids.index(spanner.last) + 1] if ids else (first.id, spanner.last))
    return any(written[first.id][0] <= written[a][0] and written[a][1] < written[b][0] - SAME_S for a, b in links)


def _locked_where_changed(piece: AnyPiece, before: PieceData) -> AnyPiece:
    """As with any edit, what the composer has touched is locked: both ends of a new spanner too."""
    known = set(before.spanners)
    ends = {number for one in piece.spanners if one not in known for number in (one.first, one.last)}
    pairs = zip(piece.events, before.events, strict=True)
    return replace(piece, events=tuple(replace(a, locked=True) if a != b or a.id in ends else a for a, b in pairs))


def with_hairpins_cut(piece: PieceData, kept: Sequence[Event]) -> list[Event]:
    """Return a section's events, in which a hairpin over several notes has the dynamics that it reaches there."""
    whole = {event.id: event for event in piece.events}
    swelling = {number for span in spans_of(piece) if span.kind == "hairpin" for number in span.ids}
    parts = {event.id: event for event in kept}
    for stray in (event for event in kept if event.within_hairpin and not event.muted and event.id not in swelling):
        parts[stray.id] = replace(stray, within_hairpin=False)  # or it would pass for a loose end
    for span in (span for span in spans_of(piece) if span.kind == "hairpin" and span.spanner.last != span.ids[0]):
        own = [parts[number] for number in span.ids if number in parts]
        if own and own != [whole[number] for number in span.ids]:
            parts |= {note.id: note for note in _cut_hairpin(span, own, _end_s(whole[span.ids[-1]]))}
    return list(parts.values())


def _cut_hairpin(span: NoteSpan, notes: list[Event], end_s: float) -> list[Event]:
    levels = level_of(span.dynamic or ""), level_of(span.goal or "")
    first, *others = notes
    dynamic, goal = (
        dynamic_at(float(np.interp(at_s, (span.onsets_s[0], end_s), levels)))
        for at_s in (first.onset_s, _end_s(notes[-1]))
    )
    goes_on = first.within_hairpin or first.onset_s > span.onsets_s[0]
    first = replace(first, dynamic=dynamic, end_dynamic=None if goal == dynamic else goal, within_hairpin=goes_on)
    is_later = [goes_on or note.onset_s - first.onset_s >= CHORD_S for note in others]
    within = zip(others, is_later, strict=True)
    return [first, *(replace(note, end_dynamic=None, within_hairpin=later) for note, later in within)]


def _end_s(event: Event) -> float:
    return event.onset_s + event.duration_s


def with_hairpins_joined(first: PieceData, second: PieceData) -> tuple[list[Event], list[Event]]:
    """Return the events of two sections for the same players, in which a hairpin that a cut had parted is one again."""
    early, late = Lines(first.events, second.ensemble), Lines(second.events, second.ensemble)
    for before, after in zip(early.each(), late.each(), strict=True):
        before, after = ([note for note in notes if not note.muted] for notes in (before, after))
        rest = next((note for chord in chords_of(after)[:1] for note in chord if note.within_hairpin), None)
        if not rest or not before:
            continue
        chords = chords_of(before)
        opening = next((c for c in reversed(chords) if not any(note.within_hairpin for note in c)), chords[0])
        opener = max(opening, key=lambda note: bool(note.end_dynamic))
        early.change(opener, end_dynamic=rest.end_dynamic or rest.dynamic)
        late.change(rest, end_dynamic=None)
    return list(early.by_id.values()), list(late.by_id.values())


def without_loose_ends(piece: AnyPiece) -> AnyPiece:
    """Return the piece without the flags that would reach for the notes of another."""
    lines = Lines(piece.events, piece.ensemble)
    for chords in (chords_of(notes) for notes in lines.each() if notes):
        press_afresh(lines, chords[0])
        for note in chords[0]:
            lines.change(note, slurred=False, within_hairpin=False)
        for note in chords[-1]:
            lines.change(note, glissando=False)
    return replace(piece, events=tuple(lines.by_id.values()))
