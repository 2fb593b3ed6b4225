"""Which notes of a staff show an accidental. LilyPond decides for itself; MusicXML must be told."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from enum import IntEnum
from fractions import Fraction

from technocat.model.keys import Key
from technocat.notation.score import Chord, Group, Head


class Turn(IntEnum):
    """The order in which the heads at one time are read. A slide's goal stands at the end of its note."""

    GOAL = 0
    GRACE = 1
    MAIN = 2


Place = tuple[Fraction, Turn, Head]


def goal_place(chord: Chord, goal: Head) -> Place:
    return chord.start + chord.length, Turn.GOAL, goal


def as_touched(head: Head) -> Head:
    """Return the diamond of an artificial harmonic, as a head of its own."""
    return replace(head, technique=replace(head.technique, notehead="diamond"), written=head.touch)


def shown_accidentals(bar: Iterable[Group], key: Key | None) -> set[Place]:
    """Return the places in a bar where an accidental is printed.

    `bar` holds the groups of all the staff's voices, since an accidental in one holds for the other.
    """
    chords = [chord for group in bar for chord in group.chords]
    places = [(chord.start, Turn.GRACE, head) for chord in chords for head in chord.graces]
    places += [(chord.start, Turn.MAIN, head) for chord in chords for head in chord.heads]
    places += [goal_place(chord, chord.slide_to) for chord in chords if chord.slide_to]
    places += [(start, turn, as_touched(head)) for start, turn, head in places if head.touch]
    holding: dict[int, float | None] = {}  # by position on the staff
    shown = set()
    for start, turn, head in sorted(places, key=lambda place: place[:2]):
        if not (written := head.written):
            continue
        is_new = holding.get(written.position, key.alteration(written.step) if key else 0) != written.alter
        if is_new:
            # An accidental that is tied over a bar line is not printed, and leaves the next such note in doubt.
            holding[written.position] = None if head.tied_from else written.alter
        if (is_new and not head.tied_from) or written.alter % 1:  # MuseScore reads a quarter-tone from this alone
            shown.add((start, turn, head))
    return shown
