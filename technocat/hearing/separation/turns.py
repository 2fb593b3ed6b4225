"""Turns: the soundings of a scene in which one thing is heard at a time.

A share of the recording is cut at the valleys of its loudness. Each turn is described by its *unfolding*: its loudness
in each band over four spans of time from its rise. That tells a door from a till, which the network may hear as one.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from technocat.analysis.loudness import a_weights, as_loudness
from technocat.hearing.humps import greatest_nearby, humps, span_over
from technocat.hearing.separation.cells import CELL_BANDS, cell_centres_hz
from technocat.hearing.separation.separating import Separation
from technocat.model.arrays import Booleans, Floats, Integers

_SPAN_EDGES = np.array([-1, 2, 5, 9, 15])  # in frames from the rise
_LEAD_FRAMES = 8  # before its rise, that belong to a turn
_BANDS = 32
_DIP, _RISEN, _FAINTEST, _QUIET = 0.4, 0.6, 0.12, 0.22  # shares of a height
_KNOWN = 0.82  # a cosine
_CONTRAST = 1.5  # an exponent, so that faint bands, where the noise is, count for less


class Turns(NamedTuple):
    """The frame at which each begins, and its unfolding as a row of length 1. It `is_clear` if it rises from quiet."""

    starts: Integers
    unfoldings: Floats
    is_clear: Booleans

    def at(self, frames: Integers) -> Integers:
        return np.maximum(np.searchsorted(self.starts, frames, "right") - 1, 0)


def turns_of(separation: Separation, shares: Floats, known: Sequence[Sequence[float]] = ()) -> Turns:
    """A sound whose unfolding is `known` takes a turn even while another rings on."""
    places = (np.arange(CELL_BANDS) + 0.5) * _BANDS / CELL_BANDS - 0.5
    heard = as_loudness(a_weights(cell_centres_hz())) ** 0.5
    pooling = np.exp(-0.5 * (np.arange(_BANDS)[:, None] - places) ** 2) * heard
    loudness = np.sqrt((separation.loudness * as_loudness(shares)) ** 2 @ pooling.T.astype(np.float32)) + 1e-9
    course, turns = np.linalg.norm(loudness, axis=1), {}
    least = _FAINTEST * np.maximum(greatest_nearby(course), course.max() / 2)
    for hump in humps(course, _DIP, least):
        rise = span_over(course, hump, _RISEN)[0] - hump.first
        start = hump.first + max(int(rise) - _LEAD_FRAMES, 0)
        is_clear = course[start] < _QUIET * course[hump.peak] or not start
        turns[start] = _unfolding(loudness[hump.first : hump.last + 1], rise), is_clear
    gains = np.linalg.norm(np.maximum(loudness - np.roll(loudness, 2, axis=0), 0), axis=1)
    for _, frame, _ in humps(gains, _RISEN, least) if len(known) else ():
        first = max(frame - 3, 0)
        added = np.maximum(loudness[first : frame + _SPAN_EDGES[-1] + 1] ** 2 - loudness[first] ** 2, 1e-18) ** 0.5
        unfolding = _unfolding(added, frame - 0.5 - first)
        if np.max(np.dot(known, unfolding)) > _KNOWN and not turns.keys() & range(frame - 2 * _LEAD_FRAMES, frame + 2):
            turns[frame - 2] = unfolding, False
    return Turns(*map(np.array, zip(*((start, *turns[start]) for start in sorted(turns)), strict=True)))


def _unfolding(loudness: Floats, rise: float) -> Floats:
    edges, frames = np.clip(rise + 0.5 + _SPAN_EDGES, 0, len(loudness)), np.arange(len(loudness))
    overlaps = np.maximum(np.minimum(frames + 1, edges[1:, None]) - np.maximum(frames, edges[:-1, None]), 0)
    row = (overlaps @ loudness / np.diff(_SPAN_EDGES)[:, None]).ravel() ** _CONTRAST
    return np.asarray(row / np.linalg.norm(row))
