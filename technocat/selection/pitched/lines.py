"""One pitched player's notes as they are chosen, in any order, and the events that they come to."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from technocat.model.arrays import Floats
from technocat.model.dynamics import dynamic_at
from technocat.model.ensemble import Player, Technique
from technocat.model.piece import Event
from technocat.playing.idiom import can_trill, has_pitch, level_range
from technocat.playing.pitched import SHORTEST_PHRASE_S, faults
from technocat.selection.inputs import LEVELS, Note
from technocat.selection.marking import MarkPrices, mark_dynamics
from technocat.selection.parts import START, PlayerPart
from technocat.selection.search import MARK_PRICES, Search
from technocat.selection.tones import NO_SEGMENT, Tone

_OUTSIDE_MUSIC = 0.3  # a call is known by its loudness more than a note of a tune is
_UNPLAYABLE = 1e5
_ACCENT_PRICES = 2.0  # against a percussionist's
_LEAP_REACH_S = 1.0
_QUICK_CHANGE_S = 0.3
_TOP_FIFTH = 0.2
# As shares of what a note earns.
_EXTREME = 0.3  # at the very top of the range; nothing under its top fifth
_OTHER_TECHNIQUE = 0.08
_HARMONIC = 0.2


class PlayerLine(PlayerPart):
    """`reach` has the pitches that each technique may play."""

    def __init__(self, player: Player, search: Search) -> None:
        super().__init__(player, search)
        limits = player.limits
        self.reach = {
            technique: [pitch for pitch in search.inputs.palette.reach(technique) if has_pitch(technique, pitch)]
            for technique in self.techniques
        }
        self.techniques = [technique for technique in self.techniques if self.reach[technique]] or self.techniques
        self._eases: dict[Technique, Floats] = {}
        self._taken_up: set[Technique] = set()
        # Notes further apart than this have no bearing on each other.
        self._bearing_s = (
            _LEAP_REACH_S
            + 2 * SHORTEST_PHRASE_S * (player.section == "strings")
            + max(
                max(
                    technique.breath_s,
                    technique.change_s,
                    limits.retune_s * bool(technique.drums),
                    limits.pedal_s * technique.pedals,
                )
                for technique in self.techniques
            )
        )
        self._bearing_s += limits.doubling_s * (len(player.instruments) > 1)

    def effort(self, technique: Technique, pitch: float) -> float:
        """Return the share of its earnings that a note must give up for being harder than an ordinary one."""
        usual = next(other for other in self.techniques if other.instrument == technique.instrument)
        height = (pitch - technique.pitches[0]) / len(technique.pitches)
        extreme = _EXTREME * max(height - 1 + _TOP_FIFTH, 0) / _TOP_FIFTH
        is_other = technique is not usual and not technique.tremolo
        return extreme + _OTHER_TECHNIQUE * is_other + _HARMONIC * (technique.pitches != usual.pitches)

    def ease(self, technique: Technique) -> Floats:
        """Return for each pitch of the technique's `Range` the share of its earnings that it keeps: 0 out of reach."""
        if technique not in self._eases:
            pitches = self.search.templates.range(technique).pitches
            efforts = np.array([self.effort(technique, pitch) for pitch in pitches.tolist()])
            self._eases[technique] = (1 - efforts) * np.isin(pitches // 1, self.reach[technique])
        return self._eases[technique]

    @cached_property
    def mains(self) -> list[Technique]:
        """The usual technique of each of the player's instruments."""
        firsts = {technique.instrument: technique for technique in reversed(self.techniques) if self.reach[technique]}
        return [technique for technique in self.techniques if firsts.get(technique.instrument) is technique]

    def step(self, technique: Technique) -> float:
        """Return the least interval that may be written, in semitones."""
        settings = self.search.inputs.settings
        return 0.5 if settings.microtones and technique.microtones and not settings.pitches else 1.0

    def pitches(self, technique: Technique) -> Floats:
        """All that may be written, in order."""
        return np.asarray(self.search.templates.range(technique).pitches[self.ease(technique) > 0])

    def nearest(self, technique: Technique, pitch: float) -> float:
        """Return the pitch that may be written for one that was heard."""
        reach, step = self.reach[technique], self.step(technique)
        rounded = min(max(round(pitch / step) * step, reach[0]), reach[-1])
        return float(rounded if int(rounded) in reach else min(reach, key=lambda reachable: abs(reachable - pitch)))

    def can_trill(self, technique: Technique, pitch: float, semitones: int, length_s: float) -> bool:
        return can_trill(technique, length_s) and self.nearest(technique, pitch + semitones) == pitch + semitones

    @property
    def takes_chords(self) -> bool:
        return self.techniques[0].polyphony > 2

    def take_up(self, technique: Technique) -> None:
        self._taken_up.add(technique)

    def must_change_for(self, technique: Technique) -> bool:
        return technique not in self._taken_up and any(
            self.gap_s(held, technique) > _QUICK_CHANGE_S for held in self._taken_up
        )

    def gap_s(self, early: Technique, late: Technique) -> float:
        if early.instrument != late.instrument:
            return self.player.limits.doubling_s
        return 0.0 if early is late else max(early.change_s, late.change_s)

    def play(self, tones: Sequence[Tone]) -> bool:
        if (
            self.is_elsewhere(tones)
            or (not self.takes_chords and self.within(tones[0].start_s, tones[-1].end_s))
            or self.broken_rule(tones)
        ):
            return False
        self.add(tones)
        return True

    def broken_rule(self, tones: Sequence[Tone]) -> str | None:
        """Return what adding these, which are in order of time, would break."""
        around = self.within(tones[0].start_s - self._bearing_s, tones[-1].end_s + self._bearing_s)
        return next((rule for rule, _ in faults(self.player.limits, sorted([*around, *tones], key=START))), None)

    def events(self, price_factor: float = 1.0) -> list[Event]:
        for before, tone in pairwise(self.tones):
            tone.slurred &= before.technique is tone.technique
        for tone in self.tones:
            if tone.level_costs is not None:
                softest, loudest = level_range(tone.technique, tone.pitch)
                tone.level_costs = np.where((softest <= LEVELS) & (loudest >= LEVELS), tone.level_costs, _UNPLAYABLE)
        notes = {tone: self._notes(tone) for tone in self.tones}
        marks = MarkPrices(price_factor * MARK_PRICES.dynamic, _ACCENT_PRICES * MARK_PRICES.accent, ghost=float("inf"))
        every_note = [note for pieces in notes.values() for note in pieces]
        segments = self.search.inputs.target.segments
        is_music = 2 * sum(segments[tone.segment].is_note for tone in self.tones) > len(self.tones)
        if not is_music:
            marks = MarkPrices(_OUTSIDE_MUSIC * marks.dynamic, _OUTSIDE_MUSIC * marks.accent, marks.ghost)
        mark_dynamics(every_note, [self.player], marks, self.search.phrases, in_step=is_music)
        starts = {(tone.start_s, tone.pitch) for tone in self.tones if not tone.grace_pitch}
        return [
            self._event(tone, note, (tone.end_s, tone.goal) in starts)
            for tone, pieces in notes.items()
            for note in pieces
        ]

    def _event(self, tone: Tone, note: Note, arrives: bool) -> Event:
        """Return a tone as an event. Its slide `arrives` if the next note begins where that ends.

        A note on its segment's slot keeps the time at which it was heard; any other has its written time.
        """
        inputs, action = self.search.inputs, note.action
        tied, onset_s = tone.tied or action.start_s > tone.start_s, max(action.start_s, 0.0)
        segment = None if tone.segment == NO_SEGMENT else tone.segment
        if segment is not None and action.start_s == inputs.grid.times_s[inputs.grid.segment_slots[segment]]:
            onset_s = inputs.target.segments[segment].onset_s
        return Event(
            onset_s=round(onset_s, 5),
            instrument=tone.technique.instrument,
            technique=tone.technique.name,
            dynamic=note.dynamic or dynamic_at(note.level),
            gesture="held",
            duration_s=round(max(action.end_s - onset_s, 0), 5),
            accent=note.accent,
            end_dynamic=None if note.end_level in (None, note.level) else dynamic_at(note.end_level or 0),
            sample=inputs.palette.voicing(tone.technique, note.level, tone.pitch, tone.length_s).sound.id,
            segment=segment,
            pitch=tone.pitch,
            slurred=tone.slurred and not tied,
            tied=tied,
            staccato=tone.staccato,
            glissando=arrives and action.end_s == tone.end_s,
            slide_to=tone.goal if action.end_s == tone.end_s and not arrives else None,
            within_hairpin=note.within_hairpin,
            let_ring=tone.let_ring,
            trill=tone.trill,
            grace_pitch=None if tied else tone.grace_pitch,
            rolled=tone.rolled and not tied,
            pedal="held" if tied and tone.pedal else tone.pedal,
        )
