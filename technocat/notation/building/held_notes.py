"""Keeping a held note whole under its dynamics.

Chords are built in tied pieces, a new one wherever a dynamic changes. Before their values are chosen the pieces are
joined, and afterwards the dynamics go back onto whatever sounds at their time.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from technocat.notation.score import Chord, Group, Mark


def merged(first: Chord, last: Chord) -> Chord:
    """Return one note in place of two that are tied, and all between."""
    heads = tuple(replace(head, tied_on=other.tied_on) for head, other in zip(first.heads, last.heads, strict=True))
    length, slur = last.start + last.length - first.start, first.slur or last.slur
    ending = {name: getattr(last, name) for name in ("damped", "let_ring", "staccato", "glissando", "slide_to")}
    return replace(first, heads=heads, length=length, value=length, slur=slur, **ending)


def joined_under_marks(chords: Sequence[Chord]) -> tuple[list[Chord], list[Mark]]:
    """Return the chords, and the marks that now fall after the start of one."""
    whole: list[Chord] = []
    marks: list[Mark] = []
    for chord in chords:
        if whole and _merely_goes_on(whole[-1], chord):
            whole[-1] = merged(whole[-1], chord)
            marks += chord.marks
        else:
            whole.append(replace(chord, later_marks=()) if chord.later_marks else chord)
            marks += chord.later_marks
    return whole, sorted(marks, key=lambda mark: mark.start)


def _merely_goes_on(before: Chord, chord: Chord) -> bool:
    if not chord.tied_from or before.start + before.length != chord.start:
        return False
    # A slide takes the whole of its last written value, so that one stays as it is.
    says_more = (
        chord.label or chord.beater or chord.pedals or chord.glissando or chord.slide_to or chord.slur == "start"
    )
    same_heads = [(head.technique, head.pitch) for head in before.heads] == [
        (head.technique, head.pitch) for head in chord.heads
    ]
    return same_heads and not says_more and (before.roll, before.trill) == (chord.roll, chord.trill)


def with_marks(groups: tuple[Group, ...], marks: Sequence[Mark]) -> tuple[Group, ...]:
    def marked(chord: Chord) -> Chord:
        edges = (chord.start, chord.start + chord.length)
        own = _spread(marks[slice(*(bisect_left(marks, edge, key=lambda mark: mark.start) for edge in edges))])
        if own and own[0].start == chord.start:
            return replace(chord, dynamic=own[0].dynamic, hairpin=own[0].hairpin, later_marks=tuple(own[1:]))
        return replace(chord, later_marks=tuple(own)) if own else chord

    return tuple(replace(group, chords=tuple(map(marked, group.chords))) for group in groups) if marks else groups


def _spread(marks: Sequence[Mark]) -> list[Mark]:
    """Return the marks with room between them.

    A hairpin whose dynamic would touch the next one ends a quarter before that, if it has the room.
    """
    spread = list(marks)
    for number in range(1, len(spread) - 1):
        before, mark, after = spread[number - 1 : number + 2]
        if before.hairpin and before.start < after.start - 1 < mark.start:
            spread[number] = replace(mark, start=after.start - 1)
    return spread
