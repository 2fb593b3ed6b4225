"""A written melody: one note at a time, with its repeats played out."""

from __future__ import annotations

import math
import warnings
from bisect import bisect_right
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import groupby
from pathlib import Path
from typing import Any

from technocat.errors import FormatError, reason, warn
from technocat.files.text import printable
from technocat.model.meter import Meter
from technocat.notation.reading import read_part
from technocat.notation.score import Part, ScoreData

_USUAL_TEMPO = 100.0  # quarters a minute, where the score states none
_DOWNBEAT_STRENGTH, _MID_BAR_STRENGTH, _BEAT_STRENGTH = 1, 0.5, 0.25  # as music21 weighs 4/4


@dataclass(frozen=True)
class MelodyNote:
    """In quarters. `strength` is metrical, 1 on a downbeat. A note that a repeat brings back keeps its `origin`."""

    start: float
    length: float
    pitch: float
    strength: float
    origin: int
    lower_pitches: tuple[float, ...] = ()


@dataclass(frozen=True)
class Melody:
    """`tempo` is in quarters a minute; `instrument` is whatever the score calls its part."""

    name: str
    notes: tuple[MelodyNote, ...]
    tempo: float = _USUAL_TEMPO
    instrument: str = ""


def read_melody(path: Path) -> Melody:
    """The first part of a MusicXML, .mxl or MIDI file, at sounding pitch. Grace notes are left out."""
    import music21

    try:
        with path.open("rb") as file:
            opening = file.read(4)
    except OSError as error:
        raise FormatError(f"{path}: {reason(error)}") from error
    try:
        with warnings.catch_warnings(action="ignore"):
            kind = "midi" if opening == b"MThd" else "musicxml"
            parsed = music21.converter.parseFile(path, format=kind, forceSource=True, storePickle=False)
            parts = [part for part in parsed.parts if part.flatten().pitches]
            if not parts:
                raise FormatError(f"{path}: the score has no pitched notes")
            notes, tempo = _played_out(parts[0].toSoundingPitch()), _tempo(parsed)
    except FormatError:
        raise
    except Exception as error:  # music21 lets any exception out of a bad file
        raise FormatError(f"{path}: this is not a MusicXML or MIDI score that can be read") from error
    if len(parts) > 1:
        warn(f"{path}: the score has {len(parts)} staves; the first is used")
    return Melody(printable(path.stem), _one_at_a_time(notes, str(path)), tempo, str(parts[0].partName or ""))


def _tempo(score: Any) -> float:
    for mark in score.flatten().getElementsByClass("MetronomeMark"):
        if tempo := mark.getQuarterBPM():
            return float(tempo)
    return _USUAL_TEMPO


def _played_out(part: Any) -> list[MelodyNote]:
    import music21

    for number, note in enumerate(part.recurse().notes):
        note.editorial.origin = number
    try:
        part = part.expandRepeats()
    except music21.exceptions21.Music21Exception:
        warn("the score's repeats cannot be followed, so it is taken as it stands")
    notes = []
    for measure in part.stripTies().getElementsByClass("Measure"):
        for note in measure.flatten().notes:
            pitches = sorted(pitch.ps for pitch in getattr(note, "pitches", ()))
            if pitches and note.quarterLength:
                strength = _BEAT_STRENGTH if math.isnan(note.beatStrength) else note.beatStrength  # without a meter
                start = float(measure.offset + note.offset)
                notes.append(
                    MelodyNote(
                        start,
                        float(note.quarterLength),
                        pitches[-1],
                        strength,
                        note.editorial.origin,
                        tuple(pitches[:-1]),
                    )
                )
    return notes


def melody_of(score: ScoreData, part: Part) -> Melody:
    """A part of one of technocat's own scores."""
    starts, notes = [bar.start for bar in score.bars], []
    for number, note in enumerate(read_part(part)):
        bar = score.bars[bisect_right(starts, note.start) - 1]
        within = note.start - bar.start + bar.meter.quarters - bar.length
        strength = _metrical_strength(within, bar.meter)
        notes.append(MelodyNote(float(note.start), float(note.end - note.start), note.pitch or 0, strength, number))
    end = score.bars[-1].start + score.bars[-1].length
    return Melody(
        score.title, _one_at_a_time(notes, part.player.name), 60 * float(end) / (score.seconds(end) - score.start_s)
    )


def _metrical_strength(quarters_into_bar: Fraction, meter: Meter) -> float:
    """Between beats, the finer the division that a note needs, the weaker it is."""
    if not quarters_into_bar:
        return _DOWNBEAT_STRENGTH
    if 2 * quarters_into_bar == meter.quarters:
        return _MID_BAR_STRENGTH
    return _BEAT_STRENGTH / (quarters_into_bar / meter.counted_quarters).denominator


def _one_at_a_time(notes: list[MelodyNote], where: str) -> tuple[MelodyNote, ...]:
    tops, chords = [], 0
    for _, group in groupby(sorted(notes, key=lambda note: (note.start, -note.pitch)), key=lambda note: note.start):
        top, *others = group
        lower = (*top.lower_pitches, *(note.pitch for note in others))
        chords += bool(lower)
        tops.append(replace(top, lower_pitches=lower))
    if not tops:
        raise FormatError(f"{where}: there are no pitched notes")
    if chords:
        warn(f"{where}: {chords} chords; the top note of each is used")
    ends = [*(note.start for note in tops[1:]), float("inf")]
    return tuple(replace(note, length=min(note.length, end - note.start)) for note, end in zip(tops, ends, strict=True))
