"""Finding the chord in which an event is written."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction

from technocat.notation.building.placing import Placed
from technocat.notation.score import Chord


def chord_of(voices: Sequence[Sequence[Chord]], item: Placed, quarters: Sequence[Fraction]) -> tuple[int, int] | None:
    """Return the index of the voice, and of the chord in it. An event that is tied on may lie inside its chord."""
    start, event = quarters[item.first], item.event
    found = []
    for number, voice in enumerate(voices):
        index = bisect_right(voice, start, key=lambda chord: chord.start) - 1
        if index < 0:
            continue
        chord = voice[index]
        sounds = {(head.technique.instrument, head.pitch) for head in chord.heads + chord.graces}
        is_there = chord.start == start or start < chord.start + chord.length
        if is_there and (event.instrument, event.pitch) in sounds:
            found.append((start - chord.start, number, index))
    return min(found)[1:] if found else None
