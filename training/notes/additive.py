"""Instruments and singers that do not exist, built from partials, so that no timbre is heard twice.

A line is one unbroken tone whose pitch, loudness and spectrum move, as a voice's or a wind's does. That gives the
glides, scoops, consonants and attackless slurs which sampled notes lack.
"""

from __future__ import annotations

from itertools import pairwise

import numba
import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from technocat.hearing.pitched.spectra import NOTE_RATE_HZ, STANDARD_TUNING_HZ, hertz_of
from technocat.model.arrays import Floats
from training.notes.instruments import Instrument, Sample
from training.notes.music import Part, log_uniform, pick
from training.notes.sampler import CLIP_SAMPLES, CONTROL_S, CONTROL_SAMPLES, articulate, vibrato, wander

_STEPS = CLIP_SAMPLES // CONTROL_SAMPLES + 1
_TOP_HZ = 7700.0
_MOST_PARTIALS = 40
_FORMANT_RANGES_HZ = np.array([(280, 900), (800, 2400), (2300, 3100), (3200, 4200)])
_FORMANT_WIDTHS_HZ = (90, 120, 180, 250)


def play_plain(random: Generator, part: Part, tuning: float) -> Floats:
    """An oscillator, as in a synthesizer or a test signal."""
    articulate(random, part, pick(random, (0, 0.8, 1, 1)))
    for note in part:
        note.pitch += 0.5 * (random.random() < 0.04)
    owners, sounding = _owners(part)
    pitch = np.array([note.pitch for note in part])[owners] + vibrato(
        random, _STEPS, pick(random, (0, 0, 0.4, 0.6, 0.7, 0.85))
    )
    orders = np.arange(1, pick(random, (1, 2, 4, 6, 10, 30)) + 1)
    partials = orders ** -random.uniform(0.6, 2) * np.where(orders % 2, 1, pick(random, (1, 1, 1, 0)))
    loudness = ndimage.uniform_filter1d(sounding, random.integers(1, 6), mode="constant")
    return _tone(hertz_of(pitch + tuning, STANDARD_TUNING_HZ), (loudness[:, None] * partials).astype(np.float32))


def play_instrument(random: Generator, part: Part, tuning: float) -> Floats:
    """Something bowed or blown."""
    articulate(random, part, pick(random, (0.1, 0.5, 0.9)))
    owners, sounding = _owners(part)
    depth = pick(random, (0, 0, 0, 0.1, 0.25, 0.45, 0.7))
    pitch = _pitch_curve(random, part, owners, log_uniform(random, 0.004, 0.02), depth, random.uniform(0.02, 0.12), 0.3)
    hertz = hertz_of(pitch + tuning, STANDARD_TUNING_HZ)
    orders = _orders(hertz)
    loudness = _loudness(random, part, owners, sounding, log_uniform(random, 0.008, 0.05))
    levels_db = -random.uniform(2, 11) * np.log2(orders) + random.normal(0, 3, len(orders))
    levels_db[0] -= pick(random, (0, 0, 0, 6, 15))
    levels_db[1:6:2] -= pick(random, (0, 0, 0, 1)) * np.array([25, 15, 5])[: len(levels_db[1:6:2])]  # a clarinet's
    by_note_db = random.normal(0, random.uniform(1, 4), (len(part), len(orders)))
    levels_db = levels_db + ndimage.uniform_filter1d(by_note_db[owners], 5, axis=0)
    levels_db += random.uniform(0.5, 3) * wander(random, _STEPS, log_uniform(random, 0.05, 0.4), len(orders))
    # The upper partials speak later and die sooner.
    levels_db += random.uniform(0, 6) * np.log2(orders) * np.log(np.clip(loudness, 0.05, 1.5))[:, None] / 2
    sound = _tone(hertz, _amplitudes(levels_db, loudness))
    scratches = np.zeros(_STEPS)
    for note in part:
        scratches[int(note.start_s / CONTROL_S) :][: random.integers(3, 12)] = random.exponential(
            1 if note.slurred else 4
        )
    return sound + sound.std() * log_uniform(random, 0.005, 0.08) * _noise(random, loudness + scratches)


