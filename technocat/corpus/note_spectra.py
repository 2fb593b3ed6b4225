"""The resolved spectra of pitched samples, kept in the store."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from technocat.analysis.partials import FINE_BINS, fine_spectrum, power_spectrum
from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ
from technocat.corpus.loading import load_sounds
from technocat.corpus.measure import ANALYSIS_VERSION
from technocat.corpus.sound import Sound
from technocat.corpus.store import Store
from technocat.model.arrays import Floats
from technocat.model.audio import Audio

ATTACK_S = 0.13
SPANS_S = ((0.0, ATTACK_S), (ATTACK_S, 0.45), (0.45, 1.3))
_SOUNDS_AT_ONCE = 128


def note_spectra(sounds: Iterable[Sound]) -> dict[str, Floats]:
    """By id, shape (spans, FINE_BINS): each sound's attack, its early body and its late body."""
    keys = {
        one: f"partials {ANALYSIS_VERSION} {one.content_key} {one.measured.start_s} {one.gain_db}" for one in sounds
    }
    with Store() as store:
        stored = store.get(list(keys.values()))
        missing = [sound for sound, key in keys.items() if key not in stored]
        for first in range(0, len(missing), _SOUNDS_AT_ONCE):
            batch = missing[first : first + _SOUNDS_AT_ONCE]
            samples, fresh = load_sounds(batch, ANALYSIS_RATE_HZ), {}
            for sound in batch:
                audio = Audio(np.pad(samples[sound.id], (0, 2 * ANALYSIS_RATE_HZ)), ANALYSIS_RATE_HZ)
                fresh[keys[sound]] = (
                    fine_spectrum(np.array([power_spectrum(audio, *span) for span in SPANS_S])).astype("<f4").tobytes()
                )
            store.put(fresh)
            stored |= fresh
    return {sound.id: np.frombuffer(stored[key], "<f4").reshape(-1, FINE_BINS) for sound, key in keys.items()}
