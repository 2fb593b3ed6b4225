"""Held notes and rolls for sound that lasts: drones, washes, and what still rings after a figure.

Time is cut into cells of about half a beat. One player at a time, the most promising of their pitches or rolls are
judged in every cell, on top of all the others. Dynamic programming finds their path through these and through rests:
each new note has a price and a least length, and a leap costs more than a step, so a note is held for as long as it
serves. Each note then gets its hairpins. When all have chosen, each chooses again.

A player who has held for long chooses after the others, so a sound passes from one to the next.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from technocat.analysis.loudness import as_power
from technocat.model.arrays import Booleans, Floats
from technocat.model.dynamics import FULL_LEVEL, level_of
from technocat.model.ensemble import Technique
from technocat.selection.measure import WIDE
from technocat.selection.parts import PlayerPart
from technocat.selection.pitched.lines import PlayerLine
from technocat.selection.playing_out.blocks import Block, holding_techniques, open_cells, promises_of
from technocat.selection.playing_out.breaths import has_had_a_turn, parted_by_breaths
from technocat.selection.playing_out.figures import Played
from technocat.selection.playing_out.paths import LEAP_SHARE, best_path
from technocat.selection.playing_out.swells import SLICES, fit_swell
from technocat.selection.search import ALL_PLAY_FROM, Search
from technocat.selection.templates import level_gain
from technocat.selection.tones import Tone

_ROUNDS = 2
_BLOCKS_S = {True: 12.0, False: 24.0}  # with pitched players, and without
_MOST_TRIED, _MOST_PARTIALS = 12, 6  # in a bell, a player keeps to a few
_TIRED = 0.5  # the share of their promise that a player keeps after a turn
# From the phrase's level. A wash may lie far under what happens in it.
_TRIED_STEPS, _WASH_STEPS = np.array([-3.0, -1.5, 0.0, 1.0]), np.array([-5.0, -3.5, -2.0, -0.5, 1.0])
_SHORTEST_NOTE_S, _SHORTEST_PARTIAL_S, _SHORTEST_ROLL_S = 1.2, 0.3, 0.25  # a partial comes with a bell's stroke
# Prices, in seconds of the measure.
_ENTRY_PRICES = (0.025, 0.01)  # in noise, and among partials
_BETWEEN_STROKES = 5.0  # times as much, for an entry where no bell is struck
_GOING_ON = 4.0  # entries, that a note is spared for going on from the block before
_NEW_PLAYER = 0.04
_RENT = 0.002  # for each second
_TRILLING = 0.3  # the tonalness under which a wind trills
_SOFT_PRICE_FACTOR = 20.0
_SOFTLY: dict[str, Any] = {"price_factor": _SOFT_PRICE_FACTOR, "loudest": level_of("mp")}
_SILENT_SHARE = 0.1  # of the next cell's loudness: no note may begin so early


def hold(
    search: Search,
    parts: Sequence[PlayerPart],
    techniques: Collection[Technique] | None = None,
    *,
    where: Callable[[Floats], Booleans] | None = None,
    softly: bool = False,
    most: int | None = None,
) -> list[Played]:
    """Add what the players can hold of the search's mix where they are free, with any or only these `techniques`.

    `where` says at which times they may, and `most` how many at once.
    What is held `softly` accompanies: it is never loud, and has few hairpins.
    """

    def allowed(technique: Technique, edges_s: Floats) -> Booleans:
        are_open = where((edges_s[:-1] + edges_s[1:]) / 2) if where else np.ones(len(edges_s) - 1, bool)
        return are_open & (techniques is None or technique in techniques)

    if search.inputs.known:  # the corpus's own samples are all there is to play
        return []
    edges_s = np.union1d(search.cell_edges_s, _strokes_s(search))
    for part in (part for part in parts if part.player.pitched and not part.tones):  # they keep their bows
        part.take_up(next((technique for technique in part.techniques if technique.sustains), part.techniques[0]))
    count = int(
        np.clip(
            round((edges_s[-1] - edges_s[0]) / _BLOCKS_S[search.inputs.palette.ensemble.pitched]), 1, len(edges_s) - 1
        )
    )
    held = []
    for done, cells in enumerate(np.array_split(np.arange(len(edges_s) - 1), count), 1):
        block = Block.of(search, edges_s[cells[0] : cells[-1] + 2], allowed)
        chosen: dict[PlayerPart, dict[Tone, Tone]] = {}
        able = [part for part in parts if any(allowed(one, block.edges_s).any() for one in holding_techniques(part))]
        able.sort(key=lambda part: -_claim(part, block))
        for part in able * min(_ROUNDS, len(able)):
            for tone, unbroken in chosen.pop(part, {}).items():
                search.remove_from_mix([unbroken])
                part.remove(tone)
            if most is None or sum(map(bool, chosen.values())) < most:
                is_alone = not any(chosen.values())
                chosen[part] = _play(part, block, _path(part, block, softly=softly, is_alone=is_alone), softly=softly)
        held += [Played(part, [tone]) for part, tones in chosen.items() for tone in tones]
        search.inputs.progress("Holding", done, count)
    return held


def _claim(part: PlayerPart, block: Block) -> float:
    promise = float(promises_of(part, block)[1].max(axis=1).sum())
    return promise * (_TIRED if has_had_a_turn(part, block.edges_s[0]) else 1)


def _strokes_s(search: Search) -> Floats:
    """Where the source is struck, if it is a resonance."""
    segments, grid = search.inputs.target.segments, search.inputs.grid
    slots = [grid.span(index, 0)[0] for index in search.aim.objects if segments[index].shape == "resonance"]
    return np.asarray(grid.times_s[slots])


def _shortlist(promise: Floats, reach: int, most: int) -> list[int]:
    """Return the candidates that are best over `reach` cells somewhere, and then the next best."""
    sums = np.cumsum(np.pad(promise, ((reach, reach), (0, 0))), axis=0)
    over_reach = sums[reach:] - sums[:-reach]
    votes = ((over_reach / (over_reach.max(axis=1, keepdims=True) + 1e-30)) ** 8 * over_reach).sum(axis=0)
    return [candidate for candidate in np.argsort(-votes, kind="stable")[:most].tolist() if votes[candidate] > 0]


def _path(part: PlayerPart, block: Block, *, softly: bool, is_alone: bool) -> list[tuple[Technique, float, int, int]]:
    """The player's best notes in a block, each with its pitch and cells. One who joins others must gain enough."""
    search, lengths_s, strokes_s = part.search, np.diff(block.edges_s), _strokes_s(part.search)
    shortest_s = _SHORTEST_PARTIAL_S if len(strokes_s) else _SHORTEST_NOTE_S
    fewest_cells = round((shortest_s if part.player.pitched else _SHORTEST_ROLL_S) / lengths_s.mean())
    fewest_cells = min(max(fewest_cells, 1), len(lengths_s))
    candidates, promise, shares = promises_of(part, block)
    if not (tried := _shortlist(promise, fewest_cells, _MOST_PARTIALS if len(strokes_s) else _MOST_TRIED)):
        return []
    techniques = [candidates[number][0] for number in tried]
    ranges = [(search.templates.range(candidates[number][0]), candidates[number][1]) for number in tried]
    pitches = np.array([reach.pitches[place] for reach, place in ranges])
    gains = _gains(search, block, np.array([reach.loudness[place] for reach, place in ranges]))

    price_factors = np.array([search.price_factor(time_s) ** 0.5 for time_s in block.edges_s[:-1].tolist()])
    is_thick = search.inputs.settings.tutti | (search.background.at(block.edges_s[:-1]) >= ALL_PLAY_FROM)
    rents = _RENT * lengths_s * np.where(is_thick, -10, price_factors)
    costs = np.where(
        _are_open(part, block, techniques), rents[:, None] - np.minimum(gains, gains * shares[:, tried]), 1e3
    )
    entries = np.interp(block.tonalness, (0, 1), _ENTRY_PRICES) * price_factors * (_SOFT_PRICE_FACTOR if softly else 1)
    if len(strokes_s):
        entries *= np.where(np.isin(block.edges_s[:-1], strokes_s), 1, _BETWEEN_STROKES)
    leaps = LEAP_SHARE * np.abs(pitches[:, None] - pitches) / 12
    leaps += np.array([[1e6 * (part.gap_s(before, after) > 0) for after in techniques] for before in techniques])

    going_on = [(tone.technique, tone.pitch) for tone in part.within(block.edges_s[0] - 1e-3, block.edges_s[0])]
    costs[0] -= _GOING_ON * entries[0] * np.array([note in going_on for note in zip(techniques, pitches, strict=True)])
    path = best_path(costs, entries, leaps, fewest_cells)
    gain = -sum(costs[first:last, number].sum() + entries[first] for number, first, last in path)
    if not (part.tones or is_alone or gain > _NEW_PLAYER * price_factors.min()):
        return []
    return [(techniques[number], float(pitches[number]), first, last) for number, first, last in path]


