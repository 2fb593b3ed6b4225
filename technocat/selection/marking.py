"""Turning levels into what a player reads: few dynamics, with accents and ghost notes for single strokes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby

import numpy as np

from technocat.analysis.viterbi import viterbi
from technocat.model.arrays import Booleans, Floats
from technocat.model.dynamics import ACCENT_STEPS, DYNAMICS, GHOST_STEPS, dynamic_at, level_of
from technocat.model.ensemble import Ensemble, Player
from technocat.model.forces import level_span
from technocat.model.piece import Event
from technocat.playing.idiom import level_range
from technocat.selection.inputs import LEVELS, Note
from technocat.selection.phrases import Phrases

_DYNAMIC_COLUMNS = np.arange(len(DYNAMICS)) - LEVELS[0]
_FRESH_START_S = 2.0  # after a rest this long a new dynamic is expected anyway
_AFTER_A_REST = 0.6  # the share of its price that a dynamic then pays
_AT_A_PHRASE = 0.1
_MOST_UNDER, _MOST_OVER = 2, 1  # steps from the ensemble's dynamic
_MOST_MARKED, _PRICE_FACTORS = 1 / 3, (1, 2, 4, 8, 16, 64)
_STRAYING, _FAR_OFF = 0.004, 1e3  # for each note a step from the ensemble's dynamic, and further


@dataclass(frozen=True)
class MarkPrices:
    """In the unit of the notes' level costs."""

    dynamic: float
    accent: float
    ghost: float


@dataclass(frozen=True)
class _Reading:
    """Under each dynamic: what a chord costs, whether it is accented, and which of its notes are ghosted."""

    chord: list[Note]
    costs: Floats
    accents: Booleans
    ghosts: Booleans


def costs_around(level: float, weight: float = 1.0) -> Floats:
    """Return level costs for a note that should simply be near `level`."""
    return np.asarray(weight * np.minimum((LEVELS - level) ** 2, 2 * np.abs(LEVELS - level) + 1))


def mark_dynamics(
    notes: Iterable[Note],
    players: Iterable[Player],
    prices: MarkPrices,
    phrases: Phrases | None = None,
    *,
    in_step: bool = False,
    is_drumming: bool = False,
) -> None:
    """For each player, by Viterbi, the marks that cost least together with the levels that they give.

    With `phrases`, a player keeps near the ensemble's dynamic, and changes theirs where that does. Those who play
    `in_step`, as in a chorale, have that very dynamic or the one under it. Accents and ghost notes are exceptions,
    so they get dearer until few notes have one; only drumming keeps all, as they are the life of a groove.
    """
    ordered = sorted(notes, key=lambda note: note.action.start_s)
    for player in players:
        owned = {instrument.id for instrument in player.instruments}
        own = (note for note in ordered if note.action.technique.instrument in owned)
        moments = [list(group) for _, group in groupby(own, key=lambda note: note.action.start_s)]
        for price_factor in _PRICE_FACTORS if moments else ():
            dearer = replace(prices, accent=prices.accent * price_factor, ghost=prices.ghost * price_factor)
            _mark_part(moments, dearer, phrases, in_step=in_step)
            own_notes = [note for notes in moments for note in notes]
            marked = max(sum(note.accent for note in own_notes), sum(note.ghost for note in own_notes))
            if is_drumming or not phrases or marked <= max(_MOST_MARKED * len(own_notes), 1):
                break


def within_dynamics(events: Sequence[Event], dynamics: str) -> tuple[Event, ...]:
    """Return the events within a span of dynamics.

    All are moved alike, and as little as brings the most of them into the span. The rest stop at its ends.
    """
    (softest, loudest), levels = level_span(dynamics), [level_of(event.dynamic) for event in events]
    shifts = sorted(range(1 - len(DYNAMICS), len(DYNAMICS)), key=abs)
    shift = min(shifts, key=lambda by: sum(max(softest - level - by, level + by - loudest, 0) for level in levels))
    return with_levels_moved(events, shift, softest, loudest)


