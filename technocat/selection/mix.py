"""The target beside what the chosen notes would sound like, and the one measure of how far apart they are.

The measure has two parts. *Motion* is the squared difference in loudness, band by band, between what the target adds to
its bed and what is played. It is counted in seconds of the target's own mean motion, so a note that earns 0.1 explains
as much as happens in a tenth of a second. *Colour* is the mean difference in decibels. It has little weight, and
settles what motion leaves open: which of two instruments is nearer in its faint bands.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from technocat.analysis.loudness import EAR_BANDS, EAR_STEP_S, LOUDNESS_EXPONENT, as_power, ear_step
from technocat.hearing.scene import Scene
from technocat.model.arrays import Floats, Integers
from technocat.model.curves import Curve

MARGIN_STEPS = 600  # before time zero, and after the end
_RANGE_DB = 60.0  # further below the target's loudest moment, nothing is heard
_DB_A_LOG = float(10 / np.log(10))
_COLOUR_WEIGHTS = (0.02, 0.08, 1.0)  # in seconds of motion for a dB second, at a background of 0, 0.5 and 1
_PRESENCE_WEIGHT = 0.25  # of loudness in any band, or an object that no instrument fits would be played inaudibly
_RINGING_COLOUR = 1.8
_DEEPEST_RING_DB = 35.0  # what lies further under drum strokes is the recording's noise
_LOCAL_S = 4.0
_LOCAL_SHARE = 0.5
_ONES = np.ones(EAR_BANDS, np.float32)
_TINY = np.float32(1e-12)


@dataclass(frozen=True, eq=False)
class Judge:
    """The measure at some moments. Each array has a row for each moment."""

    wanted: Floats
    wanted_log: Floats
    floor_log: Floats
    motion_weights: Floats
    colour_weights: Floats

    @cached_property
    def wanted_size(self) -> Floats:
        return np.asarray(np.linalg.norm(np.maximum(self.wanted, 0), axis=1))

    def costs(self, power: Floats) -> Floats:
        """From shape (..., moments, EAR_BANDS) to (..., moments). `power` is used up."""
        logs = np.log(np.add(power, _TINY, out=power), out=power)
        apart = logs * np.float32(LOUDNESS_EXPONENT)
        np.exp(apart, out=apart)
        presence = (np.sqrt(np.vecdot(apart, apart)) - self.wanted_size) ** 2
        apart -= self.wanted
        motion = np.vecdot(apart, apart) + presence * np.float32(_PRESENCE_WEIGHT)
        np.maximum(logs, self.floor_log, out=logs)
        logs -= self.wanted_log
        return np.asarray(motion * self.motion_weights + np.abs(logs, out=logs) @ _ONES * self.colour_weights)

    def lacking(self, sounding: Floats) -> float:
        """The most that any notes could earn on top of `sounding`."""
        short = np.maximum(self.wanted - sounding ** np.float32(LOUDNESS_EXPONENT), 0)
        return float((short**2).sum(axis=1) @ self.motion_weights)

    def total(self, power: Floats) -> Floats:
        return np.asarray(self.costs(power).sum(axis=-1))


class Mix:
    """`sounding` is the power of all that is played, shape (steps, EAR_BANDS). The target's greatest loudness is 1."""

    def __init__(self, scene: Scene, background: Curve) -> None:
        self.unit_loudness = max(float(scene.loudness.max()), 1e-12)
        self.duration_s = len(scene.loudness) * EAR_STEP_S
        self.heard = slice(MARGIN_STEPS, MARGIN_STEPS + len(scene.loudness))
        self.target, self.bed = (
            _with_margins(one / np.float32(self.unit_loudness)) for one in (scene.loudness, scene.bed.loudness)
        )
        self.sounding = np.zeros_like(self.target)
        loudest, usual_bed = (
            as_power(self.target[::4]).sum(axis=1).max(),
            as_power(self.bed[self.heard][::100]).sum(axis=1).mean(),
        )
        self._bed_may_ring = bool(usual_bed > loudest * 10 ** (-_DEEPEST_RING_DB / 10))
        self._bed_played = np.zeros_like(self.target)
        backgrounds = background.at((np.arange(len(self.target)) - MARGIN_STEPS) * EAR_STEP_S)
        self.background = float(backgrounds.max())  # the bed is chosen for this, and fades where there is less
        self._bed_shares = (backgrounds[self.heard, None] / self.background if self.background else 1) * np.float32(1)
        self._colour_weights = np.exp(np.interp(backgrounds, (0, 0.5, 1), np.log(_COLOUR_WEIGHTS)))
        self._motion_weights = np.zeros(len(self.target), np.float32)
        self._motion_weights[self.heard] = 1 / _usual_motion(self.target[self.heard] - self.bed[self.heard])

    def row(self, time_s: float) -> int:
        return min(max(ear_step(time_s), -MARGIN_STEPS // 2), self.heard.stop - MARGIN_STEPS) + MARGIN_STEPS

    def add(self, power: Floats, first_row: int, sign: int = 1) -> None:
        room = self.sounding[first_row : first_row + len(power)]
        room += sign * power[: len(room)]
        np.maximum(room, 0, out=room)

    def set_bed_played(self, loudness: Floats | float) -> None:
        """What stands for the bed, for each step of the target or for all. Objects are matched on top of it."""
        self._bed_played[self.heard] = loudness * self._bed_shares

    def judge(
        self, rows: Integers, spans_s: Floats, *, with_bed: bool, open_from: int | None = None, ringing: bool = False
    ) -> Judge:
        """For the moments at `rows`, each of which stands for one of `spans_s`.

        Without the bed, nothing is gained by sounding like it. From the moment `open_from` on, later objects
        sound; what they add is not asked for. Where strokes keep `ringing`, as in drumming, what
        seems a bed is their own sound: all of it is asked for, and colour counts for more.
        """
        rows = np.minimum(rows, len(self.target) - 1)
        target, bed, is_ring = self.target[rows], self.bed[rows], ringing and self._bed_may_ring
        unplayed = np.zeros_like(bed) if is_ring else bed - self._bed_played[rows]
        if open_from is not None and 0 < open_from < len(rows):
            going_on = np.minimum.accumulate(target[open_from - 1 :])[1:]
            matched = self.sounding[rows[open_from:]] ** np.float32(LOUDNESS_EXPONENT) + unplayed[open_from:]
            target[open_from:] = np.minimum(target[open_from:], np.maximum(going_on, matched))
        floor_log = np.full_like(target, -_RANGE_DB / _DB_A_LOG)
        if not (with_bed or is_ring):
            floor_log = np.maximum(floor_log, np.log(as_power(bed) + _TINY))
        wanted_log = np.maximum(np.log(as_power(target) + _TINY), floor_log)
        weights = self._motion_weights[rows] * spans_s
        colour_weights = (
            (weights > 0)
            * spans_s
            * ((_RINGING_COLOUR if ringing else 1) * self._colour_weights[rows] * _DB_A_LOG / EAR_BANDS)
        )
        return Judge(
            target - unplayed, wanted_log, floor_log, weights.astype(np.float32), colour_weights.astype(np.float32)
        )

    def distance(self) -> float:
        """The measure over the whole target, for each second of it."""
        rows = np.arange(self.heard.start, self.heard.stop, 2)
        judge = self.judge(rows, np.full(len(rows), 2 * EAR_STEP_S), with_bed=False)
        return float(judge.total(self.sounding[rows])) / self.duration_s


def _with_margins(loudness: Floats) -> Floats:
    return np.pad(loudness, ((MARGIN_STEPS, MARGIN_STEPS), (0, 0)))


def _usual_motion(added: Floats) -> Floats:
    """For each step, the mean square of what is added to the bed: in part nearby, so that a soft passage counts."""
    squares = np.einsum("ij,ij->i", added, added).astype(np.float64)
    sums, steps, reach = np.append(0, np.cumsum(squares)), np.arange(len(squares)), ear_step(_LOCAL_S)
    firsts, lasts = np.maximum(steps - reach, 0), np.minimum(steps + reach, len(squares))
    nearby = (sums[lasts] - sums[firsts]) / (lasts - firsts)
    return np.asarray(_LOCAL_SHARE * nearby + (1 - _LOCAL_SHARE) * squares.mean() + 1e-4)
