"""The one measure of how far what is played lies from the target.

A moment is a row of loudness: wide bands, which hold noise and gesture, and then for pitched ensembles a bin for each
quarter-tone, which holds the partials. The measure is the squared difference between two such rows. Partials count as
far as the target is tonal, and one that the target lacks costs more than one that is left out. It is given in seconds
of the target's own mean square, so a note that earns 0.1 explains as much as happens in a tenth of a second.

The mean difference in decibels is added with little weight. It settles which of two instruments is nearer in its faint
bands. Where the moments lie close together, the difference in what changes quickly counts again: the ear dwells on it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from technocat.analysis.loudness import (
    EAR_BANDS,
    LOUDNESS_EXPONENT,
    a_weights,
    as_loudness,
    as_power,
    ear_centres_hz,
    ear_weights,
)
from technocat.analysis.partials import BIN_SEMITONES, PARTIAL_PITCHES
from technocat.model.arrays import Booleans, Floats
from technocat.model.cores import side_by_side

WIDE, FINE = slice(0, EAR_BANDS), slice(EAR_BANDS, None)
FAINT_PARTIAL = 0.15  # of the loudest; the target is taken to lack a fainter one
_PARTIAL_WEIGHT = 1.2
_WRONG_PARTIAL = 1.1
_COLOUR_WEIGHT = 0.08 * 10 / np.log(10) / EAR_BANDS  # 0.08 s for a dB second
_PRESENCE_WEIGHT = 0.1  # of loudness in any band, or an object that no instrument fits would be played inaudibly
_DETAIL_WEIGHT, _QUICK_S = 2.5, 0.2  # a quick change is one from the mean over about so long
_LOWEST_HZ = 45.0
_FLOOR_POWER = np.float32(1e-6)  # 60 dB under the target's loudest moment, nothing is heard
_SHARED_FROM_MOMENTS = 3000  # so many are worth a second thread
_TINY = np.float32(1e-12)
_EVERY_BAND = np.ones(EAR_BANDS, np.float32)  # a product with it is a quick sum


@dataclass(frozen=True, eq=False)
class Judge:
    """The measure at some moments. Each array has a row for each moment."""

    wanted: Floats
    weights: Floats
    wanted_size: Floats
    wanted_log: Floats
    floor_log: Floats
    colour_weights: Floats
    high_pass: Floats | None = None  # over the moments, where they are close enough for quick changes to be judged

    @classmethod
    def of(
        cls, wanted: Floats, masking: Floats, spans_s: Floats, rates: Floats, tonalness: Floats, colour: Floats
    ) -> Judge:
        """Each moment stands for one of `spans_s`, and its squares are worth `rates` a second. `tonalness` and
        `colour` say how far partials and decibels count.

        `masking` is the loudness that sounds in the wide bands besides what is `wanted`, and that nobody is to play.
        """
        weights = np.empty_like(wanted)
        weights[:] = (spans_s * rates)[:, None]
        partials = wanted[:, FINE]
        is_lacking = partials < FAINT_PARTIAL * partials.max(axis=1, keepdims=True, initial=0)
        weights[:, FINE] *= np.where(is_lacking, _WRONG_PARTIAL, 1) * (_PARTIAL_WEIGHT * tonalness[:, None])
        wide = np.maximum(wanted[:, WIDE], 0)
        floor_log = np.log(np.maximum(as_power(masking), _FLOOR_POWER))
        wanted_log = np.maximum(np.log(as_power(wide + masking) + _TINY), floor_log)
        colour_weights = np.asarray(colour * spans_s * _COLOUR_WEIGHT, np.float32)
        return cls(wanted, weights, np.linalg.norm(wide, axis=1), wanted_log, floor_log, colour_weights)

    def costs(self, power: Floats) -> Floats:
        """Return the cost of each moment, from power of shape (moments, columns)."""
        misses = as_loudness(power[:, FINE]) - self.wanted[:, FINE]
        return np.asarray(self._wide_costs(power[:, WIDE].copy()) + np.vecdot(misses**2, self.weights[:, FINE]))

    def changes(self, sounding: Floats, sounds: Floats, gains: Floats) -> Floats:
        """Return shape (sounds, gains, moments): what each sound, at each gain, adds to the cost on top of `sounding`.

        `sounds` are powers of shape (sounds, moments, columns), and `gains` has the shape (gains, moments). Either may
        have a single moment that stands for all.
        """
        if sounding.shape[1] == EAR_BANDS:
            return self._wide_changes(sounding, sounds, gains)
        wide, partials = (
            partial(find, sounding, sounds, gains) for find in (self._wide_changes, self._partial_changes)
        )
        is_large = len(sounds) * len(gains) * len(sounding) > _SHARED_FROM_MOMENTS
        return np.asarray(np.add(*side_by_side(wide, partials)) if is_large else wide() + partials())

    def _wide_changes(self, sounding: Floats, sounds: Floats, gains: Floats) -> Floats:
        """Return the wide bands' share of `changes`."""
        together = sounds[:, None, :, WIDE] * gains[:, :, None] + sounding[:, WIDE]
        return np.asarray(self._wide_costs(together) - self._wide_costs(sounding[:, WIDE].copy()))

    def _wide_costs(self, power: Floats) -> Floats:
        """Return shape (..., moments) from shape (..., moments, EAR_BANDS). `power` is used up."""
        logs = np.log(np.add(power, _TINY, out=power), out=power)
        loudness = np.exp(logs * np.float32(LOUDNESS_EXPONENT))
        presence = (np.sqrt(np.vecdot(loudness, loudness)) - self.wanted_size) ** 2 * np.float32(_PRESENCE_WEIGHT)
        loudness -= self.wanted[:, WIDE]
        motion = np.vecdot(loudness, loudness)
        if self.high_pass is not None:
            motion += np.square(self.high_pass @ loudness) @ _detail_weights()
        np.maximum(logs, self.floor_log, out=logs)
        logs -= self.wanted_log
        colour = np.abs(logs, out=logs) @ _EVERY_BAND
        return np.asarray((motion + presence) * self.weights[:, 0] + colour * self.colour_weights)

    def _partial_changes(self, sounding: Floats, sounds: Floats, gains: Floats) -> Floats:
        """Return the partials' share of `changes`. A sound has a partial in few bins, and only those are judged."""
        owners, bins = np.nonzero(sounds[..., FINE].any(axis=1))
        columns = EAR_BANDS + bins
        before, wanted = sounding.T[columns], self.wanted.T[columns]  # shape (partials, moments)
        misses = as_loudness(gains[:, None] * sounds[owners, :, columns] + before)
        misses -= wanted
        np.square(misses, out=misses)
        misses -= ((as_loudness(sounding) - self.wanted) ** 2).T[columns]
        misses *= self.weights.T[columns]
        is_own = np.arange(len(sounds))[:, None] == owners
        return np.asarray(is_own.astype(np.float32) @ misses).swapaxes(0, 1)

    def shortfall(self, sounding: Floats) -> Floats:
        """Return the loudness that is still wanted on top of `sounding`."""
        return np.asarray(np.maximum(self.wanted - as_loudness(sounding), 0))

    def lacking(self, sounding: Floats) -> float:
        """Return about the most that any notes could earn on top of `sounding`."""
        return float(np.vdot(self.shortfall(sounding) ** 2, self.weights))

    def promise(self, shortfall: Floats, loudness: Floats) -> Floats:
        """Return shape (moments, sounds): roughly what each steady sound would earn at its best level.

        It is far quicker than `changes`, and picks the few sounds that are worth trying.
        """
        shared = (shortfall * self.weights) @ loudness.T
        return np.asarray(shared**2 / (self.weights @ (loudness**2).T + _TINY))


