"""Which objects are alike, so that like ones get like instruments and unlike ones unlike.

Objects are compared by the shape of their spectra. The most salient founds a kind; each of the others joins the nearest
founder, or founds a kind if none is near. Nearness is relative to the scene's own variety, so that a chorus of birds
has several kinds though it lies within two octaves.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from technocat.hearing.scene import Scene
from technocat.model.arrays import Floats, Integers

_MOST_KINDS = 12
_NEAR = 0.8  # of the objects' mean distance from their centre
_NEAR_BOUNDS = (0.2, 0.5)  # between spectra of length one
_SAME = 0.12
_TAKEN = 0.6  # what it costs to take another kind's instrument, against being new to one's own


def find_kinds(scene: Scene) -> tuple[Integers, Floats]:
    """A number for each object, and its distance from the founder of that kind."""
    shapes = scene.spectra / (np.linalg.norm(scene.spectra, axis=1, keepdims=True) + 1e-30)
    saliences = np.array([one.salience for one in scene.objects]) + 1e-6
    centre = np.average(shapes, axis=0, weights=saliences)
    near = np.clip(_NEAR * np.average(np.linalg.norm(shapes - centre, axis=1), weights=saliences), *_NEAR_BOUNDS)
    kinds, distances = np.zeros(len(shapes), int), np.full(len(shapes), np.inf)
    for kind in range(_MOST_KINDS):
        if distances.max() <= near:
            break
        founder = int(np.argmax(np.where(distances > near, saliences, -1)))
        apart = np.linalg.norm(shapes - shapes[founder], axis=1)
        kinds[apart < distances] = kind
        distances = np.minimum(distances, apart)
    return kinds, distances


class Habits:
    """Which of some choices, such as techniques or players, each kind of object has been given so far."""

    def __init__(self, scene: Scene, choices: Sequence[Hashable]) -> None:
        self._kinds, self._distances = find_kinds(scene)
        self._numbers = {choice: number for number, choice in enumerate(choices)}
        self._counts = np.zeros((int(self._kinds.max()) + 1, len(choices)))

    def count(self, segment: int, choice: Hashable, times: int = 1) -> None:
        self._counts[self._kinds[segment], self._numbers[choice]] += times

    def sameness(self, segment: int) -> float:
        """From 0 to 1: how far this is the very sound that founded its kind."""
        return max(1 - float(self._distances[segment]) / _SAME, 0.0)

    def strangeness(self, segment: int) -> Floats:
        """For each choice, from 0 where it is this kind's usual one to over 1 where it is another kind's."""
        own = self._counts[self._kinds[segment]]
        usual = own / max(own.max(), 1)
        totals = self._counts.sum(axis=0)
        return np.asarray((1 - np.sqrt(usual)) * own.any() + _TAKEN * (1 - usual) * (totals - own) / (totals + 1))
