"""Who plays the bed, while other things happen."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from technocat.hearing.bed import NOISE_FLOOR_DB
from technocat.selection.measure import WIDE, band_weights
from technocat.selection.parts import PlayerPart
from technocat.selection.playing_out.blocks import holding_techniques
from technocat.selection.search import ALL_PLAY_FROM, Search

_MOST_MISSED = 0.2  # of what the objects gain; a player whom they need more is not taken from them
_LONE_NEED = 8  # a lone percussionist is missed so many times as much
_LEAST_LIKENESS = 0.6


def choose_accompanist(
    search: Search, parts: Sequence[PlayerPart], missed: Mapping[PlayerPart, float]
) -> PlayerPart | None:
    """The percussionist who rolls for the bed, if it is worth it. `missed` is what the objects lose by each."""
    scene, backgrounds = search.inputs.target.scene, search.background.values
    has_music = any(source.kind == "music" for source in scene.sources)
    is_unwanted = not backgrounds.max() or backgrounds.min() >= ALL_PLAY_FROM
    if has_music or is_unwanted or not scene.roster.bed or search.depth_db > NOISE_FLOOR_DB:
        return None
    bed, likeness = np.median(scene.layer(None).loudness[::50], axis=0) * band_weights(), {}
    drummers = [part for part in parts if not part.player.pitched]
    for part in drummers:
        rolls = [search.templates.range(technique).loudness[0, WIDE] for technique in holding_techniques(part)]
        cosine = max([0, *(bed @ roll / (np.linalg.norm(bed) * np.linalg.norm(roll) + 1e-30) for roll in rolls)])
        if cosine > _LEAST_LIKENESS and missed[part] < _MOST_MISSED / (1 if len(drummers) > 1 else _LONE_NEED):
            likeness[part] = cosine - missed[part]
    return max(likeness, key=likeness.__getitem__, default=None)
