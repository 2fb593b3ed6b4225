"""What the steering options and earlier versions add to the price of a pitched note."""

from __future__ import annotations

from collections import deque
from functools import cache

import numpy as np

from technocat.model.arrays import Floats
from technocat.model.ensemble import Technique
from technocat.selection.inputs import SelectionInput

_COMPARING_OPTIONS = ("descriptors", "similarity", "weights", "prefer", "scaling")
_LEVEL = 5


class Steerer:
    def __init__(self, inputs: SelectionInput) -> None:
        self._inputs, self.steering = inputs, inputs.space.steering[0]
        self._compares = any(getattr(inputs.settings, name) is not None for name in _COMPARING_OPTIONS)
        self._numbers = {sound.id: number for number, sound in enumerate(inputs.space.sounds)}
        self._distances = cache(
            lambda segment: (inputs.space.distances(segment, 0) + inputs.space.distances(segment, 1)) / 2
        )
        self._used = {(event.segment, event.key) for piece in inputs.earlier for event in piece.events}
        self._random = np.random.default_rng(inputs.settings.seed)
        self.recent: deque[Technique] = deque(maxlen=self.steering.taboo)

    def distance(self, segment: int, technique: Technique, pitch: float) -> float:
        """From 0 to 1, by the composer's descriptors."""
        sound = self._inputs.palette.voicing(technique, _LEVEL, pitch).sound
        return float(self._distances(segment)[self._numbers[sound.id]])

    def unlikeness(self, segment: int, notes: list[tuple[Technique, float]]) -> Floats:
        """For ways of playing one object: from 0 for the nearest to 1 for the furthest, and 1 more if it was used."""
        used = np.array([(segment, technique.key) in self._used for technique, _ in notes], float)
        if not self._compares:
            return used
        distances = np.array([self.distance(segment, *note) for note in notes])
        return np.asarray(used + (distances - distances.min()) / (np.ptp(distances) + 1e-9))

    def order(self, segment: int, notes: list[tuple[Technique, float]], totals: Floats) -> list[int]:
        """The order in which to try them: the best first, unless the pick is random or the best is taboo."""
        steering, order = self.steering, np.argsort(totals, kind="stable").tolist()
        if steering.threshold < 1:
            order = [n for n in order if self.distance(segment, *notes[n]) <= steering.threshold]
        if steering.pick == "random":
            near = [n for n in order if totals[n] < 0][: steering.neighbours]
            near = [n for n in near if steering.radius is None or self.distance(segment, *notes[n]) <= steering.radius]
            order = self._random.permutation(near).tolist() + [n for n in order if n not in near]
        return sorted(order, key=lambda n: notes[n][0] in self.recent) if self.recent else order
