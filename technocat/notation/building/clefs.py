"""The clefs and octave signs that keep a voice's notes near the staff."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise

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
_SIGN_OVER_CLEF = 2  # another clef is easier to read than an octave sign
_OTHER_CLEF_A_BAR, _OTHER_CLEF_AN_EMPTY_BAR = 0.4, 0.04  # these draw a voice back to its usual clef
_EVERY_CHORD_WEIGHT = 0.2  # a bar costs its worst chord, and this much of each
_PUSHED_A_STEP = 2
_NEVER = 1e4
_LONGEST_REST_QUARTERS = 2  # that a sign goes on over


def choose_clefs(bars: Bars, clefs: Sequence[Clef]) -> tuple[Clef, ...]:
    """One for each bar, with the fewest ledger lines and changes. The first of `clefs` is the usual one.

    Each bar has a price in each clef, by how hard its chords are to read there under the best octave sign. Viterbi
    weighs those against the price of a change.
    """
    sign_prices = np.where(_OCTAVES == 0, 0, _SIGN_OVER_CLEF)
    costs = []
    for bar in bars:
        chords = [_positions(chord) for group in bar for chord in group.chords if chord.heads]
        ledgers = [[float((_costs(one, clef) + sign_prices).min()) for one in chords] for clef in clefs]
        other_clef = _OTHER_CLEF_A_BAR if chords else _OTHER_CLEF_AN_EMPTY_BAR
        strain = np.array([0 if clef == clefs[0] else other_clef for clef in clefs])
        costs.append(strain + [max(row, default=0) + _EVERY_CHORD_WEIGHT * sum(row) for row in ledgers])
    changes = _CLEF_CHANGE * (1 - np.eye(len(clefs)))
    return tuple(clefs[index] for index in viterbi(costs, lambda _: changes))


def with_octave_signs(bars: Bars, clefs: Sequence[Clef], plain_bars: Collection[int] = ()) -> Bars:
    """The bars, with 8va and 8vb where they spare more ledger lines than they are worth, but not in `plain_bars`.

    Viterbi chooses an octave for each chord. Beginning or ending a sign has a price, and after a long rest a sign must
    begin anew. A chord under a sign records the octaves before, at and after it, by which a writer knows where the sign
    ends.
    """
    sounded = [(chord, clef) for bar, clef in zip(bars, clefs, strict=True) for group in bar for chord in group.chords]
    sounded = [(chord, clef) for chord, clef in sounded if chord.heads]
    if not sounded:
        return bars
    chords = [chord for chord, _ in sounded]
    near = [False, *(b.start - a.start - a.length <= _LONGEST_REST_QUARTERS for a, b in pairwise(chords)), False]
    differs, begins = 1 - np.eye(len(_OCTAVES)), np.tile(_OCTAVES != 0, (len(_OCTAVES), 1))

    def changes(index: int) -> Floats:
        # A tie across the end of an octave sign is hard to read, and MuseScore plays it wrong.
        if any(head.tied_from for head in chords[index].heads):
            return differs * _NEVER**2
        return np.asarray(_SIGN_CHANGE * (differs if near[index] else begins))

    costs = [_costs(_positions(chord), clef) for chord, clef in sounded]
    plain = {chord.start for index in plain_bars for group in bars[index] for chord in group.chords}
    costs = [cost + _NEVER * begins[0] * (chord.start in plain) for cost, chord in zip(costs, chords, strict=True)]
    costs[0] = costs[0] + _SIGN_CHANGE * begins[0]
    octaves = [0, *_OCTAVES[viterbi(costs, changes)].tolist(), 0]
    signed = {}
    for n, chord in enumerate(chords):
        if octave := octaves[n + 1]:
            before = octaves[n] if near[n] else 0
            after = octaves[n + 2] if near[n + 1] else 0
            signed[chord.start] = replace(chord, octave_signs=(before, octave, after))
    return tuple(
        tuple(replace(group, chords=tuple(signed.get(one.start, one) for one in group.chords)) for group in bar)
        for bar in bars
    )


def _positions(chord: Chord) -> tuple[int, ...]:
    return tuple(head.written.position for head in chord.heads if head.written)


@cache
def _costs(positions: tuple[int, ...], clef: Clef) -> Floats:
    """How hard a chord is to read under each of _OCTAVES."""
    steps = np.array(positions) - MIDDLE_LINES[clef] - _STEPS_AN_OCTAVE * _OCTAVES[:, None]
    ledgers = np.maximum(np.abs(steps).max(axis=1) - _STAFF_STEPS, 0) // 2
    # A sign must not push a note off the other side of the staff, where it may look unplayable.
    pushed = np.maximum((-steps * np.sign(_OCTAVES)[:, None]).max(axis=1) - _STAFF_STEPS, 0)
    costs = np.maximum(ledgers - _EASY_LEDGERS, 0) ** 2 + _PUSHED_A_STEP * pushed + _SIGN_PRICES
    return np.where(np.isin(_OCTAVES, _ALLOWED.get(clef, (0,))), costs, _NEVER)