def band_weights() -> Floats:
    """Each wide band's weight. They reach lower than in hearing, as thunder and a bass drum are there to be played."""
    return ear_weights(_LOWEST_HZ)


@cache
def high_pass(moments: int, step_s: float) -> Floats:
    """The matrix that takes from each of some evenly spaced moments the mean of those around it."""
    apart_s = step_s * (np.arange(moments)[:, None] - np.arange(moments))
    near = np.exp(-0.5 * (apart_s / _QUICK_S) ** 2)
    return np.asarray(np.eye(moments) - near / near.sum(axis=1, keepdims=True), np.float32)


@cache
def _detail_weights() -> Floats:
    return np.asarray(_DETAIL_WEIGHT * as_loudness(a_weights(ear_centres_hz())) ** 2, np.float32)


def on_a_partial(wanted: Floats, pitches: Floats) -> Booleans:
    """Whether the target has a partial where each pitch has its fundamental, in shape (moments, pitches)."""
    partials = wanted[:, FINE]
    bins = np.round((pitches - PARTIAL_PITCHES[0]) / BIN_SEMITONES).astype(int)
    is_there = partials > FAINT_PARTIAL * partials.max(axis=1, keepdims=True)
    has_bass = wanted[:, :1] >= wanted[:, WIDE].max(axis=1, keepdims=True)  # under the lowest bin, only that is known
    return np.asarray(np.where(bins < 0, has_bass, is_there.take(bins, axis=1, mode="clip")))
