"""What each note adds to the mix: its sample's power as the ear follows it, at its pitch and dynamic."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from technocat.analysis.loudness import (
    EAR_BANDS,
    EAR_STEP_S,
    as_loudness,
    as_power,
    ear_centres_hz,
    ear_loudness,
    ear_step,
    in_ear_bands,
)
from technocat.analysis.partials import PARTIAL_PITCHES, SAMPLE_PITCHES, standing_out, tonalness_of
from technocat.analysis.spectrogram import HOP_S, LEAD_FRAMES, frame_at
from technocat.corpus.palette import DAMPING_S, DETACHING_S, RELEASE_S, STACCATO_SHARE, Palette, Voicing, roll_times_s
from technocat.corpus.partials import sample_partials
from technocat.corpus.sound import Sound
from technocat.model.arrays import Floats, Integers
from technocat.model.dynamics import FULL_LEVEL, STEP_DB, level_of
from technocat.model.ensemble import Technique
from technocat.model.piece import Gesture
from technocat.selection.measure import band_weights
from technocat.selection.tones import Tone

LEAD_STEPS = 5  # a template begins this long before its note, as the blur does
_SUSTAINED_S = (0.25, 0.9)  # the part of a sample that a long note goes on with
_OPENING_S = (0.0, 0.15)  # and that by which a struck one is known
_SMOOTH_ROLL_S = 1.0
_NOISY_TO_TONAL = (0.22, 0.32)  # the share in partials of a large drum, and of a wood block
_USUAL_LEVEL = level_of("mf")  # of the sample that stands for all of a note's dynamics
_TO_FULL_LEVEL = 10 ** (STEP_DB * (FULL_LEVEL - _USUAL_LEVEL) / 10)


def level_gain(steps: float | Floats | Integers) -> Floats:
    """Return the factor on power for a change of dynamic."""
    return np.asarray(10 ** (STEP_DB * np.asarray(steps) / 10), np.float32)


@dataclass(frozen=True, eq=False)
class Range:
    """The `pitches` that a technique may play, and the `loudness` of each when held at ff. A drum has one, rolled."""

    pitches: Floats
    loudness: Floats


class Templates:
    """Rows have the columns of the measure. `gain` brings the corpus to the mix."""

    def __init__(self, palette: Palette, *, microtones: bool) -> None:
        self.palette, self.gain, self._microtones = palette, 1.0, microtones
        self.columns = EAR_BANDS + len(PARTIAL_PITCHES) * palette.ensemble.pitched
        self._voicing = cache(self._find_voicing)
        voicings = (
            self._voicing(technique, pitch)[0]
            for technique in (palette.techniques if palette.ensemble.pitched else ())
            for pitch in (palette.reach(technique) if technique.pitches else [0])
        )
        self._sample_partials = sample_partials({voicing.sound for voicing in voicings})
        self.tonalness, self._lighter = cache(self._find_tonalness), cache(self._find_lighter)
        self._sample, self._steady = cache(_followed), cache(_steady)
        self._note, self._rolled, self.range = cache(self._find_note), cache(self._find_roll), cache(self._find_range)

    def power(self, tone: Tone, steps: Integers) -> Floats:
        """Return a note's power at some `steps` after its start, which may be negative."""
        length_s = tone.length_s * (STACCATO_SHARE if tone.staccato else 1)
        gesture = "stroke" if tone.pedal else tone.gesture
        if gesture == "roll" and length_s < _SMOOTH_ROLL_S:
            power = self._strokes_of_roll(tone.technique, steps, length_s)
        elif tone.goal is None:
            power = self.shaped(tone.technique, tone.pitch, gesture, steps, length_s)
        else:
            pitches = np.interp(steps * EAR_STEP_S, (0, tone.length_s), (tone.pitch, tone.goal))
            power = self.sliding(tone.technique, pitches, steps, length_s)
        gains = level_gain(np.full(len(steps), tone.level - FULL_LEVEL))
        if tone.hairpins:
            times_s, changes = np.transpose(tone.hairpins)
            gains *= level_gain(np.interp(tone.start_s + steps * EAR_STEP_S, times_s, changes))
        power *= gains[:, None]
        return power

    def shaped(
        self, technique: Technique, pitch: float, gesture: Gesture, steps: Integers, length_s: float | Floats
    ) -> Floats:
        """A note's power at ff, with a row for each of `steps`, which may have any shape that the lengths fit."""
        rows, gains = steps + LEAD_STEPS, np.full(steps.shape, self.gain, np.float32)
        if gesture == "roll":
            rolled, length = self._rolled(technique), np.rint(np.divide(length_s, EAR_STEP_S)).astype(int)
            power = np.maximum(rolled.take(rows, axis=0, mode="clip") - rolled.take(rows - length, 0, mode="clip"), 0)
        else:
            power = self._note(technique, pitch).take(rows, axis=0, mode="clip")
        if gesture == "damped":
            gains *= steps * EAR_STEP_S < length_s + DAMPING_S / 2
        elif gesture == "held" and not technique.rings:
            length_s = np.maximum(length_s - DETACHING_S * technique.sustains, np.divide(length_s, 2))
            gains *= np.minimum(np.maximum(1 - (steps * EAR_STEP_S - length_s) / RELEASE_S, 0), 1) ** 2
        power *= gains[..., None]
        return np.asarray(power)

    def _strokes_of_roll(self, technique: Technique, steps: Integers, length_s: float) -> Floats:
        """A short roll is heard stroke by stroke."""
        strokes = np.rint(roll_times_s(technique, 0.0, length_s) / EAR_STEP_S).astype(int)
        power = self._note(technique, 0.0).take(steps + LEAD_STEPS - strokes[:, None], axis=0, mode="clip").sum(axis=0)
        return np.asarray(power * np.float32(self.gain * self._lighter(technique)))

    def sliding(self, technique: Technique, pitches: Floats, steps: Integers, length_s: float | Floats) -> Floats:
        """Like `shaped`, for a note that has another pitch at each step."""
        reach = self.range(technique)
        places = np.searchsorted((reach.pitches[1:] + reach.pitches[:-1]) / 2, pitches)
        middle = int(np.median(places))
        plain = self.shaped(technique, float(reach.pitches[middle]), "held", steps, length_s)
        envelope = plain[..., :EAR_BANDS].sum(axis=-1) / as_power(reach.loudness[middle, :EAR_BANDS]).sum()
        return np.asarray(as_power(reach.loudness[places]) * envelope[..., None], np.float32)

    def _find_tonalness(self, technique: Technique) -> float:
        """How far a technique's sound is a pitch, from 0 for noise to 1."""
        if technique.pitches:
            return 1.0
        sound = self._voicing(technique, 0)[0].sound
        power = np.interp(PARTIAL_PITCHES, SAMPLE_PITCHES, self._drum_partials[sound.id])
        loudness = as_loudness(power)
        return float(np.interp(tonalness_of(standing_out(power), loudness, loudness), _NOISY_TO_TONAL, (0, 1)))

    @cached_property
    def _drum_partials(self) -> dict[str, Floats]:
        return sample_partials({self._voicing(technique, 0)[0].sound for technique in self.palette.unpitched})

    def ring_steps(self, tone: Tone) -> int:
        """Return how many steps after its start a note is still heard."""
        if tone.gesture == "held" and not (tone.technique.rings or tone.pedal):
            return ear_step(tone.length_s + RELEASE_S)
        return len(self._note(tone.technique, tone.pitch)) + ear_step(tone.length_s) * (tone.gesture == "roll")

    def opening(self, technique: Technique) -> Floats:
        """Return the loudness of a drum's stroke at ff, before `gain`."""
        return as_loudness(self._note(technique, 0.0).max(axis=0))

    def _find_voicing(self, technique: Technique, pitch: float) -> tuple[Voicing, np.float32]:
        """Return the sample, and the factor on its measured power at ff."""
        voicing = self.palette.voicing(technique, _USUAL_LEVEL, pitch if technique.pitches else None)
        return voicing, np.float32(voicing.power_scale * _TO_FULL_LEVEL)

    def _partials(self, voicing: Voicing) -> Floats:
        """Return the power at PARTIAL_PITCHES, for a mean square of 1."""
        if (partials := self._sample_partials.get(voicing.sound.id)) is None:
            return np.zeros(len(PARTIAL_PITCHES), np.float32)
        return np.interp(PARTIAL_PITCHES - voicing.semitones, SAMPLE_PITCHES, partials).astype(np.float32)

    def _find_note(self, technique: Technique, pitch: float) -> Floats:
        """Return a note at ff. Its first row is silent, and its last goes on for ever."""
        voicing, scale = self._voicing(technique, pitch)
        loudness, mean_squares = self._sample(voicing.sound, sustains=technique.sustains)
        rows = np.zeros((len(loudness), self.columns), np.float32)
        rows[:, :EAR_BANDS] = as_power(_transposed(loudness, voicing)) * scale
        if voicing.sound.id in self._sample_partials:
            rows[:, EAR_BANDS:] = np.outer(mean_squares * scale, as_power(standing_out(self._partials(voicing))))
        return rows

    def _find_lighter(self, technique: Technique) -> float:
        """The factor on the power of a stroke that is one of a roll."""
        lighter_db = self.palette.roll_voicing(technique, _USUAL_LEVEL).gain_db - self._voicing(technique, 0)[0].gain_db
        return float(10 ** (lighter_db / 10))

    def _find_roll(self, technique: Technique) -> Floats:
        """Return a roll at ff that never ends."""
        strokes_a_step = technique.roll_rate_hz * EAR_STEP_S * self._lighter(technique)
        return np.asarray(np.cumsum(self._note(technique, 0.0), axis=0) * np.float32(strokes_a_step))

    def _find_range(self, technique: Technique) -> Range:
        if not technique.pitches:
            return Range(np.zeros(1), as_loudness(self._rolled(technique)[-1:]))
        reach = self.palette.reach(technique)
        quarter_tones = [pitch + 0.5 for pitch in reach[:-1] if self._microtones and technique.microtones]
        pitches = sorted([*reach, *quarter_tones])
        voicings, scales = zip(*(self._voicing(technique, pitch) for pitch in pitches), strict=True)
        steady = [self._steady(voicing.sound, sustains=technique.sustains) for voicing in voicings]
        wide = np.vstack([_transposed(row, voicing) for (row, _), voicing in zip(steady, voicings, strict=True)])
        partials = standing_out(np.array([self._partials(voicing) for voicing in voicings]))
        partials *= as_loudness(np.array([mean_square for _, mean_square in steady]))
        return Range(np.array(pitches, float), np.hstack([wide, partials]) * as_loudness(np.array(scales))[:, None])


