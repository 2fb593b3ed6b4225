"""A grid for sound that has no pulse, such as speech or birdsong.

It is written at 60 or 120, so that beats are seconds. Each beat may lean the tempo by no more than a player would.
Dynamic programming finds the beats that bring the sounds nearest to simple places in them, and that begin the most
phrases, where a phrase begins with the first clear sound after a pause. One other tempo is tried, that of the usual gap
between the sounds, and is taken only if it is clearly easier to read. Last comes the length of bar that begins most
phrases on a bar line.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from technocat.model.arrays import Floats
from technocat.model.pulse import Pulse
from technocat.model.segment import Segment
from technocat.model.settings import Settings
from technocat.rhythm.timeline import onset_weights

_METRONOME_TEMPI = np.array([60, 63, 66, 69, 72, 76, 80, 84, 88, 92, 96, 100, 104, 108, 112, 116, 120])
_CLEAR_WEIGHT = 0.2
_END_WEIGHT, _SHORTEST_HELD_S = 0.2, 0.15  # the end of a sound that lasts so long counts too
_SHORTEST_PAUSE_S, _SURE_PAUSE_S = 0.4, 1.5
_PAUSE_GAPS = 3.0  # a pause is this many of the usual gaps between clear sounds
_TICK_S = 0.005  # beats fall on these
_MOST_LEAN = 0.055  # of the tempo
_CLOSING_BEATS = 4  # a pulse is carried on at the tempo of its last few beats
# A clear sound written _TOLERANCE_S from where it was heard costs 1, and so does a beat that leans as far as it may.
_TOLERANCE_S, _MOST_MISFIT = 0.018, 5.0
_PLACES = np.array([0, 1, 1 / 2, 1 / 4, 3 / 4, 1 / 3, 2 / 3])
_EFFORTS = np.array([0, 0, 0.1, 0.3, 0.3, 2.0, 2.0])
_PHRASE_OFF_THE_BEAT = 10.0
_LEAN_COST = 0.5
_CLEARLY_EASIER, _WORTH_A_TEMPO = 0.3, 6.0  # another tempo must cost this share of 120, and save so much
_BAR_HANDICAPS = {4: 0.0, 3: 1.5, 5: 2.5}  # by beats in a bar: how many more phrases it must begin than four do


class _Counting(NamedTuple):
    cost: float
    beats_s: Floats


def free_pulse(segments: Sequence[Segment], settings: Settings, start_s: float = 0.0) -> Pulse:
    """Return a pulse for sound that has no beat. A composer's tempo is kept strictly."""
    onsets = onset_weights([replace(one, pitch=None) if one.contour else one for one in segments], pulse_found=False)
    clear_s = np.array(sorted(time_s for time_s, weight in onsets.items() if weight >= _CLEAR_WEIGHT))
    # Clear sounds start on a downbeat; a wash starts where its region does.
    first_s = float(clear_s[0]) if len(clear_s) and segments[0].shape != "wash" else start_s
    if settings.tempo:
        return Pulse((first_s, first_s + 60 / settings.tempo), settings.meter or ("4/4",), found=False)
    phrases_s = _phrases_s(np.unique(np.append(first_s, clear_s)))
    held = (one for one in segments if (one.heard_s or 0) > _SHORTEST_HELD_S)
    weights = {one.onset_s + (one.heard_s or 0): _END_WEIGHT * onsets[one.onset_s] for one in held} | onsets

    def counted(tempo: float) -> _Counting:
        return _counted(weights, phrases_s, 60 / tempo)

    counting = counted(120)
    # The turns of a call need the finer grid.
    if (
        not any(one.contour for one in segments)
        and (slow := counted(60)).cost < counting.cost + len(clear_s) * _EFFORTS[3]
    ):
        counting = slow
    if counting.cost > _WORTH_A_TEMPO and len(clear_s) > 2:
        tempo = 60 * 2 ** (-np.log2(np.median(np.diff(clear_s))) % 1)
        other = counted(_METRONOME_TEMPI[np.abs(_METRONOME_TEMPI - tempo).argmin()])
        counting = (
            other if other.cost < min(_CLEARLY_EASIER * counting.cost, counting.cost - _WORTH_A_TEMPO) else counting
        )
    beats_s = counting.beats_s
    nearest = np.searchsorted((beats_s[:-1] + beats_s[1:]) / 2, phrases_s)
    on_a_beat = np.abs(beats_s[nearest] - phrases_s) < _TOLERANCE_S / 2
    beats_s[nearest[on_a_beat]] = phrases_s[on_a_beat]
    meters = settings.meter or (f"{_beats_a_bar(nearest[on_a_beat][1:].tolist())}/4",)
    return Pulse(tuple(beats_s.tolist()), meters, found=False)


