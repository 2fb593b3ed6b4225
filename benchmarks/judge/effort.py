"""How hard a score is to read and to play."""

from __future__ import annotations

from collections import Counter

import numpy as np

from benchmarks.judge.score import Score


def reading_load(score: Score) -> dict:
    return {
        "complex_share": float(np.mean([note.complex for note in score.notes])),
        "signs_per_note": score.signs / len(score.notes),
        "printed_tempi": score.printed_tempi,
    }


def player_load(score: Score) -> dict:
    """The most notes that one part strikes together, and the least time between two of its strokes."""
    together = Counter((note.part, note.quarter) for note in score.notes if not note.grace)
    gaps_s: list[float] = []
    for part in {part for part, _ in together}:
        quarters = sorted(quarter for owner, quarter in together if owner == part)
        gaps_s += np.diff(score.seconds(quarters)).tolist()
    return {"most_at_once": max(together.values(), default=0), "shortest_gap_s": min(gaps_s, default=None)}
