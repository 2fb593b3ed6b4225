"""One percussionist's strokes and rolls as they are chosen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple, replace

import numpy as np

from technocat.model.ensemble import Player, Technique
from technocat.model.piece import Event
from technocat.playing.percussion import Action, Schedule
from technocat.selection.marking import MarkPrices, mark_dynamics
from technocat.selection.parts import PlayerPart
from technocat.selection.search import MARK_PRICES, Search
from technocat.selection.tones import Tone

_USUAL_EARNING, _CHEAPEST = 0.15, 0.2
_DRUMMING_PRICES = MarkPrices(dynamic=0.3, accent=0.015, ghost=0.008)


class DrumPart(PlayerPart):
    """`beaters` are those that suit all that the player has been cast for, so that they need not be changed."""

    def __init__(self, player: Player, search: Search) -> None:
        super().__init__(player, search)
        self.beaters = list(dict.fromkeys(beater for technique in self.techniques for beater in technique.beaters))
        self._schedule = Schedule(player)
        self._actions: dict[Tone, Action] = {}

    @property
    def takes_chords(self) -> bool:
        return True

    def must_change_for(self, technique: Technique) -> bool:
        return technique.limb == "hand" and not any(beater in technique.beaters for beater in self.beaters)

    def take_up(self, technique: Technique) -> None:
        if technique.limb == "hand" and not self.must_change_for(technique):
            self.beaters = [beater for beater in technique.beaters if beater in self.beaters]

    def play(self, tones: Sequence[Tone]) -> bool:
        (tone,) = tones
        if self.is_elsewhere(tones):
            return False
        beater = next((beater for beater in self.beaters if beater in tone.technique.beaters), "")
        action: Action | None = Action(tone.technique, tone.start_s, tone.end_s, tone.gesture, beater)
        if action and any(self._schedule.broken_rules(action)):
            action = self._schedule.propose(tone.technique, tone.start_s, tone.end_s, tone.gesture)
        if action:
            self._schedule.add(action)
            self._actions[tone] = action
            self.add(tones)
        return action is not None

    def remove(self, tone: Tone) -> None:
        super().remove(tone)
        self._schedule.remove(self._actions.pop(tone))

    def shorten(self, tone: Tone, end_s: float) -> None:
        tone.end_s = self._actions[tone].end_s = end_s

    def gap_s(self, early: Technique, late: Technique) -> float:
        limits = self.player.limits
        if not set(early.beaters) & set(late.beaters) and early.limb == late.limb:
            return limits.beater_change_s
        return limits.move_s if early.instrument != late.instrument else 0.0

    def events(self, price_factor: float = 1.0) -> list[Event]:
        notes = [note for tone in self.tones for note in self._notes(tone, self._actions[tone].beater)]
        # Where strokes are few each earns much, and at fixed prices each would get a mark of its own.
        earnings = [-note.level_costs.min() for note in notes if note.level_costs is not None]
        sparseness = max(float(np.median(earnings or 0)) / _USUAL_EARNING, _CHEAPEST)
        prices = MarkPrices(*(sparseness * price for price in astuple(MARK_PRICES)))
        is_drumming = 2 * sum(self.search.is_music(note.segment) for note in notes if note.segment) > len(notes)
        prices = _DRUMMING_PRICES if is_drumming else prices
        mark_dynamics(
            notes,
            [self.player],
            replace(prices, dynamic=price_factor * prices.dynamic),
            self.search.phrases,
            is_drumming=is_drumming,
        )
        return list(self.search.inputs.events(notes))
