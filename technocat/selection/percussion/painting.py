"""Adding strokes and rolls to the mix, and taking them away again."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from technocat.analysis.loudness import ear_step
from technocat.corpus.palette import DAMPING_S, ring_ends_s, roll_times_s
from technocat.model.arrays import Floats
from technocat.model.dynamics import level_of
from technocat.model.piece import Event
from technocat.playing.percussion import Action
from technocat.selection.inputs import Note, SelectionInput
from technocat.selection.search import Search
from technocat.selection.templates import LEAD_STEPS


class Painter:
    """What the mix holds when the painter is made, such as pitched notes, stays in it."""

    def __init__(self, search: Search) -> None:
        self.mix, self.templates = search.mix, search.templates
        self._ground = self.mix.sounding.copy() if self.mix.sounding.any() else np.float32(0)
        self._ring_ends_s: dict[Note, float] = {}

    def paint(self, note: Note, sign: int = 1) -> None:
        action, ring_end_s = note.action, self._ring_ends_s.get(note, np.inf)
        if action.gesture != "roll":
            end_s = min(ring_end_s, action.end_s if action.gesture == "damped" else np.inf)
            self._lay(self.templates.struck(action.technique, note.level), action.start_s, end_s, sign)
            return
        levels = (note.level, note.level if note.end_level is None else note.end_level)
        for time_s in roll_times_s(action.technique, action.start_s, action.end_s).tolist():
            level = float(np.interp(time_s, (action.start_s, action.end_s), levels))
            self._lay(self.templates.roll_stroke(action.technique, level), time_s, ring_end_s, sign)

    def _lay(self, power: Floats, start_s: float, end_s: float, sign: int) -> None:
        if np.isfinite(end_s):
            power = power[: ear_step(end_s - start_s + DAMPING_S / 2) + LEAD_STEPS]
        self.mix.add(power, self.mix.row(start_s) - LEAD_STEPS, sign)

    def repaint(self, notes: Sequence[Note]) -> None:
        """Start afresh with these notes, each ringing until a later one stops it."""
        self.mix.sounding[:] = self._ground
        ends_s = ring_ends_s([(n.action.technique, n.action.start_s, n.action.end_s, n.action.gesture) for n in notes])
        self._ring_ends_s = dict(zip(notes, ends_s, strict=True))
        for note in notes:
            self.paint(note)


def distance_of(inputs: SelectionInput, events: Sequence[Event]) -> float:
    """How far these strokes and rolls are from the target, as the search hears them."""
    search, notes = Search.begin(inputs), []
    for event in events:
        technique = inputs.palette.ensemble.techniques[event.key]
        action = Action(technique, event.onset_s, event.onset_s + event.duration_s, event.gesture)
        notes.append(Note(action, event.level, end_level=level_of(event.end_dynamic) if event.end_dynamic else None))
    Painter(search).repaint(notes)
    return search.mix.distance()
