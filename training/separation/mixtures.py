"""Mixtures of layers, with the power of each source in each cell. They are mixed as spectra, which is quick."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from technocat.analysis.loudness import a_weights
from technocat.hearing.separation.cells import CELL_BANDS, cell_centres_hz
from technocat.model.arrays import Floats
from technocat.model.scene import HEARD_KINDS
from training.notes.music import log_uniform, pick

MOST_SOURCES = 5  # the first is the wash
_WASH = HEARD_KINDS.index("wash")
_ODDS = np.array([0.23, 0.26, 0.14, 0, 0.11, 0.26])  # of HEARD_KINDS, in front of the wash
_AKIN_ODDS = np.array([0.6, 0.4, 0, 0, 0, 0])  # sources of one kind are the hardest to tell apart
_HEARD = a_weights(cell_centres_hz()) ** 0.7  # between the ear's weighting and none, as loud sound is heard


class Mixture(NamedTuple):
    power: Floats  # (frames, bands, windows)
    sources: Floats  # (sources, frames, bands)
    kinds: list[int]
    has_notes: bool


class Mixer:
    def __init__(self, work: Path, split: str, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        files = [np.load(path, mmap_mode="r") for path in sorted(work.glob(f"{split}-*.npy"))]
        self._by_kind = [
            [(file, number) for file in files for number in np.flatnonzero(file["kind"] == kind)]
            for kind in range(len(HEARD_KINDS))
        ]
        # Drumming is the hardest to tell from other strokes, so it is drawn more often.
        music = self._by_kind[HEARD_KINDS.index("music")]
        music += [(file, number) for file, number in music if not file["has_notes"][number]]

    def mixture(self, frames: int) -> Mixture:
        random = self.random
        count = pick(random, (0, 1, 1, 1, 1, 2, 2, 2, 2, 2, 3, 3, 4))
        kinds = random.choice(
            len(_ODDS), count, p=_AKIN_ODDS if count > 1 and random.random() < 0.25 else _ODDS
        ).tolist()
        # Two readers, two bands or two sets of bells are one source to a listener.
        kinds = [
            kind for n, kind in enumerate(kinds) if HEARD_KINDS[kind] in ("strokes", "calls") or kind not in kinds[:n]
        ]
        layers = [self._layer(kind, frames) for kind in kinds]
        powers = [power * _gain(random.normal(0, 4)) for power, _, _ in layers]
        is_loud = random.random() < 0.35 or not kinds
        wash = self._layer(_WASH, frames)[0] * _gain(random.normal(0, 5) if is_loud else -random.uniform(8, 60))
        if random.random() < 0.3:
            wash += self._layer(_WASH, frames)[0] * _gain(-random.uniform(3, 40))
        wash *= bool(is_loud or random.random() < 0.85)
        power = wash.copy()
        for other in powers:  # two sounds in one cell may add or cancel
            agreement = np.cos(2 * np.pi * random.random(power.shape, np.float32)) * _COHERENCE
            power += other + 2 * np.sqrt(power * other) * agreement
        owns = [other[:, :, 0] * own for other, (_, own, _) in zip(powers, layers, strict=True)]
        hiss = sum(other[:, :, 0] for other in powers) - sum(owns)
        gains = _recorder(random, power[:, :, 0])
        sources = np.maximum([wash[:, :, 0] + hiss, *owns], 0) * gains
        return Mixture(
            np.maximum(power, 0) * gains[:, :, None], sources, [_WASH, *kinds], any(one[2] for one in layers)
        )

    def _layer(self, kind: int, frames: int) -> tuple[Floats, Floats, bool]:
        """A layer's power at one loudness, the share of that which is not hiss, and whether it has notes."""
        random = self.random
        file, number = pick(random, self._by_kind[kind])
        layer = file[number]
        first = pick(random, (0, random.integers(len(layer["roots"]) - frames + 1)))
        power = np.square(np.square(layer["roots"].astype(np.float32)))
        own = np.maximum(1 - layer["floor"] / (power[first : first + frames, :, 0] + 1e-30), 0)
        power *= _colour(random, 3)[:, None]
        course = power[:, :, 0] @ _HEARD
        power = power[first : first + frames] / (
            np.sqrt(course.mean() * np.percentile(course, 95)) + 0.01 * course.max()
        )
        if random.random() < 0.15:  # it enters late, or leaves early
            ramp = (np.arange(frames) - random.integers(frames)) / log_uniform(random, 1, 30) * pick(random, (-1, 1))
            power *= np.clip(ramp, 0, 1).astype(np.float32)[:, None, None] ** 2
        return power.astype(np.float32, copy=False), own, bool(layer["has_notes"])


# A wide band averages over many bins, whose phases differ.
_COHERENCE = np.minimum(np.array([30, 10]) / np.gradient(cell_centres_hz())[:, None], 0.9).astype(np.float32) ** 0.5


def _gain(level_db: float) -> np.float32:
    return np.float32(10 ** (level_db / 10))


def _colour(random: Generator, depth_db: float) -> Floats:
    knots_db = random.normal(0, depth_db, 9) + np.linspace(-1, 1, 9) * random.normal(0, 1.5 * depth_db)
    return (10 ** (np.interp(np.linspace(0, 8, CELL_BANDS), range(9), knots_db) / 10)).astype(np.float32)


def _recorder(random: Generator, power: Floats) -> Floats:
    """The gain of each cell, from a codec's lost treble, automatic gain, fades and silent ends."""
    hertz, frames = cell_centres_hz(), np.arange(len(power))
    bands, moments = np.ones(CELL_BANDS), np.ones(len(power))
    if random.random() < 0.35:
        bands /= 1 + (hertz / pick(random, (3800, 5300, 7600, 7600, 10500))) ** pick(random, (12, 80))
    if random.random() < 0.2:
        bands /= 1 + (log_uniform(random, 60, 400) / hertz) ** 6
    if random.random() < 0.07:
        course = power.sum(axis=1) + 1e-12
        falling = frames * random.uniform(0.1, 0.6)
        held = np.exp(np.maximum.accumulate(np.log(course) + falling) - falling)
        moments *= (held / held.max() + 10 ** -random.uniform(1.5, 4)) ** -random.uniform(0.6, 1)
    for from_the_edge in (frames, frames[::-1]):
        if random.random() < 0.1:
            ramp = (from_the_edge - random.integers(len(frames) // 3)) / log_uniform(random, 1, 150)
            moments *= np.clip(ramp, 0, 1) ** random.uniform(2, 4)
    return np.outer(moments, bands).astype(np.float32)
