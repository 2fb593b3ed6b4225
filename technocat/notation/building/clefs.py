"""The clefs and octave signs that keep a voice's notes near the staff."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from technocat.analysis.viterbi import viterbi
from technocat.model.arrays import Floats
from technocat.model.ensemble import Clef
from technocat.notation.score import Chord, Group

Bars = tuple[tuple[Group, ...], ...]
MIDDLE_LINES: dict[Clef, int] = {"treble": 34, "treble-8": 27, "alto": 28, "tenor": 26, "bass": 22}  # steps above C0
_OCTAVES = np.array([0, 1, -1])  # no 15ma: MuseScore 3.2 prints it as 8, and players would read an octave low
_ALLOWED: dict[Clef, tuple[int, ...]] = {"treble": (0, 1), "bass": (0, -1)}
_STEPS_AN_OCTAVE = 7
_STAFF_STEPS = 4  # from the middle line to an outer one
_EASY_LEDGERS = 2

# Prices are in units of the first ledger line beyond the easy ones.
_SIGN_PRICES = np.array([0, 2.5, 2.5])  # for each chord under it
_SIGN_CHANGE = 2.5
_CLEF_CHANGE = 2.0
_CHANGE_IN_A_SLIDE = 10  # times the price
_SIGN_OVER_CLEF = 2  # another clef is easier to read than an octave sign
_OTHER_CLEF_A_BAR, _OTHER_CLEF_AN_EMPTY_BAR = 0.4, 0.04  # these draw a voice back to its usual clef
_EVERY_CHORD_WEIGHT = 0.2  # a bar costs its worst chord, and this much of each
_WRONG_SIDE = 5.0
_PUSHED_A_STEP = 2
_NEVER = 1e4
_LONGEST_REST_QUARTERS = 2  # that a sign goes on over


def choose_clefs(bars: Bars, clefs: Sequence[Clef]) -> tuple[Clef, ...]:
    """Return a clef for each bar, with the fewest ledger lines and changes. The first of `clefs` is the usual one.

    Each bar has a price in each clef, by how hard its chords are to read there under the best octave sign. Viterbi
    weighs those against the price of a change.
    """
    sign_prices = np.where(_OCTAVES == 0, 0, _SIGN_OVER_CLEF)
    costs = []
    for bar in bars:
        chords = [_positions(chord) for group in bar for chord in group.chords if chord.heads]
        ledgers = [[float((_costs(chord, clef) + sign_prices).min()) for chord in chords] for clef in clefs]
        other_clef = _OTHER_CLEF_A_BAR if chords else _OTHER_CLEF_AN_EMPTY_BAR
        strain = np.array([0 if clef == clefs[0] else other_clef for clef in clefs])
        strain = strain + [_WRONG_SIDE * _lies_beyond(chords, clef, clefs[0]) for clef in clefs]
        costs.append(strain + [max(row, default=0) + _EVERY_CHORD_WEIGHT * sum(row) for row in ledgers])
    changes = _CLEF_CHANGE * (1 - np.eye(len(clefs)))
    crossed = _entered_by_a_slide(bars)
    path = viterbi(costs, lambda bar: changes * (_CHANGE_IN_A_SLIDE if bar in crossed else 1))
    return tuple(clefs[index] for index in path)


def _entered_by_a_slide(bars: Bars) -> set[int]:
    """Return the bars that begin in the course of a note that slides. A new clef there would slant its line wrongly."""
    entered, is_sliding = set(), False
    for number, bar in reversed(list(enumerate(bars))):
        for chord in reversed([chord for group in bar for chord in group.chords]):
            is_sliding = chord.slid_to or (chord.tied_from and (is_sliding or chord.slide_to is not None))
        if is_sliding:
            entered.add(number)
    return entered


def _lies_beyond(chords: Sequence[tuple[int, ...]], clef: Clef, usual: Clef) -> bool:
    """Return whether a note lies off a higher clef's staff, on the side where the usual clef would have held it."""
    lowest = min((position for chord in chords for position in chord), default=MIDDLE_LINES[clef])
    return MIDDLE_LINES[clef] > MIDDLE_LINES[usual] and lowest < MIDDLE_LINES[clef] - _STAFF_STEPS - 2


