"""The spectra of one recording during one run, each computed once."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from technocat.analysis.loudness import LOUDNESS_EXPONENT, ear_loudness
from technocat.analysis.partials import pitch_power, smoothed
from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ, mel_power
from technocat.model.arrays import Floats
from technocat.model.audio import Audio

_Result = TypeVar("_Result")


class Analysis:
    """`power` is the mel spectrogram of `audio`, shape (frames, BANDS). Its samples must not be changed."""

    def __init__(self, audio: Audio, power: Floats | None = None) -> None:
        self.audio = audio.resampled(ANALYSIS_RATE_HZ)
        self._power = power
        self._results: dict[object, object] = {}

    @property
    def power(self) -> Floats:
        if self._power is None:
            self._power = mel_power(self.audio)
        return self._power

    @cached_property
    def loudness(self) -> Floats:
        """Shape (steps, EAR_BANDS)."""
        return ear_loudness(self.power)

    @cached_property
    def pitch_power(self) -> Floats:
        """Shape (frames, PARTIAL_PITCHES)."""
        return smoothed(pitch_power(self.audio.samples), 1)

    def turn_up(self, gain_db: float) -> None:
        """Change the level in place. What was worked out `once` must not depend on it."""
        self.power[:] *= 10 ** (gain_db / 10)
        self.audio.samples[:] *= 10 ** (gain_db / 20)
        turn_up_spectra(self, gain_db)

    def lightened(self) -> Analysis:
        """Return a copy that keeps only the loudness and the partials, which are small and slow to work out."""
        light = Analysis(self.audio)
        vars(light).update({name: vars(self)[name] for name in ("loudness", "pitch_power") if name in vars(self)})
        return light

    def once(self, compute: Callable[..., _Result], *arguments: Hashable) -> _Result:
        """Return `compute(self, *arguments)`, which is worked out only the first time."""
        key = compute, arguments
        if key not in self._results:
            self._results[key] = compute(self, *arguments)
        return cast(_Result, self._results[key])


def turn_up_spectra(holder: object, gain_db: float) -> None:
    """Scale the `loudness` and `pitch_power` that an object has worked out so far."""
    for name, exponent in (("loudness", LOUDNESS_EXPONENT), ("pitch_power", 1)):
        if name in vars(holder):
            vars(holder)[name] *= np.float32(10 ** (exponent * gain_db / 10))
