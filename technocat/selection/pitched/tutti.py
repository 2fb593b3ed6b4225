"""Doubling, so that every pitched player has a part."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from technocat.selection.pitched.lines import PlayerLine
from technocat.selection.pitched.notes import breathe_if_due
from technocat.selection.tones import Tone

_IDLE_SHARE = 0.25  # of the busiest player's notes
_DOUBLED_AGAIN = 6.0  # in semitones of distance, for each player who doubles a line already


def double_lines(lines: Sequence[PlayerLine]) -> None:
    """A player with little to do takes up the line that lies best for them, in their own octave, wherever they can."""
    most = max((len(line.tones) for line in lines), default=0)
    busy = [line for line in lines if len(line.tones) > _IDLE_SHARE * most]
    doubled: Counter[PlayerLine] = Counter()
    for line in (line for line in lines if busy and line not in busy and line.mains):
        reach = line.reach[line.mains[0]]
        above = {
            other: 0.6 * reach[0] + 0.4 * reach[-1] - np.median([tone.pitch for tone in other.tones]) for other in busy
        }
        source = min(busy, key=lambda other: abs(above[other]) + _DOUBLED_AGAIN * doubled[other])
        doubled[source] += 1
        for tone in source.tones:
            copy = _for_player(line, tone, 12 * round(above[source] / 12))
            if line.within(copy.start_s, copy.end_s) and not line.takes_chords:
                continue
            if copy.technique.breath_s and (not line.tones or line.tones[-1].end_s <= copy.start_s):
                breathe_if_due(line, copy)
            line.play([copy])


def _for_player(line: PlayerLine, tone: Tone, shift: int) -> Tone:
    technique, reach = line.mains[0], line.reach[line.mains[0]]
    octaves = (tone.pitch + shift + by for by in sorted(range(-48, 49, 12), key=abs))
    pitch = line.nearest(
        technique, next((octave for octave in octaves if reach[0] <= octave <= reach[-1]), tone.pitch + shift)
    )
    slurred = tone.slurred and technique.sustains
    return replace(
        tone,
        technique=technique,
        pitch=pitch,
        slurred=slurred,
        goal=None,
        trill=0,
        grace_pitch=None,
        rolled=False,
        pedal=None,
        mark_again=None,
        let_ring=False,
        tied=tone.tied and bool(line.within(tone.start_s - 1e-3, tone.start_s)),
    )
