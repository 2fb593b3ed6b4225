"""One pitched player's notes as they are chosen, in any order, and the events that they come to."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from operator import attrgetter

from technocat.model.arrays import Floats
from technocat.model.dynamics import dynamic_at
from technocat.model.ensemble import Player, Technique
from technocat.model.piece import Event
from technocat.playing.percussion import Action
from technocat.playing.pitched import faults
from technocat.selection.inputs import Note
from technocat.selection.marking import MarkPrices, mark_dynamics
from technocat.selection.phrases import SOFTEST_LEVEL
from technocat.selection.search import Search

_START = attrgetter("start_s")
_ACCENT_PRICES = 5.0  # against a percussionist's
_LEAP_REACH_S = 1.0


@dataclass(eq=False)
class Tone:
    """One note. `swell` pairs times with steps under its `level`; it is empty for a steady note."""

    technique: Technique
    pitch: float
    start_s: float
    end_s: float
    segment: int
    level: int = 0
    level_costs: Floats | None = None
    swell: tuple[tuple[float, int], ...] = ()
    slurred: bool = False
    staccato: bool = False
    glissando: bool = False
    trill: int = 0
    grace_pitch: float | None = None

    @property
    def hairpins(self) -> tuple[tuple[float, int], ...]:
        return self.swell if self.technique.sustains else ()


class PlayerLine:
    """`tones` are in order of time. `techniques` are those of the player's that have sounds, the ordinary one first."""

    def __init__(self, player: Player, search: Search) -> None:
        palette, limits = search.inputs.palette, player.limits
        self.player, self.search = player, search
        self.techniques = [one for one in player.techniques if one.key in palette.sounds]
        self.reach = {technique: palette.reach(technique) for technique in self.techniques}
        self.tones: list[Tone] = []
        self._longest_s = 0.0
        # Notes further apart than this have no bearing on each other.
        self._bearing_s = _LEAP_REACH_S + max(
            max(one.breath_s, one.change_s, limits.retune_s * bool(one.drums), limits.pedal_s * one.pedals)
            for one in self.techniques
        )
        self._bearing_s += limits.doubling_s * (len(player.instruments) > 1)

    @cached_property
    def mains(self) -> list[Technique]:
        """The usual technique of each of the player's instruments."""
        firsts = {technique.instrument: technique for technique in reversed(self.techniques) if self.reach[technique]}
        return [technique for technique in self.techniques if firsts.get(technique.instrument) is technique]

    def step(self, technique: Technique) -> float:
        """The least interval that may be written, in semitones."""
        settings = self.search.inputs.settings
        return 0.5 if settings.microtones and technique.microtones and not settings.pitches else 1.0

    def nearest(self, technique: Technique, pitch: float) -> float:
        """The pitch that may be written for one that was heard."""
        reach, step = self.reach[technique], self.step(technique)
        rounded = min(max(round(pitch / step) * step, reach[0]), reach[-1])
        return float(rounded if int(rounded) in reach else min(reach, key=lambda one: abs(one - pitch)))

    @property
    def is_keyboard(self) -> bool:
        """Whether chords are natural to it, as they are not to a bow."""
        main = self.techniques[0]
        return main.polyphony > 2

    def within(self, start_s: float, end_s: float) -> list[Tone]:
        first, last = (bisect_left(self.tones, at_s, key=_START) for at_s in (start_s - self._longest_s, end_s))
        return [tone for tone in self.tones[first:last] if tone.end_s > start_s]

    def broken_rule(self, tones: Sequence[Tone]) -> str | None:
        """What adding these, which are in order of time, would break."""
        around = self.within(tones[0].start_s - self._bearing_s, tones[-1].end_s + self._bearing_s)
        return next((rule for rule, _ in faults(self.player.limits, sorted([*around, *tones], key=_START))), None)

    def add(self, tones: Sequence[Tone]) -> None:
        for tone in tones:
            insort(self.tones, tone, key=_START)
            self._longest_s = max(self._longest_s, tone.end_s - tone.start_s)

    def events(self) -> list[Event]:
        notes = {tone: self._notes(tone) for tone in self.tones}
        prices = self.search.prices.marks
        marks = MarkPrices(prices.dynamic, _ACCENT_PRICES * prices.accent, ghost=float("inf"))
        every_note = [note for pieces in notes.values() for note in pieces]
        mark_dynamics(every_note, [self.player], marks, self.search.phrases)
        return [self._event(tone, note) for tone, pieces in notes.items() for note in pieces]

    def _notes(self, tone: Tone) -> list[Note]:
        """A note for each of its hairpins."""
        if not tone.hairpins or tone.level <= SOFTEST_LEVEL or len(self.within(tone.start_s, tone.end_s)) > 1:
            return [Note(Action(tone.technique, tone.start_s, tone.end_s, "held"), tone.level, None, tone.level_costs)]
        knots = [(time_s, max(tone.level + under, SOFTEST_LEVEL)) for time_s, under in tone.hairpins]
        return [
            Note(Action(tone.technique, start_s, end_s, "held"), level, end_level=end_level)
            for (start_s, level), (end_s, end_level) in pairwise(knots)
        ]

    def _event(self, tone: Tone, note: Note) -> Event:
        """A note on its segment's slot keeps the time at which it was heard; any other has its written time."""
        inputs, action = self.search.inputs, note.action
        tied, onset_s = action.start_s > tone.start_s, max(action.start_s, 0.0)
        if action.start_s == inputs.grid.times_s[inputs.grid.segment_slots[tone.segment]]:
            onset_s = inputs.target.segments[tone.segment].onset_s
        return Event(
            onset_s=round(onset_s, 5),
            instrument=tone.technique.instrument,
            technique=tone.technique.name,
            dynamic=note.dynamic or dynamic_at(note.level),
            gesture="held",
            duration_s=round(max(action.end_s - onset_s, 0), 5),
            accent=note.accent,
            end_dynamic=None if note.end_level in (None, note.level) else dynamic_at(note.end_level or 0),
            sample=inputs.palette.voicing(tone.technique, note.level, tone.pitch).sound.id,
            segment=tone.segment,
            pitch=tone.pitch,
            slurred=tone.slurred and not tied,
            tied=tied,
            staccato=tone.staccato,
            glissando=tone.glissando and action.end_s == tone.end_s,
            trill=tone.trill,
            grace_pitch=None if tied else tone.grace_pitch,
        )