def within_registers(events: Sequence[Event], ensemble: Ensemble) -> tuple[Event, ...]:
    """Return the events, each at the nearest dynamic that its instrument has at its pitch."""
    limits = (level_range(ensemble.techniques[event.key], event.pitch or 0) for event in events)
    return tuple(with_levels_moved([event], 0, *span)[0] for event, span in zip(events, limits, strict=True))


def with_levels_moved(events: Sequence[Event], steps: int, softest: int, loudest: int) -> tuple[Event, ...]:
    def moved(event: Event) -> Event:
        names = (event.dynamic, event.end_dynamic or event.dynamic)
        opening, closing = (dynamic_at(min(max(level_of(name) + steps, softest), loudest)) for name in names)
        return replace(event, dynamic=opening, end_dynamic=None if closing == opening else closing)

    return tuple(map(moved, events))


def _mark_part(moments: list[list[Note]], prices: MarkPrices, phrases: Phrases | None, *, in_step: bool) -> None:
    readings = []
    for notes in moments:
        chords = [[note for note in notes if note.action.technique.limb == limb] for limb in ("hand", "foot")]
        readings.append([_best_reading(chord, prices) for chord in chords if chord])
    changes = (1 - np.eye(len(DYNAMICS))) * prices.dynamic

    def change_prices(position: int) -> Floats:
        before, after = moments[position - 1][0].action, moments[position][0].action
        if phrases and phrases.level_at(before.start_s) != phrases.level_at(after.start_s):
            return changes * _AT_A_PHRASE
        return changes * (_AFTER_A_REST if after.start_s - before.end_s > _FRESH_START_S else 1)

    costs = [np.sum([reading.costs for reading in chords], axis=0) for chords in readings]
    if phrases:
        for cost, notes in zip(costs, moments, strict=True):
            cost += prices.dynamic * _straying_costs(
                phrases.level_at(notes[0].action.start_s),
                phrases.softest,
                phrases.loudest,
                (1, 0) if in_step else (_MOST_UNDER, _MOST_OVER),
            )
    for chords_read, dynamic in zip(readings, viterbi(costs, change_prices), strict=True):
        for reading in chords_read:
            for note, ghost in zip(reading.chord, reading.ghosts, strict=True):
                if note.level_costs is not None:
                    note.mark(DYNAMICS[dynamic], accent=bool(reading.accents[dynamic]), ghost=bool(ghost[dynamic]))


@cache
def _straying_costs(phrase_level: int, softest: int, loudest: int, leeway: tuple[int, int]) -> Floats:
    """Return the cost of each dynamic, in prices of a change."""
    levels = np.arange(len(DYNAMICS))
    allowed = (
        (levels >= phrase_level - leeway[0])
        & (levels <= phrase_level + leeway[1])
        & (levels >= softest)
        & (levels <= loudest)
    )
    return np.where(allowed, _STRAYING * abs(levels - phrase_level), _FAR_OFF)


def _best_reading(chord: list[Note], prices: MarkPrices) -> _Reading:
    fixed = [np.where(note.level == LEVELS, 0, 1e6) for note in chord]
    costs = np.array(
        [held if note.level_costs is None else note.level_costs for note, held in zip(chord, fixed, strict=True)]
    )
    plain, ghosted = costs[:, _DYNAMIC_COLUMNS], costs[:, _DYNAMIC_COLUMNS + GHOST_STEPS] + prices.ghost
    unaccented = np.minimum(plain, ghosted).sum(axis=0)
    accented = costs[:, _DYNAMIC_COLUMNS + ACCENT_STEPS].sum(axis=0) + prices.accent
    if any(note.level_costs is None for note in chord):
        return _Reading(chord, plain.sum(axis=0), np.zeros(len(DYNAMICS), bool), np.zeros(plain.shape, bool))
    accents = accented < unaccented
    return _Reading(chord, np.minimum(accented, unaccented), accents, (ghosted < plain) & ~accents)
