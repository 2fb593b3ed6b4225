"""The pitch of A4 that a recording is tuned to.

Every strong spectral peak votes for its distance from the nearest semitone at 440 Hz, and the commonest distance wins.
Where the votes agree on nothing (noise,
speech, a singer with no fixed pitch), or agree on 440 Hz nearly as well, the tuning is 440 Hz.
"""

from __future__ import annotations

import numpy as np

from technocat.hearing.pitched.spectra import STANDARD_TUNING_HZ, frame_count, pitch_of, spectral_peaks
from technocat.model.arrays import Floats, Integers

_ENOUGH_FRAMES = 300
_LEAST_STEP_FRAMES = 5
_LOWEST_HZ, _HIGHEST_HZ = 130.0, 2500.0
_QUIETEST_SHARE = 0.1  # of the amplitude of a frame's strongest peak
_CENTS = 100
_SPREAD_CENTS = 8.0
_LEAST_AGREEMENT = 1.4  # the winner's votes against the mean
_NEARLY_AS_WELL = 0.6
_ANOTHER_TUNING_CENTS = 30


def estimate_tuning_hz(samples: Floats) -> float:
    """Within a quarter-tone of 440 Hz. `samples` are at the rate of the spectra."""
    count = frame_count(samples)
    step = max(count // _ENOUGH_FRAMES, _LEAST_STEP_FRAMES)
    ballots = _votes(*spectral_peaks(samples, range(0, count, step)))
    cents = np.arange(_CENTS)
    apart = (cents[:, None] - cents + _CENTS // 2) % _CENTS - _CENTS // 2
    support = np.exp(-0.5 * (apart / _SPREAD_CENTS) ** 2) @ ballots
    winner = int(np.argmax(support))
    sharp_cents = int(apart[winner, 0])
    if support[winner] <= _LEAST_AGREEMENT * support.mean():
        return STANDARD_TUNING_HZ
    if abs(sharp_cents) > _ANOTHER_TUNING_CENTS and support[0] > _NEARLY_AS_WELL * support[winner]:
        return STANDARD_TUNING_HZ
    return round(float(STANDARD_TUNING_HZ * 2 ** (sharp_cents / _CENTS / 12)), 1)


def _votes(frames: Integers, hertz: Floats, amplitudes: Floats) -> Floats:
    """By cent. The square root keeps one loud moment from outvoting the rest."""
    strongest = np.zeros(frames.max(initial=0) + 1, amplitudes.dtype)
    np.maximum.at(strongest, frames, amplitudes)
    voting = (hertz > _LOWEST_HZ) & (hertz < _HIGHEST_HZ) & (amplitudes > _QUIETEST_SHARE * strongest[frames])
    cents = np.round(_CENTS * pitch_of(hertz[voting], STANDARD_TUNING_HZ)).astype(int) % _CENTS
    return np.bincount(cents, amplitudes[voting] / np.sqrt(strongest[frames[voting]]), _CENTS).astype(float)
