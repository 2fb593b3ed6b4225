"""Keeping dynamics and hairpins to as many as players can shape.

All marks get dearer together until the parts have few enough on average, and none has very many. So those that remain
are with the players whose swells matter most.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from technocat.model.piece import Event
from technocat.selection.parts import PlayerPart

_USUAL_A_SECOND, _MOST_A_SECOND = 0.39, 1.4  # for the mean of an ensemble with pitched players, and for any one part
_SHORTEST_S = 6.0  # a shorter piece may have as many marks as one of this length
_PRICE_FACTORS = 1.5 ** np.arange(1, 16)


def marked_events(parts: Sequence[PlayerPart]) -> list[Event]:
    parts = [part for part in parts if part.tones]
    events = [part.events() for part in parts]
    for price_factor in _PRICE_FACTORS.tolist() if parts else ():
        rates = np.array(list(map(_count_of_marks, events))) / max(parts[0].search.mix.duration_s, _SHORTEST_S)
        too_many = (rates > _MOST_A_SECOND) | (
            rates.mean() > _USUAL_A_SECOND and any(part.player.pitched for part in parts)
        )
        if not too_many.any():
            break
        for number in np.flatnonzero(too_many).tolist():
            for mark_again in filter(None, (tone.mark_again for tone in parts[number].tones)):
                mark_again(price_factor)
            events[number] = parts[number].events(price_factor)
    return [event for own in events for event in own]


def _count_of_marks(events: Sequence[Event]) -> int:
    """How many dynamics and hairpins a part prints."""
    count, dynamic = 0, None
    for event in (event for event in events if not event.within_hairpin):
        count += (event.dynamic != dynamic) + 2 * bool(event.end_dynamic)
        dynamic = event.end_dynamic or event.dynamic
    return count
