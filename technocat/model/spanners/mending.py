"""Keeping a spanner to its own notes when events have gone, moved or come.

A flag speaks of "the note before" or "the next", so left alone it would reach for whichever note is there now. Here a
spanner draws back to those of its notes that are left, and takes in new notes that lie between them. Flags that were
changed on purpose stay as they are.
"""

from __future__ import annotations

from statistics import mode
from typing import TYPE_CHECKING

from technocat.model.spanners.finding import bears_on_hairpins, can_swell, has_a_goal, opening_dynamic
from technocat.model.spanners.lines import Lines, chords_of, id_of
from technocat.model.spanners.marking import press_afresh
from technocat.model.spanners.spanner import CHORD_S, NoteSpan

if TYPE_CHECKING:
    from technocat.model.piece import Event


def mend(lines: Lines, span: NoteSpan, first_new_id: int) -> None:
    members = [lines.by_id[number] for number in span.ids if number in lines.by_id]
    onsets_s = dict(zip(span.ids, span.onsets_s, strict=True))
    # If none is where it was, they have all been moved, or they are another piece's notes that have the same ids.
    if not any(note.onset_s == onsets_s[id_of(note)] for note in members):
        return
    if span.kind == "glissando":
        _mend_glissando(lines, span)
    elif span.kind == "slur":
        _mend_slur(lines, span, members, first_new_id)
    else:
        player = mode(lines.player_of(note) for note in reversed(members))
        for note in (note for note in members if lines.player_of(note) != player):
            lines.change(note, **({"pedal": None} if span.kind == "pedal" else {"within_hairpin": False}))
        staying = sorted((note for note in members if lines.player_of(note) == player), key=lambda note: note.onset_s)
        (_mend_press if span.kind == "pedal" else _mend_hairpin)(lines, span, staying, first_new_id)


def _mend_glissando(lines: Lines, span: NoteSpan) -> None:
    if first := lines.by_id.get(span.ids[0]):
        following = lines.after(first)
        if not following or following.id != span.ids[-1]:
            lines.change(first, glissando=False)


def _mend_slur(lines: Lines, span: NoteSpan, members: list[Event], first_new_id: int) -> None:
    own = set(span.ids)
    for note in (note for note in members if note.slurred and note.id != span.ids[0]):
        new_notes, before = [], lines.before(note)
        while before and id_of(before) >= first_new_id:
            new_notes.append(before)
            before = lines.before(before)
        if before and before.id in own:
            for new in new_notes:
                lines.change(new, slurred=True)
        else:
            lines.change(note, slurred=False)


def _new_between(lines: Lines, notes: list[Event], first_new_id: int) -> list[Event]:
    if not notes:
        return []
    from_s, to_s = notes[0].onset_s + CHORD_S, notes[-1].onset_s - CHORD_S
    new = (note for note in lines.between(notes[0], notes[-1]) if id_of(note) >= first_new_id)
    return [note for note in new if from_s <= note.onset_s <= to_s]


def _mend_press(lines: Lines, span: NoteSpan, members: list[Event], first_new_id: int) -> None:
    if all(note.id != span.ids[0] for note in members):
        press_afresh(lines, chords_of(members)[0])
    for note in _new_between(lines, [note for note in members if note.pedal], first_new_id):
        lines.change(note, pedal=note.pedal or "held")


def _mend_hairpin(lines: Lines, span: NoteSpan, members: list[Event], first_new_id: int) -> None:
    first, goal = members[0], span.goal or ""
    has_lost_its_start = all(note.id != span.ids[0] for note in members)
    is_begun = any(has_a_goal(note) and not note.within_hairpin for note in chords_of(members)[0])
    if has_lost_its_start and not is_begun and first.within_hairpin:
        lines.change(first, within_hairpin=False)
        if can_swell(members):
            lines.change(first, dynamic=opening_dynamic(first, span.dynamic or "", goal), end_dynamic=goal)
    flagged = [note for note in members if note.within_hairpin or has_a_goal(note)]
    for note in _new_between(lines, flagged, first_new_id):
        lines.change(note, within_hairpin=not has_a_goal(note))
    _release_those_cut_off(lines, span, members, first_new_id)


def _release_those_cut_off(lines: Lines, span: NoteSpan, members: list[Event], first_new_id: int) -> None:
    """Notes that their hairpin no longer reaches are within none."""
    own, is_reached = set(span.ids), True
    for chord in chords_of(filter(bears_on_hairpins, lines.between(members[0], members[-1]))):
        if openers := [note for note in chord if has_a_goal(note) and not note.within_hairpin]:
            is_reached = id_of(openers[0]) < first_new_id
        elif not any(note.within_hairpin for note in chord):
            is_reached = False
        for note in chord:
            if not is_reached and note.id in own:
                lines.change(note, within_hairpin=False)
