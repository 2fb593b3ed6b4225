"""Which player leads each source.

Each source would like the player who gains most at its objects, but two sources that share a player both pay, and more
so if they sound at once. One at a time, each takes the player who is best beside the others, until none changes.
"""

from __future__ import annotations

import numpy as np

from technocat.model.arrays import Floats

_SHARING, _AT_ONCE = 0.3, 1.0  # of what the lighter source gains
_ROUNDS = 4


def lead_players(merits: Floats, weights: Floats, overlaps: Floats) -> list[int]:
    """`merits` has shape (sources, players), with -inf where one cannot play, and `overlaps` (sources, sources)."""
    costs = _SHARING + _AT_ONCE * np.maximum(overlaps, overlaps.T)
    sharing = costs * np.minimum.outer(weights, weights) / (weights[:, None] + 1e-30)
    np.fill_diagonal(sharing, 0)
    leading = np.zeros_like(merits)
    for source in np.argsort(-weights, kind="stable").tolist() * _ROUNDS:
        leading[source] = np.arange(merits.shape[1]) == (merits[source] - sharing[source] @ leading).argmax()
    return list(leading.argmax(axis=1).tolist())
