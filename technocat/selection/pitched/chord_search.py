"""Choosing one object's notes: a beam search for the sum of spectra that is closest to the target's."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from technocat.model.arrays import Floats, Integers

_WIDTH = 4
_BRANCHES = 4


@dataclass(frozen=True, eq=False)
class Options:
    """The notes that could be played. `spectra` has shape (notes, bins), at a gain of one.

    A note earns its `rewards` if it is the first on its pitch, and pays `doubling` if not.
    It pays that too for making a double stop with another of its `bows`. A note that may be only an overtone must
    take away its `doubts` as a share of the distance that is left, which is easy only where the samples fit well.
    """

    spectra: Floats
    least_gains: Floats
    most_gains: Floats
    prices: Floats
    rewards: Floats
    doubts: Floats
    pitches: Floats
    doubling: float
    bows: Integers


@dataclass(frozen=True, eq=False)
class Chosen:
    notes: tuple[int, ...]
    gains: tuple[float, ...]
    sounding: Floats
    paid: float
    cost: float


def loudness(power: Floats) -> Floats:
    """Compressed as the ear compresses, so that weak partials count, and silence between them does not."""
    return np.sqrt(np.sqrt(power))


def best_notes(wanted: Floats, options: Options, can_add: Callable[[Sequence[int], int], bool], most: int) -> Chosen:
    """The cost is the squared difference in loudness over the target's own, with the prices of the notes."""
    target = loudness(wanted)
    scale = 1 / (float(target @ target) + 1e-30)
    shapes = loudness(options.spectra)
    sizes = np.einsum("ij,ij->i", shapes, shapes) + 1e-30
    best = Chosen((), (), np.zeros_like(wanted), 0.0, 1.0)
    beam = [best]
    for _ in range(most):
        grown: dict[frozenset[int], Chosen] = {}
        for state in beam:
            lacking = loudness(np.maximum(wanted - state.sounding, 0))
            gains = np.clip((shapes @ lacking / sizes) ** 4, options.least_gains, options.most_gains).astype(np.float32)
            totals = state.sounding + options.spectra * gains[:, None]
            apart = loudness(totals) - target
            doubled = np.isin(options.pitches, options.pitches[list(state.notes)])
            paid = state.paid + options.prices + np.where(doubled, options.doubling, -options.rewards)
            paid += np.isin(options.bows, options.bows[list(state.notes)]) * options.doubling
            paid += options.doubts * (state.cost - state.paid) * bool(state.notes)
            costs = np.einsum("ij,ij->i", apart, apart) * scale + paid
            branches = 0
            for note in np.argsort(costs, kind="stable").tolist():
                if costs[note] >= state.cost or branches == _BRANCHES:
                    break
                if note not in state.notes and can_add(state.notes, note):
                    branches += 1
                    child = Chosen(
                        (*state.notes, note), (*state.gains, gains[note]), totals[note], paid[note], costs[note]
                    )
                    twin = grown.get(frozenset(child.notes))
                    grown[frozenset(child.notes)] = twin if twin and twin.cost < child.cost else child
        beam = sorted(grown.values(), key=lambda state: state.cost)[:_WIDTH]
        if not beam:
            break
        best = min(best, beam[0], key=lambda state: state.cost)
    return best