class _Passage(NamedTuple):
    """What lies under one octave sign or none: a chord, or a whole bar of two voices, whose notes overlap."""

    carriers: tuple[Chord, ...]  # of the upper voice, on which the sign is written
    costs: Floats  # under each of _OCTAVES
    is_tied: bool  # to what came before, or slid to from there


def with_octave_signs(bars: Bars, clefs: Sequence[Clef], lower: Bars | None = None) -> Bars:
    """Return the bars, with 8va and 8vb where they spare more ledger lines than they are worth.

    Viterbi chooses an octave for each passage, of these bars and of the `lower` voice on the same staff. Beginning or
    ending a sign has a price, and after a long rest a sign must begin anew. A chord under a sign records the octaves
    before, at and after it, by which a writer knows where the sign ends.
    """
    passages = [
        passage
        for bar, other, clef in zip(bars, lower or [()] * len(bars), clefs, strict=True)
        for passage in _passages(bar, other, clef)
    ]
    if not passages:
        return bars
    near = [False, *(_follows_closely(early, late) for early, late in pairwise(passages)), False]
    differs, begins = 1 - np.eye(len(_OCTAVES)), np.tile(_OCTAVES != 0, (len(_OCTAVES), 1))

    def changes(index: int) -> Floats:
        # A tie or a glissando across the end of an octave sign is hard to read, and MuseScore plays the tie wrong.
        if passages[index].is_tied:
            return differs * _NEVER**2
        return np.asarray(_SIGN_CHANGE * (differs if near[index] else begins))

    costs = [passage.costs for passage in passages]
    costs[0] = costs[0] + _SIGN_CHANGE * begins[0]
    octaves = [0, *_OCTAVES[viterbi(costs, changes)].tolist(), 0]
    signed = {}
    for n, passage in enumerate(passages):
        if octave := octaves[n + 1]:
            around = [octaves[n] * near[n], *[octave] * len(passage.carriers), octaves[n + 2] * near[n + 1]]
            for place, chord in enumerate(passage.carriers):
                signed[chord.start] = replace(chord, octave_signs=(around[place], octave, around[place + 2]))
    return tuple(
        tuple(replace(group, chords=tuple(signed.get(chord.start, chord) for chord in group.chords)) for group in bar)
        for bar in bars
    )


def _passages(bar: Sequence[Group], lower: Sequence[Group], clef: Clef) -> list[_Passage]:
    own, below = (tuple(chord for group in groups for chord in group.chords) for groups in (bar, lower))
    if not below:
        return [_Passage((chord,), _costs(_positions(chord), clef), _is_tied(chord)) for chord in own if chord.heads]
    costs = np.sum([_costs(_positions(chord), clef) for chord in own + below if chord.heads], axis=0)
    if not own:  # nothing could carry the sign
        costs = costs + _NEVER * (_OCTAVES != 0)
    return [_Passage(own, costs, any(map(_is_tied, own[:1] + below[:1])))]


def _is_tied(chord: Chord) -> bool:
    return chord.slid_to or any(head.tied_from for head in chord.heads)


def _follows_closely(early: _Passage, late: _Passage) -> bool:
    if not early.carriers or not late.carriers:
        return False
    last = early.carriers[-1]
    return late.carriers[0].start - last.start - last.length <= _LONGEST_REST_QUARTERS


def _positions(chord: Chord) -> tuple[int, ...]:
    heads = (*chord.heads, chord.slide_to) if chord.slide_to else chord.heads
    return tuple(written.position for head in heads for written in (head.written, head.touch) if written)


@cache
def _costs(positions: tuple[int, ...], clef: Clef) -> Floats:
    """Return how hard a chord is to read under each of _OCTAVES."""
    steps = np.array(positions) - MIDDLE_LINES[clef] - _STEPS_AN_OCTAVE * _OCTAVES[:, None]
    ledgers = np.maximum(np.abs(steps).max(axis=1) - _STAFF_STEPS, 0) // 2
    # A sign must not push a note off the other side of the staff, where it may look unplayable.
    pushed = np.maximum((-steps * np.sign(_OCTAVES)[:, None]).max(axis=1) - _STAFF_STEPS, 0)
    costs = np.maximum(ledgers - _EASY_LEDGERS, 0) ** 2 + _PUSHED_A_STEP * pushed + _SIGN_PRICES
    return np.where(np.isin(_OCTAVES, _ALLOWED.get(clef, (0,))), costs, _NEVER)
