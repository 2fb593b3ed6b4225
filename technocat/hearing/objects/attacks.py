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
_OWN_SHARE = 0.5
_RENEWED, _BROAD = 0.3, 9
_DIP = 0.6
_SAME_S = 0.05


def find_attacks(layer: Layer, acuity: Acuity, over_ringing: float) -> dict[float, float]:
    """Return each attack's strength in dB by its time. One must gain `over_ringing` of the loudness before it."""
    before, gained = _gains(layer.loudness)
    flux = np.linalg.norm(gained, axis=1)
    flux[-2 * _REACH :] = 0  # a recording that stops abruptly ends in a click
    # A stroke renews many bands at once. Partials that beat, and the peaks of noise, rise one at a time.
    breadth = np.minimum(
        gained / (_RENEWED * np.maximum(before, 0.05 * before.max(axis=1, keepdims=True)) + 1e-12), 1
    ).sum(axis=1)
    before = np.linalg.norm(before, axis=1) * np.maximum(_BROAD / (breadth + 1e-3), 1) ** 2
    share = acuity.threshold(*_FAINTEST)
    in_all = _gains(layer.analysis.loudness)[1]
    sharp_s, strengths_db = layer.analysis.once(_sharp_onsets)
    least = share * np.maximum(greatest_nearby(flux), flux.max() / 4)
    for step in map(ear_step, sharp_s[strengths_db >= CLEAR_DB].tolist()):  # a listener hears these however soft
        least[max(step - _REACH, 0) : step + _REACH + 1] *= share
    least = np.maximum(least, over_ringing * share / _FAINTEST[1] * before)
    attacks = {}
    for _, step, _ in humps(flux, _DIP, least):
        if flux[step] ** 2 < _OWN_SHARE * in_all[step] @ gained[step]:
            continue
        around = np.arange(max(step - 2, 0), min(step + 3, len(flux)))
        time_s = round(float(np.average(around, weights=flux[around] ** 4)) * EAR_STEP_S, 4)
        near = np.flatnonzero(np.abs(sharp_s - time_s) < _SAME_S)
        if len(near):  # a sharp onset is timed more finely
            sharpest = near[strengths_db[near].argmax()]
            attacks[float(sharp_s[sharpest])] = round(float(strengths_db[sharpest]), 1)
        else:
            attacks[time_s] = 0.0
    return attacks


def _sharp_onsets(analysis: Analysis) -> tuple[Floats, Floats]:
    return detect_onsets(analysis.power)


def _gains(loudness: Floats) -> tuple[Floats, Floats]:
    """The loudness just before each step, and what each band has gained just after it."""
    opening = np.percentile(loudness[: ear_step(1.0)], 10, axis=0).astype(np.float32)
    padded = np.vstack([np.tile(opening, (_REACH, 1)), loudness, loudness[-1:].repeat(_REACH, axis=0)]) * ear_weights()
    before, after = padded[: len(loudness)], padded[2 * _REACH :]
    return before, np.maximum(after - np.float32(_FLICKER) * before, 0)
