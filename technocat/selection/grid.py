"""The times at which a note can be written."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from technocat.model.arrays import Floats, Integers
from technocat.model.piece import Pulse, Segment
from technocat.model.settings import Settings
from technocat.rhythm.timeline import lay_timeline, onset_weights


@dataclass(frozen=True, eq=False)
class Grid:
    """The times at which a note can be written. Notes are chosen for these, so that what is judged is what is read."""

    times_s: Floats
    beat_slots: Integers
    segment_slots: tuple[int, ...]
    pulse: Pulse

    @property
    def pulse_found(self) -> bool:
        return self.pulse.found

    def slot_from(self, time_s: float) -> int:
        """The first slot that is no earlier."""
        return min(int(np.searchsorted(self.times_s, time_s - 1e-6)), len(self.times_s) - 1)


def lay_grid(pulse: Pulse, segments: Sequence[Segment], duration_s: float, settings: Settings) -> Grid:
    onsets = onset_weights(segments, pulse_found=pulse.found)
    timeline = lay_timeline(pulse, onsets, duration_s, complexity=settings.complexity, tuplets=settings.tuplets)
    slots = tuple(timeline.onset_slots[segment.onset_s] for segment in segments)
    return Grid(timeline.times_s, timeline.beat_slots, slots, pulse)
