"""What the steering options, the corpus's own samples and earlier versions say about a lead."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from functools import cache

import numpy as np

from technocat.model.arrays import Floats
from technocat.model.ensemble import Technique
from technocat.model.segment import Segment
from technocat.selection.casting.roles import FigureRole
from technocat.selection.inputs import SelectionInput

_COMPARING_OPTIONS = ("descriptors", "similarity", "weights", "prefer", "scaling")
_LEVEL = 5


class Steerer:
    """Where it `picks_each` lead by itself, a source does not keep to its players."""

    def __init__(self, inputs: SelectionInput) -> None:
        self._inputs, self._steering, settings = inputs, inputs.space.steering[0], inputs.settings
        self._by_fragments = bool(settings.steered_by) and not inputs.palette.ensemble.pitched
        compares = any(getattr(settings, name) is not None for name in _COMPARING_OPTIONS)
        self._compares = inputs.palette.ensemble.pitched and compares
        varies = self._steering.taboo or self._steering.pick == "random" or self._steering.threshold < 1
        self.picks_each = bool(self._by_fragments or inputs.known or varies)
        self._numbers = {sound.id: number for number, sound in enumerate(inputs.space.sounds)}
        self._distances = cache(lambda index: (inputs.space.distances(index, 0) + inputs.space.distances(index, 1)) / 2)
        earlier = ((piece.segments, event) for piece in inputs.earlier for event in piece.events)
        self._used = {(_identity(heard[one.segment]), one.key) for heard, one in earlier if one.segment is not None}
        self._random = np.random.default_rng(settings.seed)
        self._recent: deque[Technique] = deque(maxlen=self._steering.taboo * inputs.palette.ensemble.pitched)

    @property
    def has_a_say(self) -> bool:
        """Whether the composer's descriptors or an earlier version weigh on the choice of leads."""
        return bool(self._used or self._compares)

    def _given(self, segment: int) -> Technique | None:
        if self._by_fragments:
            return next(iter(self._inputs.space.ranked(segment, 0)), None)
        return self._inputs.known.get(segment)

    def is_given(self, segment: int) -> bool:
        return self._given(segment) is not None

    def is_exact(self, segment: int) -> bool:
        """Whether an object is one of the corpus's own samples, to which nothing is added."""
        return not self._by_fragments and self.is_given(segment)

    def passes_over(self, segment: int) -> bool:
        return (self._by_fragments or segment in self._inputs.known) and not self.is_given(segment)

    def _distance(self, segment: int, technique: Technique, pitch: float) -> float:
        """Return it from 0 to 1, by the composer's descriptors."""
        sound = self._inputs.palette.voicing(technique, _LEVEL, pitch if technique.pitches else None).sound
        return float(self._distances(segment)[self._numbers[sound.id]])

    def unlikeness(self, segment: int, notes: Sequence[tuple[Technique, float]]) -> Floats:
        """Return for ways of playing one object: 0 for the nearest to 1 for the furthest, and 1 more if it was used."""
        identity = _identity(self._inputs.target.segments[segment])
        used = np.array([(identity, technique.key) in self._used for technique, _ in notes], float)
        if not self._compares:
            return used
        distances = np.array([self._distance(segment, *note) for note in notes])
        return np.asarray(used + (distances - distances.min()) / (np.ptp(distances) + 1e-9))

    def unlikeness_of_roles(self, segments: Sequence[int], roles: Sequence[FigureRole]) -> Floats:
        """`unlikeness` in shape (roles, segments)."""
        if not self.has_a_say:
            return np.zeros((len(roles), len(segments)))
        return np.column_stack([self.unlikeness(segment, self._notes(segment, roles)) for segment in segments])

    def _notes(self, segment: int, roles: Sequence[FigureRole]) -> list[tuple[Technique, float]]:
        heard = self._inputs.target.segments[segment].pitch or 0
        return [(role.technique, role.pitch + heard * role.follows) for role in roles]

    def order(self, segment: int, roles: Sequence[FigureRole], order: list[int]) -> list[int]:
        """An object's leads, which come best first, in the order of choice: one may be given, random or taboo."""
        if not self.picks_each:
            return order
        steering, notes = self._steering, self._notes(segment, roles)
        if given := self._given(segment):
            return sorted(order, key=lambda number: notes[number][0] is not given)
        if steering.threshold < 1:
            order = [n for n in order if self._distance(segment, *notes[n]) <= steering.threshold]
        if steering.pick == "random":
            near = order[: steering.neighbours]
            near = [n for n in near if steering.radius is None or self._distance(segment, *notes[n]) <= steering.radius]
            order = self._random.permutation(near).tolist() + [n for n in order if n not in near]
        order = sorted(order, key=lambda number: notes[number][0] in self._recent)
        self._recent.extend(notes[number][0] for number in order[:1])
        return order


def _identity(segment: Segment) -> object:
    """Return what a segment is known by from one version to the next.

    Another version recasts each source, and gives each note to another player.
    """
    return (segment.onset_s, segment.pitch) if segment.is_note else segment.source
