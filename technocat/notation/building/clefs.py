"""The clefs and octave signs that keep a voice's notes near the staff."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np

from technocat.analysis.viterbi import viterbi
from technocat.model.arrays import Floats
from technocat.model.ensemble import Clef
from technocat.notation.score import Chord, Group

Bars = tuple[tuple[Group, ...], ...]
_MIDDLE_LINES: dict[Clef, int] = {"treble": 34, "alto": 28, "tenor": 26, "bass": 22}  # in steps above C0
_OCTAVES = np.array([0, 1, -1])  # no 15ma: MuseScore 3.2 prints it as 8, and players would read an octave low
_ALLOWED: dict[Clef, tuple[int, ...]] = {"treble": (0, 1), "bass": (0, -1)}
_SIGN_PRICES = np.array([0, 2.5, 2.5])  # for each chord under it
_SIGN_CHANGE = 2.5
_CLEF_CHANGE = 2.0
_NEVER = 1e4
_LONGEST_REST_QUARTERS = 2  # that a sign goes on over


def choose_clefs(bars: Bars, clefs: Sequence[Clef]) -> tuple[Clef, ...]:
    """One for each bar, with the fewest ledger lines and changes. The first of `clefs` is the usual one."""
    costs = []
    for bar in bars:
        chords = [_positions(chord) for group in bar for chord in group.chords if chord.heads]
        # Another clef is easier to read than an octave sign.
        ledgers = [[float((_costs(one, clef) + 2 * (_OCTAVES != 0)).min()) for one in chords] for clef in clefs]
        strain = np.array([clef != clefs[0] for clef in clefs]) * (0.4 if chords else 0.04)
        costs.append(strain + [max(row, default=0) + 0.2 * sum(row) for row in ledgers])
    changes = _CLEF_CHANGE * (1 - np.eye(len(clefs)))
    return tuple(clefs[index] for index in viterbi(costs, lambda _: changes))


def with_octave_signs(bars: Bars, clefs: Sequence[Clef]) -> Bars:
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
    costs[0] = costs[0] + _SIGN_CHANGE * begins[0]
    octaves = [0, *_OCTAVES[viterbi(costs, changes)].tolist(), 0]
    signed = {
        chord.start: replace(chord, octave_signs=(octaves[n] * near[n], octaves[n + 1], octaves[n + 2] * near[n + 1]))
        for n, chord in enumerate(chords)
        if octaves[n + 1]
    }
    return tuple(
        tuple(replace(group, chords=tuple(signed.get(one.start, one) for one in group.chords)) for group in bar)
        for bar in bars
    )


def _positions(chord: Chord) -> tuple[int, ...]:
    return tuple(head.written.position for head in chord.heads if head.written)


@cache
def _costs(positions: tuple[int, ...], clef: Clef) -> Floats:
    """How hard a chord is to read under each of _OCTAVES."""
    steps = np.array(positions) - _MIDDLE_LINES[clef] - 7 * _OCTAVES[:, None]
    ledgers = np.maximum(np.abs(steps).max(axis=1) - 4, 0) // 2
    # A sign must not push a note off the other side of the staff, where it may look unplayable.
    pushed = np.maximum((-steps * np.sign(_OCTAVES)[:, None]).max(axis=1) - 4, 0)
    costs = np.maximum(ledgers - 2, 0) ** 2 + 2 * pushed + _SIGN_PRICES
    return np.where(np.isin(_OCTAVES, _ALLOWED.get(clef, (0,))), costs, _NEVER)
