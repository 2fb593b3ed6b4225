"""How loud each note is: one level for a short note, and hairpins for a long one.

A long note is cut into cells of about half a beat, and judged in each at every level. Dynamic programming then finds
the cheapest way through them in straight pieces, each steady or a hairpin, where each hairpin has a price.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np

from technocat.analysis.loudness import EAR_STEP_S, ear_step
from technocat.model.arrays import Floats, Integers
from technocat.playing.idiom import can_trill, level_range
from technocat.selection.inputs import LEVELS
from technocat.selection.measure import Judge
from technocat.selection.parts import PlayerPart
from technocat.selection.phrases import LOUDEST_LEVEL
from technocat.selection.search import Search
from technocat.selection.templates import level_gain
from technocat.selection.tones import Tone

SHORTEST_SWELL_S = 0.7
SLICES = 2  # moments in a cell at which target and note are compared
_MOST_MOMENTS = 10
_CLOSEST_STEPS = 3
_STROKE_STEPS = 25  # for so long, a stroke is judged as if it were held
_AFTER_STEPS = np.array([4, 12, 30, 70])  # after its end, where a ring may be in the way
_LEVELS = LOUDEST_LEVEL + 1
_HAIRPIN_CELLS = (1, 2, 3, 4, 6, 8, 12, 16)
_HAIRPIN_PRICE = 0.015
_SHORTEST_HAIRPIN_S = 0.25
_LOUDEST_OVER_PHRASE = 2


@dataclass(frozen=True, eq=False)
class Span:
    """Some moments of a stretch of time, at which notes are judged on top of the mix."""

    search: Search
    rows: Integers
    judge: Judge

    @classmethod
    def of(cls, search: Search, start_s: float, end_s: float, open_from_s: float = np.inf) -> Span:
        """Return the span that notes are judged in.

        What begins after the end, or after `open_from_s`, is not asked of the notes.
        """
        length = ear_step(end_s - start_s) or _STROKE_STEPS
        count = min(length // _CLOSEST_STEPS + 1, _MOST_MOMENTS)
        inside = (length * ((np.arange(count) + 0.5) / count) ** 1.3).astype(int)  # closer together in the attack
        steps = np.concatenate([[-2], inside, length + _AFTER_STEPS])
        own = np.clip(np.searchsorted(steps * EAR_STEP_S, open_from_s - start_s - 0.02), 2, count + 1)
        rows = search.mix.row(start_s) + steps
        return cls(search, rows, search.mix.judge(rows, np.gradient(steps) * EAR_STEP_S, int(own)))

    def changes(self, tones: Sequence[Tone], steps: Integers) -> Floats:
        """Return what the notes would add to the distance, at each of `steps` from their level."""
        sounding, power = self.search.mix.sounding(self.rows), self.search.power(tones, self.rows)
        return np.asarray(self.judge.changes(sounding, power[None], level_gain(steps)[:, None])[0].sum(axis=1))


def fit_level(search: Search, tones: Sequence[Tone], open_from_s: float = np.inf) -> float:
    """Give notes that are not in the mix their best level near the phrase's, and return what they then earn."""
    first = tones[0]
    costs = Span.of(search, first.start_s, tones[-1].end_s, open_from_s).changes(tones, LEVELS - first.level)
    allowed = search.phrases.levels_at(first.start_s)
    level = int(allowed[costs[allowed - LEVELS[0]].argmin()])
    for tone in tones:
        tone.level, tone.level_costs = level, costs / len(tones)
    return -float(costs[level - LEVELS[0]])


def cell_rows(search: Search, edges_s: Floats) -> tuple[Integers, Floats]:
    """Return the rows at which cells are judged, SLICES for each, and the time that each stands for."""
    lengths_s = np.diff(edges_s)
    times_s = edges_s[:-1, None] + lengths_s[:, None] * (np.arange(SLICES) + 0.5) / SLICES
    rows = search.mix.heard.start + np.round(times_s.ravel() / EAR_STEP_S).astype(int)
    return rows, np.repeat(lengths_s / SLICES, SLICES)


def fit_swell(
    part: PlayerPart, tone: Tone, *, may_stop: bool, price_factor: float = 1.0, loudest: int = LOUDEST_LEVEL
) -> None:
    """Give a long note that is not in the mix its hairpins. It `may_stop` once it is of no use."""
    search, margin_s = part.search, _SHORTEST_HAIRPIN_S / 2
    inner = slice(*np.searchsorted(search.cell_edges_s, (tone.start_s + margin_s, tone.end_s - margin_s)))
    edges_s = np.concatenate([[tone.start_s], search.cell_edges_s[inner], [tone.end_s]])
    rows, spans_s = cell_rows(search, edges_s)
    half_levels = np.arange(2 * _LEVELS - 1) / 2
    power = search.power([replace(tone, level=0, swell=())], rows)
    costs = search.mix.judge(rows, spans_s).changes(
        search.mix.sounding(rows), power[None], level_gain(half_levels)[:, None]
    )
    costs = costs.reshape(len(half_levels), -1, SLICES).sum(axis=2).T
    limits = np.array([search.phrases.level_at(time_s) for time_s in edges_s[:-1].tolist()]) + _LOUDEST_OVER_PHRASE
    costs[half_levels > np.minimum(limits, loudest)[:, None]] = np.inf
    softest, loudest = level_range(tone.technique, tone.pitch)
    costs[:, (half_levels < min(softest, limits.min())) | (half_levels > loudest)] = np.inf
    price = _HAIRPIN_PRICE * price_factor * search.price_factor(tone.start_s) ** 0.5
    knots = _cheapest_way(costs, edges_s, price, may_stop=may_stop)
    part.shorten(tone, float(edges_s[knots[-1][0]]))
    tone.trill *= can_trill(tone.technique, tone.length_s)
    tone.level, tone.level_costs = max(level for _, level in knots), None
    tone.swell = tuple((float(edges_s[edge]), level - tone.level) for edge, level in knots)


def _cheapest_way(costs: Floats, edges_s: Floats, hairpin_price: float, *, may_stop: bool) -> list[tuple[int, int]]:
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
