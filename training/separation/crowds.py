"""Crowds and streets, which the separating network takes for music: so many voices at once make chords."""

from __future__ import annotations

import numpy as np
from scipy import signal

from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ
from technocat.model.arrays import Floats
from training.drums import effects
from training.notes.music import log_uniform, pick
from training.separation import invented
from training.separation.layers import TAKE_S, Stage

_TALKERS, _LENGTH = 200, round(TAKE_S * ANALYSIS_RATE_HZ)


class Crowds:
    def __init__(self, stage: Stage) -> None:
        self.stage, self.random = stage, stage.random
        self.talk = [stage.speech() for _ in range(_TALKERS)]

    def babble(self) -> Floats:
        """Adults or children, near and far, in a room or in the open."""
        random, samples = self.random, np.zeros(_LENGTH, np.float32)
        semitones, spread_db = pick(random, (-2, 0, 0, 0, 2, 6)), random.uniform(1, 7)
        for _ in range(round(log_uniform(random, 4, 40))):
            talk = effects.retuned(pick(random, self.talk), random.normal(semitones, 1.5))
            talk = np.resize(np.roll(talk, random.integers(len(talk))), _LENGTH)
            samples += talk * effects.gain(random.normal(0, spread_db))
        samples += effects.gain(random.uniform(-8, 15)) * effects.reverberation(random, samples, 0.35)
        for _ in range(pick(random, (0, 3, 8))):  # a room booms at its modes
            mode = signal.iirpeak(log_uniform(random, 90, 500), random.uniform(5, 30), ANALYSIS_RATE_HZ)
            samples += signal.lfilter(*mode, samples) * random.uniform(0, 2)
        dullness_db = effects.treble_cut_db(log_uniform(random, 150, 2000), random.uniform(0, 9))
        return effects.coloured(samples, effects.random_colour_db(random, 4) + dullness_db)

    def crowd(self) -> Floats:
        """Babble, perhaps with cups, steps, shouts and traffic."""
        samples = self.babble()
        level = samples.std()
        others = ((self._clinks, 0.6), (self.stage.strokes, 0.3), (self.stage.calls, 0.25), (self.stage.wash, 0.4))
        for play, chance in others:
            if self.random.random() < chance:
                other = np.resize(play(), _LENGTH)
                other = other + effects.reverberation(self.random, other, 0.2) * self.random.random()
                samples += other * level / (other.std() + 1e-9) * effects.gain(self.random.uniform(-30, -4))
        return samples

    def sirens(self) -> Floats:
        """A horn of two notes that drives past, perhaps with a wailing siren."""
        random, times_s = self.random, invented.times_over(TAKE_S)
        is_high = (times_s / random.uniform(0.6, 2.5) + random.random()) % 1 < 0.5
        passing = -random.uniform(0, 1) * np.tanh(times_s - random.uniform(0, TAKE_S))
        pitches = random.uniform(62, 78) + random.uniform(2, 6) * is_high + passing
        horn = invented.voiced(random, pitches, invented.timbre(random))
        wail = invented.siren(random, TAKE_S) * (random.random() < 0.6)
        return horn + wail * effects.gain(random.normal(0, 6))

    def _clinks(self) -> Floats:
        random, samples = self.random, np.zeros(_LENGTH, np.float32)
        for _ in range(random.integers(2, 16)):
            clink = invented.bell(
                random, log_uniform(random, 1200, 4500), 0.6, "other", log_uniform(random, 0.01, 0.15)
            )
            effects.add(samples, clink * effects.gain(random.normal(0, 6)), random.uniform(0, TAKE_S))
        return samples
