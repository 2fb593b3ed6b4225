"""How a moving pitch is written: as notes that are steady or slide, or as a trill.

A contour that turns often and evenly is a trill. Any other is cut into straight pieces between slots, by dynamic
programming (Bellman 1961). A piece costs as much as it strays from the contour in pitch and in direction, where the
sound is loud, and each has a price. So a slide always goes the way that was heard, and turns where the call turns. A
player who cannot make a slide gets a bend or a run of steady notes, and a grace note where there is room for only one.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from technocat.hearing.objects.contours import Line
from technocat.model.arrays import Booleans, Floats, Integers
from technocat.model.ensemble import Technique
from technocat.model.segment import CONTOUR_STEP_S
from technocat.playing.idiom import SHORTEST_TRILL_S, can_grace, can_slide
from technocat.selection.grid import Grid
from technocat.selection.pitched.lines import PlayerLine
from technocat.selection.tones import Tone

STACCATO_S = 0.11
_SWOOP_SEMITONES, _WIDEST_GRACE = 2.0, 7
_TRILL_SEMITONES, _TRILL_HZ, _WHOLE_TONE_TRILL = 0.7, 7.5, 1.6  # a vibrato may be as wide, but is slower
_POINTS = 6  # in a slot
_SLOTS = np.array([1, 2, 3, 4, 6, 8, 12, 16])  # that a piece may last; steady ones are joined afterwards
_NEAR = np.arange(-1, 2)  # the steps around the heard pitch at which a piece may begin and end
_LEAP = 3.0  # semitones within one step of a contour, which is no slide
_STEEPEST = 40.0  # semitones a second; the ear hardly tells steeper slides apart
# Costs, in squared semitones for a second.
_DIRECTION = 0.6  # for the square of the difference between the roots of two slopes
_NOTE, _PLAIN_NOTE = 0.1, 1.0
_SLIDE = 0.5  # the share by which a note that slides is dearer
_BREAK = 0.25  # for a slide that stops short of the next note


def octaves_into_reach(pitches: Floats, reach: range) -> int:
    """The semitones by which a call moves, whole, to lie in a range; or if it is too wide, to lie amid it."""
    lowest, highest = np.percentile(pitches, (5, 95)).tolist() if len(pitches) > 9 else (min(pitches), max(pitches))
    fitting = [by for by in range(-84, 85, 12) if reach[0] - 0.5 < lowest + by and highest + by < reach[-1] + 0.5]
    return min(fitting, key=abs, default=12 * round((reach[0] + reach[-1] - lowest - highest) / 24))


def tones_of(
    heard: Line,
    slots: tuple[int, int],
    segment: int,
    player: PlayerLine,
    technique: Technique,
    *,
    plainly: bool = False,
) -> list[Tone]:
    """Write a line between two slots. One that is written `plainly` turns only where it must."""
    grid, (first, last) = player.search.inputs.grid, slots
    edges_s = grid.times_s[first : last + 1].tolist()
    if trill := _trill(heard, edges_s, segment, player, technique):
        return [trill]
    # A mere bend would not do for a wide swoop, and there is no room for a run.
    is_a_swoop = last - first == 1 and heard.travel > technique.glissando + _SWOOP_SEMITONES
    pieces = _Pieces(heard, np.array(edges_s), player.pitches(technique), technique)
    tones: list[Tone] = []
    for start, end, pitch, goal in pieces.cheapest(
        _whole_values(grid, first, last) & (not is_a_swoop), _PLAIN_NOTE if plainly else _NOTE
    ):
        if tones and tones[-1].goal is None and tones[-1].pitch == pitch == goal:
            tones[-1].end_s = edges_s[end]
        else:
            tones.append(
                Tone(technique, pitch, edges_s[start], edges_s[end], segment, goal=goal if goal != pitch else None)
            )
    for before, tone in pairwise(tones):
        tone.tied = before.goal is None and before.pitch == tone.pitch
        tone.slurred = technique.sustains and not tone.tied
    if len(tones) == 1 and tones[0].goal is None:
        _ornament(tones[0], heard, player)
    return tones


def _trill(heard: Line, edges_s: list[float], segment: int, player: PlayerLine, technique: Technique) -> Tone | None:
    turns = np.flatnonzero(np.diff(np.sign(np.diff(heard.pitches) + 1e-9))) + 1
    swings = np.abs(np.diff(heard.pitches[turns]))
    swings = swings[swings > _TRILL_SEMITONES]
    if heard.length_s < SHORTEST_TRILL_S or len(swings) < 3 or (len(swings) + 1) / 2 / heard.length_s < _TRILL_HZ:
        return None
    width = float(np.median(swings))
    pitch, semitones = (
        player.nearest(technique, float(np.median(heard.pitches)) - width / 2),
        1 + (width > _WHOLE_TONE_TRILL),
    )
    if not player.can_trill(technique, pitch, semitones, edges_s[-1] - edges_s[0]):
        return None
    return Tone(technique, pitch, edges_s[0], edges_s[-1], segment, trill=semitones)


def _ornament(tone: Tone, heard: Line, player: PlayerLine) -> None:
    """A lone steady note is staccato if it is brief, and has a grace note if the sound swoops into it."""
    tone.staccato = heard.length_s - CONTOUR_STEP_S < STACCATO_S and not tone.technique.rings
    swoop, travel = heard.pitches[0] - tone.pitch, heard.pitches[0] - heard.pitches[-1]
    if abs(swoop) >= _SWOOP_SEMITONES and swoop * travel > 0 and can_grace(tone.technique):
        grace = player.nearest(tone.technique, tone.pitch + float(np.clip(swoop, -_WIDEST_GRACE, _WIDEST_GRACE)))
        tone.grace_pitch = None if grace == tone.pitch else grace


def _whole_values(grid: Grid, first: int, last: int) -> Booleans:
    """From which slot to which a note can be written without a tie, as a slide must be. Slots count from `first`."""
    slots = np.arange(first, last + 1)
    starts, ends = slots[:, None], slots[None, :]
    in_a_beat = np.searchsorted(grid.beat_slots, starts, "right") == np.searchsorted(grid.beat_slots, ends, "left")
    in_a_bar = np.searchsorted(grid.bar_slots, starts, "right") == np.searchsorted(grid.bar_slots, ends, "left")
    on_a_beat = np.isin(slots, grid.beat_slots)
    return np.asarray(in_a_beat | (in_a_bar & on_a_beat[:, None] & on_a_beat))


class _Pieces:
    """The cost of every straight piece of a line, from running sums over it. The line is stretched to fit its slots."""

    def __init__(self, heard: Line, edges_s: Floats, playable: Floats, technique: Technique) -> None:
        self._edges_s, self._technique, slots = edges_s - edges_s[0], technique, len(edges_s) - 1
        places = (np.arange(slots * _POINTS) + 0.5) / _POINTS
        frames = places / slots * len(heard.pitches) - 0.5
        moves = np.diff(heard.pitches, append=heard.pitches[-1])
        moves[np.abs(moves) > _LEAP] = 0
        slopes = np.convolve(moves, (0.1, 0.4, 0.4, 0.1))[1:-2] / CONTOUR_STEP_S
        pitches, slopes, loudness = (
            np.interp(frames, np.arange(len(moves)), values) for values in (heard.pitches, slopes, heard.loudness)
        )
        times_s = np.interp(places, np.arange(slots + 1), self._edges_s)
        weights = loudness / (loudness.max() + 1e-30) * np.diff(edges_s).repeat(_POINTS) / _POINTS
        pitches = np.clip(pitches, playable[0], playable[-1])
        terms = np.array([times_s**0, times_s, times_s**2, pitches, pitches * times_s, pitches**2, _root(slopes)])
        self._sums = np.pad(np.cumsum(terms * weights, axis=1)[:, _POINTS - 1 :: _POINTS], ((0, 0), (1, 0)))
        self._playable = playable

    def cheapest(self, may_slide: Booleans, price: float) -> list[tuple[int, int, float, float]]:
        """Return each piece's first and last slot, its pitch, and the pitch at its end."""
        slots = len(self._edges_s) - 1
        lengths = _SLOTS[slots >= _SLOTS]
        ends = np.arange(slots + 1)[:, None] + 0 * lengths
        starts = np.maximum(ends - lengths, 0)
        pitches, goals, costs = self._costs(starts, ends, may_slide[starts, ends])
        costs += price * (1 + _SLIDE * (pitches != goals))
        costs[ends < lengths] = np.inf
        # A state is a piece: its length, and the steps at which it begins and ends.
        shape = costs.shape[1:]
        pitches, goals = (np.broadcast_to(values, costs.shape).reshape(slots + 1, -1) for values in (pitches, goals))
        totals, came = costs.reshape(slots + 1, -1).copy(), np.zeros(pitches.shape, int)
        for end in range(1, slots + 1):
            before = starts[end].repeat(shape[1] * shape[2])
            has_slid = pitches[before] != goals[before]
            ways = totals[before] + _BREAK * (has_slid & (goals[before] != pitches[end, :, None]))
            ways -= price * (
                ~has_slid & (goals[before] == pitches[end, :, None]) & (goals[end] == pitches[end])[:, None]
            )
            came[end] = ways.argmin(axis=1)
            totals[end] += np.where(before > 0, ways.min(axis=1), 0)
        found, end, state = [], slots, int(totals[slots].argmin())
        while end:
            start = end - int(lengths[state // (shape[1] * shape[2])])
            found.append((start, end, float(pitches[end, state]), float(goals[end, state])))
            end, state = start, int(came[end, state])
        return found[::-1]

    def _costs(self, starts: Integers, ends: Integers, may_slide: Booleans) -> tuple[Floats, Floats, Floats]:
        """The pitches at which the pieces may begin and end, and their costs, in two further axes for those."""
        sums = (self._sums[:, ends] - self._sums[:, starts])[..., None, None]
        weight, by_time, by_time_squared, by_pitch, by_both, by_pitch_squared, by_root = sums
        start_s, end_s = self._edges_s[starts][..., None, None], self._edges_s[ends][..., None, None]
        # They lie around the ends of the least-squares line, and the first of each is the mean, for a steady note.
        mean, middle_s = by_pitch / (weight + 1e-12), by_time / (weight + 1e-12)
        trend = (by_both - mean * by_time) / (by_time_squared - middle_s * by_time + 1e-12)
        pitches, goals = (self._around(mean, mean + trend * (at_s - middle_s)) for at_s in (start_s, end_s))
        pitches = pitches.swapaxes(-1, -2)
        slope = (goals - pitches) / (end_s - start_s + 1e-9)
        base = pitches - slope * start_s
        strays = by_pitch_squared - 2 * (base * by_pitch + slope * by_both - base * slope * by_time)
        strays += base**2 * weight + slope**2 * by_time_squared
        costs = strays + _DIRECTION * (np.abs(_root(slope)) ** 2 * weight - 2 * _root(slope) * by_root)
        is_playable = can_slide(self._technique, pitches, goals) & may_slide[..., None, None] & (slope * trend > 0)
        return pitches, goals, np.where(pitches == goals, costs, np.where(is_playable, costs, np.inf))

    def _around(self, mean: Floats, pitch: Floats) -> Floats:
        middles = (self._playable[1:] + self._playable[:-1]) / 2
        places = np.concatenate([np.searchsorted(middles, mean), np.searchsorted(middles, pitch) + _NEAR], axis=-1)
        return np.asarray(self._playable.take(places, mode="clip"))


def _root(slopes: Floats) -> Floats:
    return np.asarray(np.sign(slopes) * np.sqrt(np.minimum(np.abs(slopes), _STEEPEST)))
