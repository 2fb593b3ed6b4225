"""What is wanted of the players at every step of the target, beside what their notes so far would sound like."""

from __future__ import annotations

import numpy as np

from technocat.analysis.loudness import EAR_STEP_S, as_loudness, as_power, ear_step
from technocat.analysis.partials import PARTIAL_FRAME_S
from technocat.model.arrays import Floats, Integers
from technocat.selection.aims import Aim
from technocat.selection.measure import FINE, WIDE, Judge, band_weights

_MARGIN_STEPS = 600  # before time zero, and after the end
_FRAME_STEPS = ear_step(PARTIAL_FRAME_S)
_BEFORE_STEPS, _PARTIALS_BEFORE_STEPS = 4, 14  # so far back, the blur of an onset has not begun
_LOCAL_S = 4.0
_LOCAL_SHARE = 0.25


class Mix:
    """One source's share of the target, whose greatest loudness is 1. A row is a step; partials are kept for every few.

    `loudness` is what is wanted, and `whole` is all that sounds. Without an `aim`, only wide bands are kept.
    """

    def __init__(self, loudness: Floats, whole: Floats, aim: Aim | None = None) -> None:
        self._unit = unit = np.float32(max(float((whole * band_weights()).max()), 1e-12))
        partials, tonalness = (aim.partials, aim.tonalness) if aim else (None, np.zeros(1))
        self.duration_s, self._colour = len(loudness) * EAR_STEP_S, aim.colour if aim else 1.0
        self._going_on = aim.going_on if aim else 1.0
        self.heard = slice(_MARGIN_STEPS, _MARGIN_STEPS + len(loudness))
        unplayed = aim.masking if aim else 0 * loudness
        self._unplayed = _with_margins(unplayed * (band_weights() / unit), _MARGIN_STEPS)
        self._bands = _with_margins(loudness * (band_weights() / unit), _MARGIN_STEPS)
        self._rates = _with_margins(1 / _usual_squares(self._bands[self.heard]), _MARGIN_STEPS)
        partials = np.zeros((len(loudness) // _FRAME_STEPS + 1, 0)) if partials is None else partials
        margin = _MARGIN_STEPS // _FRAME_STEPS
        self._partials = _with_margins(partials / unit, margin)
        self._tonalness = _with_margins(np.resize(tonalness, len(partials)), margin)
        self._played_bands, self._played_partials = np.zeros_like(self._bands), np.zeros_like(self._partials)

    def row(self, time_s: float) -> int:
        return min(max(ear_step(time_s), -_MARGIN_STEPS // 2), self.heard.stop - _MARGIN_STEPS) + _MARGIN_STEPS

    def _frames(self, rows: Integers) -> Integers:
        return np.asarray(np.minimum((rows + _FRAME_STEPS // 2) // _FRAME_STEPS, len(self._partials) - 1))

    def _rows_of(self, bands: Floats, partials: Floats, rows: Integers) -> Floats:
        return np.concatenate([bands.take(rows, axis=0, mode="clip"), partials[self._frames(rows)]], axis=1)

    def wanted(self, rows: Integers) -> Floats:
        return self._rows_of(self._bands, self._partials, rows)

    def sounding(self, rows: Integers) -> Floats:
        """Return the power of all that is played."""
        return self._rows_of(self._played_bands, self._played_partials, rows)

    def tonalness(self, rows: Integers) -> Floats:
        """Return how far partials count, from 0 in noise to 1."""
        return np.asarray(self._tonalness[self._frames(rows)])

    def add(self, power: Floats, first_row: int, sign: int = 1) -> None:
        skipped = -first_row % _FRAME_STEPS
        for played, first, added in (
            (self._played_bands, first_row, power[:, WIDE]),
            (self._played_partials, (first_row + skipped) // _FRAME_STEPS, power[skipped::_FRAME_STEPS, FINE]),
        ):
            room = played[first : first + len(added)]
            total = room + sign * added[: len(room)]
            # What rounding leaves of a loud note that is taken away would be heard as a soft one.
            room[:] = np.where(total > 1e-5 * room, total, 0)

    def played_loudness(self) -> Floats:
        """In the unit of the recording's own loudness."""
        return np.asarray(as_loudness(self._played_bands[self.heard]) * (self._unit / band_weights()))

    def total_powers(self) -> tuple[float, float]:
        """That of all that is wanted, and of all that is played."""
        return float(as_power(self._bands).sum()), float(self._played_bands.sum())

    def turn_up(self, gain: float) -> None:
        self._played_bands *= np.float32(gain)
        self._played_partials *= np.float32(gain)

    def judge(self, rows: Integers, spans_s: Floats, open_from: int | None = None) -> Judge:
        """Return the measure at `rows`. From the moment `open_from` on, what later objects add is not asked for."""
        wanted = self.wanted(rows)
        if open_from is not None and 0 < open_from < len(rows):
            matched = as_loudness(self.sounding(rows[open_from:]))
            wanted[open_from:] = np.minimum(wanted[open_from:], np.maximum(_going_on(wanted, open_from), matched))
        return self._judge(rows, spans_s, wanted, self._unplayed.take(rows, axis=0, mode="clip"))

    def wanted_of(self, starts: Integers, steps: Integers, gaps_s: Floats) -> tuple[Floats, Floats]:
        """What each of some objects asks for at its `steps`, and what masks it, in shape (objects, moments, columns).

        That is what it adds, as if nothing rang on before it. Nothing begins after its gap.
        """
        rows = (starts[:, None] + steps).ravel()
        whole, before = self.wanted(rows).reshape(*steps.shape, -1), self.wanted(starts - _BEFORE_STEPS)
        before[:, FINE] = self.wanted(starts - _PARTIALS_BEFORE_STEPS)[:, FINE]
        wanted = np.maximum(whole - self._going_on * before[:, None], 0)
        is_after = (steps > gaps_s[:, None] / EAR_STEP_S - _BEFORE_STEPS) & (steps > 4)
        for moment in range(1, steps.shape[1]):
            after = is_after[:, moment]
            wanted[after, moment] = np.minimum(wanted[after, moment], wanted[after, moment - 1])
        unplayed = self._unplayed.take(rows, axis=0, mode="clip").reshape(*steps.shape, -1)
        return wanted, unplayed + np.minimum(whole - wanted, before[:, None])[:, :, WIDE]

    def judge_objects(self, starts: Integers, steps: Integers, gaps_s: Floats) -> Judge:
        """The measure for `wanted_of`, with a row for each moment of each object."""
        wanted, masking = (rows.reshape(steps.size, -1) for rows in self.wanted_of(starts, steps, gaps_s))
        spans_s = np.gradient(steps, axis=1).ravel() * EAR_STEP_S
        return self._judge((starts[:, None] + steps).ravel(), spans_s, wanted, masking)

    def _judge(self, rows: Integers, spans_s: Floats, wanted: Floats, masking: Floats) -> Judge:
        rates = self._rates.take(rows, mode="clip")
        return Judge.of(wanted, masking, spans_s, rates, self.tonalness(rows), np.full(len(rows), self._colour))


def _going_on(wanted: Floats, open_from: int) -> Floats:
    return np.asarray(np.minimum.accumulate(wanted[open_from - 1 :])[1:])


def _with_margins(values: Floats, margin: int) -> Floats:
    return np.pad(values.astype(np.float32), [(margin, margin)] + [(0, 0)] * (values.ndim - 1))


def _usual_squares(wanted: Floats) -> Floats:
    """Return for each step the mean square of what is wanted: in part nearby, so that a soft passage counts."""
    squares = np.einsum("ij,ij->i", wanted, wanted).astype(np.float64)
    sums, steps, reach = np.append(0, np.cumsum(squares)), np.arange(len(squares)), ear_step(_LOCAL_S)
    firsts, lasts = np.maximum(steps - reach, 0), np.minimum(steps + reach, len(squares))
    nearby = (sums[lasts] - sums[firsts]) / (lasts - firsts)
    return np.asarray(_LOCAL_SHARE * nearby + (1 - _LOCAL_SHARE) * squares.mean() + 1e-4)
