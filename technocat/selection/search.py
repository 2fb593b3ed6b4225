"""What all players share while a scene is matched: the mix, the phrases' dynamics, and the price of a note.

The mix is the sound of all the notes chosen so far. A note *earns* as much as it brings the mix nearer to the target,
by the measure in `measure.py`. It is written if that is more than its *price*, which `--density` scales.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from technocat.analysis.loudness import EAR_STEP_S, LOUDNESS_EXPONENT, as_loudness, as_power, ear_step
from technocat.hearing.bed import depth_db, steady_floor
from technocat.model.arrays import Floats, Integers
from technocat.model.curves import Curve
from technocat.model.dynamics import FULL_LEVEL, STEP_DB
from technocat.model.scene import HeardKind
from technocat.selection.inputs import SelectionInput
from technocat.selection.marking import MarkPrices
from technocat.selection.measure import WIDE
from technocat.selection.mix import Mix, partials_of
from technocat.selection.phrases import Phrases, find_phrases
from technocat.selection.templates import LEAD_STEPS, Templates
from technocat.selection.tones import NO_SEGMENT, Tone

ALL_PLAY_FROM = 0.75  # from this background on, every player may play the bed, even if it is only a noise floor
MARK_PRICES = MarkPrices(dynamic=0.4, accent=0.03, ghost=0.03)
_NOTE_PRICE = 0.012  # in seconds of the measure, as all prices are
_DENSITY_RANGE = 16  # a note costs this many times more at a density of 0, and as many times less at 1
_MOST_REBALANCING = 3.0  # in loudness
_CALIBRATING_OBJECTS = 60
_HEADROOM_DB = -4.0  # the instrument is not alone
_SHORTEST_DRONE_S, _STEADY = 2.0, 0.88  # of its early loudness, that a drone keeps
_GAIN_STEP_DB = STEP_DB / 2
_SHORTEST_CELL_S = 0.2
_BED_OVER_MOTION = 0.4
_UNPLAYED_FLOOR = 0.85  # of what never stops in any other source, as filling that in would bury its objects
_GESTURE_SHARE = 0.2  # partials count less in a call or a stroke, which is known by its gesture
_PITCHED_COLOUR = 0.1  # or a bell would get a bass drum for its faintest band
_DRUMMING_COLOUR = 0.6  # there the ring between strokes is much of the sound


@dataclass(eq=False)
class Search:
    """`mix` is that of the source that it has been turned to. `depth_db` is how far the wash lies under the objects."""

    inputs: SelectionInput
    mix: Mix
    templates: Templates
    phrases: Phrases
    background: Curve
    depth_db: float
    _sources: tuple[str | None, ...] = ()

    @classmethod
    def begin(cls, inputs: SelectionInput) -> Search:
        """Return a search with an empty mix of all the target, and with the instruments' level set to suit that."""
        scene, settings, whole = inputs.target.scene, inputs.settings, inputs.target.scene.analysis.loudness
        wash = scene.layer_of((0,)).loudness
        is_bed = 0 in scene.roster.bed and bool(scene.sources)
        over_bed = as_loudness(np.maximum(as_power(whole) - as_power(wash), 0)) if is_bed else whole
        written_s, under_db = inputs.grid.times_s[np.array(inputs.grid.segment_slots)], depth_db(wash, whole)
        templates = Templates(inputs.palette, microtones=settings.microtones and not settings.pitches)
        phrases = find_phrases(scene.objects, over_bed, under_db, written_s, settings.dynamics)
        background = Curve.of(settings, "background", inputs.target.duration_s)
        search = cls(inputs, Mix(over_bed, whole, None, np.zeros(1), 1.0), templates, phrases, background, under_db)
        # In whole steps, so that a small change of the recording mostly changes no dynamic at all.
        shortfall_db = _GAIN_STEP_DB * round(search._shortfall_db() / _GAIN_STEP_DB)
        search.templates.gain = 10 ** ((shortfall_db + _HEADROOM_DB) / 10)
        return search

    def kind_of(self, source: str | None) -> HeardKind:
        return self._kinds.get(source, "wash")

    def is_music(self, segment: int) -> bool:
        return self.kind_of(self.inputs.target.segments[segment].source) == "music"

    @cached_property
    def _kinds(self) -> dict[str | None, HeardKind]:
        return {source.letter: source.kind for source in self.inputs.target.scene.roster.sources}

    @cached_property
    def drones(self) -> set[int]:
        """The resonances that are not struck and do not die away. They are held, as swells are."""
        scene, found = self.inputs.target.scene, set()
        for index, one in enumerate(scene.objects):
            if one.shape == "resonance" and (one.heard_s or 0) >= _SHORTEST_DRONE_S and not self.inputs.known:
                loudness = scene.layer(one.source).loudness[ear_step(one.onset_s) :][: ear_step(one.heard_s or 0)]
                early, late = np.array_split(np.linalg.norm(loudness, axis=1), 2)
                if np.median(late) > _STEADY * max(np.median(early), _STEADY * early[: ear_step(0.2)].mean()):
                    found.add(index)
        return found

    def turn_to(self, *sources: str | None) -> None:
        """Begin an empty mix for these sources' layers, or for the bed's."""
        scene, kind = self.inputs.target.scene, self.kind_of(sources[0])
        is_pitched, roster = self.inputs.palette.ensemble.pitched, scene.roster
        members = {n for source in sources for n in (roster.members[source] if source else roster.bed or (0,))}
        layer = scene.layer_of(tuple(sorted(members)))
        loudness = layer.loudness
        partials, tonalness = partials_of(layer.pitch_power) if is_pitched else (None, np.zeros(1))
        if kind == "wash":
            floor, backgrounds = steady_floor(loudness), self.background.at(np.arange(len(loudness)) * EAR_STEP_S)
            motion = np.linalg.norm(loudness - floor) / (np.linalg.norm(floor) + 1e-30)
            # So much of the steady part is played as does not bury what changes.
            usual = min(_BED_OVER_MOTION * motion, 1) if sources[0] and tonalness.mean() < 0.5 else 1
            shares = np.interp(backgrounds, (0, 0.5, 1), (0, usual, 1)).astype(np.float32)
            loudness = np.maximum(loudness - floor * (1 - shares[:, None]), 0)
        elif kind != "music" and not any(scene.objects[index].source in sources for index in self.drones):
            loudness = np.maximum(loudness - _UNPLAYED_FLOOR * steady_floor(loudness), 0)
        if any(one.shape == "resonance" for one in scene.objects if one.source in sources):
            tonalness = np.ones_like(tonalness)  # however dense its partials are
        tonalness = tonalness * (_GESTURE_SHARE if kind in ("strokes", "calls", "speech") else 1)
        colour = _PITCHED_COLOUR if is_pitched else _DRUMMING_COLOUR if kind == "music" else 1.0
        self.mix, self._sources = Mix(loudness, scene.analysis.loudness, partials, tonalness, colour), sources

    def segment_at(self, time_s: float) -> int:
        """The latest object of the sources that it is turned to, or else their first. The bed has none."""
        slot, slots = self.inputs.grid.slot_from(time_s), self.inputs.grid.segment_slots
        own = [n for n, segment in enumerate(self.inputs.target.segments) if segment.source in self._sources]
        return max((n for n in own if slots[n] <= slot), default=own[0]) if own else NO_SEGMENT

    def _shortfall_db(self) -> float:
        """Return how much too soft the best-fitting instrument is for a typical one of the most salient objects."""
        palette, chosen = self.inputs.palette, np.argsort(-self.phrases.height_levels)[:_CALIBRATING_OBJECTS]
        struck = [self.templates.opening(technique)[None] for technique in palette.unpitched]
        held = [self.templates.range(technique).loudness for technique in palette.techniques if technique.pitches]
        sounds = np.concatenate(struck + held)[:, WIDE]
        sizes = np.linalg.norm(sounds, axis=1) + 1e-30
        wanted = np.maximum(self.mix.wanted(self.mix.heard.start + self.phrases.heights[chosen])[:, WIDE], 0)
        explained = wanted @ sounds.T / sizes
        # Among the few that fit about as well, the middle one: the very best may be a freak of the library.
        best = np.argsort(-explained, axis=1)[:, : len(sounds) // 20 + 1]
        needed = np.median(np.take_along_axis(explained, best, axis=1) / sizes[best], axis=1)
        softer_db = STEP_DB * (FULL_LEVEL - self.phrases.height_levels[chosen])
        shortfalls_db = 10 / LOUDNESS_EXPONENT * np.log10(needed + 1e-9) + softer_db
        weights = explained.max(axis=1) ** 2 + 1e-12
        return float(np.percentile(shortfalls_db, 50, weights=weights, method="inverted_cdf"))

    @cached_property
    def _density(self) -> Curve:
        return Curve.of(self.inputs.settings, "density", self.inputs.target.duration_s)

    def price_factor(self, time_s: float | None = None) -> float:
        """Return the factor on prices for the density at this time, or else for the greatest."""
        density = self._density.values.max() if time_s is None else self._density.at(time_s)
        return float(_DENSITY_RANGE ** (1 - 2 * round(float(density), 2)))

    def note_price(self, time_s: float | None = None) -> float:
        """Return what a note must earn at this time, or else where the density is greatest."""
        return _NOTE_PRICE * self.price_factor(time_s)

    @cached_property
    def cell_edges_s(self) -> Floats:
        """The times at which a long note may begin, end or turn: each beat, and its half if that is long enough."""
        grid, slots = self.inputs.grid, []
        for first, last in pairwise(grid.beat_slots.tolist()):
            halved = (last - first) % 2 == 0 and grid.times_s[last] - grid.times_s[first] > 2 * _SHORTEST_CELL_S
            slots += [first, (first + last) // 2] if halved else [first]
        times_s = grid.times_s[[*slots, len(grid.times_s) - 1]]
        first = min(int(np.searchsorted(times_s, -_SHORTEST_CELL_S / 2)), len(times_s) - 2)
        last = max(int(np.searchsorted(times_s, self.mix.duration_s - _SHORTEST_CELL_S / 2)), first + 1)
        return np.asarray(times_s[first : last + 1])

    def power(self, tones: Sequence[Tone], rows: Integers) -> Floats:
        """Return the power of the notes together at some rows of the mix."""
        powers = [self.templates.power(tone, rows - self.mix.row(tone.start_s)) for tone in tones]
        return powers[0] if len(powers) == 1 else np.asarray(np.sum(powers, axis=0))

    def add_to_mix(self, tones: Sequence[Tone]) -> None:
        self._change_mix(tones, 1)

    def remove_from_mix(self, tones: Sequence[Tone]) -> None:
        self._change_mix(tones, -1)

    def _change_mix(self, tones: Sequence[Tone], sign: int) -> None:
        for tone in tones:
            steps = np.arange(-LEAD_STEPS, min(self.templates.ring_steps(tone), ear_step(self.mix.duration_s)) + 1)
            self.mix.add(self.templates.power(tone, steps), self.mix.row(tone.start_s) - LEAD_STEPS, sign)

    def rebalance(self) -> None:
        """Make what is in the mix, and all that is yet to come, as loud as the target."""
        rows = np.arange(self.mix.heard.start, self.mix.heard.stop, LEAD_STEPS)
        played = as_loudness(self.mix.sounding(rows)[:, WIDE])
        ratio = float(np.vdot(self.mix.wanted(rows)[:, WIDE], played) / (np.vdot(played, played) + 1e-12))
        gain = float(np.clip(ratio, 1 / _MOST_REBALANCING, _MOST_REBALANCING) ** (1 / LOUDNESS_EXPONENT))
        self.mix.turn_up(gain)
        self.templates.gain *= gain
