"""A player's cheapest way through held notes and rests, by dynamic programming over the cells."""

from __future__ import annotations

import numpy as np

from technocat.model.arrays import Floats

LEAP_SHARE = 0.5  # of an entry's price, for an octave


def best_path(costs: Floats, entries: Floats, leaps: Floats, fewest_cells: int) -> list[tuple[int, int, int]]:
    """Return each note's candidate, first cell and end.

    `costs` has shape (cells, candidates), and `leaps` are shares of an entry.
    """
    cells, resting = costs.shape
    sums = np.cumsum(np.pad(costs, ((1, 0), (0, 0))), axis=0)
    joins = 1 + np.vstack([leaps, np.full(resting, LEAP_SHARE / 2)])  # its last row is for a note after a rest
    totals, came = np.full((cells + 1, resting + 1), np.inf), np.full((cells + 1, resting + 1), -1)
    totals[0, resting] = 0
    held = sums[fewest_cells:] - sums[:-fewest_cells]  # the cost of a shortest note, by its first cell
    ways_in = entries[: len(held), None, None] * joins + held[:, None]
    for end in range(1, cells + 1):
        before, now = totals[end - 1], totals[end, :resting]
        np.add(before[:resting], costs[end - 1], out=now)
        came[end, resting] = best = before.argmin()
        totals[end, resting] = before[best]
        if (start := end - fewest_cells) >= 0:
            ways = totals[start, :, None] + ways_in[start]
            cheapest = ways.min(axis=0)
            np.copyto(came[end, :resting], ways.argmin(axis=0), where=cheapest < now)
            np.minimum(now, cheapest, out=now)
    notes, cell, state = [], cells, int(totals[cells].argmin())
    while cell > 0:
        end = cell
        while came[cell, state] < 0:
            cell -= 1
        start = cell - (1 if state == resting else fewest_cells)
        if state != resting:
            notes.append((state, start, end))
        cell, state = start, int(came[cell, state])
    return notes[::-1]
