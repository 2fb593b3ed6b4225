"""The target beside what the chosen notes would sound like, both as band powers in time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from technocat.analysis.spectrogram import HOP_S, LEAD_FRAMES, decibels, frame_at
from technocat.corpus.palette import DAMPING_S, Palette, Voicing, ring_ends_s, roll_times_s
from technocat.model.arrays import Floats
from technocat.model.dynamics import FULL_LEVEL, level_of
from technocat.model.ensemble import Technique
from technocat.model.piece import Event
from technocat.playing.percussion import Action
from technocat.selection.inputs import Note, SelectionInput

RANGE_DB = 60.0  # further below the target's loudest moment, nothing is heard
MARGIN_FRAMES = 1100  # before time zero, and after the end
DB_PER_LOG = float(10 / np.log(10))
_HEADROOM_DB = -3.0


def paired_bands(power: Floats) -> Floats:
    return power[:, ::2] + power[:, 1::2]


class BandMix:
    """`wanted` and `sounding` have shape (frames, bands), in units of the quietest power that is heard."""

    def __init__(self, target_power: Floats, palette: Palette, corpus_gain: float | None = None) -> None:
        self.palette = palette
        self._templates: dict[str, Floats] = {}
        target = paired_bands(target_power)
        self.duration_s = len(target) * HOP_S
        floor = float(target.max()) * 10 ** (-RANGE_DB / 10)
        self._scale = 1.0
        self._scale = (corpus_gain or self._corpus_gain(target)) / floor
        self.wanted = np.pad(target / np.float32(floor), ((MARGIN_FRAMES, 2 * MARGIN_FRAMES), (0, 0)))
        self.sounding = np.zeros_like(self.wanted)
        self._ground: Floats | None = None

    def underlay(self, events: Sequence[Event]) -> None:
        """Pitched notes, which stay on the mix.

        In bands this wide, the nearest sample does for each untransposed.
        """
        for event in events:
            technique = self.palette.ensemble.techniques[event.key]
            template, scale = self._template(self.palette.voicing(technique, event.level, event.pitch))
            first, frames = self.row(event.onset_s), frame_at(event.duration_s)
            rows = np.minimum(
                np.arange(frames if technique.sustains else min(frames, len(template))),
                len(template) // 2 if technique.sustains else len(template) - 1,
            )
            self.sounding[first : first + len(rows)] += template[rows][: len(self.sounding) - first] * scale
        self._ground = self.sounding.copy()

    def _corpus_gain(self, target: Floats) -> float:
        """The ensemble playing ff is made to reach the target's peaks in most bands."""
        peaks = [self.stroke(technique, FULL_LEVEL)[:40].max(axis=0) for technique in self.palette.unpitched]
        reach_db = decibels(np.percentile(peaks, 85, axis=0))
        needed_db = decibels(np.percentile(target[::2], 99.5, axis=0) + target.max(axis=0) / 30)
        heard = needed_db > needed_db.max() - 45
        shortfall_db = np.percentile((needed_db - reach_db)[heard], 75)
        return float(10 ** ((shortfall_db + _HEADROOM_DB) / 10))

    def row(self, time_s: float) -> int:
        return min(max(frame_at(time_s) + MARGIN_FRAMES, LEAD_FRAMES), len(self.wanted) - MARGIN_FRAMES)

    def _template(self, voicing: Voicing) -> tuple[Floats, np.float32]:
        sound = voicing.sound
        if sound.id not in self._templates:
            self._templates[sound.id] = paired_bands(sound.measured.power)
        return self._templates[sound.id], np.float32(voicing.power_scale * self._scale)

    def stroke(self, technique: Technique, level: float) -> Floats:
        """Shape (frames, bands), from LEAD_FRAMES before it is struck."""
        template, scale = self._template(self.palette.voicing(technique, level))
        return template * scale

    def roll_spectrum(self, technique: Technique, level: float, phases: int) -> Floats:
        """Shape (phases, bands): a steady roll at moments spread evenly between two of its strokes."""
        template, scale = self._template(self.palette.roll_voicing(technique, level))
        period = 1 / (technique.roll_rate_hz * HOP_S)
        frames = np.arange(0, len(template), period) + period * np.arange(phases)[:, None] / phases
        result: Floats = np.pad(template, ((0, int(period) + 2), (0, 0)))[frames.astype(int)].sum(axis=1) * scale
        return result

    def paint(self, note: Note, sign: int = 1, ring_end_s: float = np.inf) -> None:
        """Add a note's sound, or with a `sign` of -1 take it away again."""
        action = note.action
        if action.gesture != "roll":
            end_s = min(ring_end_s, action.end_s if action.gesture == "damped" else np.inf)
            self._lay(self.palette.voicing(action.technique, note.level), action.start_s, end_s, sign)
            return
        levels = (note.level, note.level if note.end_level is None else note.end_level)
        for time_s in roll_times_s(action.technique, action.start_s, action.end_s).tolist():
            level = float(np.interp(time_s, (action.start_s, action.end_s), levels))
            self._lay(self.palette.roll_voicing(action.technique, level), time_s, ring_end_s, sign)

    def _lay(self, voicing: Voicing, start_s: float, end_s: float, sign: int) -> None:
        template, scale = self._template(voicing)
        if end_s < start_s + len(template) * HOP_S:
            template = template[: frame_at(end_s - start_s + DAMPING_S / 2) + LEAD_FRAMES]
        first = self.row(start_s) - LEAD_FRAMES
        self.sounding[first : first + len(template)] += template * (scale * sign)

    def repaint(self, notes: Sequence[Note]) -> dict[Note, float]:
        """Start afresh with these notes, each ringing until a later one stops it. Returns those times."""
        self.sounding[:] = 0 if self._ground is None else self._ground
        ends_s = ring_ends_s([(n.action.technique, n.action.start_s, n.action.end_s, n.action.gesture) for n in notes])
        for note, end_s in zip(notes, ends_s, strict=True):
            self.paint(note, ring_end_s=end_s)
        return dict(zip(notes, ends_s, strict=True))


def log_level(power: Floats) -> Floats:
    """Natural log above the floor. Distances in it are turned to dB by DB_PER_LOG."""
    floored = np.maximum(power, np.ones(power.shape, np.float32))  # against a scalar it is several times slower
    return np.asarray(np.log(floored, out=floored))


def distance_db(inputs: SelectionInput, events: Sequence[Event]) -> float:
    """The mean distance between the target and these events, as the search hears them."""
    mix, notes = BandMix(inputs.target.power, inputs.palette), []
    for event in events:
        technique = inputs.palette.ensemble.techniques[event.key]
        action = Action(technique, event.onset_s, event.onset_s + event.duration_s, event.gesture)
        notes.append(Note(action, event.level, end_level=level_of(event.end_dynamic) if event.end_dynamic else None))
    mix.repaint(notes)
    rows = slice(mix.row(0), mix.row(mix.duration_s) + 1)
    return float(np.abs(log_level(mix.wanted[rows]) - log_level(mix.sounding[rows])).mean()) * DB_PER_LOG
