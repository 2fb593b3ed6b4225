"""A role: one way for one player to sound an object."""

from __future__ import annotations

from dataclasses import dataclass, replace

from technocat.model.ensemble import Technique
from technocat.model.piece import Gesture
from technocat.selection.parts import PlayerPart

ChordPitches = tuple[float, ...]


@dataclass(frozen=True)
class FigureRole:
    """A note at `pitch`, for a share of the object's length. A line `follows` its contour, `pitch` semitones away.

    One with `voicings` has other pitches at each object, of which `pitch` is the usual one.
    """

    part: PlayerPart
    technique: Technique
    gesture: Gesture
    pitch: float = 0.0
    follows: bool = False
    length_share: float = 1.0
    voicings: tuple[ChordPitches, ...] = ()

    def at(self, number: int) -> list[FigureRole]:
        """A plain role for each of its notes at one of the objects."""
        return [replace(self, pitch=pitch, voicings=()) for pitch in self.voicings[number]] if self.voicings else [self]


@dataclass(frozen=True, eq=False)
class Cue:
    """A role at one of the target's segments, `step` levels over the phrase's.

    An object's first cue is its lead, and has `understudies`, who stand in if its player is busy.
    """

    segment: int
    role: FigureRole
    step: int
    understudies: tuple[FigureRole, ...] = ()
