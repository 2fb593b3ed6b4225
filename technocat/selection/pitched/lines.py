"""The pitched players' notes as they grow: what each may play next, and the events that it all comes to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise

import numpy as np

from technocat.model.dynamics import dynamic_at
from technocat.model.ensemble import Player, Technique
from technocat.model.piece import Event
from technocat.playing.percussion import Action
from technocat.playing.pitched import Posture
from technocat.selection.inputs import Note, SelectionInput
from technocat.selection.marking import MarkPrices, costs_around, mark_dynamics

_MARK_PRICES = MarkPrices(dynamic=5.0, accent=2.5, ghost=np.inf)
_SHORTEST_HAIRPIN_S = 0.8


@dataclass(eq=False)
class Tone:
    """One note. `levels` has its level from each time at which it was judged."""

    technique: Technique
    pitch: float
    start_s: float
    end_s: float
    segment: int
    slurred: bool = False
    levels: list[tuple[float, float]] = field(default_factory=list)


class PlayerLine:
    def __init__(self, player: Player) -> None:
        self.player = player
        self.posture = Posture()
        self.tones: list[Tone] = []
        self._last: list[Tone] = []

    def holding(self, time_s: float) -> dict[float, Tone]:
        """By pitch, the notes that last until this time and could go on."""
        return {tone.pitch: tone for tone in self._last if tone.end_s == time_s}

    def broken_rule(
        self, technique: Technique, pitches: Sequence[float], new: Sequence[float], start_s: float, end_s: float
    ) -> str | None:
        return next(
            self.posture.broken_rules(self.player.limits, technique, tuple(sorted(pitches)), new, start_s, end_s), None
        )

    def play(
        self,
        technique: Technique,
        levels: dict[float, float],
        new: Sequence[float],
        start_s: float,
        end_s: float,
        segment: int,
        *,
        slurred: bool = False,
    ) -> None:
        """`levels` is by pitch; those that are not `new` go on from before."""
        held, self._last = self.holding(start_s), []
        joins = slurred and technique.sustains and len(held) == len(levels) == 1 and self.posture.technique is technique
        for pitch, level in levels.items():
            tone = (
                Tone(technique, pitch, start_s, end_s, segment, joins and pitch not in held)
                if pitch in new
                else held[pitch]
            )
            tone.end_s = end_s
            tone.levels.append((start_s, level))
            self.tones += [tone] * (pitch in new)
            self._last.append(tone)
        self.posture = self.posture.after(self.player.limits, technique, tuple(sorted(levels)), new, start_s, end_s)

    def release(self, time_s: float) -> None:
        """End the last notes early."""
        for tone in self._last:
            tone.end_s = time_s
        posture = self.posture
        self.posture = Posture(
            posture.technique, posture.pitches, posture.struck_s, time_s, posture.breath_from_s, posture.drums
        )

    def events(self, inputs: SelectionInput) -> list[Event]:
        alone = {
            early
            for early, late in pairwise([*self.tones, None])
            if early and (not late or late.start_s >= early.end_s)
        }
        alone -= {late for early, late in pairwise(self.tones) if early.end_s > late.start_s}
        swells = {tone: _swell(tone) if tone in alone and tone.technique.sustains else [] for tone in self.tones}
        notes: dict[Tone, list[Note]] = {}
        for _, chord in groupby(self.tones, key=lambda tone: tone.start_s):
            tones = list(chord)
            level = float(np.max([np.mean([level for _, level in tone.levels]) for tone in tones]))
            for tone in tones:
                spans = list(pairwise([*swells[tone], (tone.end_s, swells[tone][-1][1])])) if swells[tone] else []
                notes[tone] = [Note(Action(tone.technique, a, b, "held"), x, end_level=y) for (a, x), (b, y) in spans]
                notes[tone] = notes[tone] or [
                    Note(
                        Action(tone.technique, tone.start_s, tone.end_s, "held"),
                        round(level),
                        None,
                        costs_around(level, 1 / len(tones)),
                    )
                ]
        mark_dynamics([note for pieces in notes.values() for note in pieces], [self.player], _MARK_PRICES)
        return [_event(tone, note, inputs) for tone, pieces in notes.items() for note in pieces]


def _swell(tone: Tone) -> list[tuple[float, int]]:
    """The times and dynamics that a long note moves between; none if it is steady."""
    knots = [(tone.start_s, round(tone.levels[0][1]))]
    for time_s, level in tone.levels[1:]:
        if abs(level - knots[-1][1]) >= 1.2 and time_s - knots[-1][0] >= _SHORTEST_HAIRPIN_S:
            same_way = len(knots) > 1 and (level - knots[-1][1]) * (knots[-1][1] - knots[-2][1]) > 0
            knots[len(knots) - same_way :] = [(time_s, round(level))]
    return knots if len(knots) > 1 else []


def _event(tone: Tone, note: Note, inputs: SelectionInput) -> Event:
    tied = note.action.start_s > tone.start_s
    onset_s = max(note.action.start_s, 0.0) if tied else inputs.target.segments[tone.segment].onset_s
    return Event(
        onset_s=round(onset_s, 5),
        instrument=tone.technique.instrument,
        technique=tone.technique.name,
        dynamic=note.dynamic or dynamic_at(note.level),
        gesture="held",
        duration_s=round(max(note.action.end_s - onset_s, 0), 5),
        accent=note.accent,
        end_dynamic=None if note.end_level in (None, note.level) else dynamic_at(note.end_level or 0),
        sample=inputs.palette.voicing(tone.technique, note.level, tone.pitch).sound.id,
        segment=tone.segment,
        pitch=tone.pitch,
        slurred=tone.slurred and not tied,
        tied=tied,
    )
