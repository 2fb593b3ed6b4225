"""Where a pianist's sustaining pedal is down, from how long the notes ring.

Fingers let a note go when its line moves on. Under the pedal the notes pile up instead: those of several chords in a
row all ring on through the next. Each such pile is one press of the pedal, from its first note until the pile stops.
"""

from __future__ import annotations

import numpy as np

from technocat.model.arrays import Floats
from technocat.model.ensemble import Technique

_PILED_CHORDS = 3  # in a row; two may be held by the fingers
_RINGING_S = 0.12  # a note that ends sooner after the next has begun is only legato
_PIANOS, _VIBRAPHONE = range(4), 11  # General MIDI programs


def has_sustaining_pedal(technique: Technique) -> bool:
    is_a_piano = technique.staves == 2 and technique.midi_program in _PIANOS
    return (is_a_piano or technique.midi_program == _VIBRAPHONE) and not technique.sustains


def pedal_spans_s(starts_s: Floats, ends_s: Floats) -> list[tuple[float, float]]:
    """Return when the pedal goes down and comes up, in order. `starts_s` are in order, and equal within a chord."""
    times_s, firsts = np.unique(starts_s, return_index=True)
    rings_until_s = np.maximum.reduceat(ends_s, firsts) - _RINGING_S
    spans_s: list[tuple[float, float]] = []
    for chord in range(_PILED_CHORDS, len(times_s)):
        first = chord - _PILED_CHORDS
        if rings_until_s[first:chord].min() <= times_s[chord]:
            continue
        down_s, up_s = float(times_s[first]), float(rings_until_s[first:chord].max())
        if spans_s and down_s < spans_s[-1][1]:
            down_s, earlier_up_s = spans_s.pop()
            up_s = max(up_s, earlier_up_s)
        spans_s.append((down_s, up_s))
    return spans_s
