"""Telling mains hum from a low note.

Hum that is there from the first sample begins just as a note does. What gives it away is that it lies at the mains
frequency, or a small multiple, more exactly than any player would, and is still there when the recording ends.
"""

from __future__ import annotations

import numpy as np

from technocat.hearing.pitched.decoding import HeardNote
from technocat.hearing.pitched.spectra import NOTE_RATE_HZ, hertz_of
from technocat.model.arrays import Floats

_HUM_HZ = (50, 60, 100, 120, 150, 180)
_LATEST_START_S = 0.5
_STRETCH_SAMPLES = NOTE_RATE_HZ
_FFT_SAMPLES = 8 * NOTE_RATE_HZ
_NEAR_NOTE = 0.05  # as shares of the frequency
_NEAR_MAINS = 0.007


def is_hum(note: HeardNote, samples: Floats, tuning_hz: float) -> bool:
    note_hz = float(hertz_of(note.pitch, tuning_hz))
    hum_hz = min(_HUM_HZ, key=lambda hertz: abs(hertz - note_hz))
    if note.start_s > _LATEST_START_S or abs(note_hz / hum_hz - 1) > _NEAR_NOTE:
        return False
    ends = samples[:_STRETCH_SAMPLES], samples[-_STRETCH_SAMPLES:]
    return all(abs(_strongest_near_hz(stretch, hum_hz) / hum_hz - 1) < _NEAR_MAINS for stretch in ends)


def _strongest_near_hz(stretch: Floats, centre_hz: float) -> float:
    magnitudes = np.abs(np.fft.rfft(stretch * np.hanning(len(stretch)), _FFT_SAMPLES))
    hertz = np.fft.rfftfreq(_FFT_SAMPLES, 1 / NOTE_RATE_HZ)
    return float(hertz[np.argmax(magnitudes * (np.abs(hertz / centre_hz - 1) < _NEAR_NOTE))])
