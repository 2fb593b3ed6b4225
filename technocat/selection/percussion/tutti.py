"""Giving a percussionist who has nothing to play the weightiest moments."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from technocat.model.piece import Event
from technocat.playing.chairs import other_staves
from technocat.playing.percussion import Schedule
from technocat.selection.inputs import Note, SelectionInput

_ONE_MOMENT_IN = 8


def with_every_percussionist(inputs: SelectionInput, events: Sequence[Event]) -> tuple[Event, ...]:
    """Return the events with notes for the percussionists who had none.

    Each strikes their instrument that is nearest to the attack there, a step softer than the others.
    """
    playing, segments = {event.instrument for event in events}, inputs.target.segments
    weightiest = sorted(inputs.moments, key=lambda moment: -segments[moment.lead].salience)
    notes = []
    for player in inputs.players:
        staves = (player, *other_staves(player, inputs.players))  # one who plays their keyboard is not idle
        if player.pitched or any(instrument.id in playing for staff in staves for instrument in staff.instruments):
            continue
        schedule = Schedule(player)
        for moment in weightiest[: len(weightiest) // _ONE_MOMENT_IN + 1]:
            ranked = [inputs.space.techniques[n] for n in np.argsort(inputs.space.distances(moment.lead, 0))]
            actions = (
                schedule.propose(technique, moment.time_s) for technique in ranked if technique in player.techniques
            )
            if events and (action := next(filter(None, actions), None)):
                schedule.add(action)
                beside = min(events, key=lambda event: abs(event.onset_s - moment.time_s))
                notes.append(Note(action, beside.level - 1, moment.lead))
    return tuple(sorted((*events, *inputs.events(notes)), key=lambda event: event.onset_s))
