"""Reading a Score as a player does: ties joined, dynamics and beaters carried on, hairpins followed."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

from technocat.model.dynamics import ACCENT_STEPS, GHOST_STEPS, level_of
from technocat.model.ensemble import Technique
from technocat.model.piece import Gesture
from technocat.notation.score import Chord, Head, Part, Voice

_UNMARKED = "mf"
_END = Chord(Fraction(0), Fraction(0), Fraction(0))


@dataclass(frozen=True)
class Slide:
    """A glissando to `pitch`, from `start` to the end of its note."""

    start: Fraction
    pitch: float


@dataclass(frozen=True)
class ReadNote:
    """`levels` pairs positions with levels, from the note's start on; a roll moves straight from each to the next."""

    technique: Technique
    start: Fraction
    end: Fraction
    gesture: Gesture
    beater: str
    levels: tuple[tuple[Fraction, float], ...]
    pitch: float | None = None
    slurred: bool = False
    staccato: bool = False
    trill: float = 0  # semitones to the upper note
    slide: Slide | None = None
    rolled_after: int = 0  # in a rolled chord, how many notes come before it
    let_ring: bool = False

    @property
    def level(self) -> float:
        return self.levels[0][1]


class _Dynamics:
    def __init__(self, part: Part) -> None:
        marks = (mark for voice in part.voices for chord in voice.chords() for mark in chord.marks)
        self._starts, self._levels, self._slopes = [Fraction(-1)], [level_of(_UNMARKED)], [False]
        for mark in sorted(marks, key=lambda mark: (mark.start, bool(mark.hairpin))):
            self._starts.append(mark.start)
            self._levels.append(level_of(mark.dynamic) if mark.dynamic else self._levels[-1])
            self._slopes.append(bool(mark.hairpin))

    def at(self, position: Fraction, *, since: Fraction | None = None) -> float:
        """Return the level at a position.

        With `since`, a new dynamic that stands at `position` itself counts only as the goal of a hairpin.
        """
        index = bisect_right(self._starts, position if since is None else since) - 1
        if not self._slopes[index] or index + 1 == len(self._starts):
            return self._levels[index]
        start, end = self._starts[index : index + 2]
        return self._levels[index] + (self._levels[index + 1] - self._levels[index]) * min(
            float((position - start) / (end - start)), 1
        )


def read_part(part: Part) -> list[ReadNote]:
    """Return a part's notes, in order of time."""
    dynamics = _Dynamics(part)
    notes = sorted(
        (note for voice in part.voices for note in _read_voice(voice, dynamics)), key=lambda note: note.start
    )
    rolls: dict[Fraction, list[float]] = {}
    for chord in (chord for voice in part.voices for chord in voice.chords() if chord.rolled):
        rolls.setdefault(chord.start, []).extend(head.pitch or 0 for head in chord.heads)
    return [
        replace(note, rolled_after=sum(pitch < (note.pitch or 0) for pitch in rolls[note.start]))
        if note.start in rolls
        else note
        for note in notes
    ]


def under_pedal(notes: list[ReadNote], part: Part) -> list[ReadNote]:
    """Return the notes as they sound: one that is let go under the pedal rings until that comes up."""
    downs = [down for down, _ in part.pedalling]

    def ringing(note: ReadNote) -> ReadNote:
        press = bisect_left(downs, note.end) - 1
        is_caught = press >= 0 and part.pedalling[press][1] > note.end and note.gesture == "held"
        return replace(note, end=part.pedalling[press][1]) if is_caught else note

    return [ringing(note) for note in notes]


def _read_voice(voice: Voice, dynamics: _Dynamics) -> Iterator[ReadNote]:
    beater = None
    open_notes: dict[tuple[str, float | None], list[Chord]] = {}
    for chord, following in pairwise([*voice.chords(), _END]):
        beater = chord.beater or beater
        for head in chord.graces:
            level = dynamics.at(chord.start) + (GHOST_STEPS if head.pitch is None else 0)
            yield ReadNote(
                head.technique,
                chord.start,
                chord.start + chord.length,
                "grace",
                _held(head, beater),
                ((chord.start, level),),
                head.pitch,
            )
        for head in chord.heads:
            key = head.technique.instrument if head.pitch else str(head.technique.key), head.pitch
            open_notes.setdefault(key, []).append(chord)
            if not head.tied_on:
                note = _read_note(head, open_notes.pop(key), _held(head, beater), dynamics)
                yield (
                    replace(note, slide=Slide(chord.start, following.heads[0].pitch or 0)) if chord.glissando else note
                )


def _held(head: Head, beater: str | None) -> str:
    return beater if beater and head.technique.limb == "hand" else head.technique.beaters[0]


def _read_note(head: Head, tied: list[Chord], beater: str, dynamics: _Dynamics) -> ReadNote:
    first, last = tied[0], tied[-1]
    gesture: Gesture
    if head.pitch is not None:
        gesture = "held"
    elif first.roll:
        gesture = "roll"
    elif last.damped:
        gesture = "damped"
    else:
        gesture = "stroke"
    curve = [(first.start, dynamics.at(first.start))]
    for piece in tied if gesture == "roll" or head.technique.sustains else ():
        for start, end in pairwise(
            [piece.start, *(mark.start for mark in piece.later_marks), piece.start + piece.length]
        ):
            curve += [(start, dynamics.at(start)), (end, dynamics.at(end, since=start))]
    steps = GHOST_STEPS * head.ghost + ACCENT_STEPS * first.accent
    levels = tuple((position, level + steps) for position, level in curve)
    trill = (first.trill.pitch or 0) - (head.pitch or 0) if first.trill else 0
    end = last.start + last.length
    return ReadNote(
        head.technique,
        first.start,
        end,
        gesture,
        beater,
        levels,
        head.pitch,
        slurred=first.slurred,
        staccato=last.staccato,
        trill=trill,
        let_ring=last.let_ring,
    )
