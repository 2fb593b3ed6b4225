"""Where a source is struck, by spectral flux: how much loudness its bands gain from one moment to the next.

A stroke is heard through the ringing of the last, as only what is gained counts. A gain must be more than the flicker
of noise, and the source's own: some of every other source's attack leaks into its layer.
"""

from __future__ import annotations

import numpy as np

from technocat.analysis.analysis import Analysis
from technocat.analysis.loudness import EAR_STEP_S, ear_step, ear_weights
from technocat.hearing.acuity import Acuity
from technocat.hearing.humps import greatest_nearby, humps
from technocat.hearing.onsets import detect_onsets
from technocat.hearing.separation.layers import Layer
from technocat.model.arrays import Floats
from technocat.model.segment import CLEAR_DB

_REACH = 3  # steps to either side
_FLICKER = 1.08  # steady noise keeps under so many times what it was
_FAINTEST = (0.02, 0.12, 0.9)  # of the source's strongest attack nearby: at full, usual and no sensitivity
_OWN_SHARE = 0.5  # of what the whole recording gains in those bands
_RENEWED, _BROAD = 0.3, 9  # a band is renewed if it gains this share, and a stroke renews so many
_DIP = 0.6
_SAME_S, _LONGEST_BLOOM_S = 0.05, 0.35


def find_attacks(layer: Layer, acuity: Acuity, over_ringing: float) -> dict[float, float]:
    """Return each attack's strength in dB by its time. One must gain `over_ringing` of the loudness before it."""
    before, gained = _gains(layer.loudness)
    flux = np.linalg.norm(gained, axis=1)
    flux[-2 * _REACH :] = 0  # a recording that stops abruptly ends in a click
    share, in_all = acuity.threshold(*_FAINTEST), _gains(layer.analysis.loudness)[1]
    sharp_s, strengths_db = layer.analysis.once(_sharp_onsets)
    least = share * np.maximum(greatest_nearby(flux), flux.max() / 4)
    for step in map(ear_step, sharp_s[strengths_db >= CLEAR_DB].tolist()):  # a listener hears these however soft
        least[max(step - _REACH, 0) : step + _REACH + 1] *= share
    least = np.maximum(least, over_ringing * share / _FAINTEST[1] * _ringing(before, gained))
    course, attacks = np.linalg.norm(layer.analysis.loudness * ear_weights(), axis=1), dict[float, float]()
    for _, step, _ in humps(flux, _DIP, least):
        if flux[step] ** 2 < _OWN_SHARE * in_all[step] @ gained[step]:
            continue
        around = np.arange(max(step - 2, 0), min(step + 3, len(flux)))
        time_s = round(float(np.average(around, weights=flux[around] ** 4)) * EAR_STEP_S, 4)
        # A sharp onset is timed more finely. A sound that blooms, as a gong does, began with the onset of its rise.
        rising_s = time_s - EAR_STEP_S * _steps_of_rise(course[: step + 1])
        near = np.flatnonzero((rising_s - _SAME_S < sharp_s) & (sharp_s < time_s + _SAME_S))
        if len(near):
            sharpest = near[strengths_db[near].argmax()]
            attacks[float(sharp_s[sharpest])] = round(float(strengths_db[sharpest]), 1)
        else:
            attacks[time_s] = 0.0
    return attacks


def _ringing(before: Floats, gained: Floats) -> Floats:
    """The loudness that an attack must stand out from.

    A stroke renews many bands at once. Partials that beat rise one at a time, so for few bands it counts many times.
    """
    audible = np.maximum(before, 0.05 * before.max(axis=1, keepdims=True))
    renewed_bands = np.minimum(gained / (_RENEWED * audible + 1e-12), 1).sum(axis=1)
    return np.asarray(np.linalg.norm(before, axis=1) * np.maximum(_BROAD / (renewed_bands + 1e-3), 1) ** 2)


def _steps_of_rise(course: Floats) -> int:
    """For how long the loudness has been growing at its end."""
    earlier = course[::-1][: ear_step(_LONGEST_BLOOM_S)]
    return int(np.argmin(np.append(earlier[_REACH:] < 0.97 * earlier[:-_REACH], False)))


def _sharp_onsets(analysis: Analysis) -> tuple[Floats, Floats]:
    return detect_onsets(analysis.power)


def _gains(loudness: Floats) -> tuple[Floats, Floats]:
    """The loudness just before each step, and what each band has gained just after it."""
    opening = np.percentile(loudness[: ear_step(1.0)], 10, axis=0).astype(np.float32)
    padded = np.vstack([np.tile(opening, (_REACH, 1)), loudness, loudness[-1:].repeat(_REACH, axis=0)]) * ear_weights()
    before, after = padded[: len(loudness)], padded[2 * _REACH :]
    return before, np.maximum(after - np.float32(_FLICKER) * before, 0)
