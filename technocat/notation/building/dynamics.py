"""Which dynamics and hairpins a part prints.

Every struck chord comes with its dynamic. A hairpin takes away those of the notes under it. It ends on the next note if
that follows at once and has its goal; otherwise the goal stands near the end of its last note. Of the other dynamics,
only the changes are printed. A hairpin begins and ends in one voice, as LilyPond and MusicXML need.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from technocat.model.dynamics import level_of
from technocat.notation.building.placing import Placed
from technocat.notation.building.sounding import chord_of
from technocat.notation.score import Chord, Hairpin, Mark

REMINDER_QUARTERS = 48  # after this long without it, a technique or a dynamic is printed again
_LONG_NOTE_QUARTERS = 2
_GOAL_SHARE = Fraction(3, 4)  # of a short note, after which its hairpin's goal stands
_STROKE_QUARTERS = 1  # a stroke has no length; a note that comes within this follows it at once


@dataclass(frozen=True)
class PlacedHairpin:
    first: Placed
    last: Placed
    goal: str


def with_dynamics(
    voices: list[list[Chord]], hairpins: Sequence[PlacedHairpin], quarters: Sequence[Fraction]
) -> list[list[Chord]]:
    """Return the voices with what is printed.

    A goal that has no note of its own is a later mark of the chord that begins the hairpin, even if it lies beyond that
    chord. `write_bars` puts it in its place.
    """
    for hairpin in hairpins:
        _add_hairpin(voices, hairpin, quarters)
    for voice in voices:
        _join_rolls(voice)
    return _only_changes(voices)


def _direction(dynamic: str, goal: str) -> Hairpin:
    return "crescendo" if level_of(goal) > level_of(dynamic) else "diminuendo"


def _start(chord: Chord) -> Fraction:
    return chord.start


def _add_hairpin(voices: list[list[Chord]], hairpin: PlacedHairpin, quarters: Sequence[Fraction]) -> None:
    begins, ends = (chord_of(voices, item, quarters) for item in (hairpin.first, hairpin.last))
    if not begins or not ends:
        return
    voice, index = voices[begins[0]], begins[1]
    first, last = voice[index], voices[ends[0]][ends[1]]
    end = last.start + last.length
    if first.dynamic in (None, hairpin.goal) or first.hairpin or end <= first.start:
        return
    assert first.dynamic is not None
    for other in voices:
        under = slice(*(bisect_right(other, chord.start, key=_start) for chord in (first, last)))
        other[under] = [replace(chord, dynamic=None) for chord in other[under]]
    after = bisect_right(voice, last.start, key=_start)
    reach = end if last.length else end + _STROKE_QUARTERS
    arrives = after < len(voice) and voice[after].start <= reach and voice[after].dynamic == hairpin.goal
    turn = _turn(last, quarters)
    if after < len(voice) and voice[after].start <= turn:  # the last note is another voice's, and this one moves on
        turn = (last.start + voice[after].start) / 2
    closing = () if arrives else (Mark(turn, hairpin.goal, None),)
    voice[index] = replace(first, hairpin=_direction(first.dynamic, hairpin.goal), later_marks=closing)


def _turn(last: Chord, quarters: Sequence[Fraction]) -> Fraction:
    """Return where the goal stands in a hairpin's last note: on a roll's last slot, or a long note's last quarter."""
    end = last.start + last.length
    if last.heads[0].pitch is None:
        last_slot = quarters[max(bisect_left(quarters, end) - 1, 0)]
        if last_slot > last.start:
            return last_slot
    elif last.length >= _LONG_NOTE_QUARTERS:
        return Fraction(math.ceil(end) - 1)
    return last.start + _GOAL_SHARE * last.length


def _join_rolls(voice: list[Chord]) -> None:
    """A roll cannot jump, so a hairpin leads to the new dynamic of one that is tied on."""
    opening = 0  # the last chord that has a dynamic
    for index, chord in enumerate(voice):
        if chord.dynamic is None:
            continue
        before, is_tied_roll = voice[opening], chord.tied_from and chord.heads[0].pitch is None
        if is_tied_roll and before.later_marks:
            (goal,) = before.later_marks
            if goal.dynamic and goal.dynamic != chord.dynamic:
                leading_on = replace(goal, hairpin=_direction(goal.dynamic, chord.dynamic))
                voice[opening] = replace(before, later_marks=(leading_on,))
        elif is_tied_roll and before.dynamic and before.dynamic != chord.dynamic and not before.hairpin:
            voice[opening] = replace(before, hairpin=_direction(before.dynamic, chord.dynamic))
        opening = index


def _only_changes(voices: list[list[Chord]]) -> list[list[Chord]]:
    """Return the voices with only the dynamics that are printed.

    A staff has one dynamic at a time, printed where it changes, where a hairpin ends, or after a long rest.
    """
    order = sorted(
        (chord.start, number, index) for number, voice in enumerate(voices) for index, chord in enumerate(voice)
    )
    current, hairpin_voice, last_start, last_end = None, None, None, Fraction(0)
    goal: Mark | None = None  # of the open hairpin, if it ends on no note
    for start, number, index in order:
        chord = voices[number][index]
        if goal and start >= goal.start:
            current, last_start = goal.dynamic, goal.start
            hairpin_voice, goal = hairpin_voice if goal.hairpin else None, None
        shown = chord.dynamic != current or start - last_end > REMINDER_QUARTERS or hairpin_voice == number
        if chord.dynamic is None:
            last_end = max(last_end, start + chord.length)
            continue
        if hairpin_voice != number and (start == last_start or hairpin_voice is not None):
            shown = False
            chord = chord if hairpin_voice is None else replace(chord, hairpin=None, later_marks=())
        if shown:
            current, hairpin_voice = chord.dynamic, None
        else:
            voices[number][index] = replace(chord, dynamic=None)
        if chord.hairpin:
            hairpin_voice, goal = number, chord.later_marks[0] if chord.later_marks else None
        last_start, last_end = start, max(last_end, start + chord.length)
    return voices


def placed_hairpins(placed: Sequence[Placed]) -> list[PlacedHairpin]:
    """Return one player's hairpins, in order."""
    hairpins: list[PlacedHairpin] = []
    reached = None  # the last slot of the open hairpin
    slots = sorted({item.first for item in placed})
    for item in sorted(placed, key=lambda item: (item.first, not item.event.within_hairpin)):
        event = item.event
        if (
            event.within_hairpin
            and reached is not None
            and reached >= slots[max(bisect_left(slots, item.first) - 1, 0)]
        ):
            hairpins[-1], reached = replace(hairpins[-1], last=item), item.first
        elif event.end_dynamic and event.end_dynamic != event.dynamic:
            hairpins.append(PlacedHairpin(item, item, event.end_dynamic))
            reached = item.first
    return [
        one for one in hairpins if one.first is not one.last or one.first.pitch or one.first.event.gesture == "roll"
    ]
