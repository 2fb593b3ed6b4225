"""Sound as the ear follows it: loudness in broad bands, slightly blurred in time and in frequency.

Loudness is power to the 0.3. Decibels give the faintest hiss as much weight as the loudest call, and power gives the
call all of it; in loudness both count about as they do for a listener.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from technocat.analysis.spectrogram import BANDS, HOP_S, band_centres_hz
from technocat.model.arrays import Floats

LOUDNESS_EXPONENT = 0.3
EAR_BANDS = BANDS // 2
EAR_STEP_S = 2 * HOP_S
_BLUR_S = 0.02
_BLUR_MEL_BANDS = 1.2
_BLUR_REACH = 3  # in deviations
_RUMBLE_HZ = 90.0
_A_POLES_HZ, _A_GAIN = (20.6, 107.7, 737.9, 12194.0), 1.585
_BLOCK_STEPS = 8192


def ear_step(time_s: float) -> int:
    return round(time_s / EAR_STEP_S)


@cache
def _band_blur() -> Floats:
    """Return shape (BANDS, EAR_BANDS)."""
    apart = np.arange(BANDS)[:, None] - (2 * np.arange(EAR_BANDS) + 0.5)
    weights = np.exp(-0.5 * (apart / _BLUR_MEL_BANDS) ** 2)
    return np.asarray(weights / weights.sum(axis=0), np.float32)


@cache
def ear_centres_hz() -> Floats:
    return np.asarray(band_centres_hz() @ _band_blur())


@cache
def ear_weights(rumble_hz: float = _RUMBLE_HZ) -> Floats:
    """Return each band's weight in loudness: 1, but for rumble, which is hardly heard however strong it is."""
    return np.asarray((1 + (rumble_hz / ear_centres_hz()) ** 8) ** -LOUDNESS_EXPONENT, np.float32)


def a_weights(hertz: Floats) -> Floats:
    """Return the A-weighting of IEC 61672 as a factor on power, which is 1 at 1 kHz."""
    lowest, low, middle, high = (1 + (pole_hz / hertz) ** 2 for pole_hz in _A_POLES_HZ)
    return np.asarray(_A_GAIN * (1 - 1 / high) ** 2 / (lowest**2 * low * middle), np.float32)


def in_ear_bands(power: Floats) -> Floats:
    """Return loudness of shape (..., EAR_BANDS), from mel power."""
    return np.asarray(as_loudness(power) @ _band_blur())


def ear_loudness(power: Floats, *, alone: bool = False) -> Floats:
    """Return shape (steps, EAR_BANDS), a step every EAR_STEP_S, from a mel spectrogram.

    A sound that is `alone` has silence before and after it; any other is taken to go on.
    """
    blocks = np.array_split(power, len(power) // _BLOCK_STEPS + 1)
    banded = np.concatenate([in_ear_bands(block) for block in blocks])
    reach = round(_BLUR_REACH * _BLUR_S / HOP_S)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * HOP_S / _BLUR_S) ** 2).astype(np.float32)
    padded = np.pad(banded, ((reach, reach), (0, 0)), mode="constant" if alone else "edge")
    blurred = np.zeros_like(banded[::2])
    for offset, weight in enumerate(kernel / kernel.sum()):
        blurred += weight * padded[offset : offset + len(banded) : 2]
    return blurred


def as_power(loudness: Floats) -> Floats:
    """Return the power for a loudness. Sounds that are heard together add up in power, not in loudness."""
    return _raised(loudness, 1 / LOUDNESS_EXPONENT)


def as_loudness(power: Floats) -> Floats:
    """Return the loudness for a power."""
    return _raised(power, LOUDNESS_EXPONENT)


def _raised(values: Floats, exponent: float) -> Floats:
    """Return `values ** exponent`, three times as fast as numpy does."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.exp(exponent * np.log(values)))


def follow(wanted: Floats, heard: Floats) -> float:
    """Return the correlation of what changes in two sounds' `ear_loudness`, band by band.

    It is 1 where the same things happen at the same times and heights, and 0 for any steady sound.
    """
    heard = heard[: len(wanted)]
    heard = np.pad(heard, ((0, len(wanted) - len(heard)), (0, 0)))
    first, second = ((loudness - loudness.mean(axis=0)).ravel().astype(np.float64) for loudness in (wanted, heard))
    return float(first @ second / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-30))
