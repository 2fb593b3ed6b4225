"""Turning levels into what a player reads: few dynamics, with accents and ghost notes for single strokes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from technocat.audio import Floats
from technocat.dynamics import ACCENT_STEPS, DYNAMICS, GHOST_STEPS
from technocat.ensemble import Player
from technocat.selection.request import LEVELS, Note

_DYNAMIC_COLUMNS = np.arange(len(DYNAMICS)) - LEVELS[0]
_FRESH_START_S = 2.0  # after a rest this long a new dynamic is expected anyway


@dataclass(frozen=True)
class MarkPrices:
    """In the unit of the notes' level costs."""

    dynamic: float
    accent: float
    ghost: float


def costs_around(level: float, weight: float = 1.0) -> Floats:
    """Level costs for a note that should simply be near `level`."""
    return np.asarray(weight * np.minimum((LEVELS - level) ** 2, 2 * np.abs(LEVELS - level) + 1))


def mark_dynamics(notes: Iterable[Note], players: Iterable[Player], prices: MarkPrices) -> None:
    """For each player, by Viterbi, the marks that cost least together with the levels that they give."""
    ordered = sorted(notes, key=lambda note: note.action.start_s)
    for player in players:
        owned = {instrument.id for instrument in player.instruments}
        own = (note for note in ordered if note.action.technique.instrument in owned)
        moments = [list(group) for _, group in groupby(own, key=lambda note: note.action.start_s)]
        if moments:
            _mark_part(moments, prices)


def _mark_part(moments: list[list[Note]], prices: MarkPrices) -> None:
    changes = 1 - np.eye(len(DYNAMICS))
    total, last_s, sources, readings = np.zeros(len(DYNAMICS)), -np.inf, [], []
    for notes in moments:
        chords = [[note for note in notes if note.action.technique.limb == limb] for limb in ("hand", "foot")]
        readings.append([(chord, *_best_reading(chord, prices)) for chord in chords if chord])
        rested = notes[0].action.start_s - last_s > _FRESH_START_S
        reached = total[:, None] + changes * prices.dynamic * (0.3 if rested else 1)
        sources.append(reached.argmin(axis=0))
        total = reached.min(axis=0) + sum(cost for _, cost, _, _ in readings[-1])
        last_s = notes[0].action.end_s
    dynamic = int(total.argmin())
    for chords_read, source in zip(reversed(readings), reversed(sources), strict=True):
        for chord, _, accents, ghosts in chords_read:
            for note, ghost in zip(chord, ghosts, strict=True):
                if note.level_costs is not None:
                    note.mark(DYNAMICS[dynamic], accent=bool(accents[dynamic]), ghost=bool(ghost[dynamic]))
        dynamic = int(source[dynamic])


def _best_reading(chord: list[Note], prices: MarkPrices) -> tuple[Floats, Floats, Floats]:
    """Under each dynamic: the chord's cost, whether it is accented, and which of its notes are ghosted."""
    fixed = [np.where(note.level == LEVELS, 0, 1e6) for note in chord]
    costs = np.array(
        [held if note.level_costs is None else note.level_costs for note, held in zip(chord, fixed, strict=True)]
    )
    plain, ghosted = costs[:, _DYNAMIC_COLUMNS], costs[:, _DYNAMIC_COLUMNS + GHOST_STEPS] + prices.ghost
    unaccented = np.minimum(plain, ghosted).sum(axis=0)
    accented = costs[:, _DYNAMIC_COLUMNS + ACCENT_STEPS].sum(axis=0) + prices.accent
    if any(note.level_costs is None for note in chord):
        return plain.sum(axis=0), np.zeros(len(DYNAMICS)), np.zeros(plain.shape)
    accents = accented < unaccented
    return np.minimum(accented, unaccented), accents, (ghosted < plain) & ~accents