def _transposed(loudness: Floats, voicing: Voicing) -> Floats:
    """Return a sample's loudness in the wide bands, at the pitch of the voicing and as the ear weights it."""
    return np.asarray(loudness @ _transposing(round(2 * voicing.semitones) / 2) * band_weights())


def _steady(sound: Sound, *, sustains: bool) -> tuple[Floats, Floats]:
    """Return one row of loudness, and its mean square: that of a held note, or of the opening of a struck one."""
    power = sound.measured.power[LEAD_FRAMES:]
    first, last = (frame_at(time_s) for time_s in (_SUSTAINED_S if sustains else _OPENING_S))
    mean = power[min(first, len(power) // 2) : last].mean(axis=0, keepdims=True)
    return in_ear_bands(mean), mean.sum(axis=1)


def _followed(sound: Sound, *, sustains: bool) -> tuple[Floats, Floats]:
    """Return a sample's loudness and mean square at each step, from LEAD_STEPS before it is struck."""
    lead = round(LEAD_STEPS * EAR_STEP_S / HOP_S) - LEAD_FRAMES
    power = np.pad(sound.measured.power[: frame_at(_SUSTAINED_S[1]) if sustains else None], ((lead, lead), (0, 0)))
    loudness, mean_squares = ear_loudness(power, alone=True), power[::2].sum(axis=1)
    loudness[0] = loudness[-1] = 0
    if sustains:
        held_from = min(LEAD_STEPS + ear_step(_SUSTAINED_S[0]), len(loudness) - 1)
        loudness, mean_squares = loudness[: held_from + 1], mean_squares[: held_from + 1]
        loudness[-1:], mean_squares[-1:] = _steady(sound, sustains=True)
    return loudness, mean_squares


@cache
def _transposing(semitones: float) -> Floats:
    """Return shape (EAR_BANDS, EAR_BANDS): from which bands each takes its loudness, in a sound that is transposed."""
    bands = np.arange(EAR_BANDS)
    places = np.interp(ear_centres_hz() * 2 ** (-semitones / 12), ear_centres_hz(), bands)
    return np.asarray(np.maximum(1 - np.abs(bands[:, None] - places), 0), np.float32)
