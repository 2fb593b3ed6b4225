"""Changing a recording before it is heard: its band, its direction, its pitch and its length."""

from __future__ import annotations

import numpy as np
import soxr

from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ, mel_power
from technocat.analysis.stretching import stretched_evenly
from technocat.errors import AudioError
from technocat.files.audio import LONGEST_S
from technocat.hearing.onsets import detect_onsets
from technocat.model.arrays import Floats
from technocat.model.audio import Audio
from technocat.model.forces import band_hz
from technocat.model.settings import Settings

_FILTER_S = 0.13
_FAINTEST_BAND = 1e-4  # of the whole recording's amplitude
_NO_STRETCH = 1e-4


def shaped(audio: Audio, settings: Settings) -> Audio:
    """At the rate of analysis. Pitch is moved as on tape, and only the difference in length is then stretched."""
    if audio.duration_s * settings.stretch > LONGEST_S:
        raise AudioError(
            f"{audio.name}: stretched, it is longer than {LONGEST_S / 3600:g} hours; choose a part with --end"
        )
    samples, speed = audio.samples, 2 ** (settings.transpose / 12)
    if settings.band:
        samples = _filtered(samples, audio.rate_hz, *band_hz(settings.band))
        if samples.std() <= _FAINTEST_BAND * audio.samples.std():
            raise AudioError(f"{audio.name}: there is no sound in the band {settings.band}")
    if settings.reverse:
        samples = samples[::-1].copy()
    if audio.rate_hz * speed != ANALYSIS_RATE_HZ:
        samples = soxr.resample(samples.astype(np.float32, copy=False), audio.rate_hz * speed, ANALYSIS_RATE_HZ)
    if abs(settings.stretch * speed - 1) > _NO_STRETCH:
        samples = _stretched(samples, settings.stretch * speed)
    return Audio(samples, ANALYSIS_RATE_HZ, audio.name, audio.source_rate_hz)


def _filtered(samples: Floats, rate_hz: int, low_hz: float, high_hz: float) -> Floats:
    """A windowed sinc, which delays no frequency and so moves no onset."""
    from scipy.signal import oaconvolve

    taps = np.arange(-round(_FILTER_S * rate_hz / 2), round(_FILTER_S * rate_hz / 2) + 1)
    low, high = (min(2 * hertz / rate_hz, 1) for hertz in (low_hz, high_hz))
    kernel = (high * np.sinc(high * taps) - low * np.sinc(low * taps)) * np.blackman(len(taps))
    return np.asarray(oaconvolve(samples, kernel.astype(np.float32), "same"), np.float32)


def _stretched(samples: Floats, factor: float) -> Floats:
    onsets_s, _ = detect_onsets(mel_power(Audio(samples, ANALYSIS_RATE_HZ)))
    attacks = np.round(onsets_s * ANALYSIS_RATE_HZ).astype(int).tolist()
    return stretched_evenly(samples, max(round(len(samples) * factor), 1), attacks)
