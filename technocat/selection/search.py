"""What all players share while a scene is matched: the mix, the phrases' dynamics, and the price of a note.

The mix is the sound of all the notes chosen so far. A note *earns* as much as it brings the mix nearer to the target,
by the measure in `measure.py`. It is written if that is more than its *price*, which `--density` scales.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from technocat.analysis.loudness import LOUDNESS_EXPONENT, as_loudness, as_power, ear_step
from technocat.hearing.bed import depth_db
from technocat.model.arrays import Floats, Integers
from technocat.model.curves import Curve
from technocat.model.dynamics import FULL_LEVEL, STEP_DB
from technocat.model.scene import HeardKind
from technocat.selection.aims import Aim
from technocat.selection.inputs import SelectionInput
from technocat.selection.marking import MarkPrices
from technocat.selection.measure import WIDE
from technocat.selection.mix import Mix
from technocat.selection.phrases import find_phrases
from technocat.selection.templates import LEAD_STEPS, Templates
from technocat.selection.tones import NO_SEGMENT, Tone

ALL_PLAY_FROM = 0.75  # from this background on, every player may play the bed, even if it is only a noise floor
MARK_PRICES = MarkPrices(dynamic=0.4, accent=0.03, ghost=0.03)
_NOTE_PRICE = 0.012  # in seconds of the measure, as all prices are
_DENSITY_RANGE = 16  # a note costs this many times more at a density of 0, and as many times less at 1
_MOST_REBALANCING = 3.0  # in loudness
_CALIBRATING_OBJECTS = 60
_HEADROOM_DB = -8.0  # the instrument is not alone
_GAIN_STEP_DB = STEP_DB / 2
_SHORTEST_CELL_S = 0.2
_KEPT_AIMS_S = 300  # of all sources together


class Search:
    """`aim` and `mix` are those of the source that it has been turned to. `depth_db` is how far the wash lies under
    the objects. It begins with an empty mix of all the target, and with the instruments' level set to suit that.
    """

    def __init__(self, inputs: SelectionInput) -> None:
        scene, settings, whole = inputs.target.scene, inputs.settings, inputs.target.scene.analysis.loudness
        self.inputs, self.background = inputs, Curve.of(settings, "background", inputs.target.duration_s)
        self.templates = Templates(inputs.palette, microtones=settings.microtones and not settings.pitches)
        self.aim_of = lru_cache(int(_KEPT_AIMS_S / inputs.target.duration_s) + 1)(self._find_aim)
        wash = scene.layer_of((0,)).loudness
        self.depth_db, wanted, clearance_db = depth_db(wash, whole), whole, depth_db(wash, whole)
        if scene.sources:
            washes = [one.letter for one in scene.sources if 0 in scene.roster.members[one.letter]]
            held = as_power(self.aim_of((washes[0],)).loudness) if washes else 0
            wanted = as_loudness(np.maximum(as_power(whole) - as_power(wash), 0) + held)
            clearance_db = np.inf if washes else clearance_db
        written_s = inputs.grid.times_s[np.array(inputs.grid.segment_slots)]
        self.phrases = find_phrases(scene.objects, wanted, clearance_db, written_s, settings.dynamics)
        self.mix = Mix(wanted, whole)
        # In whole steps, so that a small change of the recording mostly changes no dynamic at all.
        shortfall_db = _GAIN_STEP_DB * round(self._shortfall_db() / _GAIN_STEP_DB)
        self.templates.gain = 10 ** ((shortfall_db + _HEADROOM_DB) / 10)

    def kind_of(self, source: str | None) -> HeardKind:
        return self._kinds.get(source, "wash")

    def is_music(self, segment: int) -> bool:
        return self.kind_of(self.inputs.target.segments[segment].source) == "music"

    @cached_property
    def _kinds(self) -> dict[str | None, HeardKind]:
        return {source.letter: source.kind for source in self.inputs.target.scene.roster.sources}

    def turn_to(self, *sources: str | None) -> None:
        """Begin an empty mix for these sources' layers, or for the bed's."""
        self.aim = self.aim_of(sources)
        self.aim_at(self.aim.loudness)

    def aim_at(self, loudness: Floats) -> None:
        """Begin an empty mix for the same sources, in which this is wanted."""
        self.mix = Mix(loudness, self.inputs.target.scene.analysis.loudness, self.aim)

    def _find_aim(self, sources: tuple[str | None, ...]) -> Aim:
        is_pitched = self.inputs.palette.ensemble.pitched
        return Aim(self.inputs.target.scene, sources, self.kind_of(sources[0]), self.background, is_pitched)

    def segment_at(self, time_s: float) -> int:
        """The latest object of the sources that it is turned to, or else their first. The bed has none."""
        slot, slots = self.inputs.grid.slot_from(time_s), self.inputs.grid.segment_slots
        latest = bisect_right(self.aim.objects, slot, key=slots.__getitem__) - 1
        return self.aim.objects[max(latest, 0)] if self.aim.objects else NO_SEGMENT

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
