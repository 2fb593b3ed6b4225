"""Patches and voiceprints: the network's cells, pooled.

A *patch* is the cells of one kind within a sixth of a second and a quarter of the spectrum. A *voiceprint* sums up the
patches of one source, so that the source can be known wherever it sounds.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from technocat.analysis.loudness import a_weights, as_loudness
from technocat.hearing.separation.cells import CELL_BANDS, CELL_S, COARSEST_FRAMES, cell_centres_hz
from technocat.hearing.separation.separating import Separation
from technocat.model.arrays import Booleans, Floats, Integers
from technocat.model.marks import MarkedBox
from technocat.model.scene import HEARD_KINDS, HeardKind

WASH, MUSIC = HEARD_KINDS.index("wash"), HEARD_KINDS.index("music")
PATCH_S, _REGIONS = COARSEST_FRAMES * CELL_S, 4
_SHARPNESS = 8  # as the embeddings were trained
_FAINT = 0.004  # of the squared loudness of the loudest moment nearby
_UNMASKING = 0.6
_NEARBY_STEPS = 60  # ten seconds


@cache
def fitted() -> dict[str, Any]:
    """The numbers that `training/separation/calibrate.py` has fitted."""
    numbers = json.loads(Path(__file__).with_name("grouping.json").read_text())
    return {name: np.array(value) if isinstance(value, list) else value for name, value in numbers.items()}


@dataclass(frozen=True)
class Voiceprint:
    """What a source is known by: its mean embedding, and the squared loudness that it has as each of HEARD_KINDS.

    One that is the same each time has the `unfolding` of its turns as well.
    """

    direction: tuple[float, ...]
    weights: tuple[float, ...]
    kind: HeardKind
    unfolding: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class PatchTable:
    """A row for each patch. Its prominence is its share of all that sounds at its step, less where that is faint."""

    steps: Integers
    regions: Integers
    kinds: Integers
    weights: Floats
    prominences: Floats
    directions: Floats

    def __getitem__(self, rows: Booleans | Integers) -> PatchTable:
        return PatchTable(*(column[rows] for column in vars(self).values()))

    def voiceprint(self) -> Voiceprint:
        direction = self.weights @ self.directions
        weights = np.bincount(self.kinds, self.weights, len(HEARD_KINDS)).astype(float)
        direction = direction / (np.linalg.norm(direction) + 1e-30)
        return Voiceprint(tuple(direction.tolist()), tuple(weights.tolist()), likeliest_kind(weights))

    def evidence_s(self) -> float:
        """For how long they are the main thing heard, in the ten seconds in which that is longest."""
        sums = np.cumsum(np.bincount(self.steps, self.prominences, _NEARBY_STEPS + 1) ** 2)
        return float(max(sums[_NEARBY_STEPS], (sums[_NEARBY_STEPS:] - sums[:-_NEARBY_STEPS]).max())) * PATCH_S

    def nearest(self, voiceprints: Sequence[Voiceprint]) -> Integers:
        """The number of each patch's source. The first is the wash, which has all of its own kind."""
        scores = affinities(self.directions, voiceprints) + kind_odds(voiceprints)[self.kinds]
        return np.asarray(scores.argmax(axis=1))


def likeliest_kind(weights: Floats, *, may_be_music: bool = True) -> HeardKind:
    """A source's kind is judged on all of it together, by logistic regression."""
    scores = fitted()["kinds"] @ kind_features(weights)
    scores[MUSIC] -= 0 if may_be_music else np.inf
    return HEARD_KINDS[int(np.argmax(scores))]


def kind_features(weights: Floats) -> Floats:
    return np.append(np.sqrt(weights / (weights.sum() + 1e-30)), 1)


def affinities(directions: Floats, voiceprints: Sequence[Voiceprint]) -> Floats:
    """The log odds of each source for each embedding, in a new last axis."""
    return np.asarray(directions @ (_SHARPNESS * np.array([one.direction for one in voiceprints], np.float32).T))


def kind_odds(voiceprints: Sequence[Voiceprint]) -> Floats:
    """The log odds of each source for sound of each kind, in shape (kinds, sources)."""
    weights = np.array([one.weights for one in voiceprints], np.float32).T
    odds = np.log(weights / (weights.sum(axis=0) + 1e-30) + 0.01)
    odds[WASH, 1:] = -np.inf
    return np.asarray(odds)


def patches_of(separation: Separation, box: MarkedBox | None = None) -> PatchTable:
    """Pool the cells of the whole recording, or those in a box."""
    heard = as_loudness(a_weights(cell_centres_hz())) ** 1.5
    if box:
        heard = heard * (box.low_hz <= cell_centres_hz()) * (cell_centres_hz() <= box.high_hz)
    sums, moments = [], []
    for frames in separation.blocks():
        squares = separation.loudness[frames].astype(np.float32) ** 2 * heard
        weights = squares[:, :, None] * separation.power_shares(frames)
        if box:
            numbers = np.arange(frames.start, frames.start + len(weights))
            weights[
                (numbers < separation.frame_of(box.start_s) - 0.5) | (numbers > separation.frame_of(box.end_s) + 0.5)
            ] = 0
        weights = weights[::2] + weights[1::2]
        weights = _by_patch(weights[:, ::2] + weights[:, 1::2])
        embeddings = _by_patch(separation.embeddings[frames.start // 2 : frames.stop // 2].astype(np.float32))
        sums.append(weights.sum(axis=2))
        moments.append(weights.swapaxes(2, 3) @ embeddings)
    weights, directions = np.concatenate(sums), np.concatenate(moments)
    totals = weights.sum(axis=(1, 2))
    loudest = np.lib.stride_tricks.sliding_window_view(np.pad(totals, _NEARBY_STEPS), 2 * _NEARBY_STEPS + 1).max(axis=1)
    # A wash, such as insects, hides little outside its own part of the spectrum.
    washes = weights[:, :, WASH]
    rivals = totals[:, None] - _UNMASKING * (washes.sum(axis=1, keepdims=True) - washes)
    faintest = _FAINT * np.maximum(loudest, _FAINT * totals.max()) + 1e-30
    prominences = weights / (rivals + faintest[:, None])[:, :, None]
    kept = prominences > _FAINT
    steps, regions, kinds = np.nonzero(kept)
    lengths = np.linalg.norm(directions[kept], axis=1, keepdims=True)
    return PatchTable(steps, regions, kinds, weights[kept], prominences[kept], directions[kept] / lengths)


def _by_patch(cells: Floats) -> Floats:
    """Arrange the embeddings' cells in shape (steps, regions, cells, values)."""
    frames, bands = COARSEST_FRAMES // 2, CELL_BANDS // 2 // _REGIONS
    patches = cells.reshape(-1, frames, _REGIONS, bands, cells.shape[2]).swapaxes(1, 2)
    return patches.reshape(-1, _REGIONS, frames * bands, cells.shape[2])
