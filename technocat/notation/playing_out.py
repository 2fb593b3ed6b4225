"""What a pitched player makes of the signs: the preview and the MIDI file both play these."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from technocat.corpus.palette import STACCATO_SHARE
from technocat.model.ensemble import Technique
from technocat.notation.reading import ReadNote
from technocat.notation.score import ScoreData

_GRACE_S = 0.05
_LET_RING_S = 8.0  # after its written end, by when a string or a bar has died away
_ROLL_STEP_S = 0.05
_TRILL_NOTE_S = 0.06
_TRILL_TURN_S = 0.012


@dataclass(frozen=True)
class TimedNote:
    """`levels` pairs seconds with levels, from the note's start on; `bends` pairs them with semitones from `pitch`."""

    technique: Technique
    pitch: float
    end_s: float
    levels: tuple[tuple[float, float], ...]
    slurred: bool = False
    bends: tuple[tuple[float, float], ...] = ()

    @property
    def start_s(self) -> float:
        return self.levels[0][0]

    @property
    def loudest(self) -> float:
        return max(level for _, level in self.levels)


def played_out(note: ReadNote, score: ScoreData) -> list[TimedNote]:
    """Return the notes that sound for a written one.

    That is one, but for a trill on an instrument whose notes must each be struck.
    """
    levels = tuple((score.seconds(at), level) for at, level in note.levels)
    end_s = score.seconds(note.end)
    if note.rolled_after:
        levels = ((min(levels[0][0] + note.rolled_after * _ROLL_STEP_S, (levels[0][0] + end_s) / 2), note.level),)
    start_s = levels[0][0]
    timed = TimedNote(note.technique, note.pitch or 0, end_s, levels, note.slurred)
    if note.gesture == "grace":
        return [replace(timed, end_s=start_s, levels=((start_s - _GRACE_S, note.level),), slurred=False)]
    if note.slide:
        return [replace(timed, bends=((score.seconds(note.slide.start), 0.0), (end_s, note.slide.pitch - timed.pitch)))]
    if note.let_ring and not note.trill and not note.technique.sustains:
        return [replace(timed, end_s=end_s + _LET_RING_S)]
    if not note.trill:
        return [replace(timed, end_s=start_s + STACCATO_SHARE * (end_s - start_s)) if note.staccato else timed]
    edges_s = np.linspace(start_s, end_s, 2 * max(round((end_s - start_s) / _TRILL_NOTE_S / 2), 1) + 2).tolist()
    turns = [(first_s, last_s, note.trill * (n % 2)) for n, (first_s, last_s) in enumerate(pairwise(edges_s))]
    if note.technique.sustains:
        bends = [(at_s, bend) for first_s, last_s, bend in turns for at_s in (first_s, last_s - _TRILL_TURN_S)]
        return [replace(timed, bends=tuple(bends))]
    return [
        TimedNote(note.technique, timed.pitch + by, last_s, ((first_s, note.level),)) for first_s, last_s, by in turns
    ]
