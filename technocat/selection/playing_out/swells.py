"""The hairpins of a long note, or of a run of notes.

It is cut into cells of about half a beat, and judged in each at every level. Dynamic programming then finds the
cheapest way through them in straight pieces, each steady or a hairpin, where each hairpin has a price. The costs are
kept, so that a part with more marks than a player can shape gets its hairpins again at a higher price.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np

from technocat.analysis.loudness import EAR_STEP_S
from technocat.model.arrays import Floats, Integers
from technocat.playing.idiom import can_trill, level_range
from technocat.selection.inputs import LEVELS
from technocat.selection.parts import PlayerPart
from technocat.selection.phrases import LOUDEST_LEVEL
from technocat.selection.search import Search
from technocat.selection.templates import level_gain
from technocat.selection.tones import Tone

SHORTEST_SWELL_S = 0.7
SLICES = 2  # moments in a cell at which target and note are compared
_LEVELS = LOUDEST_LEVEL + 1
_HAIRPIN_CELLS = (1, 2, 3, 4, 6, 8, 12, 16)
_HAIRPIN_PRICE = 0.008
_SHORTEST_HAIRPIN_S, _MARGIN_S = 0.45, 0.12  # and how near a note's ends one may turn
_LOUDEST_OVER_PHRASE = 2
_MOST_A_SECOND, _ONE_SWELL = 0.6, 2  # hairpins
_OUT_OF_REACH = 1e5


@dataclass(frozen=True, eq=False)
class _Swell:
    """`costs` has a row for each cell between the edges, and a column for each half level."""

    tones: Sequence[Tone]
    edges_s: Floats
    costs: Floats
    price: float

    def mark(self, price_factor: float) -> None:
        knots = _cheapest_way(self.costs, self.edges_s, self.price * price_factor)
        peak = max(level for _, level in knots)
        swell = tuple((float(self.edges_s[edge]), level - peak) for edge, level in knots)
        is_steady = not any(change for _, change in swell)
        for tone in self.tones:
            tone.level, tone.swell, tone.level_costs = peak, () if is_steady else swell, None
            if is_steady and not tone.tied:  # then its dynamic is weighed with those of the notes around it
                costs = np.minimum(self.costs[:, ::2].sum(axis=0), _OUT_OF_REACH) / len(self.tones)
                tone.level_costs = np.where(
                    np.isin(LEVELS, range(_LEVELS)), costs.take(LEVELS, mode="clip"), _OUT_OF_REACH
                )


def cell_rows(search: Search, edges_s: Floats) -> tuple[Integers, Floats]:
    """Return the rows at which cells are judged, SLICES for each, and the time that each stands for."""
    lengths_s = np.diff(edges_s)
    times_s = edges_s[:-1, None] + lengths_s[:, None] * (np.arange(SLICES) + 0.5) / SLICES
    rows = search.mix.heard.start + np.round(times_s.ravel() / EAR_STEP_S).astype(int)
    return rows, np.repeat(lengths_s / SLICES, SLICES)


def fit_swell(
    part: PlayerPart, tones: Sequence[Tone], *, may_stop: bool, price_factor: float = 1.0, loudest: int = LOUDEST_LEVEL
) -> None:
    """Give a long note, or a run of notes, its hairpins. It is not in the mix, and `may_stop` once it is of no use."""
    search, tone = part.search, tones[-1]
    edges_s = _turning_places_s(search, tones)
    rows, spans_s = cell_rows(search, edges_s)
    half_levels = np.arange(2 * _LEVELS - 1) / 2
    power = search.power([replace(one, level=0, swell=()) for one in tones], rows)
    costs = search.mix.judge(rows, spans_s).changes(
        search.mix.sounding(rows), power[None], level_gain(half_levels)[:, None]
    )
    costs = costs.reshape(len(half_levels), -1, SLICES).sum(axis=2).T
    limits = np.array([search.phrases.level_at(time_s) for time_s in edges_s[:-1].tolist()]) + _LOUDEST_OVER_PHRASE
    costs[half_levels > np.minimum(limits, loudest)[:, None]] = np.inf
    ranges = np.array([level_range(one.technique, one.pitch) for one in tones])
    softest, loudest = ranges[:, 0].max(), ranges[:, 1].min()
    costs[:, (half_levels < min(softest, limits.min())) | (half_levels > loudest)] = np.inf
    price = _HAIRPIN_PRICE * price_factor * search.price_factor(tone.start_s) ** 0.5
    if may_stop and len(tones) == 1:
        cells = _cheapest_way(costs, edges_s, price, may_stop=True)[-1][0]
        costs, edges_s = costs[:cells], edges_s[: cells + 1]
        part.shorten(tone, float(edges_s[-1]))
        tone.trill *= can_trill(tone.technique, tone.length_s)
    most_hairpins = max(_MOST_A_SECOND * (edges_s[-1] - edges_s[0]), _ONE_SWELL)
    while np.count_nonzero(np.diff([level for _, level in _cheapest_way(costs, edges_s, price)])) > most_hairpins:
        price *= 2
    swell = _Swell(tones, edges_s, costs, price)
    swell.mark(1.0)
    tones[0].mark_again = swell.mark


def _turning_places_s(search: Search, tones: Sequence[Tone]) -> Floats:
    """Where a hairpin may begin or end: on each note, and within one that does not slide."""
    places_s = []
    for tone in tones:
        inner = slice(*np.searchsorted(search.cell_edges_s, (tone.start_s + _MARGIN_S, tone.end_s - _MARGIN_S)))
        places_s += [tone.start_s, *(search.cell_edges_s[inner] if tone.goal is None else ())]
    return np.array([*places_s, tones[-1].end_s])


def _cheapest_way(
    costs: Floats, edges_s: Floats, hairpin_price: float, *, may_stop: bool = False
) -> list[tuple[int, int]]:
    """Return the edges at which the level turns, each with its level. `costs` has shape (cells, half levels)."""
    cells, is_sloped = len(costs), ~np.eye(_LEVELS, dtype=bool)
    lengths = np.array([length for length in _HAIRPIN_CELLS if length <= cells])
    pieces = np.full((cells + 1, len(lengths), _LEVELS, _LEVELS), np.inf)  # by end, length, from and to
    for number, length in enumerate(lengths.tolist()):
        inside = np.arange(cells - length + 1)[:, None, None, None] + np.arange(length)
        is_short = edges_s[length:] - edges_s[:-length] < _SHORTEST_HAIRPIN_S
        prices = np.where(is_sloped, np.where(is_short, np.inf, hairpin_price)[:, None, None], 0)
        pieces[length:, number] = costs[inside, _ramp(length)].sum(axis=3) + prices
    totals, came = np.zeros((cells + 1, _LEVELS)), np.zeros((cells + 1, _LEVELS), int)
    for end in range(1, cells + 1):
        ways = (totals[np.maximum(end - lengths, 0), :, None] + pieces[end]).reshape(-1, _LEVELS)
        totals[end], came[end] = ways.min(axis=0), ways.argmin(axis=0)
    end = 1 + int(totals[1:].min(axis=1).argmin()) if may_stop else cells
    knots = [(end, int(totals[end].argmin()))]
    while end:
        number, level = divmod(int(came[knots[-1]]), _LEVELS)
        end -= int(lengths[number])
        if len(knots) > 1 and knots[-2][1] == knots[-1][1] == level:
            knots.pop()
        knots.append((end, level))
    return _without_halts(knots[::-1])


def _without_halts(knots: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Return the knots that are needed.

    Two hairpins that run on in one direction at about one pace are written as one.
    """
    kept = knots[:1]
    for (edge, level), (next_edge, next_level) in pairwise(knots[1:]):
        straight = np.interp(edge, (kept[-1][0], next_edge), (kept[-1][1], next_level))
        if abs(straight - level) > 0.3:
            kept.append((edge, level))
    return [*kept, knots[-1]]


@cache
def _ramp(cells: int) -> Integers:
    """Return shape (from, to, cells): the half level in the middle of each cell of a hairpin."""
    start, end = np.meshgrid(range(_LEVELS), range(_LEVELS), indexing="ij")
    levels = start[..., None] + (end - start)[..., None] * (np.arange(cells) + 0.5) / cells
    return np.asarray(np.round(2 * levels).astype(int))
