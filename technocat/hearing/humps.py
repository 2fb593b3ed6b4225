"""The humps of a curve: the calls in a loudness, or the attacks in its rises."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from technocat.analysis.loudness import ear_step
from technocat.hearing.onsets import running_max
from technocat.model.arrays import Floats

_NEARBY_S = 6.0


class Hump(NamedTuple):
    """Steps of the curve. `first` and `last` are the valleys on either side."""

    first: int
    peak: int
    last: int


def humps(curve: Floats, dip: float, least: Floats) -> list[Hump]:
    """Those higher than `least`. Two peaks are one hump unless the curve between falls to `dip` of the lower."""
    slopes = np.diff(curve, prepend=-np.inf, append=-np.inf)
    peaks: list[int] = []
    for peak in np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0) & (curve > least)).tolist():
        while peaks and curve[peaks[-1] : peak].min() > dip * min(curve[peaks[-1]], curve[peak]):
            peak = max(peaks.pop(), peak, key=curve.__getitem__)
        peaks.append(peak)
    valleys = [early + int(curve[early:late].argmin()) for early, late in zip(peaks, peaks[1:], strict=False)]  # noqa: RUF007
    return [Hump(*steps) for steps in zip([0, *valleys], peaks, [*valleys, len(curve) - 1], strict=False)]


def greatest_nearby(curve: Floats) -> Floats:
    coarse = np.maximum.reduceat(curve, np.arange(0, len(curve), 10))
    return running_max(coarse, ear_step(_NEARBY_S) // 10).repeat(10)[: len(curve)]


def span_over(curve: Floats, hump: Hump, share: float) -> tuple[float, float]:
    """Where a hump rises through a `share` of its height, and falls through it again, between steps."""
    level = share * curve[hump.peak]
    rising = np.maximum.accumulate(curve[hump.first : hump.peak + 1])
    falling = np.maximum.accumulate(curve[hump.peak : hump.last + 1][::-1])
    # Out of a high valley, the sound begins with its rise.
    start = np.interp(max(level, rising[0] + share / 2 * (rising[-1] - rising[0])), rising, np.arange(len(rising)))
    return hump.first + float(start), hump.last - float(np.interp(level, falling, np.arange(len(falling)), left=0))
