"""Trying roles on all of a source's objects at once, each at a few moments of its attack and decay.

What a role gains at an object is pooled with what it gains at the objects that sound like it, by kernel regression
(Nadaraya 1964). So a sound that comes again gets the same notes, and a small change of one object changes none, while a
sound that is unlike the others is judged by itself.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from statistics import median_low

import numpy as np

from technocat.analysis.loudness import EAR_STEP_S, as_power
from technocat.corpus.palette import DAMPING_S
from technocat.model.arrays import Booleans, Floats, Integers
from technocat.model.dynamics import FULL_LEVEL
from technocat.model.segment import CLEAR_DB, CONTOUR_STEP_S, Shape
from technocat.playing.idiom import level_range
from technocat.playing.sustaining import has_sustaining_pedal
from technocat.selection.casting.roles import FigureRole
from technocat.selection.measure import FINE, WIDE
from technocat.selection.parts import PlayerPart
from technocat.selection.pitched.gestures import STACCATO_S, octaves_into_reach
from technocat.selection.playing_out.swells import SHORTEST_SWELL_S
from technocat.selection.search import Search
from technocat.selection.templates import level_gain

_ATTACK_STEPS, _DECAY_MOMENTS = np.array([-2, 1, 4, 7, 11]), 7
_STRUCK_STEPS = 40
_LEVELS = np.array([-4, -2, -1, 0, 1])  # the steps from the phrase's level that are tried
_KNOWN_BY_STEPS = np.array([1, 5, 11, 20])
_MOST_JUDGED = 90  # objects; the others are each like one of these
# The cosine distance at which two objects pool their gains by 1 / e.
_ALIKE, _REPEATS_ALIKE = 0.02, 0.5


class Trial:
    """`indices` count in the target's segments, and all have one `shape`. Arrays have a column for each of them."""

    def __init__(self, search: Search, indices: Sequence[int], shape: Shape | None = None) -> None:
        self.search, self.indices, mix = search, list(indices), search.mix
        self.objects = [search.inputs.target.segments[index] for index in indices]
        self.shape = shape or self.objects[0].shape or "stroke"
        self.onsets_s = onsets_s = np.array([one.onset_s for one in self.objects])
        self.lengths_s = np.array([one.heard_s or 0 for one in self.objects])
        self.gaps_s = np.diff(onsets_s, append=mix.duration_s + 1)
        starts = np.array([mix.row(time_s) for time_s in onsets_s.tolist()])
        likeness = mix.wanted_of(starts, np.tile(_KNOWN_BY_STEPS, (len(starts), 1)), self.gaps_s)[0]
        tonalness = mix.tonalness(starts + _KNOWN_BY_STEPS[-1])
        self.noisiness = search.aim.noisiness if self.shape != "resonance" else 0.0
        self.rings = self.shape == "resonance" and search.inputs.palette.ensemble.pitched
        likeness[:, :, FINE] *= tonalness[:, None, None] ** 2
        sizes = np.linalg.norm(likeness, axis=(1, 2)) + 1e-9
        directions = likeness.reshape(len(starts), -1) / sizes[:, None]
        self.judged = _most_varied(directions, sizes)
        cosines = directions[self.judged] @ directions.T
        self.is_one_sound = search.inputs.target.scene.roster.repeats(self.objects[0].source)
        width = _REPEATS_ALIKE if self.is_one_sound else _ALIKE
        self._kernel = np.exp((cosines - cosines.max(axis=0)) / width)

        longest = np.maximum(1.1 * self.lengths_s[self.judged] / EAR_STEP_S, 120)
        decays = np.geomspace(16, longest, _DECAY_MOMENTS, axis=1).astype(int)
        self._steps = np.hstack([np.tile(_ATTACK_STEPS, (len(decays), 1)), decays])
        self.judge = mix.judge_objects(starts[self.judged], self._steps, self.gaps_s[self.judged])
        self.sounding = np.zeros_like(self.judge.wanted)
        worths = self._by_object((np.maximum(self.judge.wanted, 0) ** 2 * self.judge.weights).sum(axis=1)) + 1e-9
        self._pooled_worths = worths @ self._kernel
        # About the most that any notes could gain at each object.
        self.worths = sizes**2 * self._pooled_worths / (sizes[self.judged] ** 2 @ self._kernel)
        self._phrase_levels = np.array([search.phrases.level_at(time_s) for time_s in onsets_s[self.judged].tolist()])
        # A staff has one dynamic, so once a player is cast, their other notes keep near its step.
        self.usual_steps: dict[PlayerPart, int] = {}
        last_steps = np.maximum(self.lengths_s[self.judged, None] / EAR_STEP_S, 4)
        self._is_sounding = (self._steps > 0) & (self._steps <= last_steps)

    def _by_object(self, values: Floats) -> Floats:
        return np.asarray(values.reshape(*values.shape[:-1], *self._steps.shape).sum(axis=-1))

    def pooled(self, gains: Floats) -> Floats:
        """Turn gains at the judged objects into shares of each object's worth."""
        return np.asarray(gains @ self._kernel / self._pooled_worths)

    def smoothed(self, values: Floats) -> Floats:
        """The mean of a value over the objects that are like each one."""
        worths = self.worths[self.judged]
        return np.asarray((values[self.judged] * worths) @ self._kernel / (worths @ self._kernel))

    def gains(self, roles: Sequence[FigureRole]) -> tuple[Floats, Integers]:
        """What each role would add at each object to those cast, and at which step from the phrase's level."""
        powers = np.array([self._power(role) for role in roles])
        changes = self.judge.changes(self.sounding, powers, level_gain(_LEVELS)[:, None])
        gains = -self._by_object(changes)
        for role, own in zip(roles, gains, strict=True):
            softest, loudest = level_range(role.technique, role.pitch) if not role.follows else (-99, 99)
            levels = np.maximum(self._phrase_levels + _LEVELS[:, None], 0)
            own[(levels < np.minimum(softest, levels[-1])) | (levels > np.maximum(loudest, levels[0]))] = -np.inf
            if role.part in self.usual_steps and not self.rings:
                own[~np.isin(_LEVELS - self.usual_steps[role.part], role.part.marked_steps)] = -np.inf
        steps = _LEVELS[gains.argmax(axis=1)]
        return self.pooled(gains.max(axis=1)), steps[:, self._kernel.argmax(axis=0)]

    def cast(self, role: FigureRole, objects: Integers, steps: Integers) -> None:
        """Let a role sound at some of the objects. `steps` has an entry for every object."""
        self.usual_steps.setdefault(
            role.part,
            int(np.percentile(steps[objects], 50, weights=self.weights[objects], method="inverted_cdf")),
        )
        gains = level_gain(steps[self.judged]) * np.isin(self.judged, objects)
        self.sounding += self._power(role) * gains.repeat(self._steps.shape[1])[:, None]

    def promises(self, loudness: Floats, *, struck: bool) -> Floats:
        """Roughly what each of many sounds would gain at each object. It is far quicker than `gains`."""
        weights = (self.judge.weights * self._moments(struck=struck).reshape(-1, 1)).reshape(*self._steps.shape, -1)
        shared = (self.judge.shortfall(self.sounding).reshape(weights.shape) * weights).sum(axis=1) @ loudness.T
        return self.pooled((shared**2 / (weights.sum(axis=1) @ loudness.T**2 + 1e-12)).T)

    def heard(self, *, struck: bool = False) -> Floats:
        """Each object's mean loudness, in shape (objects, columns)."""
        wanted = self.judge.wanted.reshape(*self._steps.shape, -1) * self._moments(struck=struck)[:, :, None]
        return np.asarray(self._kernel.T @ wanted.mean(axis=1))

    def _moments(self, *, struck: bool) -> Booleans:
        """Those at which an object sounds. A note that is `struck` has to suit only the first of them."""
        return np.asarray(self._is_sounding & ((self._steps <= _STRUCK_STEPS) | (not struck)))

    @property
    def weights(self) -> Floats:
        """The worths, for a mean over the objects. They never sum to 0."""
        return np.asarray(self.worths + 1e-30)

    @cached_property
    def sharpness(self) -> float:
        """The share of its worth that is in objects which begin sharply."""
        return float(np.average([one.strength_db >= CLEAR_DB for one in self.objects], weights=self.weights))

    @cached_property
    def usual_pitch(self) -> float:
        return float(median_low(one.pitch or 0 for one in self.objects))

    @cached_property
    def _swells(self) -> Floats:
        """Each object's own rise and fall in power, which a long note is taken to follow."""
        sizes = np.linalg.norm(self.judge.wanted[:, WIDE], axis=1).reshape(self._steps.shape) + 1e-9
        swells = as_power(sizes / sizes.max(axis=1, keepdims=True))
        swells[:, : len(_ATTACK_STEPS)] = swells[:, len(_ATTACK_STEPS) - 1, None]
        return np.where(self.lengths_s[self.judged, None] >= SHORTEST_SWELL_S, swells, 1)

    def _power(self, role: FigureRole) -> Floats:
        """A role's power at the phrases' levels, with a row for each moment of each judged object."""
        templates, technique = self.search.templates, role.technique
        lengths_s = self.lengths_s[self.judged, None] * role.length_share
        if role.gesture == "damped":
            lengths_s = np.maximum(lengths_s - DAMPING_S, role.part.player.limits.damp_s)
        elif role.gesture == "held":  # it lasts a slot at least, unless it is staccato
            until_next_s = np.minimum(lengths_s, self.gaps_s[self.judged, None])
            lengths_s = np.where(lengths_s < STACCATO_S, STACCATO_S / 2, until_next_s)
        if role.follows:
            power = templates.sliding(technique, self._contours(role), self._steps, lengths_s)
        else:
            gesture = "stroke" if self.rings and has_sustaining_pedal(technique) else role.gesture
            voicings = [role.voicings[number] if role.voicings else (role.pitch,) for number in self.judged.tolist()]
            power = np.zeros((*self._steps.shape, templates.columns), np.float32)
            for pitch in {pitch for voicing in voicings for pitch in voicing}:
                own = [pitch in voicing for voicing in voicings] if role.voicings else slice(None)
                power[own] += templates.shaped(technique, pitch, gesture, self._steps[own], lengths_s[own])
        gains = level_gain(self._phrase_levels - FULL_LEVEL)[:, None]
        if technique.sustains or role.gesture == "roll":
            gains = gains * self._swells
        return np.asarray((power * gains[:, :, None]).reshape(self._steps.size, -1), np.float32)

    def _contours(self, role: FigureRole) -> Floats:
        rows = []
        for number, steps in zip(self.judged.tolist(), self._steps, strict=True):
            call = self.objects[number]
            contour = np.array(call.contour or (call.pitch or 0,)) + role.pitch
            contour += octaves_into_reach(contour, role.technique.pitches)
            rows.append(contour.take((steps * EAR_STEP_S / CONTOUR_STEP_S).astype(int), mode="clip"))
        return np.array(rows)


def _most_varied(directions: Floats, sizes: Floats) -> Integers:
    """All the objects, or of many, again and again the one that is least like any so far (Gonzalez 1985)."""
    if len(sizes) <= _MOST_JUDGED:
        return np.arange(len(sizes))
    chosen, distances = [], np.ones(len(sizes))
    for _ in range(_MOST_JUDGED):
        chosen.append(int(np.argmax(distances * sizes)))
        distances = np.minimum(distances, 1 - directions @ directions[chosen[-1]])
    return np.unique(chosen)
