"""How a pitch contour is written: as one note, a trill, a note with a grace note, or notes joined by glissandi.

A contour that turns often and evenly is a trill. One that lasts a single step of the grid is a note, staccato if it is
brief, with a grace note if it swoops in. Any other is sampled at each step, and simplified to its corners by keeping,
again and again, the point that lies furthest from a straight line (Douglas and Peucker).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from technocat.model.arrays import Floats
from technocat.model.ensemble import Technique
from technocat.model.segment import CONTOUR_STEP_S, Segment
from technocat.playing.idiom import SHORTEST_TRILL_S, can_grace, can_slide
from technocat.selection.grid import Grid
from technocat.selection.pitched.lines import PlayerLine
from technocat.selection.tones import Tone

_STRAIGHT_SEMITONES = 0.9
_SWOOP_SEMITONES = 2.0
_WIDEST_GRACE = 7
_OUTER_POINTS = 3  # of a contour, so that one stray point does not count
STACCATO_S = 0.11
_WHOLE_TONE_TRILL = 1.6
_TRILL_SEMITONES, _TRILL_HZ = 0.7, 7.5  # a vibrato may be as wide, but is slower
_STEP_S = 0.06  # a change of pitch that is over sooner is no slide


@dataclass(frozen=True)
class Stroke:
    """One note of a gesture, between two slots, at the pitch that was heard. It may slide into the next."""

    first: int
    last: int
    pitch: float
    slides: bool = False
    staccato: bool = False
    trill: int = 0
    grace_pitch: float | None = None
    goes_on: bool = False  # from the stroke before, within one call


def octaves_into_reach(pitches: Floats, reach: range) -> int:
    """The semitones by which a call moves, whole, to lie in a range; or if it is too wide, to lie amid it."""
    lowest, highest = np.percentile(pitches, (5, 95)).tolist() if len(pitches) > 9 else (min(pitches), max(pitches))
    fitting = [by for by in range(-84, 85, 12) if reach[0] - 0.5 < lowest + by and highest + by < reach[-1] + 0.5]
    return min(fitting, key=abs, default=12 * round((reach[0] + reach[-1] - lowest - highest) / 24))


def _trill_semitones(contour: Floats) -> float:
    """How wide a trill is, or 0 if this is none."""
    turns = np.flatnonzero(np.diff(np.sign(np.diff(contour) + 1e-9))) + 1
    swings = np.abs(np.diff(contour[turns]))
    swings = swings[swings > _TRILL_SEMITONES]
    rate_hz = (len(swings) + 1) / 2 / (len(contour) * CONTOUR_STEP_S)
    return float(np.median(swings)) if len(swings) > 2 and rate_hz >= _TRILL_HZ else 0.0


def gesture_of(segment: Segment, first: int, last: int, grid: Grid) -> list[Stroke]:
    """Return a call as it is written between two slots."""
    pitch, contour = segment.pitch or 0.0, np.array(segment.contour or [segment.pitch])
    length_s = segment.end_s - segment.onset_s
    if length_s >= SHORTEST_TRILL_S and (width := _trill_semitones(contour)):
        return [Stroke(first, last, pitch - width / 2, trill=1 + (width > _WHOLE_TONE_TRILL))]
    if last - first == 1:
        swoop = float(contour[0]) - pitch
        grace = pitch + np.clip(swoop, -_WIDEST_GRACE, _WIDEST_GRACE) if abs(swoop) >= _SWOOP_SEMITONES else None
        return [Stroke(first, last, pitch, staccato=length_s < STACCATO_S, grace_pitch=grace)]
    pitches = np.array([np.median(part) for part in np.array_split(np.repeat(contour, last - first), last - first)])
    if np.ptp(pitches) < _STRAIGHT_SEMITONES:
        return [Stroke(first, last, pitch)]
    # A slide is written from where it begins to where it ends, and not between the middles of its outer steps.
    outer = max(len(contour) // len(pitches) // 2, _OUTER_POINTS)
    pitches[[0, -1]] = np.median(contour[:outer]), np.median(contour[-outer:])
    # A long slide is written with its pitch on each beat, which also shows its pace.
    beats = [slot - first for slot in grid.beat_slots[slice(*np.searchsorted(grid.beat_slots, (first, last)))].tolist()]
    corners = sorted({*_corners(pitches, 0, len(pitches) - 1), *beats})
    strokes = []
    for corner, following in pairwise([*corners, len(pitches)]):
        between = contour[corner * len(contour) // len(pitches) : (following + 1) * len(contour) // len(pitches)]
        jump = np.abs(np.diff(between)).max(initial=0) * _STEP_S / CONTOUR_STEP_S
        gradual = following < len(pitches) and jump < 2 * np.ptp(between)
        slots = first + corner, first + following
        strokes.append(Stroke(*slots, float(pitches[corner]), slides=bool(gradual), goes_on=corner > 0))
    return strokes


def tones_of(gesture: list[Stroke], segment: int, line: PlayerLine, technique: Technique, shift: float) -> list[Tone]:
    """Return the gesture as this technique can play it, `shift` semitones away."""
    step, grid = line.step(technique), line.search.inputs.grid

    def playable(pitch: float) -> float:
        return line.nearest(technique, pitch + shift)

    kept = gesture[:1]
    for stroke in gesture[1:]:
        is_level = abs(stroke.pitch - kept[-1].pitch) < _STRAIGHT_SEMITONES * step
        if stroke.goes_on and (is_level or playable(stroke.pitch) == playable(kept[-1].pitch)):
            kept[-1] = replace(kept[-1], last=stroke.last, slides=stroke.slides)
        else:
            kept.append(stroke)
    tones: list[Tone] = []
    for stroke, following in zip(kept, [*kept[1:], kept[-1]], strict=True):
        pitch = playable(stroke.pitch)
        goal = playable(following.pitch)
        grace_pitch = pitch if stroke.grace_pitch is None else playable(stroke.grace_pitch)
        start_s, end_s = grid.times_s[[stroke.first, stroke.last]].tolist()
        tone = Tone(technique, pitch, start_s, end_s, segment, slurred=stroke.goes_on and technique.sustains)
        tone.staccato = stroke.staccato and not technique.rings
        tone.glissando = stroke.slides and goal != pitch and can_slide(technique, pitch, goal)
        tone.trill = stroke.trill * line.can_trill(technique, pitch, stroke.trill, tone.length_s)
        tone.grace_pitch = None if grace_pitch == pitch or not can_grace(technique) else grace_pitch
        tones.append(tone)
    return tones


def _corners(pitches: Floats, first: int, last: int) -> list[int]:
    apart = np.abs(pitches[first : last + 1] - np.linspace(pitches[first], pitches[last], last - first + 1))
    if apart.max() < _STRAIGHT_SEMITONES:
        return [first, last]
    corner = first + int(apart.argmax())
    return _corners(pitches, first, corner) + _corners(pitches, corner, last)
