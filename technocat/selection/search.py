"""What all players share while a scene is matched: the mix, the phrases' dynamics, and the price of a note."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from technocat.analysis.loudness import LOUDNESS_EXPONENT
from technocat.model.curves import Curve
from technocat.selection.inputs import SelectionInput
from technocat.selection.marking import MarkPrices
from technocat.selection.mix import Mix
from technocat.selection.needs import find_needs
from technocat.selection.phrases import Phrases, find_phrases
from technocat.selection.templates import Templates

ALWAYS = -1e3  # a price that any note earns
_MOST_REBALANCING = 3.0  # in loudness
_DENSITY_RANGE = 8  # a note costs this many times more at a density of 0, and as many times less at 1


@dataclass(frozen=True)
class Prices:
    """What each thing on the page must earn, in seconds of the target's motion."""

    note: float
    novelty: float
    damping: float
    beater: float
    roll: float
    marks: MarkPrices

    @classmethod
    def at(cls, density: float) -> Prices:
        scale = _DENSITY_RANGE ** (1 - 2 * density)
        # Marks follow the density less than notes do, or a dense score would have one on every note.
        root = scale**0.5
        marks = MarkPrices(dynamic=0.4, accent=0.01 * root, ghost=0.004 * root)
        return cls(0.012 * scale, 0.01 * scale, 0.03 * root, 0.15 * root, 0.06 * root, marks)


@dataclass(frozen=True, eq=False)
class Search:
    inputs: SelectionInput
    mix: Mix
    templates: Templates
    phrases: Phrases
    prices: Prices

    @cached_property
    def _density(self) -> Curve:
        return Curve.of(self.inputs.settings, "density", self.inputs.target.duration_s)

    def prices_at(self, time_s: float) -> Prices:
        """`prices` are those at the mean density."""
        return (
            Prices.at(round(float(self._density.at(time_s)), 2)) if self.inputs.settings.density_curve else self.prices
        )

    def rebalance(self) -> None:
        """Make what is in the mix, and all that is yet to come, as loud as the target."""
        played = self.mix.sounding[self.mix.heard] ** np.float32(LOUDNESS_EXPONENT)
        wanted = self.mix.target[self.mix.heard] - self.mix.bed[self.mix.heard]
        ratio = float(np.vdot(wanted, played) / (np.vdot(played, played) + 1e-12))
        gain = np.clip(ratio, 1 / _MOST_REBALANCING, _MOST_REBALANCING) ** (1 / LOUDNESS_EXPONENT)
        self.mix.sounding *= np.float32(gain)
        self.templates.gain *= float(gain)

    @classmethod
    def begin(cls, inputs: SelectionInput) -> Search:
        scene = inputs.target.scene
        mix = Mix(scene, Curve.of(inputs.settings, "background", inputs.target.duration_s))
        written_s = inputs.grid.times_s[np.array(inputs.grid.segment_slots)]
        phrases = find_phrases(scene, written_s, inputs.settings.dynamics)
        rows = mix.heard.start + phrases.heights
        unplayed = mix.bed[rows] * ~find_needs(inputs).drumming(written_s)[:, None]
        templates = Templates(inputs.palette, np.maximum(mix.target[rows] - unplayed, 0), phrases)
        return cls(inputs, mix, templates, phrases, Prices.at(inputs.settings.density))
