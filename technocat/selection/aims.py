"""What the players of a source aim at: its own layer, less what would only bury it, and how it is to be judged."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from technocat.analysis.loudness import EAR_STEP_S, as_loudness, as_power, ear_step
from technocat.analysis.partials import smoothed, standing_out, tonalness_of
from technocat.hearing.bed import steady_floor
from technocat.hearing.scene import Scene
from technocat.hearing.separation.layers import Layer
from technocat.model.arrays import Floats
from technocat.model.curves import Curve
from technocat.model.scene import HeardKind
from technocat.model.segment import Segment

# Of a wash's steady loudness, so much is held as does not bury what changes: more, the more that is.
_FLOOR_OVER_MOTION, _FLOOR_SHARES = 1.25, (0.22, 0.8)
_PITCHED_FLOOR = 0.65  # and so much of that among pitched players, whose steady notes are more in the way
_UNPLAYED_FLOOR = 0.85  # of what never stops in any other source, as filling that in would bury its objects
_GESTURE_SHARE = 0.3  # partials count less in a call or a stroke, which is known by its gesture
_PITCHED_COLOUR = 0.1  # or a bell would get a bass drum for its faintest band
_DRUMMING_COLOUR = 0.6  # there the ring between strokes is much of the sound
_WASH_STEADY = (42, 30.0)  # a wash's steady part is this percentile, over so many seconds to either side
_GOING_ON: dict[HeardKind, float] = {"wash": 1.0, "resonances": 0.4}
_USUALLY_GOING_ON = 0.7
_STEADY_FRAMES = 4
_NOISY, _TONAL = 0.08, 0.22  # the tonalness at which partials begin to count, and at which they count in full
_SHORTEST_DRONE_S, _STEADY = 2.0, 0.88  # of its early loudness, that a drone keeps


@dataclass(frozen=True, eq=False)
class Aim:
    """That of some `sources`, which are of one `kind`; or with None, of the bed. `background` is the composer's."""

    scene: Scene
    sources: tuple[str | None, ...]
    kind: HeardKind
    background: Curve
    is_pitched: bool  # whether the ensemble is

    @cached_property
    def layer(self) -> Layer:
        roster = self.scene.roster
        members = {n for source in self.sources for n in (roster.members[source] if source else roster.bed or (0,))}
        if self.kind == "music" and 0 in roster.bed:  # what seems a wash there is the ring of cymbals and of the room
            members.add(0)
        return self.scene.layer_of(tuple(sorted(members)))

    @cached_property
    def objects(self) -> list[int]:
        return [index for index, one in enumerate(self.scene.objects) if one.source in self.sources]

    @cached_property
    def drones(self) -> set[int]:
        """The resonances that are not struck and do not die away. They are held, as swells are."""
        return {index for index in self.objects if _is_a_drone(self.scene.objects[index], self.layer)}

    @cached_property
    def loudness(self) -> Floats:
        loudness = self.layer.loudness
        if self.kind == "music" or self.drones:
            return loudness
        if self.kind != "wash":
            return np.asarray(np.maximum(loudness - _UNPLAYED_FLOOR * self._steady, 0))
        return self.over(self.floor)

    @cached_property
    def floor(self) -> Floats:
        """What is held of a wash's steady part."""
        is_a_hum = self.is_pitched and self._own_tonalness.mean() >= 0.5
        motion = np.linalg.norm(self.layer.loudness - self._steady) / (np.linalg.norm(self._steady) + 1e-30)
        usual = np.clip(_FLOOR_OVER_MOTION * motion, *_FLOOR_SHARES) if self.sources[0] and not is_a_hum else 1
        usual *= _PITCHED_FLOOR if self.is_pitched and usual < 1 else 1
        backgrounds = self.background.at(np.arange(len(self._steady)) * EAR_STEP_S)
        return np.asarray(self._steady * np.interp(backgrounds, (0, 0.5, 1), (0, usual, 1))[:, None], np.float32)

    def over(self, floor: Floats) -> Floats:
        """The wash's rises and falls, over another floor than its own."""
        return np.asarray(np.maximum(self.layer.loudness - self._steady + floor, 0))

    @cached_property
    def _steady(self) -> Floats:
        return steady_floor(self.layer.loudness, *(_WASH_STEADY if self.kind == "wash" else ()))

    @property
    def masking(self) -> Floats:
        """The loudness of all else that sounds. A wash is not masked by its own floor."""
        own = self.layer.loudness if self.kind == "wash" else self.loudness
        return as_loudness(np.maximum(as_power(self.scene.analysis.loudness) - as_power(own), 0))

    @cached_property
    def partials(self) -> Floats | None:
        return standing_out(self.layer.pitch_power) if self.is_pitched else None

    @cached_property
    def tonalness(self) -> Floats:
        """How far partials count in each frame, from 0 to 1."""
        if not self.is_pitched:
            return np.zeros(1)
        if any(self.scene.objects[index].shape == "resonance" for index in self.objects):
            return np.ones(len(self.layer.pitch_power))  # however dense its partials are
        return self._own_tonalness * (_GESTURE_SHARE if self.kind in ("strokes", "calls", "speech") else 1)

    @cached_property
    def noisiness(self) -> float:
        """How far the sound is noise where it is loud, from 0 to 1. Music is not asked."""
        if self.kind == "music":
            return 0.0
        weights = as_loudness(self.layer.pitch_power.sum(axis=1)) ** 2 + 1e-30
        return 1 - float(np.average(self._own_tonalness, weights=weights))

    @property
    def colour(self) -> float:
        """How far decibels count."""
        if self.is_pitched:
            return _PITCHED_COLOUR
        return _DRUMMING_COLOUR if self.kind == "music" else 1.0

    @property
    def going_on(self) -> float:
        """The share of the loudness before an object that is taken to go on under it, and is not asked of it."""
        return _GOING_ON.get(self.kind, _USUALLY_GOING_ON)

    @cached_property
    def _own_tonalness(self) -> Floats:
        steady = smoothed(self.layer.pitch_power, _STEADY_FRAMES)
        loudness = as_loudness(steady)
        return np.asarray(np.interp(tonalness_of(standing_out(steady), loudness, loudness), (_NOISY, _TONAL), (0, 1)))


def _is_a_drone(heard: Segment, layer: Layer) -> bool:
    if heard.shape != "resonance" or (heard.heard_s or 0) < _SHORTEST_DRONE_S:
        return False
    loudness = layer.loudness[ear_step(heard.onset_s) :][: ear_step(heard.heard_s or 0)]
    early, late = np.array_split(np.linalg.norm(loudness, axis=1), 2)
    return bool(np.median(late) > _STEADY * max(np.median(early), _STEADY * early[: ear_step(0.2)].mean()))
