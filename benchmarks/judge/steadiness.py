"""How many notes two runs have in common.

Two notes are the same if their instrument, technique and pitch are, if they begin within 120 ms, and if one lasts no
more than twice as long as the other, or than 0.15 s longer. One constant offset is free.
"""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np
from scipy.sparse import csgraph, csr_matrix

_TOGETHER_S, _LONGER_S = 0.12, 0.15
_OFFSETS_S = np.arange(-0.5, 0.51, 0.02)


def judge_same(folder: Path, other: Path) -> dict:
    return {"same": shared_notes(*(json.loads((one / "piece.json").read_text())["events"] for one in (folder, other)))}


def shared_notes(events: list[dict], others: list[dict]) -> float:
    (kinds, onsets_s, lengths_s), (other_kinds, other_onsets_s, other_lengths_s) = map(_columns, (events, others))
    shorter_s, longer_s = (pick(lengths_s[:, None], other_lengths_s) for pick in (np.minimum, np.maximum))
    are_alike = (kinds[:, None] == other_kinds) & (longer_s <= shorter_s + np.maximum(shorter_s, _LONGER_S))

    def pairs(offset_s: float) -> int:
        are_together = np.abs(onsets_s[:, None] - other_onsets_s - offset_s) <= _TOGETHER_S
        return int(np.sum(csgraph.maximum_bipartite_matching(csr_matrix(are_alike & are_together)) >= 0))

    return 2 * max(map(pairs, _OFFSETS_S)) / (len(events) + len(others))


def _columns(events: list[dict]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    kinds = [f"{one['instrument']} {one.get('technique')} {one.get('pitch')}" for one in events]
    return np.array(kinds), *(np.array([one.get(key, 0.0) for one in events]) for key in ("onset_s", "duration_s"))
