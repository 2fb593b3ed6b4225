"""How far a finished version for percussion lies from its target."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from technocat.analysis.loudness import EAR_STEP_S
from technocat.model.dynamics import level_of
from technocat.model.piece import Event
from technocat.selection.inputs import SelectionInput
from technocat.selection.search import Search
from technocat.selection.tones import NO_SEGMENT, Tone


def distance_of(inputs: SelectionInput, events: Sequence[Event]) -> float:
    """Return the measure over the whole target."""
    search = Search(inputs)
    for event in events:
        technique, end_s = inputs.palette.ensemble.techniques[event.key], event.onset_s + event.duration_s
        swell = (event.onset_s, 0), (end_s, level_of(event.end_dynamic or event.dynamic) - level_of(event.dynamic))
        search.add_to_mix(
            [Tone(technique, 0.0, event.onset_s, end_s, NO_SEGMENT, event.gesture, event.level, swell=swell)]
        )
    rows = np.arange(search.mix.heard.start, search.mix.heard.stop, 2)
    return float(search.mix.judge(rows, np.full(len(rows), 2 * EAR_STEP_S)).costs(search.mix.sounding(rows)).sum())
