"""What one note can be on its instrument: its harmonics, the dynamics of its register, and its ornaments."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Literal

import numpy as np

from technocat.model.arrays import Booleans, Floats
from technocat.model.dynamics import DYNAMICS, level_of
from technocat.model.ensemble import Technique

TOUCH_SEMITONES = 5  # a string that is touched a fourth over its stop
ARTIFICIAL_SEMITONES = 24  # sounds two octaves higher
SHORTEST_TRILL_S = 0.3
_NATURAL_SEMITONES = (12, 19, 24, 28, 31)  # over an open string; higher ones hardly speak
_HIGHEST_STOP = 12  # over the top string, for an artificial harmonic
_LOWEST_WIDE_STOP = 7  # where the hand spans less than a fourth, the thumb stops the string, and it cannot lie lower
_SHORTEST_HARMONIC_S = {"natural": 0.18, "artificial": 0.3}  # it takes time to find, and to speak
_LOUDEST_HARMONIC = {"natural": "f", "artificial": "mf"}
_EXTREME_SEMITONES = 4  # at either end of a range
_WIDEST_BEND = 2  # semitones, that a wind can slide down by the lip alone
_TROMBONE_PARTIALS = (46, 53, 58, 62, 65, 70)  # with the slide closed
_SLACK_S = 0.02


def is_harmonic(technique: Technique) -> bool:
    return technique.sign == "circle" and bool(technique.open_strings)


@cache
def harmonic_kind(technique: Technique, pitch: float) -> Literal["natural", "artificial"] | None:
    """Return how a string harmonic gives this pitch, or None if it cannot."""
    strings = technique.open_strings
    if any(pitch - string in _NATURAL_SEMITONES for string in strings):
        return "natural"
    lowest_stop = 1 if technique.span >= TOUCH_SEMITONES else _LOWEST_WIDE_STOP
    is_reached = strings[0] + lowest_stop <= pitch - ARTIFICIAL_SEMITONES <= strings[-1] + _HIGHEST_STOP
    return "artificial" if is_reached and technique.span >= TOUCH_SEMITONES - 1 else None


def has_pitch(technique: Technique, pitch: float) -> bool:
    return not is_harmonic(technique) or harmonic_kind(technique, pitch) is not None


@cache
def level_range(technique: Technique, pitch: float) -> tuple[int, int]:
    """Return the softest and the loudest level that a note can have."""
    softest, loudest = DYNAMICS[0], DYNAMICS[-1]
    if not technique.pitches:
        return level_of(softest), level_of(loudest)
    is_low, is_high = (
        pitch < technique.pitches[0] + _EXTREME_SEMITONES,
        pitch > technique.pitches[-1] - _EXTREME_SEMITONES,
    )
    is_flute, is_reed = (technique.musicxml_sound.startswith(kind) for kind in ("wind.flutes", "wind.reed"))
    if is_harmonic(technique):
        loudest = _LOUDEST_HARMONIC[harmonic_kind(technique, pitch) or "natural"]
    elif is_high and (is_flute or technique.family in ("brass", "voice")):  # they need pressure to speak at all
        softest = "mp"
    elif is_low and (is_flute or technique.family == "voice"):
        loudest = "mf"
    elif is_low and is_reed and "clarinet" not in technique.musicxml_sound:  # a conical bore honks down there
        softest = "p"
    elif is_high and technique.pedals:  # a harp's shortest strings
        loudest = "f"
    return level_of(softest), level_of(loudest)


def is_plucked_string(technique: Technique) -> bool:
    return technique.family == "strings" and not technique.sustains


def can_trill(technique: Technique, length_s: float) -> bool:
    """Return whether a note can be trilled.

    It cannot on a slide, nor where the upper note would have to be tuned ahead, as on a kettle or a harp.
    """
    is_unable = is_plucked_string(technique) or is_harmonic(technique) or _has_a_slide(technique)
    is_long_enough = bool(length_s >= SHORTEST_TRILL_S - _SLACK_S)
    return is_long_enough and not (is_unable or technique.drums or technique.pedals)


def can_grace(technique: Technique) -> bool:
    return not (is_plucked_string(technique) or is_harmonic(technique) or technique.drums or technique.pedals)


def can_slide(technique: Technique, pitch: float | Floats, goal: float | Floats) -> Booleans:
    """For one slide, or for arrays of them. A kettle slides by its pedal, while it rings."""
    low, high = np.minimum(pitch, goal), np.maximum(pitch, goal)
    can = (high - low <= technique.glissando) & slides(technique)
    if _has_a_slide(technique):  # it must stay on one partial
        can &= np.any([(top - technique.glissando <= low) & (high <= top) for top in _TROMBONE_PARTIALS], axis=0)
    if technique.family == "woodwind":
        can &= np.subtract(pitch, goal) <= _WIDEST_BEND
    return np.asarray(can)


def slides(technique: Technique) -> bool:
    return bool(technique.glissando and (technique.sustains or technique.drums)) and not is_harmonic(technique)


def _has_a_slide(technique: Technique) -> bool:
    return technique.musicxml_sound.startswith("brass.trombone")


def harmonic_rules(technique: Technique, pitch: float, since_last_s: float) -> Iterator[str]:
    """Yield the rule that a harmonic breaks, if it comes so long after the note before."""
    if is_harmonic(technique):
        if (kind := harmonic_kind(technique, pitch)) is None:
            yield "harmonic"
        elif since_last_s < _SHORTEST_HARMONIC_S[kind] - _SLACK_S:
            yield "harmonic_s"
