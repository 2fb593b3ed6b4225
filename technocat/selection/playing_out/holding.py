"""Held notes and rolls for sound that lasts: drones, washes, and what still rings after a figure.

Time is cut into cells of about half a beat. One player at a time, the most promising of their pitches or rolls are
judged in every cell, on top of all the others. Dynamic programming finds their path through these and through rests:
each new note has a price and a least length, and a leap costs more than a step, so a note is held for as long as it
serves. Each note then gets its hairpins. When all have chosen, each chooses again.

A *candidate* is a technique at one place in its range. Its *promise* is a quick estimate of what it would earn.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from technocat.analysis.loudness import as_power
from technocat.model.arrays import Booleans, Floats, Integers
from technocat.model.dynamics import FULL_LEVEL, level_of
from technocat.model.ensemble import Technique
from technocat.selection.measure import WIDE, Judge, on_a_partial
from technocat.selection.parts import BREATH_SHARE, PlayerPart
from technocat.selection.pitched.lines import PlayerLine
from technocat.selection.playing_out.figures import Played
from technocat.selection.playing_out.swells import SLICES, cell_rows, fit_swell
from technocat.selection.search import ALL_PLAY_FROM, Search
from technocat.selection.templates import level_gain
from technocat.selection.tones import Tone

Allowed = Callable[[Technique, Floats], Booleans]
_ROUNDS = 2
_BLOCK_CELLS = 96
_MOST_TRIED = 12
_TRIED_STEPS = np.array([-3.0, -1.5, 0.0, 1.0])  # from the phrase's level
_WASH_STEPS = np.array([-5.0, -3.5, -2.0, -0.5, 1.0])
_SHORTEST_NOTE_S, _SHORTEST_ROLL_S = 1.2, 0.25
_ENTRY_PRICES = (0.025, 0.01)  # in noise, and among partials
_LEAP_SHARE = 0.5  # of an entry's price, for an octave
_NEW_PLAYER = 0.12
_RENT = 0.002  # for each second
_PLAIN_IN_NOISE = 0.3  # the share of its earnings that a steady note loses in noise, and a tremolo among partials
_TONAL_DRUM = 0.85
_BETWEEN_STROKES, _SHORTEST_PARTIAL_S = 2.5, 0.4
_TRILLING = 0.3  # the tonalness under which a wind trills
_SOFTLY: dict[str, Any] = {"price_factor": 20.0, "loudest": level_of("mp")}
_SILENT_SHARE = 0.1  # of the next cell's loudness: no note may begin so early


@dataclass(frozen=True, eq=False)
class _Block:
    """Some cells, with the measure in them."""

    edges_s: Floats
    rows: Integers
    judge: Judge
    tonalness: Floats
    levels: Floats
    breaths: dict[PlayerPart, set[int]] = field(default_factory=dict)  # the cells in which each player breathes

    @classmethod
    def of(cls, search: Search, edges_s: Floats) -> _Block:
        rows, spans_s = cell_rows(search, edges_s)
        tonalness = search.mix.tonalness(rows).reshape(-1, SLICES).mean(axis=1)
        levels = np.array([search.phrases.level_at(time_s) for time_s in edges_s[:-1].tolist()], float)
        return cls(edges_s, rows, search.mix.judge(rows, spans_s), tonalness, levels)


def holding_techniques(part: PlayerPart) -> list[Technique]:
    """Return the techniques that a player can sustain or roll with no change of instrument or beaters."""
    return [one for one in part.techniques if (one.sustains or one.can_roll) and not part.must_change_for(one)]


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

    `where` says at which times they may. What is held `softly` accompanies: it is never loud, and has few hairpins.
    """

    def allowed(technique: Technique, edges_s: Floats) -> Booleans:
        are_open = where((edges_s[:-1] + edges_s[1:]) / 2) if where else np.ones(len(edges_s) - 1, bool)
        return are_open & (techniques is None or technique in techniques)

    if search.inputs.known:  # the corpus's own samples are all there is to play
        return []
    edges_s = np.union1d(search.cell_edges_s, _strokes_s(search))
    for part in (part for part in parts if part.player.pitched and not part.tones):  # they keep their bows
        part.take_up(next((technique for technique in part.techniques if technique.sustains), part.techniques[0]))
    blocks = np.array_split(np.arange(len(edges_s) - 1), len(edges_s) // _BLOCK_CELLS + 1)
    held = []
    for done, cells in enumerate(blocks, 1):
        block = _Block.of(search, edges_s[cells[0] : cells[-1] + 2])
        chosen: dict[PlayerPart, dict[Tone, Tone]] = {}
        able = [part for part in parts if any(allowed(one, block.edges_s).any() for one in holding_techniques(part))]
        able.sort(key=lambda part: -_promise(part, block, allowed)[1].max(axis=1).sum())
        for part in able * min(_ROUNDS, len(able)):
            for tone, unbroken in chosen.pop(part, {}).items():
                search.remove_from_mix([unbroken])
                part.remove(tone)
            if most is None or sum(map(bool, chosen.values())) < most:
                chosen[part] = _choose(part, block, allowed, softly=softly)
        held += [Played(part, [tone]) for part, tones in chosen.items() for tone in tones]
        search.inputs.progress("Holding", done, len(blocks))
    return held


def _strokes_s(search: Search) -> Floats:
    """Where the source is struck, if it is a resonance. Partials come in with a stroke, and are shorter among many."""
    segments, grid = search.inputs.target.segments, search.inputs.grid
    slots = [grid.span(index, 0)[0] for index in search.aim.objects if segments[index].shape == "resonance"]
    return np.asarray(grid.times_s[slots])


def _promise(part: PlayerPart, block: _Block, allowed: Allowed) -> tuple[list[tuple[Technique, int]], Floats, Floats]:
    """Return every technique and place in its range, roughly what each would earn in each cell, and the share kept."""
    shortfall, candidates, promises, shares = block.judge.shortfall(part.search.mix.sounding(block.rows)), [], [], []
    wanted = block.judge.wanted.reshape(-1, SLICES, block.judge.wanted.shape[1]).mean(axis=1)
    for technique in holding_techniques(part):
        reach = part.search.templates.range(technique)
        share = np.outer(_open_cells(part, technique, block, allowed), np.ones(len(reach.pitches)))
        if isinstance(part, PlayerLine):
            misfit = block.tonalness if technique.tremolo else 1 - block.tonalness
            share *= (1 - _PLAIN_IN_NOISE * misfit[:, None]) * part.ease(technique)
            share *= 1 - block.tonalness[:, None] * ~on_a_partial(wanted, reach.pitches)
        else:  # a drum joins only where there is noise
            share *= (1 - block.tonalness[:, None]) * (1 - _TONAL_DRUM * part.search.templates.tonalness(technique))
        promise = block.judge.promise(shortfall, reach.loudness).reshape(-1, SLICES, len(reach.pitches)).sum(axis=1)
        candidates += [(technique, place) for place in range(len(reach.pitches))]
        promises.append(promise * share)
        shares.append(share)
    return candidates, np.hstack(promises), np.hstack(shares)


def _open_cells(part: PlayerPart, technique: Technique, block: _Block, allowed: Allowed) -> Booleans:
    """Return for each cell whether the technique is allowed there, and the player's other notes leave time for it."""
    edges_s = block.edges_s
    free = allowed(technique, edges_s)
    for tone in part.within(edges_s[0] - 1, edges_s[-1] + 1):
        from_s = tone.start_s - part.gap_s(technique, tone.technique)
        until_s = max(tone.end_s + part.gap_s(tone.technique, technique), tone.start_s + 1e-3)
        free &= (edges_s[1:] <= from_s + 1e-6) | (edges_s[:-1] >= until_s - 1e-6)
    for tone in (tone for other in part.other_staves for tone in other.tones):
        gap_s = part.player.limits.beater_change_s
        free &= (edges_s[1:] <= tone.start_s - gap_s) | (edges_s[:-1] >= tone.end_s + gap_s)
    return free


def _shortlist(promise: Floats, reach: int) -> list[int]:
    """Return the candidates that are best over `reach` cells somewhere, and then the next best."""
    sums = np.cumsum(np.pad(promise, ((reach, reach), (0, 0))), axis=0)
    over_reach = sums[reach:] - sums[:-reach]
    votes = ((over_reach / (over_reach.max(axis=1, keepdims=True) + 1e-30)) ** 8 * over_reach).sum(axis=0)
    return [candidate for candidate in np.argsort(-votes, kind="stable")[:_MOST_TRIED].tolist() if votes[candidate] > 0]


def _choose(part: PlayerPart, block: _Block, allowed: Allowed, *, softly: bool) -> dict[Tone, Tone]:
    """Play the player's best notes in a block, and return each with the copy of it that was added to the mix.

    The copy lasts through the breath after the note, or other players would jump in to fill that.
    """
    search, lengths_s = part.search, np.diff(block.edges_s)
    shortest_s = _SHORTEST_PARTIAL_S if len(_strokes_s(search)) else _SHORTEST_NOTE_S if part.player.pitched else _SHORTEST_ROLL_S
    fewest_cells = min(max(round(shortest_s / lengths_s.mean()), 1), len(lengths_s))
    candidates, promise, shares = _promise(part, block, allowed)
    if not (tried := _shortlist(promise, fewest_cells)):
        return {}
    ranges = [(search.templates.range(candidates[number][0]), candidates[number][1]) for number in tried]
    pitches = np.array([reach.pitches[place] for reach, place in ranges])
    powers = as_power(np.array([reach.loudness[place] for reach, place in ranges])) * np.float32(search.templates.gain)
    steps = _WASH_STEPS if search.aim.kind == "wash" else _TRIED_STEPS
    gains = level_gain(np.maximum(steps[:, None] + block.levels.repeat(SLICES), 0) - FULL_LEVEL)
    changes = block.judge.changes(search.mix.sounding(block.rows), powers[:, None], gains)
    earnings = -changes.reshape(len(tried), len(gains), -1, SLICES).sum(axis=3).min(axis=1).T
    price_factor = np.array([search.price_factor(time_s) ** 0.5 for time_s in block.edges_s[:-1].tolist()])
    is_thick = search.inputs.settings.tutti | (search.background.at(block.edges_s[:-1]) >= ALL_PLAY_FROM)
    rents = _RENT * lengths_s * np.where(is_thick, -10, price_factor)
    costs = rents[:, None] - np.minimum(earnings, earnings * shares[:, tried])
    techniques = [candidates[number][0] for number in tried]
    open_cells = {technique: _open_cells(part, technique, block, allowed) for technique in set(techniques)}
    is_open = np.array([open_cells[technique] for technique in techniques])
    entries = np.interp(block.tonalness, (0, 1), _ENTRY_PRICES) * price_factor * (20 if softly else 1)
    if len(strokes_s := _strokes_s(search)):
        entries *= np.where(np.isin(block.edges_s[:-1], strokes_s), 1, _BETWEEN_STROKES)
    leaps = _LEAP_SHARE * np.abs(pitches[:, None] - pitches) / 12
    leaps += np.array([[1e6 * (part.gap_s(before, after) > 0) for after in techniques] for before in techniques])
    # By the wide bands, as partials show a little before their sound begins.
    sizes = np.linalg.norm(block.judge.wanted[:, WIDE], axis=1).reshape(-1, SLICES).mean(axis=1)
    is_open[:, :-1] &= sizes[:-1] >= _SILENT_SHARE * sizes[1:]
    tones, block.breaths[part] = {}, set()
    path = _best_path(np.where(is_open.T, costs, 1e3), entries, leaps, fewest_cells)
    gain = -sum(costs[first:last, candidate].sum() + entries[first] for candidate, first, last in path)
    is_alone = not any(block.breaths.keys() - {part})
    for candidate, first, last in path if part.tones or is_alone or gain > _NEW_PLAYER * price_factor.min() else ():
        technique = techniques[candidate]
        for start, end in _breaths(part, technique, block, first, last):
            tone = _tone(part, technique, float(pitches[candidate]), block, start, end)
            before = part.within(tone.start_s - 1e-3, tone.start_s) if not start else []
            tone.tied = any((earlier.technique, earlier.pitch) == (technique, tone.pitch) for earlier in before)
            if part.play([tone]):
                fit_swell(part, [tone], may_stop=False, **(_SOFTLY if softly else {}))
                tones[tone] = replace(tone, end_s=float(block.edges_s[min(end + 1, last)]))
                search.add_to_mix([tones[tone]])
    return tones


def _best_path(costs: Floats, entries: Floats, leaps: Floats, fewest_cells: int) -> list[tuple[int, int, int]]:
    """Return each note's candidate, first cell and end.

    `costs` has shape (cells, candidates), and `leaps` are shares of an entry.
    """
    cells, resting = costs.shape
    sums = np.cumsum(np.pad(costs, ((1, 0), (0, 0))), axis=0)
    joins = 1 + np.vstack([leaps, np.full(resting, _LEAP_SHARE / 2)])  # its last row is for a note after a rest
    totals, came = np.full((cells + 1, resting + 1), np.inf), np.full((cells + 1, resting + 1), -1)
    totals[0, resting] = 0
    held = sums[fewest_cells:] - sums[:-fewest_cells]  # the cost of a shortest note, by its first cell
    ways_in = entries[: len(held), None, None] * joins + held[:, None]
    for end in range(1, cells + 1):
        before, now = totals[end - 1], totals[end, :resting]
        np.add(before[:resting], costs[end - 1], out=now)
        came[end, resting] = best = before.argmin()
        totals[end, resting] = before[best]
        if (start := end - fewest_cells) >= 0:
            ways = totals[start, :, None] + ways_in[start]
            cheapest = ways.min(axis=0)
            np.copyto(came[end, :resting], ways.argmin(axis=0), where=cheapest < now)
            np.minimum(now, cheapest, out=now)
    notes, cell, state = [], cells, int(totals[cells].argmin())
    while cell > 0:
        end = cell
        while came[cell, state] < 0:
            cell -= 1
        start = cell - (1 if state == resting else fewest_cells)
        if state != resting:
            notes.append((state, start, end))
        cell, state = start, int(came[cell, state])
    return notes[::-1]


def _breaths(part: PlayerPart, technique: Technique, block: _Block, first: int, last: int) -> list[tuple[int, int]]:
    """Return the cells of a long note, parted by breaths. Each is taken when no other player takes theirs."""
    breath_s, edges_s, spans = BREATH_SHARE * technique.breath_s, block.edges_s, []
    while breath_s and edges_s[last] - edges_s[first] > breath_s:
        latest = int(np.searchsorted(edges_s, min(edges_s[first] + breath_s, edges_s[last] - _SHORTEST_NOTE_S))) - 1
        others = {cell + by for cells in block.breaths.values() for cell in cells for by in (-1, 0, 1)}
        free = [cell for cell in range((first + latest) // 2 + 1, latest + 1) if cell not in others]
        breath = max(free, default=max(latest, first + 1))
        block.breaths[part].add(breath)
        spans.append((first, breath))
        first = breath + 1
    if first < last:
        spans.append((first, last))
    return spans


def _tone(part: PlayerPart, technique: Technique, pitch: float, block: _Block, first: int, last: int) -> Tone:
    start_s, end_s = block.edges_s[[first, last]].tolist()
    segment = part.search.segment_at((start_s + end_s) / 2)
    if not isinstance(part, PlayerLine):
        return Tone(technique, pitch, start_s, end_s, segment, "roll")
    trills = technique.family == "woodwind" and block.tonalness[first:last].mean() < _TRILLING
    trill = int(trills and part.can_trill(technique, pitch, 1, end_s - start_s))
    return Tone(technique, pitch, start_s, end_s, segment, trill=trill)
