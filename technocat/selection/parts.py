"""One player's notes as they are chosen, in any order."""

from __future__ import annotations

from abc import ABC, abstractmethod
from bisect import bisect_left, insort
from collections.abc import Sequence
from itertools import pairwise
from operator import attrgetter

import numpy as np

from technocat.model.dynamics import ACCENT_STEPS, GHOST_STEPS
from technocat.model.ensemble import Player, Technique
from technocat.model.piece import Event
from technocat.playing.percussion import Action
from technocat.selection.inputs import Note
from technocat.selection.search import Search
from technocat.selection.tones import NO_SEGMENT, Tone

START = attrgetter("start_s")
BREATH_SHARE = 0.75  # of the longest that a player can hold a note, that is asked of them


class PlayerPart(ABC):
    """`tones` are in order of time. `techniques` are those of the player's that have sounds, the ordinary one first."""

    def __init__(self, player: Player, search: Search) -> None:
        self.player, self.search = player, search
        self.techniques = [
            technique for technique in player.techniques if technique.key in search.inputs.palette.sounds
        ]
        self.tones: list[Tone] = []
        self.other_staves: list[PlayerPart] = []  # of a percussionist who has both a keyboard and drums
        self._longest_s = 0.0

    @abstractmethod
    def play(self, tones: Sequence[Tone]) -> bool:
        """Add the notes, which are in order of time, if they can be played. Return whether they could."""

    @abstractmethod
    def gap_s(self, early: Technique, late: Technique) -> float:
        """Return the time that the player needs between the end of one note and the start of the next."""

    @abstractmethod
    def events(self, price_factor: float = 1.0) -> list[Event]:
        """Return the notes with their dynamics, where a change of those costs so many times its usual price."""

    @property
    @abstractmethod
    def takes_chords(self) -> bool:
        """Whether several notes at once are natural to the player, as they are not to a bow."""

    @abstractmethod
    def take_up(self, technique: Technique) -> None:
        """Note that the player has been cast for this technique."""

    @abstractmethod
    def must_change_for(self, technique: Technique) -> bool:
        """Return whether it takes time to go to this technique from those that the player has been cast for."""

    @property
    def marked_steps(self) -> tuple[int, ...]:
        """The steps from the player's dynamic that one note can be written at: plain, accented, or as a ghost note."""
        return (0, ACCENT_STEPS) if self.player.pitched else (0, ACCENT_STEPS, GHOST_STEPS)

    def spare(self) -> PlayerPart:
        """Return the same player with no notes, to try some out."""
        return type(self)(self.player, self.search)

    def is_elsewhere(self, tones: Sequence[Tone]) -> bool:
        """Return whether the player is at their other instrument, or on the way."""
        gap_s = self.player.limits.beater_change_s
        return any(other.within(tones[0].start_s - gap_s, tones[-1].end_s + gap_s) for other in self.other_staves)

    def within(self, start_s: float, end_s: float) -> list[Tone]:
        first, last = (bisect_left(self.tones, at_s, key=START) for at_s in (start_s - self._longest_s, end_s))
        return [tone for tone in self.tones[first:last] if tone.end_s > start_s or tone.start_s >= start_s]

    def add(self, tones: Sequence[Tone]) -> None:
        for tone in tones:
            insort(self.tones, tone, key=START)
            self._longest_s = max(self._longest_s, tone.length_s)

    def remove(self, tone: Tone) -> None:
        del self.tones[self.tones.index(tone, bisect_left(self.tones, tone.start_s, key=START))]

    def shorten(self, tone: Tone, end_s: float) -> None:
        tone.end_s = end_s

    def _notes(self, tone: Tone, beater: str = "") -> list[Note]:
        """Return a note for each of its hairpins. In a chord there are none, as a staff has one dynamic."""
        segment = None if tone.segment == NO_SEGMENT or tone.tied else tone.segment
        if not tone.hairpins or len(self.within(tone.start_s, tone.end_s)) > 1:
            action = Action(tone.technique, tone.start_s, tone.end_s, tone.gesture, beater)
            return [Note(action, tone.level, segment, tone.level_costs)]
        knots_s, changes = np.transpose(tone.hairpins)
        levels = np.maximum(tone.level + changes, 0).astype(int).tolist()
        inner_s = [at_s for at_s in knots_s.tolist() if tone.start_s < at_s < tone.end_s]
        notes = []
        for start_s, end_s in pairwise([tone.start_s, *inner_s, tone.end_s]):
            knot = min(int(knots_s.searchsorted(start_s, "right")), len(levels) - 1) - 1
            note = Note(Action(tone.technique, start_s, end_s, tone.gesture, beater), levels[knot])
            if start_s == knots_s[knot]:
                note.end_level = levels[knot + 1]
            elif levels[knot] != levels[knot + 1]:  # a run of notes shares its hairpins
                note.level, note.within_hairpin = round(float(np.interp(start_s, knots_s, levels))), True
            notes.append(note)
        notes[0].segment = segment
        return notes