def _phrases_s(clear_s: Floats) -> Floats:
    gaps_s = np.diff(clear_s)
    usual_s = np.median(gaps_s) if len(gaps_s) else 0.0
    pause_s = np.clip(_PAUSE_GAPS * usual_s, _SHORTEST_PAUSE_S, _SURE_PAUSE_S)
    return np.asarray(clear_s[np.append(True, gaps_s >= pause_s)])


def _counted(weights: dict[float, float], phrases_s: Floats, beat_s: float) -> _Counting:
    """The cheapest beats from the first phrase on. `costs` has that of a beat by its first tick and its length."""
    first_s, usual = phrases_s[0], beat_s / _TICK_S
    lengths = np.arange(np.ceil(usual * (1 - _MOST_LEAN)), usual * (1 + _MOST_LEAN)).astype(int)
    longest, ticks = int(lengths[-1]), int((max(weights) - first_s) / _TICK_S) + 1
    costs = np.tile(
        (_LEAN_COST * ((lengths / usual - 1) / _MOST_LEAN) ** 2).astype(np.float32), (max(ticks, 1) + longest, 1)
    )
    openings = set(phrases_s.tolist())
    for time_s, weight in weights.items():
        if weight < _CLEAR_WEIGHT / 10 or (tick := (time_s - first_s) / _TICK_S) < 0:
            continue
        starts = np.arange(max(int(tick) - longest + 1, 0), int(tick) + 1)
        misses_s = ((tick - starts)[:, None, None] - lengths[:, None] * _PLACES) * _TICK_S
        misfits = np.minimum((misses_s / _TOLERANCE_S) ** 2, _MOST_MISFIT) + _EFFORTS
        if time_s in openings:
            misfits[:, :, :2] *= 1 + _PHRASE_OFF_THE_BEAT * 2
            misfits[:, :, 2:] += _PHRASE_OFF_THE_BEAT
        costs[starts] += weight * misfits.min(axis=2) * ((tick - starts)[:, None] < lengths)
    totals, chosen = np.full(len(costs), np.inf), np.zeros(len(costs), int)
    totals[0] = 0
    for block in range(lengths[0], len(costs), lengths[0]):  # no beat both begins and ends within one block
        ends = np.arange(block, min(block + lengths[0], len(costs)))
        starts = ends[:, None] - lengths
        ways = np.where(starts >= 0, totals[starts] + costs[starts, np.arange(len(lengths))], np.inf)
        totals[ends], chosen[ends] = ways.min(axis=1), lengths[ways.argmin(axis=1)]
    beats = [len(costs) - longest + int(totals[-longest:].argmin())]
    while beats[-1]:
        beats.append(beats[-1] - chosen[beats[-1]])
    beats_s = first_s + _TICK_S * np.array(beats[::-1])
    return _Counting(
        float(totals[beats[0]]), np.append(beats_s, beats_s[-1] + beat_s * np.arange(1, _CLOSING_BEATS + 1))
    )


def _beats_a_bar(phrase_beats: list[int]) -> int:
    def merit(count: int) -> float:
        """How many phrases fall on bar lines, beyond chance."""
        return sum(beat % count == 0 for beat in phrase_beats) - len(phrase_beats) / count - _BAR_HANDICAPS[count]

    return max(_BAR_HANDICAPS, key=merit)
