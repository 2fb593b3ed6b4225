"""A pitched staff's one or two voices, in bars, with their clefs, octave signs and rests."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from technocat.model.ensemble import Clef
from technocat.notation.building.clefs import Bars, choose_clefs, with_octave_signs
from technocat.notation.building.values import write_bars
from technocat.notation.score import Bar, Chord, Group, Voice


def write_staff(voices: Sequence[list[Chord]], bars: Sequence[Bar], clefs: Sequence[Clef], staff: int) -> list[Voice]:
    upper = write_bars(voices[0], bars)
    if len(voices) == 1:
        chosen = choose_clefs(upper, clefs)
        return [Voice("auto", with_octave_signs(upper, chosen), staff, chosen)]
    # A pick-up is always written out, even if it is all rests.
    lower = tuple(bar if _says_something(bar) else () for bar in write_bars(voices[1], bars))
    chosen = choose_clefs(tuple(high + low for high, low in zip(upper, lower, strict=True)), clefs)
    upper = with_octave_signs(upper, chosen, lower)
    return [
        Voice("auto", _with_rests_hidden(upper, lower, leads=True), staff, chosen),
        Voice("down", _with_rests_hidden(lower, upper, leads=False), staff),
    ]


def _sounded(groups: Sequence[Group]) -> list[Chord]:
    return [chord for group in groups for chord in group.chords if chord.heads]


def _says_something(groups: Sequence[Group]) -> bool:
    return any(chord.heads or chord.marks for group in groups for chord in group.chords)


def _end(group: Group) -> Fraction:
    return group.chords[-1].start + group.chords[-1].length


def _with_rests_hidden(bars: Bars, others: Bars, *, leads: bool) -> Bars:
    """Return a voice's bars with its needless rests hidden.

    A rest is needed in a beat where its voice has a note, and in the leading voice where the staff falls silent.
    """

    def tidied(group: Group, other_bar: Sequence[Group]) -> Group:
        if _sounded([group]):
            return group
        start, end = group.chords[0].start, _end(group)
        beside = [other for other in other_bar if other.chords[0].start < end and _end(other) > start]
        if leads and not (beside and all(_sounded([other]) for other in beside)):
            return group
        return replace(group, chords=tuple(replace(chord, hidden=True) for chord in group.chords))

    return tuple(tuple(tidied(group, other) for group in bar) for bar, other in zip(bars, others, strict=True))
