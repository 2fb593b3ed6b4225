"""Which MIDI channel each part plays on."""

from __future__ import annotations

from itertools import cycle

from technocat.notation.score import ScoreData

_DRUM_CHANNEL = 9


def channels(score: ScoreData) -> list[int]:
    """Counted from 0. Past fifteen pitched parts, channels are shared."""
    free = cycle(channel for channel in range(16) if channel != _DRUM_CHANNEL)
    return [next(free) if part.player.pitched else _DRUM_CHANNEL for part in score.parts]
