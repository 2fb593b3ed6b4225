"""Rolls and shakes with hairpins, for sound that swells or goes on: one player at a time, by dynamic programming.

Time is cut into cells of about half a beat, and every roll is judged in every cell at every level. A path then runs
through rests and through pieces of roll, each steady or a hairpin. Each roll and each hairpin has a price.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from technocat.model.arrays import Booleans, Floats, Integers
from technocat.model.dynamics import DYNAMICS
from technocat.model.ensemble import Technique
from technocat.playing.percussion import Schedule
from technocat.selection.inputs import Note
from technocat.selection.phrases import LOUDEST_LEVEL, SOFTEST_LEVEL
from technocat.selection.search import Search

_LEVELS = len(DYNAMICS)
_FINE = 2  # steps between two dynamics at which a hairpin is judged
_HAIRPIN_CELLS = (1, 2, 3, 4, 6, 8, 12)  # a piece of one cell is steady
_SHORTEST_CELL_S = 0.2
_SLICES = 3  # moments in a cell at which target and roll are compared
_BLOCK_CELLS = 64
_JUDGED_CELLS = 8  # at once, so that they stay in the processor's cache
_REACH_CELLS = 4
_HAIRPIN_SHARE = 1.2  # of the price of a roll
_FROM_NOTHING = 3  # a hairpin to or from ppp costs this many others
_NEVER = 1e3


@dataclass(frozen=True)
class Stretch:
    """Part of a roll, between two cell boundaries, from one dynamic to another."""

    technique: Technique
    first: int
    last: int
    level: int
    end_level: int


class Rolls:
    """`spectra` holds the power of each player's rolls, by cell."""

    def __init__(self, search: Search) -> None:
        self.search, self.mix, self.grid = search, search.mix, search.inputs.grid
        mix, grid = self.mix, self.grid
        self._entry_price, self._hairpin_price = search.prices.roll, _HAIRPIN_SHARE * search.prices.roll
        slots = []
        for first, last in pairwise(grid.beat_slots.tolist()):
            halved = (last - first) % 2 == 0 and grid.times_s[last] - grid.times_s[first] > 2 * _SHORTEST_CELL_S
            slots += [first, (first + last) // 2] if halved else [first]
        times_s = grid.times_s[[*slots, len(grid.times_s) - 1]]
        first = max(int(np.searchsorted(times_s, -0.05)), 0)
        last = max(int(np.searchsorted(times_s, mix.duration_s - 0.05)), first + 1)
        self.times_s = times_s[first : last + 1]
        self._off_beat = ~np.isin([*slots, len(grid.times_s) - 1], grid.beat_slots)[first : last + 1]
        self.lengths_s = np.diff(np.minimum(self.times_s, mix.duration_s))
        self.stretches: dict[Schedule, list[Stretch]] = {}
        self.spectra: dict[Schedule, Floats] = {}
        self._tables: dict[Technique, Floats] = {}

    def listen(self, calm: Booleans) -> None:
        """Take in the target, and the strokes that the mix now holds. Rolls are sought in and near `calm` cells."""
        near = np.convolve(calm, np.ones(2 * _REACH_CELLS + 1))[_REACH_CELLS:-_REACH_CELLS] > 0
        edges = np.flatnonzero(np.diff(near, prepend=False, append=False)).reshape(-1, 2)
        self._spans = [slice(first, last) for first, last in edges.tolist()]
        times_s = self.times_s[:-1, None] + self.lengths_s[:, None] * (np.arange(_SLICES) + 0.5) / _SLICES
        self._rows = np.vectorize(self.mix.row)(times_s)
        self._struck = self.mix.sounding[self._rows]

    def _table(self, technique: Technique) -> Floats:
        """Shape (fine levels, bands)."""
        if technique not in self._tables:
            levels = np.arange((_LEVELS - 1) * _FINE + 1) / _FINE
            self._tables[technique] = np.array([self.search.templates.roll(technique, level) for level in levels])
        return self._tables[technique]

    def _sounding(self, without: Schedule | None) -> Floats:
        others = (spectrum[:, None] for owner, spectrum in self.spectra.items() if owner is not without)
        return sum(others, self._struck.copy())

    def _costs(self, rest: Floats, added: Floats, cells: slice, *, with_bed: bool) -> Floats:
        """Shape (cells, candidates), with each of `added` on top of `rest`."""
        costs = []
        for first in range(cells.start, cells.stop, _JUDGED_CELLS):
            block = slice(first, min(first + _JUDGED_CELLS, cells.stop))
            spans_s = np.repeat(self.lengths_s[block] / _SLICES, _SLICES)
            judge = self.mix.judge(self._rows[block].ravel(), spans_s, with_bed=with_bed)
            totals = added[:, None] + rest[block].reshape(len(spans_s), -1)
            costs.append(judge.costs(totals).reshape(len(added), -1, _SLICES).sum(axis=2).T)
        return np.concatenate(costs)

    def distance(self, without: Schedule) -> float:
        silence = np.zeros_like(self._struck[0, :1])
        return float(self._costs(self._sounding(without), silence, slice(0, len(self._rows)), with_bed=True).sum())

    def assume(self, schedule: Schedule, technique: Technique, level: int) -> None:
        """That a player rolls throughout, until their rolls are planned."""
        self.spectra[schedule] = np.tile(self._table(technique)[level * _FINE], (len(self.lengths_s), 1))

    def plan(self, schedule: Schedule, techniques: list[Technique], cell_prices: Floats, *, with_bed: bool) -> None:
        """This player's best rolls, given everyone else's. Each cell that is rolled must earn its price."""
        tables = np.array([self._table(technique) for technique in techniques])
        rest, added = self._sounding(schedule), np.vstack([np.zeros_like(tables[0, :1]), *tables])
        levels = np.tile(np.arange(tables.shape[1]) / _FINE, len(tables))
        phrase_levels = np.array([self.search.phrases.level_at(time_s) for time_s in self.times_s[:-1].tolist()])
        loudest = np.minimum(phrase_levels + 1, LOUDEST_LEVEL)
        self.stretches[schedule] = []
        for cells in self._spans:
            totals = self._costs(rest, added, cells, with_bed=with_bed)
            costs = totals[:, 1:] - totals[:, :1] + cell_prices[cells, None]
            costs[(levels > loudest[cells, None]) | (levels < (0 if with_bed else SOFTEST_LEVEL))] = _NEVER
            if costs.min(axis=1).clip(max=0).sum() + self._entry_price < 0:
                by_technique = costs.reshape(len(costs), len(tables), -1)
                self.stretches[schedule] += self._best_path(by_technique, techniques, cells.start)
        self.spectra[schedule] = np.zeros_like(self._struck[:, 0])
        for one in self.stretches[schedule]:
            fine_levels = _ramp(one.last - one.first)[one.level, one.end_level]
            self.spectra[schedule][one.first : one.last] = self._table(one.technique)[fine_levels]

    def _piece_costs(self, costs: Floats, off_beat: Booleans) -> Iterator[Floats]:
        """For each cell, shape (techniques, to, lengths, from): the cost of a piece of roll that ends with it."""
        sloped = (1 - np.eye(_LEVELS, dtype=np.float32)) * self._hairpin_price
        sloped[:, LOUDEST_LEVEL + 1 :] = sloped[LOUDEST_LEVEL + 1 :] = _NEVER
        sloped[0, 1:] = sloped[1:, 0] = _FROM_NOTHING * self._hairpin_price
        for first in range(0, len(costs), _BLOCK_CELLS):
            ends = np.arange(first, min(first + _BLOCK_CELLS, len(costs))) + 1
            block = []
            for length in _HAIRPIN_CELLS:
                starts, ramp = np.maximum(ends - length, 0), _ramp(length)
                inside = sum(
                    costs[np.minimum(starts + cell, len(costs) - 1)][:, :, ramp[:, :, cell]] for cell in range(length)
                )
                awkward = 1 + 0.5 * (off_beat[starts].astype(int) + off_beat[ends] + _NEVER * (length == 1))
                block.append(
                    inside
                    + (awkward[:, None, None] * sloped + np.where(ends < length, np.inf, 0)[:, None, None])[
                        :, None
                    ].astype("f")
                )
            yield from np.stack([one.swapaxes(2, 3) for one in block], axis=3)

    def _best_path(self, costs: Floats, techniques: list[Technique], first: int) -> list[Stretch]:
        """`costs` are those of the cells from `first` on."""
        (cells, count), off_beat = costs.shape[:2], self._off_beat[first:]
        lengths, pieces = np.array(_HAIRPIN_CELLS), self._piece_costs(costs.astype(np.float32), off_beat)
        rolling, resting = np.zeros((cells + 1, count, _LEVELS)), np.zeros(cells + 1)
        came = np.full((cells + 1, count, _LEVELS), -1)  # length * _LEVELS + the level before; -1 for an entry
        left = np.full((cells + 1, 3), -1)  # technique, level and how that was reached, where a roll ends here
        rolling[0], every = self._entry_price, np.arange(count * _LEVELS)
        for end in range(1, cells + 1):
            options = rolling[np.maximum(end - lengths, 0)].transpose(1, 0, 2)[:, None] + next(pieces)
            stacked = options.reshape(count * _LEVELS, -1)
            choice = stacked.argmin(axis=1)
            reached = stacked[every, choice].reshape(count, _LEVELS)
            choice = choice.reshape(count, _LEVELS)
            came[end] = lengths[choice // _LEVELS] * _LEVELS + choice % _LEVELS
            best = np.unravel_index(reached.argmin(), reached.shape)
            resting[end] = min(resting[end - 1], reached[best])
            if reached[best] < resting[end - 1]:
                left[end] = (*best, came[end][best])
            entry = resting[end] + self._entry_price * (1 + 0.2 * off_beat[end])
            rolling[end], came[end] = np.minimum(reached, entry), np.where(entry < reached, -1, came[end])
        stretches, end = [], cells
        while end > 0:
            index, level, step = left[end].tolist()
            if step < 0:
                end -= 1
            while step >= 0:
                length, before = divmod(step, _LEVELS)
                stretches.append(Stretch(techniques[index], first + end - length, first + end, before, level))
                end, level = end - length, before
                step = int(came[end, index, level])
        return _joined(stretches[::-1])

    def notes(self, schedule: Schedule) -> list[Note]:
        """The planned rolls, entered in the schedule. One that comes too soon after another starts when it can."""
        notes = []
        for one in self.stretches.get(schedule, []):
            start_s, end_s = self.times_s[[one.first, one.last]].tolist()
            for slot in range(self.grid.slot_from(start_s), self.grid.slot_from(end_s - _SHORTEST_CELL_S / 2)):
                if action := schedule.propose(one.technique, float(self.grid.times_s[slot]), end_s, "roll"):
                    schedule.add(action)
                    level = round(float(np.interp(action.start_s, (start_s, end_s), (one.level, one.end_level))))
                    notes.append(Note(action, level, end_level=one.end_level))
                    break
        return notes


@cache
def _ramp(cells: int) -> Integers:
    """Shape (from, to, cells): the fine level in the middle of each cell of a hairpin."""
    start, end = np.meshgrid(range(_LEVELS), range(_LEVELS), indexing="ij")
    levels = start[..., None] + (end - start)[..., None] * (np.arange(cells) + 0.5) / cells
    return np.asarray(np.round(levels * _FINE).astype(int))


def _joined(stretches: list[Stretch]) -> list[Stretch]:
    """Steady stretches that run into one another are one."""
    joined: list[Stretch] = []
    for one in stretches:
        last = joined[-1] if joined else None
        steady = last and last.level == last.end_level == one.level == one.end_level
        if last and steady and (last.technique, last.last) == (one.technique, one.first):
            joined[-1] = Stretch(one.technique, last.first, one.last, one.level, one.level)
        else:
            joined.append(one)
    return joined
