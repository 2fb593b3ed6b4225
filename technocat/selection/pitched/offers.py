"""Choosing among the ways in which the pitched players could play one object."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from technocat.selection.kinds import Habits
from technocat.selection.phrases import LOUDEST_LEVEL, SOFTEST_LEVEL
from technocat.selection.pitched.lines import PlayerLine, Tone
from technocat.selection.pitched.steering import Steerer
from technocat.selection.pitched.weighing import Span, paint
from technocat.selection.search import Search

# In prices of a note.
_LEAP = 0.3  # for an octave in _UNHURRIED_S; it grows with the square of the leap, and with haste
_EXTREME = 4.0  # at the very top of the range; nothing under its top fifth
_OTHER_TECHNIQUE = 0.5
_CHANGE_OF_TECHNIQUE = 1.5
_HASTY_HARMONIC = 1.0  # each must be found with two fingers
_BESIDE_MUSIC = 8.0  # the least that a note pays there, however plain its object
_SEED_SHARE = 0.1
_UNLIKE_SHARE = 0.8  # of what the best offer earns, for one that the steering or an earlier version speaks against
_TOP_FIFTH = 0.2
_UNHURRIED_S = 0.5
_NEIGHBOUR_S = 1.5
_MUSIC_REACH_S = 3.0
_MOST_TRIED = 12


@dataclass(frozen=True, eq=False)
class Offer:
    """`price` is in prices of a note."""

    line: PlayerLine
    tones: list[Tone]
    price: float = 0.0


class Chooser:
    """The notes that the players have when it is made are the music's own. Their parts gain nothing near those."""

    def __init__(self, search: Search, lines: Sequence[PlayerLine], steerer: Steerer) -> None:
        self.search, self.lines, self._steerer = search, lines, steerer
        inputs = search.inputs
        techniques = [technique for line in lines for technique in line.techniques]
        self._leanings = dict(zip(techniques, inputs.leanings(techniques) * _SEED_SHARE, strict=True))
        self._music = {tone for line in lines for tone in line.tones}
        self._taken: list[tuple[list[Tone], Span]] = []
        self._habits = Habits(inputs.target.scene, lines)

    def free_lines(self, start_s: float, end_s: float) -> list[PlayerLine]:
        free = [line for line in self.lines if line.is_keyboard or not line.within(start_s, end_s)]
        return [line for line in free if not self._has_music(line, start_s, end_s)]

    def _has_music(self, line: PlayerLine, start_s: float, end_s: float) -> bool:
        return any(tone in self._music for tone in line.within(start_s - _MUSIC_REACH_S, end_s + _MUSIC_REACH_S))

    def price_at(self, start_s: float, end_s: float, price: float) -> float:
        if any(self._has_music(line, start_s, end_s) for line in self.lines):
            return max(price, 0) + _BESIDE_MUSIC * self.search.prices.note
        return price

    def settle_levels(self) -> None:
        """Each gesture's level again, now that all are in the mix."""
        for tones, span in self._taken:
            paint(self.search, tones, -1)
            span.set_levels(tones)
            paint(self.search, tones)

    def take_best(self, offers: Sequence[Offer], span: Span, price: float) -> Offer | None:
        """Play the playable offer that brings the mix nearest, if it earns `price` on top of its own."""
        if not offers:
            return None
        segment, prices = offers[0].tones[0].segment, self.search.prices_at(offers[0].tones[0].start_s)
        levels = np.clip(span.level + np.arange(-1, 2), SOFTEST_LEVEL, LOUDEST_LEVEL)
        totals = span.changes(np.array([span.power(offer.tones) for offer in offers]), levels).min(axis=1)
        notes = [(offer.tones[0].technique, offer.tones[0].pitch) for offer in offers]
        totals += _UNLIKE_SHARE * (abs(totals.min()) + prices.note) * self._steerer.unlikeness(segment, notes)
        strangeness = dict(zip(self.lines, self._habits.strangeness(segment), strict=True))
        neighbours = {line: _neighbours(line, offers[0].tones[0].start_s) for line in self.lines}
        for number, offer in enumerate(offers):
            effort = offer.price + self._effort(offer, neighbours[offer.line])
            totals[number] += price + prices.note * effort + prices.novelty * strangeness[offer.line]
        for number in self._steerer.order(segment, notes, totals)[:_MOST_TRIED]:
            offer = offers[number]
            if totals[number] < 0 and not offer.line.broken_rule(offer.tones):
                span.set_levels(offer.tones)
                offer.line.add(offer.tones)
                self._taken.append((offer.tones, span))
                paint(self.search, offer.tones)
                self._habits.count(segment, offer.line)
                self._steerer.recent.append(offer.tones[0].technique)
                return offer
        return None

    def _effort(self, offer: Offer, neighbours: list[Tone]) -> float:
        tone = offer.tones[0]
        technique, usual = tone.technique, offer.line.techniques[0]
        height = (tone.pitch - technique.pitches[0]) / len(technique.pitches)
        effort = self._leanings[technique] + _EXTREME * max(height - 1 + _TOP_FIFTH, 0) / _TOP_FIFTH
        effort += _OTHER_TECHNIQUE * (technique is not usual)
        for other in neighbours:
            haste = _UNHURRIED_S / max(abs(other.start_s - tone.start_s), _UNHURRIED_S / 4)
            effort += self._steerer.steering.continuity * _LEAP * haste * (abs(tone.pitch - other.pitch) / 12) ** 2
            effort += _HASTY_HARMONIC * (haste - 1) * (haste > 1 and technique.pitches != usual.pitches)
            effort += _CHANGE_OF_TECHNIQUE * (technique is not other.technique)
        return float(effort)


def _neighbours(line: PlayerLine, time_s: float) -> list[Tone]:
    """The player's notes just before and just after."""
    near = line.within(time_s - _NEIGHBOUR_S, time_s + _NEIGHBOUR_S)
    return [tone for tone in near if tone.start_s <= time_s][-1:] + [tone for tone in near if tone.start_s > time_s][:1]
