"""Rolls and shakes with hairpins, for sound that goes on: one player at a time, by dynamic programming."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from technocat.audio import Floats
from technocat.dynamics import DYNAMICS
from technocat.ensemble import Technique
from technocat.selection.canvas import DB_PER_LOG, Canvas, log_level
from technocat.selection.playability import Schedule
from technocat.selection.request import Grid, Note

_LEVELS = len(DYNAMICS)
_FINE = 2  # steps between two dynamics at which a hairpin is judged
_HAIRPIN_CELLS = (1, 2, 3, 4, 6, 8, 12)
_SHORTEST_CELL_S = 0.2
_SLICES = 3
_ROLL_ROUGHNESS = 0.8  # between its strokes a roll dips, so its typical level is under its mean
_BLOCK_CELLS = 256


@dataclass(frozen=True)
class Stretch:
    """Part of a roll, between two cell boundaries, from one dynamic to another."""

    technique: Technique
    first: int
    last: int
    level: int
    end_level: int


class Rolls:
    """Time is cut into cells of about half a beat. `spectra` holds each player's rolls, shape (cells, bands)."""

    def __init__(self, canvas: Canvas, grid: Grid, note_price: float) -> None:
        self.canvas, self.grid = canvas, grid
        self._entry_price, self._hairpin_price = 0.4 + 4 * note_price, 0.1 + 2 * note_price
        slots = []
        for first, last in pairwise(grid.beat_slots.tolist()):
            halved = (last - first) % 2 == 0 and grid.times_s[last] - grid.times_s[first] > 2 * _SHORTEST_CELL_S
            slots += [first, (first + last) // 2] if halved else [first]
        times_s = grid.times_s[[*slots, len(grid.times_s) - 1]]
        first = max(int(np.searchsorted(times_s, -0.05)), 0)
        last = max(int(np.searchsorted(times_s, canvas.duration_s - 0.05)), first + 1)
        self.times_s = times_s[first : last + 1]
        self._off_beat = ~np.isin([*slots, len(grid.times_s) - 1], grid.beat_slots)[first : last + 1]
        self.lengths_s = np.diff(np.minimum(self.times_s, canvas.duration_s))
        self.stretches: dict[Schedule, list[Stretch]] = {}
        self.spectra: dict[Schedule, Floats] = {}
        self._tables: dict[Technique, Floats] = {}

    def listen(self) -> None:
        """Take in the target, and the strokes that the canvas now holds."""
        edges = np.interp(np.arange(len(self.lengths_s) * _SLICES + 1) / _SLICES, range(len(self.times_s)), self.times_s)
        rows = np.array([self.canvas.row(min(time_s, self.canvas.duration_s)) for time_s in edges.tolist()])

        def typical(power: Floats) -> Floats:
            means = [log_level(power[a : max(b, a + 1)]).mean(axis=0) for a, b in pairwise(rows.tolist())]
            return np.array(means).reshape(len(self.lengths_s), _SLICES, -1)

        self._wanted = typical(self.canvas.wanted)
        self._struck = np.exp(typical(self.canvas.sounding)) - 1

    def _table(self, technique: Technique) -> Floats:
        if technique not in self._tables:
            levels = np.arange((_LEVELS - 1) * _FINE + 1) / _FINE
            self._tables[technique] = np.array([self.canvas.roll_spectrum(technique, level) for level in levels])
            self._tables[technique] *= _ROLL_ROUGHNESS
        return self._tables[technique]

    def _distances(self, schedule: Schedule, added: Floats) -> Floats:
        """Shape (cells, candidates), in dB times seconds, with each of `added` in place of this player's rolls."""
        others = sum((spectrum for owner, spectrum in self.spectra.items() if owner is not schedule), np.float32(0))
        rest = self._struck + np.reshape(others, (-1, 1, self._struck.shape[2]) if np.ndim(others) else ())
        blocks = [
            np.abs(log_level(rest[cells, None] + added[:, None]) - self._wanted[cells, None]).mean(axis=(2, 3))
            for cells in (slice(first, first + _BLOCK_CELLS) for first in range(0, len(rest), _BLOCK_CELLS))
        ]
        result: Floats = np.concatenate(blocks) * (self.lengths_s * DB_PER_LOG)[:, None]
        return result

    def distance(self, without: Schedule | None = None) -> float:
        total = self._struck + sum(spectrum[:, None] for owner, spectrum in self.spectra.items() if owner is not without)
        return float(np.abs(log_level(total) - self._wanted).mean(axis=(1, 2)) @ self.lengths_s * DB_PER_LOG)

    def plan(self, schedule: Schedule, techniques: list[Technique], cell_prices: Floats) -> None:
        """This player's best rolls, given everyone else's. Each cell that is rolled must earn its price."""
        tables = np.array([self._table(technique) for technique in techniques])
        distances = self._distances(schedule, np.vstack([np.zeros_like(tables[0, :1]), *tables]))
        costs = (distances[:, 1:] - distances[:, :1] + cell_prices[:, None]).reshape(len(distances), len(tables), -1)
        self.stretches[schedule] = self._best_path(costs, techniques)
        self.spectra[schedule] = np.zeros(self._struck[:, 0].shape, np.float32)
        for one in self.stretches[schedule]:
            levels = _ramp(one.last - one.first)[one.level, one.end_level]
            self.spectra[schedule][one.first : one.last] = self._table(one.technique)[levels]

    def _best_path(self, costs: Floats, techniques: list[Technique]) -> list[Stretch]:
        cells, count = costs.shape[:2]
        sloped = 1 - np.eye(_LEVELS)
        ramps = {length: _ramp(length) for length in _HAIRPIN_CELLS}
        rolling, resting = np.zeros((cells + 1, count, _LEVELS)), np.zeros(cells + 1)
        came = np.full((cells + 1, count, _LEVELS), -1)  # length * _LEVELS + the level before; -1 for an entry
        left = np.full((cells + 1, 3), -1)  # technique, level and how that was reached, where a roll ends here
        rolling[0] = self._entry_price
        for end in range(1, cells + 1):
            lengths = [length for length in _HAIRPIN_CELLS if length <= end]
            options = []
            for length in lengths:
                start = end - length
                inside = costs[np.arange(start, end), :, ramps[length]].sum(axis=2).transpose(2, 0, 1)
                awkward = 1 + 0.3 * (self._off_beat[start] + self._off_beat[end] + 4 * (length == 1))
                options.append(rolling[start][:, :, None] + inside + sloped * self._hairpin_price * awkward)
            stacked = np.concatenate(options, axis=1)
            choice, reached = stacked.argmin(axis=1), stacked.min(axis=1)
            came[end] = np.array(lengths)[choice // _LEVELS] * _LEVELS + choice % _LEVELS
            best = np.unravel_index(reached.argmin(), reached.shape)
            resting[end] = min(resting[end - 1], reached[best])
            if reached[best] < resting[end - 1]:
                left[end] = (*best, came[end][best])
            entry = resting[end] + self._entry_price * (1 + 0.2 * self._off_beat[end])
            rolling[end], came[end] = np.minimum(reached, entry), np.where(entry < reached, -1, came[end])
        stretches, end = [], cells
        while end > 0:
            index, level, step = left[end].tolist()
            if step < 0:
                end -= 1
            while step >= 0:
                length, before = divmod(step, _LEVELS)
                stretches.append(Stretch(techniques[index], end - length, end, before, level))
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


def _ramp(cells: int) -> Floats:
    """Shape (from, to, cells): the fine level in the middle of each cell of a hairpin."""
    start, end = np.meshgrid(range(_LEVELS), range(_LEVELS), indexing="ij")
    levels = start[..., None] + (end - start)[..., None] * (np.arange(cells) + 0.5) / cells
    return np.round(levels * _FINE).astype(int)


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
