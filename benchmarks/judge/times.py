"""Comparing lists of times."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

MOST_OFFSET_S = 1.2  # a score may open with a pick-up or drop the opening silence, so one constant offset is free
_ONSET_WINDOW_S = 0.05
_ONE_STROKE_S = 0.03


def f_measure(reference_s: np.ndarray, estimated_s: np.ndarray, window_s: float = _ONSET_WINDOW_S) -> float:
    """By one-to-one matching of two sorted lists."""
    hits = wanted = found = 0
    while wanted < len(reference_s) and found < len(estimated_s):
        gap_s = estimated_s[found] - reference_s[wanted]
        hits += abs(gap_s) <= window_s
        wanted += gap_s >= -window_s
        found += gap_s <= window_s
    return 2 * hits / max(1, len(reference_s) + len(estimated_s))


def merged(times_s: Iterable[float]) -> np.ndarray:
    """Sorted, with those that are heard as one stroke counted once."""
    kept_s: list[float] = []
    for time_s in sorted(times_s):
        if not kept_s or time_s - kept_s[-1] > _ONE_STROKE_S:
            kept_s.append(time_s)
    return np.array(kept_s)