def sing(random: Generator, part: Part, tuning: float) -> Floats:
    articulate(random, part, pick(random, (0.3, 0.5, 0.9)))
    for note, following in pairwise(part):
        if not following.slurred and random.random() < 0.25:  # a closing consonant
            note.end_s -= min(random.uniform(0.03, 0.12), (note.end_s - note.start_s) / 3)
    owners, sounding = _owners(part)
    depth, glide_s = pick(random, (0, 0, 0.15, 0.3, 0.6, 0.9, 1.1)), log_uniform(random, 0.012, 0.05)
    pitch = _pitch_curve(random, part, owners, glide_s, depth, random.uniform(0.05, 0.3), random.uniform(0.3, 1.4))
    hertz = hertz_of(pitch + tuning, STANDARD_TUNING_HZ)
    orders = _orders(hertz)
    formants_hz, muffling, hiss = np.zeros((_STEPS, 4)), np.zeros(_STEPS), np.zeros(_STEPS)
    formants_hz[:] = random.uniform(*_FORMANT_RANGES_HZ.T)
    for index, note in enumerate(part):
        first, last = int(note.start_s / CONTROL_S), int(note.end_s / CONTROL_S)
        if not note.slurred or random.random() < 0.4:
            formants_hz[first:] = random.uniform(*_FORMANT_RANGES_HZ.T)
        if random.random() < 0.25:  # a diphthong
            formants_hz[(first + 2 * last) // 3 :] = random.uniform(*_FORMANT_RANGES_HZ.T)
        consonant = slice(max(first - random.integers(8, 22), 0), first)
        if not note.slurred and index and note.start_s - part[index - 1].end_s < 0.1 and random.random() < 0.45:
            sounding[consonant], muffling[consonant] = random.uniform(0.25, 0.7), 1  # voiced, as m or l
        elif not note.slurred and random.random() < 0.6:
            hiss[consonant] = log_uniform(random, 0.03, 0.6)
    formants_hz = ndimage.gaussian_filter1d(formants_hz, 5, axis=0).astype(np.float32)
    partials_hz = np.minimum(hertz[:, None] * orders, _TOP_HZ).astype(np.float32)
    tilt_db = random.uniform(5, 14) + 8 * ndimage.uniform_filter1d(muffling, 5) + wander(random, _STEPS, 0.3)[:, 0]
    levels_db = -tilt_db[:, None] * np.log2(orders) + 1.5 * wander(random, _STEPS, 0.08, len(orders))
    levels_db[:, 0] += random.uniform(-8, 8) + 2 * wander(random, _STEPS, 0.15)[:, 0]
    for centre_hz, width_hz in zip(formants_hz.T[:, :, None], _FORMANT_WIDTHS_HZ, strict=True):
        response = (1 - (partials_hz / centre_hz) ** 2) ** 2 + (partials_hz * 1.5 * width_hz / centre_hz**2) ** 2
        levels_db -= 10 * np.log10(response)
    levels_db += 27 * (partials_hz / 5000) ** 2  # stands for the formants above the fourth
    loudness = _loudness(random, part, owners, sounding, log_uniform(random, 0.008, 0.03))
    loudness *= np.exp(random.uniform(0, 0.3) * wander(random, _STEPS, 0.08)[:, 0])
    sound = _tone(hertz, _amplitudes(levels_db, loudness))
    breath = log_uniform(random, 0.005, 0.1) * _noise(random, loudness)
    return sound + sound.std() * (breath + _noise(random, ndimage.uniform_filter1d(hiss, 4)))


def invented_strings(random: Generator) -> Instrument:
    """A piano or something plucked: stiff strings that beat, each partial with two rates of decay, and a knock."""
    stiffness, struck_at = log_uniform(random, 1e-4, 5e-4), random.uniform(0.09, 0.16)
    corner_hz, lasting_s, knock = log_uniform(random, 500, 2500), log_uniform(random, 0.8, 3), random.uniform(0.05, 0.6)
    samples = []
    for key in range(21, 109, 3):
        orders = np.arange(1, 61)
        stretch = np.sqrt(1 + stiffness * 2 ** (max(key - 60, -18) / 8) * (orders**2 - 1))
        hertz = hertz_of(key, STANDARD_TUNING_HZ) * orders * stretch
        orders, hertz = orders[hertz < _TOP_HZ], hertz[hertz < _TOP_HZ]
        colour = 10 ** (random.normal(0, 4, len(orders)) / 20) * (np.abs(np.sin(np.pi * orders * struck_at)) + 0.1)
        colour *= orders**-1.0 / (1 + (110 / hertz) ** 3)
        decays_s = (
            lasting_s * 2 ** ((60 - key) / 24) / (1 + (hertz / 2000) ** 1.3) * random.lognormal(0, 0.3, len(hertz))
        )
        for force in (0.35, 0.8):
            amplitudes = colour / (1 + (hertz / (corner_hz * 2 * force + hertz[0])) ** 2.5)
            beating_hz = hertz * (1 + random.normal(0, 0.0007, len(hertz)))
            modes = np.r_[hertz, beating_hz], np.r_[amplitudes, amplitudes / 3], np.r_[decays_s / 4, decays_s]
            sound = ringing(*modes, 3 * NOTE_RATE_HZ)
            thud = ringing(random.uniform(60, 1200, 30), random.normal(0, 0.2, 30), np.full(30, 0.03), len(sound))
            sound = sound / sound[: NOTE_RATE_HZ // 3].std() + knock * 2 ** ((key - 60) / 20) * thud
            sound[:48] *= np.linspace(0, 1, 48)
            samples.append(Sample(sound, float(key), force))
    return Instrument("piano", samples, held_out=False)


@numba.njit(fastmath=True)
def ringing(hertz: Floats, amplitudes: Floats, decays_s: Floats, length: int) -> Floats:
    """The sum of decaying sines."""
    sound = np.zeros(length, np.float32)
    turns = np.exp((2j * np.pi * hertz - 1 / decays_s) / NOTE_RATE_HZ)
    cosines, sines = turns.real.copy(), turns.imag.copy()
    real, imaginary = amplitudes.copy(), np.zeros(len(hertz))
    for index in range(min(length, int(12 * decays_s.max() * NOTE_RATE_HZ))):
        total = 0.0
        for mode in range(len(hertz)):
            turned = real[mode] * cosines[mode] - imaginary[mode] * sines[mode] + 1e-20
            imaginary[mode] = real[mode] * sines[mode] + imaginary[mode] * cosines[mode]
            real[mode] = turned
            total += imaginary[mode]
        sound[index] = total
    return sound


def _owners(part: Part) -> tuple[Floats, Floats]:
    """For each control step, the note that gives its pitch, and whether it sounds."""
    owners, sounding, last = np.zeros(_STEPS, int), np.zeros(_STEPS), 0
    for index, note in enumerate(part):
        first = int(note.start_s / CONTROL_S)
        owners[max((first + last) // 2, first - 10) if index else 0 :] = index
        last = int(note.end_s / CONTROL_S)
        sounding[first:last] = 1
    return owners, sounding


def _pitch_curve(
    random: Generator, part: Part, owners: Floats, glide_s: float, depth: float, intonation: float, scoop: float
) -> Floats:
    for note in part:
        note.pitch += np.clip(random.normal(0, intonation), -0.48, 0.48)
    pitch, depths = np.array([note.pitch for note in part])[owners], np.zeros(_STEPS)
    for index, note in enumerate(part):
        steps = np.flatnonzero(owners == index)
        times_s, length_s = np.maximum(steps * CONTROL_S - note.start_s, 0), note.end_s - note.start_s
        if not note.slurred or random.random() < 0.25:
            settling_s = min(random.uniform(0.015, 0.06 + 0.08 * scoop), length_s / 3)
            pitch[steps] += scoop * random.normal(-0.6, 0.9) * np.exp(-times_s / settling_s)
        if index + 1 == len(part) or not part[index + 1].slurred:
            pitch[steps] += scoop * random.normal(-0.4, 0.7) * np.exp(np.minimum(times_s - length_s, 0) / 0.03)
        pitch[steps] += scoop * random.normal(0.05, 0.22) * np.clip(times_s / length_s - 0.5, -0.5, 0.5) * 2
        depths[steps] = random.uniform(0.4, 1.15) * np.minimum(times_s / random.uniform(0.02, 0.4) + 0.2, 1)
    glided = ndimage.gaussian_filter1d(pitch, glide_s / CONTROL_S)
    overshoot = random.uniform(0, 0.6) * (glided - ndimage.gaussian_filter1d(pitch, 2.5 * glide_s / CONTROL_S))
    unsteadiness = scoop * (0.16 * wander(random, _STEPS, 0.12) + 0.07 * wander(random, _STEPS, 0.015))[:, 0]
    swing = vibrato(random, _STEPS, depth) * ndimage.uniform_filter1d(depths, 12)
    return glided + np.clip(overshoot, -0.6, 0.6) + unsteadiness + swing


def _loudness(random: Generator, part: Part, owners: Floats, sounding: Floats, lag_s: float) -> Floats:
    levels_db = random.normal(0, 2.5, len(part))[owners] + 2 * wander(random, _STEPS, 0.3)[:, 0]
    dip = random.random()
    for index, note in enumerate(part):
        steps = owners == index
        levels_db[steps] += random.normal(-1, 3) * np.linspace(-0.5, 0.5, steps.sum())
        if note.slurred:
            levels_db[max(int(note.start_s / CONTROL_S) - 3, 0) :][:6] -= random.uniform(0, 14) * dip
    kept = np.exp(-CONTROL_S / lag_s)
    return ndimage.uniform_filter1d(signal.lfilter([1 - kept], [1, -kept], sounding * 10 ** (levels_db / 20)), 3)


def _orders(hertz: Floats) -> Floats:
    return np.arange(1, int(np.clip(_TOP_HZ / hertz.min(), 2, _MOST_PARTIALS)) + 1, dtype=np.float32)


def _amplitudes(levels_db: Floats, loudness: Floats) -> Floats:
    partials = np.exp(levels_db.astype(np.float32) * np.float32(np.log(10) / 20))
    return (partials * ((loudness + 1e-7) / np.linalg.norm(partials, axis=1))[:, None]).astype(np.float32)


def _noise(random: Generator, gains: Floats) -> Floats:
    coloured = signal.lfilter([1], [1, random.uniform(-0.9, 0.6)], random.standard_normal(CLIP_SAMPLES))
    return (coloured / coloured.std() * np.repeat(gains[:-1], CONTROL_SAMPLES)).astype(np.float32)


@numba.njit(fastmath=True)
def _tone(hertz: Floats, amplitudes: Floats) -> Floats:
    """Each partial's sine follows from the two below it, so only the fundamental's is computed."""
    sound = np.zeros(CLIP_SAMPLES, np.float32)
    shares = np.arange(CONTROL_SAMPLES) / CONTROL_SAMPLES
    phase = 0.0
    for step in range(len(hertz) - 1):
        phases = phase + np.cumsum(hertz[step] + (hertz[step + 1] - hertz[step]) * shares) * 2 * np.pi / NOTE_RATE_HZ
        phase = phases[-1] % (2 * np.pi)
        twice_cosine, below, sine = 2 * np.cos(phases), np.zeros(CONTROL_SAMPLES), np.sin(phases)
        stretch = sound[step * CONTROL_SAMPLES : (step + 1) * CONTROL_SAMPLES]
        for partial in range(min(amplitudes.shape[1], int(_TOP_HZ / hertz[step]))):
            first, rise = amplitudes[step, partial], amplitudes[step + 1, partial] - amplitudes[step, partial]
            for index in range(CONTROL_SAMPLES):
                stretch[index] += (first + rise * shares[index]) * sine[index]
                below[index], sine[index] = sine[index], twice_cosine[index] * sine[index] - below[index]
    return sound
