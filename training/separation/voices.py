"""Singing and crying, made from spoken syllables by the WORLD vocoder (Morise et al. 2016). Needs `pyworld`."""

from __future__ import annotations

from functools import cache
from pathlib import Path

import numpy as np
import pyworld
import soundfile
import soxr
from numpy.random import Generator
from scipy import ndimage

from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ
from technocat.model.arrays import Floats
from training.notes.music import CLIP_S, Improviser, log_uniform, pick
from training.separation.invented import wavering
from training.separation.material import Family

_RATE_HZ, _FRAME_S = 24000, 0.01
_SYLLABLES_A_VOICE = 12
_CONSONANT_FRAMES = 8


@cache
def _analysed(path: Path) -> tuple[Floats, Floats, Floats, int]:
    """A syllable's voicing, envelope and breathiness in each frame, and the frame at which its vowel is loudest."""
    samples, rate_hz = soundfile.read(path, always_2d=True)
    hertz, envelope, breath = pyworld.wav2world(
        soxr.resample(samples[:, 0], rate_hz, _RATE_HZ), _RATE_HZ, frame_period=10
    )
    power = envelope.sum(axis=1)
    vowel = int((ndimage.uniform_filter1d(power, 5) * ((hertz > 0) + 0.05)).argmax())
    return (
        hertz > 0,
        (envelope / np.maximum(power, power[vowel])[:, None]).astype(np.float32),
        breath.astype(np.float32),
        vowel,
    )


def _vocoded(
    random: Generator, voice: Family, spans: list[tuple[int, int]], pitches: Floats, formants: float
) -> Floats:
    """A syllable in each span of frames, with its vowel drawn out."""
    envelopes, breaths = np.full((len(pitches), 513), 1e-12), np.ones((len(pitches), 513))
    is_voiced, has_consonants = np.zeros(len(pitches), bool), random.random() < 0.75
    for first, last in spans:
        voicing, envelope, breath, vowel = _analysed(pick(random, voice[:_SYLLABLES_A_VOICE]))
        opening = int(np.argmax(envelope.sum(axis=1) > 0.003)) if has_consonants else vowel - 2
        length = last - first
        frames = np.interp(
            range(length), (0, min(_CONSONANT_FRAMES, length / 2), length), (opening, vowel - 1, vowel + 5)
        )
        frames = frames.round().astype(int).clip(0, len(envelope) - 1)
        gain = random.lognormal(0, 0.5) * np.minimum(np.arange(length, 0, -1) / 4, 1)[:, None]
        envelopes[first:last], breaths[first:last] = envelope[frames] * gain + 1e-12, breath[frames]
        is_voiced[first:last] = voicing[frames] | (np.arange(length) > _CONSONANT_FRAMES)
    envelopes = ndimage.uniform_filter1d(envelopes, 3, axis=0).clip(1e-12)
    bins = np.minimum(np.arange(513) / formants, 512).astype(int)
    hertz = 440 * 2 ** ((pitches - 69) / 12) * is_voiced
    samples = pyworld.synthesize(hertz, envelopes[:, bins].copy(), breaths[:, bins].copy(), _RATE_HZ, 10)
    return soxr.resample(samples.astype(np.float32), _RATE_HZ, ANALYSIS_RATE_HZ)


def singing(random: Generator, voice: Family) -> Floats:
    """A tune as an untrained singer has it, with scoops, slides and doubtful intonation."""
    low = random.integers(42, 66)
    times_s = np.arange(0, CLIP_S, _FRAME_S)
    pitches, spans = np.full(len(times_s), float(low)), []
    for note in Improviser(random, log_uniform(random, 0.15, 0.45)).line(low, low + 13):
        first, last = round(note.start_s / _FRAME_S), min(round(note.end_s / _FRAME_S), len(times_s))
        if last - first > 4:
            scoop = -random.exponential(0.8) * np.exp(-np.arange(len(times_s) - first) / random.uniform(3, 9))
            pitches[first:] = note.pitch + random.normal(0, 0.2) + scoop
            is_melisma = spans and spans[-1][1] >= first and random.random() < 0.25
            spans.append((spans.pop()[0] if is_melisma else first, last))
    pitches = ndimage.gaussian_filter1d(pitches, random.uniform(1.5, 5)) + 0.13 * wavering(random, times_s, 0.12)
    pitches += pick(random, (0, 0.1, 0.3, 0.6)) * np.sin(2 * np.pi * random.uniform(4.5, 6.5) * times_s)
    return _vocoded(random, voice, spans, pitches, random.uniform(0.9, 1.15))


def crying(random: Generator, voice: Family) -> Floats:
    """Arches of pitch on a small throat, as a baby's or a cat's."""
    times_s = np.arange(0, CLIP_S, _FRAME_S)
    pitch, longest_s, first = random.uniform(62, 78), random.uniform(0.6, 2.8), int(random.integers(60))
    pitches, spans = np.full(len(times_s), pitch), []
    while (last := first + round(random.uniform(0.2, longest_s) / _FRAME_S)) < len(times_s):
        arch = np.sin(np.pi * np.linspace(0, 1, last - first) ** random.uniform(0.4, 1.5)).clip(0) ** random.uniform(
            0.25, 1
        )
        pitches[first:last] += random.normal(0, 1) + random.uniform(2, 7) * (arch - 1)
        spans.append((first, last))
        first = last + int(random.integers(8, 80))
    pitches += random.uniform(0.1, 0.6) * wavering(random, times_s, log_uniform(random, 0.05, 0.3))
    return _vocoded(random, voice, spans, pitches, random.uniform(1.2, 1.8))