def _gains(search: Search, block: Block, loudness: Floats) -> Floats:
    """What each of some steady sounds gains in each cell at its best level, in shape (cells, sounds)."""
    powers = as_power(loudness) * np.float32(search.templates.gain)
    steps = _WASH_STEPS if search.aim.kind == "wash" else _TRIED_STEPS
    gains = level_gain(np.maximum(steps[:, None] + block.levels.repeat(SLICES), 0) - FULL_LEVEL)
    changes = block.judge.changes(search.mix.sounding(block.rows), powers[:, None], gains)
    return np.asarray(-changes.reshape(len(powers), len(steps), -1, SLICES).sum(axis=3).min(axis=1).T)


def _are_open(part: PlayerPart, block: Block, techniques: Sequence[Technique]) -> Booleans:
    cells = {technique: open_cells(part, technique, block) for technique in set(techniques)}
    are_open = np.column_stack([cells[technique] for technique in techniques])
    # By the wide bands, as partials show a little before their sound begins.
    sizes = np.linalg.norm(block.judge.wanted[:, WIDE], axis=1).reshape(-1, SLICES).mean(axis=1)
    are_open[:-1] &= (sizes[:-1] >= _SILENT_SHARE * sizes[1:])[:, None]
    return are_open


def _play(
    part: PlayerPart, block: Block, path: Sequence[tuple[Technique, float, int, int]], *, softly: bool
) -> dict[Tone, Tone]:
    """Play the notes, and return each with the copy of it that was added to the mix.

    The copy lasts through the breath after the note, or other players would jump in to fill that.
    """
    tones, block.breaths[part] = {}, set()
    for technique, pitch, first, last in path:
        for start, end in parted_by_breaths(part, technique, block, first, last):
            tone = _tone(part, technique, pitch, block, start, end)
            before = part.within(tone.start_s - 1e-3, tone.start_s) if not start else []
            tone.tied = any((earlier.technique, earlier.pitch) == (technique, tone.pitch) for earlier in before)
            if part.play([tone]):
                fit_swell(part, [tone], may_stop=False, **(_SOFTLY if softly else {}))
                tones[tone] = replace(tone, end_s=float(block.edges_s[min(end + 1, last)]))
                part.search.add_to_mix([tones[tone]])
    return tones


def _tone(part: PlayerPart, technique: Technique, pitch: float, block: Block, first: int, last: int) -> Tone:
    start_s, end_s = block.edges_s[[first, last]].tolist()
    segment = part.search.segment_at((start_s + end_s) / 2)
    if not isinstance(part, PlayerLine):
        return Tone(technique, pitch, start_s, end_s, segment, "roll")
    trills = technique.family == "woodwind" and block.tonalness[first:last].mean() < _TRILLING
    trill = int(trills and part.can_trill(technique, pitch, 1, end_s - start_s))
    return Tone(technique, pitch, start_s, end_s, segment, trill=trill)
