"""The steady part of a wash, and how far it lies under what happens."""

from __future__ import annotations

import numpy as np

from technocat.analysis.loudness import EAR_STEP_S, a_weights, as_power, ear_centres_hz, ear_step, ear_weights
from technocat.analysis.spectrogram import decibels
from technocat.model.arrays import Floats

NOISE_FLOOR_DB = 17.0  # a bed this far under the objects is not listened to
_AVERAGE_S, _KNOT_S, _REACH_S = 0.25, 2.0, 8.0


def steady_floor(loudness: Floats, percentile: float = 25, reach_s: float = _REACH_S) -> Floats:
    """Each band's lower quartile over the surrounding seconds. It follows a change of place, but no wave."""
    size = min(ear_step(_AVERAGE_S), len(loudness))
    averages = loudness[: len(loudness) // size * size].reshape(-1, size, loudness.shape[1]).mean(axis=1)
    width, hop = round(2 * reach_s / _AVERAGE_S), round(_KNOT_S / _AVERAGE_S)
    starts = np.arange(0, max(len(averages) - width, 0) + hop, hop)
    knots = np.array([np.percentile(averages[start : start + width], percentile, axis=0) for start in starts])
    knots_s, times_s = starts * _AVERAGE_S + reach_s, np.arange(len(loudness)) * EAR_STEP_S
    return np.column_stack([np.interp(times_s, knots_s, band).astype(np.float32) for band in knots.T])


def depth_db(wash: Floats, whole: Floats) -> float:
    """How far a wash's quieter moments lie under the recording's loudest, as the ear weights them."""
    quiet, loud = (as_power(loudness[::2] * ear_weights()) @ a_weights(ear_centres_hz()) for loudness in (wash, whole))
    return min(float(decibels(np.asarray(np.percentile(loud, 99) / (np.percentile(quiet, 30) + 1e-30)))), 120.0)
