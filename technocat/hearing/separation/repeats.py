"""Sources that take turns, and that are the same each time.

If most turns of a scene are repeats of a few sounds, those sounds are its sources, however the network groups them.
Two are one thing if the network can hardly tell them apart, or if one always follows the other, as in "cuckoo".
"""

from __future__ import annotations

from dataclasses import replace
from itertools import permutations

import numpy as np

from technocat.hearing.separation.cells import CELL_S, COARSEST_FRAMES
from technocat.hearing.separation.grouping import linked
from technocat.hearing.separation.layers import foreground
from technocat.hearing.separation.patches import PatchTable, Voiceprint
from technocat.hearing.separation.separating import Separation
from technocat.hearing.separation.turns import Turns, turns_of
from technocat.model.arrays import Integers

_REPEAT, _VARIANT = 0.94, 0.85  # cosines between unfoldings
_SAME_VOICE = 0.88  # and between embeddings
_FEWEST_REPEATS = 3
_MOST = 0.6  # a share of the turns, or of a source
_FOLLOWS_S = 0.6
_TAKING_TURNS = ("strokes", "calls", "resonances")


def with_repeats(separation: Separation, patches: PatchTable, voiceprints: list[Voiceprint]) -> list[Voiceprint]:
    """Return the voiceprints, with those of repeated sounds in place of any that they account for."""
    numbers = [n for n, one in enumerate(voiceprints) if one.kind in _TAKING_TURNS]
    if not numbers:
        return voiceprints
    turns = turns_of(separation, np.add(*foreground(separation, voiceprints, numbers)))
    nearest = patches.nearest(voiceprints)
    turn_of = np.where(np.isin(nearest, [0, *numbers]), turns.at((patches.steps + 1) * COARSEST_FRAMES - 2), -1)
    clusters = linked(turns.unfoldings, np.ones(len(turns.starts)), _REPEAT)
    repeats = [own for own in clusters if len(own) >= _FEWEST_REPEATS and turns.is_clear[own].mean() >= 0.5]

    def voiceprint(own: Integers) -> Voiceprint:
        mean, its = turns.unfoldings[own].mean(axis=0), np.isin(turn_of, own)
        found = patches[its & (nearest > 0) if (its & (nearest > 0)).any() else its].voiceprint()
        kind = found.kind if found.kind in _TAKING_TURNS else "strokes"
        return replace(found, kind=kind, unfolding=tuple((mean / np.linalg.norm(mean)).tolist()))

    things: list[Integers] = []
    for own in sorted((own for own in repeats if np.isin(turn_of, own).any()), key=len, reverse=True):
        same = [
            n for n, known in enumerate(things) if _are_one(turns, {voiceprint(rows): rows for rows in (own, known)})
        ]
        things.append(np.concatenate([own, *(things.pop(n) for n in reversed(same))]))
    if len(things) < 2 or sum(map(len, things)) < _MOST * len(turns.starts):
        return voiceprints
    is_repeat = np.isin(turn_of, np.concatenate(things))
    repeated, totals = (np.bincount(nearest, patches.weights * rows, len(voiceprints)) for rows in (is_repeat, 1))
    kept = [one for n, one in enumerate(voiceprints) if n not in numbers or repeated[n] < totals[n] / 2]
    return [*kept, *map(voiceprint, things)]


def _are_one(turns: Turns, both: dict[Voiceprint, Integers]) -> bool:
    for (one, firsts), (other, seconds) in permutations(both.items()):
        followed = firsts[np.isin(firsts + 1, seconds)]
        at_once = np.sum((turns.starts[followed + 1] - turns.starts[followed]) * CELL_S < _FOLLOWS_S)
        is_variant = np.dot(one.unfolding, other.unfolding) > _VARIANT
        is_variant &= np.dot(one.direction, other.direction) > _SAME_VOICE
        if is_variant or at_once > _MOST * min(len(firsts), len(seconds)):
            return True
    return False
