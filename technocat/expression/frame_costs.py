"""How unlike each pitch a recording sounds at each moment. A score is aligned to this."""

from __future__ import annotations

import numpy as np

from technocat.analysis.pitch import pitch_costs
from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ, HOP_S, decibels, mel_power, spectra
from technocat.hearing.onsets import running_max
from technocat.model.arrays import Floats
from technocat.model.audio import Audio

FRAME_S = 0.01
PITCHES = np.arange(27, 100.1, 0.25)
_WINDOW = 2048
_QUIET_DB = 32


def frame_costs(audio: Audio) -> Floats:
    """Return for every FRAME_S how unlike each of PITCHES the sound is (0 to 1 and more)."""
    times_s = np.arange(0, audio.duration_s, FRAME_S)
    power = mel_power(audio)
    level_db = np.interp(times_s, np.arange(len(power)) * HOP_S, decibels(power.sum(axis=1)))
    costs = pitch_costs(audio, times_s, PITCHES)
    costs = costs + _missing_fundamentals(audio)[: len(costs)]
    quiet = level_db < np.maximum(running_max(level_db, 300) - _QUIET_DB, level_db.max() - 55)
    costs[quiet] = 1
    return np.asarray(costs)


def _missing_fundamentals(audio: Audio) -> Floats:
    """Return the cost of each pitch in each frame for lacking its fundamental.

    Two notes that overlap repeat at a pitch below both, at which nothing sounds. That costs something.
    """
    bins = np.round(440 * 2 ** ((PITCHES - 69) / 12) * _WINDOW / ANALYSIS_RATE_HZ).astype(int)
    blocks = []
    for spectrum in spectra(audio.samples, round(FRAME_S * ANALYSIS_RATE_HZ), _WINDOW):
        power = np.abs(spectrum[:, : bins.max() + 1]) ** 2
        under_db = decibels(power.max(axis=1, keepdims=True)) - decibels(power[:, bins])
        blocks.append(np.clip((under_db - 22) / 15, 0, 1) * np.float32(0.3))
    return np.concatenate(blocks)
