"""The line tracker: the pitch curve of one voice, and its cutting into notes. Speech and song both go through it.

The curve is found much as in pYIN (Mauch and Dixon, 2014). Each frame offers its best few periods, and the choice of
having no pitch. Viterbi finds the way through them that is most periodic, and that leaps and breaks off least.

It is cut by dynamic programming, at some of the starts that the caller offers. A note costs as much as its start is in
doubt and as it is brief, and gains by each pitched frame that it explains. One that is meant to hold a pitch also pays
for straying from it. Those costs count in semitones for one step.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from technocat.analysis.pitch import pitch_costs
from technocat.analysis.viterbi import viterbi
from technocat.model.arrays import Booleans, Floats
from technocat.model.audio import Audio

LINE_RATE_HZ = 16000
LINE_STEP_S = 0.02
HIGHEST_VOICE = 84.5  # a soprano's top C; above it a period has too few samples
_PITCHES = np.arange(33, HIGHEST_VOICE + 1, 0.125)
_CANDIDATES = 5
_BLOCK_STEPS = 4096
_REGISTER_STEPS, _REGISTER_SEMITONES = 40, 8  # to either side: of a frame, and of the median pitch there
_LEAP_COST = 0.06  # for a semitone
_BREAK_COST = 0.25  # of beginning or ceasing to have a pitch

LASTING_STEPS = 10
FEWEST_STEPS = 3
FREE_SEMITONES, _MOST_SEMITONES = 0.25, 2.0
_SAME_NOTE_SEMITONES = 1.0
_MOST_PASSED_STARTS = 12
_LONGEST_GAP_STEPS = 2
_CYCLE_STEPS = 9  # of a vibrato
_DOUBT_COST = 2.5  # for each unit of log odds
_BREVITY_COST = 4.0  # of a note with no length, falling to nothing for one that lasts


class Start(NamedTuple):
    """A step at which a note may begin. A sung note has a `pitch` to hold; a spoken one has none, and may slide."""

    step: int
    log_odds: float
    pitch: float | None = None


class LineNote(NamedTuple):
    """`start` is an index among the starts that were offered. `stop` is the step after its last pitched one."""

    start: int
    stop: int
    pitch: float
    cost: float


def pitch_curve(
    audio: Audio, times_s: Floats, sounding: Booleans, least_periodicity: float, wandering_cost: float = 0.0
) -> Floats:
    """Return the MIDI pitch at each time, or NaN where there is none. The times are LINE_STEP_S apart.

    A speaker keeps to a register. `wandering_cost` is paid for each semitone outside it, in a second search.
    """
    audio, blocks_s = audio.resampled(LINE_RATE_HZ), np.array_split(times_s, len(times_s) // _BLOCK_STEPS + 1)
    found = [_dips(pitch_costs(audio, block_s, _PITCHES)) for block_s in blocks_s]
    pitches, costs = (np.concatenate(column) for column in zip(*found, strict=True))
    costs[~sounding] = np.inf
    curve = _cheapest_curve(pitches, costs, 1 - least_periodicity)
    pitched = np.flatnonzero(~np.isnan(curve))
    if not wandering_cost or not len(pitched):
        return curve
    around = sliding_window_view(np.pad(curve[pitched], _REGISTER_STEPS, "symmetric"), 2 * _REGISTER_STEPS + 1)
    register = np.interp(np.arange(len(curve)), pitched, np.median(around, axis=1))
    outside = np.maximum(np.abs(pitches - register[:, None]) - _REGISTER_SEMITONES, 0)
    return _cheapest_curve(pitches, costs + wandering_cost * outside, 1 - least_periodicity)


def _cheapest_curve(pitches: Floats, costs: Floats, unpitched_cost: float) -> Floats:
    # The last choice in each frame is to have no pitch.
    pitches = np.pad(pitches, ((0, 0), (0, 1)), constant_values=np.nan)
    costs = np.pad(costs, ((0, 0), (0, 1)), constant_values=unpitched_cost)
    joins = np.nan_to_num(_LEAP_COST * np.abs(pitches[:-1, :, None] - pitches[1:, None]), nan=_BREAK_COST)
    joins[:, -1, -1] = 0
    return np.asarray(pitches[np.arange(len(costs)), viterbi(costs, lambda step: joins[step - 1])])


def _dips(costs: Floats) -> tuple[Floats, Floats]:
    """Return the pitches and the costs of each frame's deepest dips."""
    before, middle, after = costs[:, :-2], costs[:, 1:-1], costs[:, 2:]
    depths = np.where((middle < before) & (middle <= after), middle, np.inf)
    bins = np.argsort(depths, axis=1)[:, :_CANDIDATES]
    before, middle, after, depths = (np.take_along_axis(rows, bins, axis=1) for rows in (before, middle, after, depths))
    offsets = (before - after) / np.maximum(2 * (before - 2 * middle + after), 1e-12)  # by a parabola
    return np.interp(bins + 1 + offsets, np.arange(len(_PITCHES)), _PITCHES), depths


def cut_line(curve: Floats, starts: Sequence[Start]) -> list[LineNote]:
    """Return the row of notes that costs least. Each runs from one start to a later one, or to a gap in the curve."""
    bounds = [*(start.step for start in starts), len(curve)]
    costs = [0.0] * len(bounds)  # up to each bound, against leaving all unexplained
    last_notes: dict[int, LineNote] = {}
    for end, bound in enumerate(bounds):
        for first in range(max(end - _MOST_PASSED_STARTS, 0), end):
            note = _note(first, starts[first], curve[bounds[first] : bound])
            if note and costs[first] + note.cost < costs[end]:
                costs[end], last_notes[end] = costs[first] + note.cost, note
        if end and costs[end - 1] < costs[end]:
            costs[end], last_notes[end] = costs[end - 1], last_notes[end - 1]
    notes, end = [], len(starts)
    while end in last_notes:
        notes.append(last_notes[end])
        end = notes[-1].start
    return notes[::-1]


def _note(index: int, start: Start, curve: Floats) -> LineNote | None:
    """`curve` runs from the start to the next."""
    pitched = np.flatnonzero(~np.isnan(curve))
    pitched = np.split(pitched, np.flatnonzero(np.diff(pitched) > _LONGEST_GAP_STEPS + 1) + 1)[0]
    if len(pitched) < FEWEST_STEPS or pitched[0] >= LASTING_STEPS:
        return None
    pitches = curve[pitched]
    pitch = _centre(pitches)
    cost = _BREVITY_COST * max(1 - len(pitches) / LASTING_STEPS, 0) - _DOUBT_COST * start.log_odds - len(pitches)
    if start.pitch is not None:
        if abs(pitch - start.pitch) > _SAME_NOTE_SEMITONES:
            return None
        cost += np.clip(np.abs(pitches - pitch) - FREE_SEMITONES, 0, _MOST_SEMITONES).sum()
    return LineNote(index, start.step + int(pitched[-1]) + 1, pitch, float(cost))


def _centre(pitches: Floats) -> float:
    """Return the median, which passes over a scoop. A vibrato is first evened out, if there is room for one."""
    if len(pitches) > LASTING_STEPS:
        pitches = np.convolve(pitches, np.full(_CYCLE_STEPS, 1 / _CYCLE_STEPS), "valid")
    return float(np.median(pitches))
