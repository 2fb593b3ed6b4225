"""What each note adds to the mix: its sample's power as the ear follows it, at its pitch and dynamic."""

from __future__ import annotations

import numpy as np

from technocat.analysis.loudness import EAR_STEP_S, LOUDNESS_EXPONENT, as_power, ear_loudness, ear_step
from technocat.analysis.spectrogram import HOP_S, LEAD_FRAMES, transposing
from technocat.corpus.palette import RELEASE_S, Palette, Voicing
from technocat.model.arrays import Floats, Integers
from technocat.model.dynamics import FULL_LEVEL, STEP_DB
from technocat.model.ensemble import ORDINARY, Technique
from technocat.selection.phrases import Phrases

LEAD_STEPS = 5  # a template begins this long before its note, as the blur does
_CALIBRATING_OBJECTS = 60
_HEADROOM_DB = -2.0  # the instrument is not alone
_OPENING_S = 0.2
_PITCHES_APART = 4
_SUSTAINED_S = (0.25, 0.9)  # the part of a sample that a long note goes on with


class Templates:
    """`gain` brings the corpus to the mix: the ensemble, at the phrases' dynamics, is as loud as the objects.

    `spectra` has the loudness that is wanted at each of the phrases' heights, in the units of the mix.
    """

    def __init__(self, palette: Palette, spectra: Floats, phrases: Phrases) -> None:
        self.palette = palette
        self._shapes: dict[tuple[str, float], Floats] = {}
        self.gain = 10 ** ((self._shortfall_db(spectra, phrases.height_levels) + _HEADROOM_DB) / 10)

    def _shortfall_db(self, spectra: Floats, levels: Floats) -> float:
        """How much too soft the best-fitting instrument is for a typical one of the most salient objects."""
        voicings = self._every_voicing()
        openings = [self._shape(one)[: LEAD_STEPS + ear_step(_OPENING_S)] * one.power_scale for one in voicings]
        peaks = np.array([opening.max(axis=0) for opening in openings]) ** LOUDNESS_EXPONENT
        chosen = np.argsort(-levels, kind="stable")[:_CALIBRATING_OBJECTS]
        sizes = np.linalg.norm(peaks, axis=1) + 1e-30
        explained = spectra[chosen] @ peaks.T / sizes
        best, needed = explained.argmax(axis=1), explained.max(axis=1)
        shortfalls_db = 10 / LOUDNESS_EXPONENT * np.log10(needed / sizes[best] + 1e-9) + STEP_DB * (
            FULL_LEVEL - levels[chosen]
        )
        return float(np.percentile(shortfalls_db, 50, weights=needed**2 + 1e-12, method="inverted_cdf"))

    def _every_voicing(self) -> list[Voicing]:
        voicings = [self.palette.voicing(technique, FULL_LEVEL) for technique in self.palette.unpitched]
        for technique in self.palette.techniques:
            if technique.pitches and technique.name == ORDINARY:
                pitches = self.palette.reach(technique)[::_PITCHES_APART]
                voicings += [self.palette.voicing(technique, FULL_LEVEL, pitch) for pitch in pitches]
        return voicings or [
            self.palette.voicing(one, FULL_LEVEL, self.palette.reach(one)[0]) for one in self.palette.techniques
        ]

    def _shape(self, voicing: Voicing) -> Floats:
        key = voicing.sound.id, round(2 * voicing.semitones) / 2
        if key not in self._shapes:
            power = voicing.sound.measured.power
            if key[1]:
                power = power @ transposing(key[1])
            lead = round(LEAD_STEPS * EAR_STEP_S / HOP_S) - LEAD_FRAMES
            self._shapes[key] = as_power(ear_loudness(np.pad(power, ((lead, lead), (0, 0))), alone=True))
        return self._shapes[key]

    def struck(self, technique: Technique, level: float, pitch: float | None = None) -> Floats:
        """Shape (steps, EAR_BANDS): the whole sample, from LEAD_STEPS before it is struck."""
        voicing = self.palette.voicing(technique, level, pitch)
        return self._shape(voicing) * np.float32(voicing.power_scale * self.gain)

    def held(self, technique: Technique, level: float, pitch: float, steps: Integers, length_s: float) -> Floats:
        """A pitched note at some `steps` after its start, which may be negative."""
        voicing = self.palette.voicing(technique, level, pitch)
        shape, rows = self._shape(voicing), steps + LEAD_STEPS
        if technique.sustains:
            first, last = (min(LEAD_STEPS + ear_step(time_s), len(shape) - 1) for time_s in _SUSTAINED_S)
            rows = np.where(rows > last, (first + last) // 2, rows)
        gains = (rows >= 0) * (rows < len(shape)) * (voicing.power_scale * self.gain)
        if not technique.rings:
            gains = gains * (1 - (steps * EAR_STEP_S - length_s) / RELEASE_S).clip(0, 1) ** 2
        return np.asarray(shape.take(rows, axis=0, mode="clip") * gains.astype(np.float32)[:, None])

    def roll_stroke(self, technique: Technique, level: float) -> Floats:
        voicing = self.palette.roll_voicing(technique, level)
        return self._shape(voicing) * np.float32(voicing.power_scale * self.gain)

    def roll(self, technique: Technique, level: float) -> Floats:
        """Shape (EAR_BANDS,): a steady roll."""
        return np.asarray(
            self.roll_stroke(technique, level).sum(axis=0) * np.float32(technique.roll_rate_hz * EAR_STEP_S)
        )
