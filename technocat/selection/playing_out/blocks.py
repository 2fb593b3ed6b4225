"""A stretch of time in which held notes are chosen, and what each player could hold there.

A *candidate* is a technique at one place in its range. Its *promise* is a quick estimate of what it would gain.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from technocat.model.arrays import Booleans, Floats, Integers
from technocat.model.ensemble import Technique
from technocat.selection.measure import Judge, on_a_partial
from technocat.selection.parts import PlayerPart
from technocat.selection.pitched.lines import PlayerLine
from technocat.selection.playing_out.swells import SLICES, cell_rows
from technocat.selection.search import Search

Allowed = Callable[[Technique, Floats], Booleans]
# The share of its gain that a note loses for being unlike the sound in kind.
_PLAIN_IN_NOISE = 0.3  # a steady note in noise, or a tremolo among partials
_TONAL_DRUM = 0.85  # a roll on something that has a pitch, as a cowbell has


@dataclass(frozen=True, eq=False)
class Block:
    """Some cells, with the measure in them. `allowed` says in which a technique may be held."""

    edges_s: Floats
    rows: Integers
    judge: Judge
    tonalness: Floats
    levels: Floats
    allowed: Allowed
    breaths: dict[PlayerPart, set[int]] = field(default_factory=dict)  # the cells in which each player breathes

    @classmethod
    def of(cls, search: Search, edges_s: Floats, allowed: Allowed) -> Block:
        rows, spans_s = cell_rows(search, edges_s)
        tonalness = search.mix.tonalness(rows).reshape(-1, SLICES).mean(axis=1)
        levels = np.array([search.phrases.level_at(time_s) for time_s in edges_s[:-1].tolist()], float)
        return cls(edges_s, rows, search.mix.judge(rows, spans_s), tonalness, levels, allowed)


def holding_techniques(part: PlayerPart) -> list[Technique]:
    """Return the techniques that a player can sustain or roll with no change of instrument or beaters."""
    return [one for one in part.techniques if (one.sustains or one.can_roll) and not part.must_change_for(one)]


def promises_of(part: PlayerPart, block: Block) -> tuple[list[tuple[Technique, int]], Floats, Floats]:
    """Return every technique and place in its range, roughly what each would gain in each cell, and the share kept."""
    shortfall, candidates, promises, shares = block.judge.shortfall(part.search.mix.sounding(block.rows)), [], [], []
    wanted = block.judge.wanted.reshape(-1, SLICES, block.judge.wanted.shape[1]).mean(axis=1)
    for technique in holding_techniques(part):
        reach = part.search.templates.range(technique)
        share = np.outer(open_cells(part, technique, block), np.ones(len(reach.pitches)))
        if isinstance(part, PlayerLine):
            misfit = block.tonalness if technique.tremolo else 1 - block.tonalness
            share *= (1 - _PLAIN_IN_NOISE * misfit[:, None]) * part.ease(technique)
            share *= 1 - block.tonalness[:, None] * ~on_a_partial(wanted, reach.pitches)
        else:  # a drum joins only where there is noise
            share *= (1 - block.tonalness[:, None]) * (1 - _TONAL_DRUM * part.search.templates.tonalness(technique))
        promise = block.judge.promise(shortfall, reach.loudness).reshape(-1, SLICES, len(reach.pitches)).sum(axis=1)
        candidates += [(technique, place) for place in range(len(reach.pitches))]
        promises.append(promise * share)
        shares.append(share)
    return candidates, np.hstack(promises), np.hstack(shares)


def open_cells(part: PlayerPart, technique: Technique, block: Block) -> Booleans:
    """Return for each cell whether the technique is allowed there, and the player's other notes leave time for it."""
    edges_s = block.edges_s
    free = block.allowed(technique, edges_s)
    for tone in part.within(edges_s[0] - 1, edges_s[-1] + 1):
        from_s = tone.start_s - part.gap_s(technique, tone.technique)
        until_s = max(tone.end_s + part.gap_s(tone.technique, technique), tone.start_s + 1e-3)
        free &= (edges_s[1:] <= from_s + 1e-6) | (edges_s[:-1] >= until_s - 1e-6)
    for tone in (tone for other in part.other_staves for tone in other.tones):
        gap_s = part.player.limits.beater_change_s
        free &= (edges_s[1:] <= tone.start_s - gap_s) | (edges_s[:-1] >= tone.end_s + gap_s)
    return free
