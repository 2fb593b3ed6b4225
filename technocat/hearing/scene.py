"""The Scene: what a listener would say is in a recording. It is the same for every ensemble.

- A *source* is one thing that sounds, and has a letter and a *kind* (`roster.py`, from `separation/`).
- Its *layer* is its own share of the spectrum over time. Layers sound through one another.
- An *object* is one sounding of a source: a Segment, found in that source's layer alone (`objects/`).
- The *bed* is what belongs to no source: a wash that hardly changes, such as room noise.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from technocat.analysis.analysis import Analysis
from technocat.hearing.roster import Roster
from technocat.hearing.separation.layers import Layer, source_shares
from technocat.hearing.separation.separating import Separation
from technocat.model.arrays import Floats
from technocat.model.scene import SceneSource
from technocat.model.segment import Segment

_KEPT_LAYERS_S = 1200  # of all layers together


@dataclass(frozen=True, eq=False)
class Scene:
    analysis: Analysis
    separation: Separation
    roster: Roster
    objects: tuple[Segment, ...] = ()
    _layers: dict[tuple[int, ...], Layer] = field(default_factory=dict)

    @cached_property
    def sources(self) -> tuple[SceneSource, ...]:
        """Those that have objects here."""
        letters = {segment.source for segment in self.objects}
        return tuple(source for source in self.roster.sources if source.letter in letters)

    def layer(self, letter: str | None) -> Layer:
        """A source's layer, or without a letter, the bed's."""
        return self.layer_of(self.roster.members[letter] if letter else self.roster.bed)

    def layer_of(self, members: tuple[int, ...]) -> Layer:
        """The layer of some voiceprints. In a long recording only the latest are kept."""
        if members not in self._layers:
            if len(self._layers) * self.analysis.audio.duration_s > _KEPT_LAYERS_S:
                del self._layers[next(iter(self._layers))]
            shares = source_shares(self.separation, self.roster.voiceprints, members)
            self._layers[members] = Layer(self.analysis, self.separation, shares)
        return self._layers[members]

    def with_roster(self, roster: Roster, objects: Sequence[Segment] = ()) -> Scene:
        """The voiceprints must be the same, as the layers that have been worked out are kept."""
        return replace(self, roster=roster, objects=tuple(objects))

    def stem(self, letter: str | None) -> Floats:
        """The sound of a source, or of all that is no source's."""
        members = self.roster.members
        played = {number for source in self.sources for number in members[source.letter]}
        rest = tuple(number for number in range(len(self.roster.voiceprints)) if number not in played)
        return self.layer_of(members[letter] if letter else rest).samples()

    def turn_up(self, gain_db: float) -> None:
        """Change the level of the recording and of its layers, in place."""
        self.analysis.turn_up(gain_db)
        for layer in self._layers.values():
            layer.turn_up(gain_db)

    def without_others(self, letters: Sequence[str]) -> Analysis:
        """The recording less every other source. If there is none, that is the recording itself, untouched."""
        members = self.roster.members
        others = {n for key, own in members.items() if key not in letters for n in own if n}
        if not others:
            return self.analysis
        layer = self.layer_of(tuple(n for n in range(len(self.roster.voiceprints)) if n not in others))
        return Analysis(replace(self.analysis.audio, samples=layer.samples()))
