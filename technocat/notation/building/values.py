"""Writing one voice's strokes as note values and rests that show the beat."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Any

from technocat.notation.building.held_notes import joined_under_marks, merged, with_marks
from technocat.notation.score import Bar, Chord, Group

_REMEMBERED_BARS = 4096  # so that after an edit only its own bar is written again
_SINGLE_VALUES = (1, 2, 3, 4, 6, 8, 12)


def write_bars(chords: Sequence[Chord], bars: Sequence[Bar]) -> tuple[tuple[Group, ...], ...]:
    """Return the chords and the rests between them as note values, bar by bar.

    `chords` are in order and do not overlap. One of length zero is a stroke, which takes what its beat offers.
    """
    chords, marks = joined_under_marks(chords)
    written, first = [], 0
    for bar in bars:
        while first < len(chords) and chords[first].start < bar.start and _end(chords[first]) <= bar.start:
            first += 1
        last, end = first, bar.start + bar.length
        while last < len(chords) and chords[last].start < end:
            last += 1
        is_silent = last == first and not bar.pickup and not any(bar.start <= mark.start < end for mark in marks)
        written.append(() if is_silent else with_marks(_bar(tuple(chords[first:last]), bar), marks))
    return tuple(written)


@lru_cache(_REMEMBERED_BARS)
def _bar(chords: tuple[Chord, ...], bar: Bar) -> tuple[Group, ...]:
    groups, first = [], 0
    for start, end in pairwise(_beat_lines(bar)):
        while first < len(chords) and chords[first].start < start and _end(chords[first]) <= start:
            first += 1
        last = first
        while last < len(chords) and chords[last].start < end:
            last += 1
        groups.append(_beat(chords[first:last], start, end, duplets=bar.duplets))
    return _joined(groups, bar)


def _end(chord: Chord) -> Fraction:
    return chord.start + chord.length


def _beat_lines(bar: Bar) -> list[Fraction]:
    lines = [bar.start + bar.length]
    for length in reversed(bar.meter.beats):
        if lines[-1] > bar.start:
            lines.append(lines[-1] - length)
    return lines[::-1]


def _beat(chords: Sequence[Chord], start: Fraction, end: Fraction, *, duplets: bool) -> Group:
    length = end - start
    if not chords:
        return Group((Chord(start, length, length),))
    edges = [(edge - start) / length for chord in chords for edge in (chord.start, _end(chord)) if start < edge < end]
    count = math.lcm(*(edge.denominator for edge in edges))
    triple = length.numerator % 3 == 0
    count *= 3 if triple and count in (2, 4) and not duplets else 1
    normal = _normal_count(count, triple=triple)
    step, unit = length / count, length / normal
    written: list[Chord] = []

    def rest(first: int, last: int) -> None:
        for slot, size in _sizes(first, last, count, rest=True):
            written.append(Chord(start + slot * step, size * step, size * unit))

    slots = [max(int((chord.start - start) / step), 0) for chord in chords]
    rest(0, slots[0])
    for chord, slot, following in zip(chords, slots, [*slots[1:], count], strict=True):
        last = min(int((_end(chord) - start) / step), following) if chord.length else following
        pieces = list(_sizes(slot, last, count, rest=False))[: None if chord.length else 1]
        written += [_piece(chord, start + at * step, size * step, size * unit) for at, size in pieces]
        rest(sum(pieces[-1]), following)
    return Group(tuple(written), None if count == normal else (count, normal))


def _normal_count(count: int, *, triple: bool) -> int:
    """Return how many plain notes a beat's `count` equal ones stand in place of."""
    if count == 1:
        return 1
    base = 3 if triple else 1
    return base << max((count // base).bit_length() - 1, 0)


def _sizes(first: int, last: int, count: int, *, rest: bool) -> Iterator[tuple[int, int]]:
    """Yield the fewest values for slots `first` to `last` of a beat in `count` that keep its divisions in sight."""
    if count % 3 == 0:
        inner = count // 3
    elif count % 2 == 0 and count > 4:
        inner = count // 2
    else:
        inner = count
    while first < last:
        size = max(
            size
            for size in _SINGLE_VALUES
            if size <= last - first
            and (
                size == 1
                or first % inner + size <= inner
                or not (first % inner or size % inner)
                or ((first, size) == (0, 6) and count == 8)
            )
            and not (rest and count % 2 == 0 and count % 3 and first % (1 << (size - 1).bit_length()))
        )
        yield first, size
        first += size


def _piece(chord: Chord, start: Fraction, length: Fraction, value: Fraction) -> Chord:
    """Return a part of a long note. What begins it is written on the first piece, what ends it on the last."""
    piece = replace(chord, start=start, length=length, value=value)
    if start > chord.start:
        opening: dict[str, Any] = dict.fromkeys(("dynamic", "hairpin", "beater", "label", "takes_up", "pedals"))
        slur = None if chord.slur == "start" else chord.slur
        piece = replace(
            piece.with_ties(tied_from=True), graces=(), accent=False, rolled=False, slid_to=False, slur=slur, **opening
        )
    if start + length < _end(chord):
        begun = None if piece.slur == "stop" else piece.slur
        piece = replace(
            piece.with_ties(tied_on=True),
            damped=False,
            let_ring=False,
            slur=begun,
            staccato=False,
            glissando=False,
            slide_to=None,
        )
    return piece


def _goes_on(first: Chord, other: Chord) -> bool:
    return (
        other.tied_from and len(other.heads) == len(first.heads) and not (other.dynamic or other.hairpin or other.label)
    )


def _joined(groups: list[Group], bar: Bar) -> tuple[Group, ...]:
    """Return a bar's groups with long values joined.

    Whole beats of one rest or one held note become a longer value, where the meter stays clear.
    """
    joined, index = [], 0
    skipped = len(bar.meter.beats) - len(groups)
    while index < len(groups):
        first = groups[index].chords[0]
        spans = [n for n in (4, 3, 2) if _joins(groups[index : index + n], n, index + skipped, len(bar.meter.beats))]
        count = spans[0] if spans else 1
        group = Group((merged(first, groups[index + count - 1].chords[0]),)) if spans else groups[index]
        following = groups[index + 1] if not spans and index + 1 < len(groups) else None
        if following and _dots(group, following, index + skipped, len(bar.meter.beats)):
            group, count = Group((merged(first, following.chords[0]), *following.chords[1:])), 2
        joined.append(group)
        index += count
    return tuple(joined)


def _joins(groups: list[Group], count: int, beat: int, beats: int) -> bool:
    if len(groups) < count or any(len(group.chords) > 1 for group in groups):
        return False
    first, *others = (group.chords[0] for group in groups)
    total = first.length * count
    if any(other.length != first.length for other in others) or total not in (1, 1.5, 2, 3, 4, 6):
        return False
    if not first.heads:
        return count == 2 and beat % 2 == 0 and beats % 2 == 0 and not others[0].heads
    unbroken = all(_goes_on(first, other) for other in others)
    return unbroken and (beats == 3 or (beat % 2 == 0 and (count == 2 or beat == 0)))


def _dots(group: Group, following: Group, beat: int, beats: int) -> bool:
    """Return whether two groups are written as one dotted note.

    A pitched quarter that is tied to an eighth, within one half of the bar, is a dotted quarter.
    """
    first, second = group.chords[0], following.chords[0]
    plain = (
        first.length == 1 and second.length == Fraction(1, 2) and not following.tuplet and (beats == 3 or beat % 2 == 0)
    )
    return plain and len(group.chords) == 1 and _goes_on(first, second) and first.heads[0].pitch is not None
