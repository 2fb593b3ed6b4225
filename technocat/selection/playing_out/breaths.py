"""Breaths in long notes, and whose turn it is to hold one."""

from __future__ import annotations

import numpy as np

from technocat.model.ensemble import Technique
from technocat.selection.parts import BREATH_SHARE, PlayerPart
from technocat.selection.playing_out.blocks import Block

_LONGEST_BOWED_S = 13.0  # a bow could go on for ever, but a listener tires of it
_SHORTEST_AFTER_S = 1.2  # of a note, after a breath in it
_TURNS_S = {True: 10.0, False: 45.0}  # after which a pitched player, and a drummer, would hand a sound on
_REST_S = 1.0  # a shorter pause is only a breath


def has_had_a_turn(part: PlayerPart, time_s: float) -> bool:
    turn_s = _TURNS_S[part.player.pitched]
    return time_s - _playing_since_s(part, time_s, turn_s, _REST_S) >= turn_s


def _playing_since_s(part: PlayerPart, time_s: float, reach_s: float, pause_s: float) -> float:
    """When a player last had so long a pause. It looks back no further than `reach_s`."""
    for tone in reversed(part.within(time_s - reach_s - pause_s, time_s)):
        if tone.end_s > time_s - pause_s:
            time_s = min(time_s, tone.start_s)
    return time_s


def parted_by_breaths(
    part: PlayerPart, technique: Technique, block: Block, first: int, last: int
) -> list[tuple[int, int]]:
    """Return the cells of a long note's pieces. A breath is taken when no other player takes theirs."""
    if not part.player.pitched:
        return [(first, last)]
    longest_s, edges_s, spans = BREATH_SHARE * technique.breath_s or _LONGEST_BOWED_S, block.edges_s, []
    since_s = _playing_since_s(part, edges_s[first], longest_s, part.player.limits.breathing_s)
    while first < last and edges_s[last] - since_s > longest_s:
        latest = int(np.searchsorted(edges_s, min(since_s + longest_s, edges_s[last] - _SHORTEST_AFTER_S))) - 1
        others = {cell + by for cells in block.breaths.values() for cell in cells for by in (-1, 0, 1)}
        free = [cell for cell in range((first + latest) // 2 + 1, latest + 1) if cell not in others]
        breath = max(free, default=max(latest, first))
        block.breaths[part].add(breath)
        spans.append((first, breath))
        first = breath + 1
        since_s = edges_s[first]
    return [(start, end) for start, end in (*spans, (first, last)) if start < end]
