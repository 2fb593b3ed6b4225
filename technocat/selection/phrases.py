"""The dynamic of the whole ensemble, phrase by phrase.

The recording's prominent objects are forte if they stand well clear of the bed, and softer the less they do. Every
other object lies under them by as much as it is softer. A phrase takes the level of its louder objects, since a soft
one among them is a ghost note and no new dynamic. Viterbi then finds the few levels that follow these best.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from technocat.analysis.loudness import LOUDNESS_EXPONENT, ear_step, ear_weights
from technocat.analysis.viterbi import viterbi
from technocat.model.arrays import Floats, Integers
from technocat.model.dynamics import ACCENT_STEPS, GHOST_STEPS, STEP_DB, level_of
from technocat.model.forces import level_span
from technocat.model.segment import Segment

SOFTEST_LEVEL, LOUDEST_LEVEL = level_of("pp"), level_of("ff")
_CONTRASTS_DB, _PROMINENT_LEVELS = (8.0, 18.0), (level_of("mp"), level_of("f"))
_LOUDER_PERCENTILE, _PROMINENT_PERCENTILE = 80, 85
_NEIGHBOURHOOD_S = 0.8
_CHANGE_PRICE = 2.0  # in squared steps times seconds
_PAUSE_S = 1.0
_AFTER_A_PAUSE = 0.2  # the share of its price that a change then pays


@dataclass(frozen=True, eq=False)
class Phrases:
    """Each phrase's start and level. `heights` has the step at which the scene is loudest during each object,
    and `height_levels` the level there.
    """

    starts_s: Floats
    levels: Integers
    heights: Integers
    height_levels: Floats
    softest: int = SOFTEST_LEVEL
    loudest: int = LOUDEST_LEVEL

    def number_at(self, time_s: float) -> int:
        return max(int(self.starts_s.searchsorted(time_s + 1e-6)) - 1, 0)

    def level_at(self, time_s: float) -> int:
        return int(self.levels[self.number_at(time_s)])

    def levels_at(self, time_s: float) -> Integers:
        """Return the levels that a short note may have: from a ghost note's to an accent's."""
        level = self.level_at(time_s)
        return np.arange(max(level + GHOST_STEPS, SOFTEST_LEVEL), min(level + ACCENT_STEPS, LOUDEST_LEVEL) + 1)


def find_phrases(
    objects: Sequence[Segment], loudness: Floats, depth_db: float, written_s: Floats, dynamics: str | None = None
) -> Phrases:
    """Return the phrases and their dynamics. `written_s` is the time at which each object is written.

    The search keeps within a span as wide as that of `dynamics`. Levels are relative, so `within_dynamics` can then
    move them all into it without changing the balance.
    """
    excess = np.linalg.norm(loudness * ear_weights(), axis=1)
    heights = []
    for segment in objects:
        first = min(ear_step(segment.onset_s), len(excess) - 1)
        heights.append(first + int(excess[first : first + ear_step(min(segment.heard_s or 0, _PAUSE_S)) + 1].argmax()))
    levels, louder = _levels(excess[heights], written_s, depth_db)
    choices = np.arange(level_of("p"), LOUDEST_LEVEL + 1)
    gaps_s = np.diff(written_s, prepend=written_s[0] - _PAUSE_S)
    wanted = np.clip(louder, choices[0], choices[-1])
    costs = np.minimum(gaps_s, _PAUSE_S)[:, None] * (choices - wanted[:, None]) ** 2
    changes = _CHANGE_PRICE * (1 - np.eye(len(choices)))
    path = choices[viterbi(costs, lambda n: changes * (_AFTER_A_PAUSE if gaps_s[n] >= _PAUSE_S else 1))]
    softest, loudest = SOFTEST_LEVEL, LOUDEST_LEVEL
    if dynamics:
        width = int(np.ptp(level_span(dynamics)))
        loudest = min(max(int(path.max()), SOFTEST_LEVEL + width), LOUDEST_LEVEL)
        softest = max(loudest - width, SOFTEST_LEVEL)
        path = np.maximum(path, softest)
    starts = np.flatnonzero((np.diff(path, prepend=-1) != 0) | (gaps_s >= _PAUSE_S))
    return Phrases(written_s[starts], path[starts], np.array(heights), levels, softest, loudest)


def _louder(levels: Floats) -> float:
    """Return the levels' _LOUDER_PERCENTILE. For so few, `np.percentile` takes ten times as long."""
    return float(np.interp(_LOUDER_PERCENTILE / 100 * (len(levels) - 1), np.arange(len(levels)), np.sort(levels)))


def _levels(loudness: Floats, written_s: Floats, depth_db: float) -> tuple[Floats, Floats]:
    """Return each object's own level, and that of the louder objects around it."""
    levels = 10 / LOUDNESS_EXPONENT * np.log10(loudness / (loudness.max() + 1e-30) + 1e-3) / STEP_DB
    order = np.argsort(written_s, kind="stable")  # a note may be written before a noise that it followed
    firsts, lasts = (
        np.searchsorted(written_s[order], written_s + by_s) for by_s in (-_NEIGHBOURHOOD_S, _NEIGHBOURHOOD_S)
    )
    louder = np.array([_louder(levels[order[first:last]]) for first, last in zip(firsts, lasts, strict=True)])
    prominent_level = round(float(np.interp(depth_db, _CONTRASTS_DB, _PROMINENT_LEVELS)))
    raised = prominent_level - np.percentile(louder, _PROMINENT_PERCENTILE)
    return levels + raised, louder + raised
