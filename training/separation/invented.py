"""Made-up sounds, for what the recordings have too few of: bells, drones, sirens, saws, gusts, insects and hiss."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy import fft

from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ
from technocat.model.arrays import Floats
from training.notes.music import log_uniform, pick

_HIGHEST_HZ = 14000
# A church bell's hum, prime, tierce, quint, nominal and upper partials, over its prime.
_BELL_RATIOS = np.array([0.5, 1, 1.19, 1.5, 2, 2.51, 2.66, 3.01, 3.3, 4.15, 4.9, 5.43, 6.1, 6.8, 8.2, 9.6, 11, 12.6])
_BOWL_RATIOS = np.array([1, 2.8, 5.2, 8.1, 11.5, 15.3, 19.4])


def times_over(length_s: float) -> Floats:
    return np.arange(max(round(length_s * ANALYSIS_RATE_HZ), 64), dtype=np.float32) / ANALYSIS_RATE_HZ


def wavering(random: Generator, times_s: Floats, period_s: float) -> Floats:
    """A smooth random curve of about -1 to 1."""
    knots = random.normal(0, 1, int(times_s[-1] / period_s) + 3)
    places = times_s / period_s + random.random()
    before = places.astype(int)
    eased = np.sin(np.pi / 2 * (places - before)) ** 2
    return (knots[before] * (1 - eased) + knots[before + 1] * eased).astype(np.float32)


def noise(random: Generator, length: int, centre_hz: float | None = None, octaves: float = 1.0) -> Floats:
    """A band of noise, or without a centre, noise of any slope."""
    size = fft.next_fast_len(length, real=True)
    heights = np.log2(np.maximum(fft.rfftfreq(size, 1 / ANALYSIS_RATE_HZ), 20))
    if centre_hz:
        gains = np.exp(-0.5 * ((heights - np.log2(centre_hz)) / octaves) ** 2) + 1e-4
    else:
        ripples = random.normal(0, pick(random, (0, 0.3, 0.7)), pick(random, (6, 14, 40)))
        gains = 2 ** (
            heights * random.uniform(-1.1, 0.15) + np.interp(heights, np.linspace(4, 14, len(ripples)), ripples)
        )
    samples = fft.irfft(fft.rfft(random.standard_normal(size, np.float32)) * gains.astype(np.float32), size)[:length]
    return samples / samples.std()


def _modes(random: Generator, hertz: Floats, gains: Floats, decays_s: Floats, length_s: float) -> Floats:
    times_s, samples = times_over(length_s), 0
    for frequency, gain, decay_s in zip(hertz.tolist(), gains.tolist(), decays_s.tolist(), strict=True):
        if frequency < _HIGHEST_HZ:
            wave = np.sin(np.float32(2 * np.pi * frequency) * times_s + np.float32(random.uniform(0, 6.3)))
            samples = samples + gain * wave * np.exp(times_s / np.float32(-decay_s))
    return samples / np.abs(samples).max()


def bell(random: Generator, hertz: float, length_s: float, style: str, ring_s: float) -> Floats:
    """One stroke. Most partials are two that lie close, and so beat."""
    if style == "church":
        ratios = np.r_[
            _BELL_RATIOS * random.normal(1, 0.012, len(_BELL_RATIOS)), random.uniform(2, 18, pick(random, (5, 15, 30)))
        ]
    elif style == "bowl":
        ratios = _BOWL_RATIOS[: random.integers(3, 8)] ** random.normal(1, 0.04)
    else:
        ratios = np.r_[1, np.exp(random.uniform(0, random.uniform(1.2, 3.5), 70 if style == "gong" else 5))]
    gains = random.lognormal(0, 0.8, len(ratios)) * np.maximum(ratios, 2) ** -random.uniform(0, 1.4)
    decays_s = ring_s * ratios ** -random.uniform(0.3, 1.1) * random.lognormal(0, 0.25, len(ratios))
    twins = random.random(len(ratios)) < pick(random, (0, 0.4, 0.8)) * (style != "gong")
    hertz = np.r_[hertz * ratios, hertz * ratios[twins] + random.uniform(0.3, 4, twins.sum())]
    gains, decays_s = np.r_[gains, gains[twins] * random.uniform(0.2, 0.9)], np.r_[decays_s, decays_s[twins]]
    samples, times_s = _modes(random, hertz, gains, decays_s, length_s), times_over(length_s)
    is_gong = style == "gong"
    clang = noise(random, len(samples), log_uniform(random, 600, 4000), 1.2) * log_uniform(random, 0.005, 0.2)
    samples += clang * np.exp(times_s / np.float32(-log_uniform(random, *((0.3, 1.5) if is_gong else (0.005, 0.08)))))
    return samples * np.minimum(times_s / (log_uniform(random, 0.005, 0.4) if is_gong else 0.002), 1)


def drone(random: Generator, length_s: float) -> Floats:
    times_s, lowest_hz = times_over(length_s), log_uniform(random, 50, 900)
    ratios = pick(random, (np.arange(1, random.integers(3, 16)), np.exp(random.uniform(0, 2, random.integers(2, 9)))))
    depth, period_s, tilt = pick(random, (0, 0.2, 0.6)), log_uniform(random, 0.5, 3), random.uniform(0, 1.5)
    samples = np.zeros_like(times_s)
    for ratio in ratios[ratios * lowest_hz < _HIGHEST_HZ].tolist():
        swell = np.exp(depth * wavering(random, times_s[::64], period_s)).repeat(64)[: len(times_s)]
        samples += (
            random.lognormal(0, 0.6) / ratio**tilt * swell * np.sin(np.float32(6.283 * lowest_hz * ratio) * times_s)
        )
    return samples


def voiced(random: Generator, pitches: Floats, timbre: Floats, rough: float = 0.0) -> Floats:
    """A tone with a MIDI pitch at each sample, and the gains of its harmonics."""
    hertz = 440 * 2 ** ((pitches - 69) / 12)
    if rough:
        hertz = hertz * (1 + rough * noise(random, len(hertz), 150, 1.5))
    phase = (np.cumsum(hertz, dtype=np.float64) / ANALYSIS_RATE_HZ % 1 * 2 * np.pi).astype(np.float32)
    orders = np.arange(1, min(len(timbre), max(int(_HIGHEST_HZ / hertz.max()), 1)) + 1)
    return sum(np.float32(timbre[order - 1]) * np.sin(int(order) * phase) for order in orders)


def timbre(random: Generator) -> Floats:
    orders = np.arange(1, pick(random, (1, 2, 2, 3, 4, 6, 10, 20)) + 1)
    peak = pick(random, (1, 1, 1, 2, 3, 4))
    gains = np.exp(-np.abs(np.log(orders / peak)) * random.uniform(0.7, 2.5))
    return gains * random.lognormal(0, pick(random, (0, 0.6)), len(orders))


def call(random: Generator) -> Floats:
    """A chirp, a hoot, a howl or a trill, or two or three of them as one motif."""
    pitch, own, rough = random.uniform(52, 112), timbre(random), pick(random, (0, 0, 0, 0.01, 0.04, 0.08))
    syllables, count = [], pick(random, (1, 1, 1, 1, 2, 2, 3))
    for _ in range(count):
        times_s = times_over(log_uniform(random, 0.06, (2.0 if pitch < 95 else 0.7) / count))
        turns = pitch + random.normal(0, 1.5) + random.normal(0, pick(random, (0.3, 1, 2, 3, 4)), random.integers(2, 5))
        pitches = np.interp(times_s, np.linspace(0, times_s[-1], len(turns)), turns)
        if random.random() < 0.2:
            pitches += random.uniform(0.5, 2) * np.sin(2 * np.pi * log_uniform(random, 7, 110) * times_s)
        edges = np.minimum(times_s, times_s[::-1]) / (times_s[-1] * log_uniform(random, 0.01, 0.5))
        syllables += [
            voiced(random, pitches, own, rough) * np.minimum(edges, 1),
            0 * times_over(random.uniform(0, 0.3)),
        ]
    return np.concatenate(syllables[:-1])


def synthesizer(random: Generator, length_s: float) -> Floats:
    """One to four lines of bare tones, in a scale or not. Some are slow, and some stop after a few notes."""
    samples, note_s = 0 * times_over(length_s), log_uniform(random, 0.2, 1.2)
    scale = pick(random, ((0, 2, 4, 5, 7, 9, 11),) * 3 + (range(12), np.arange(24) / 2))
    keys = np.add.outer(np.arange(24, 108, 12), scale).ravel() + random.integers(-6, 6) + random.normal(0, 0.15)
    own, vibrato = 1 / np.arange(1, random.integers(2, 12)) ** random.uniform(0.7, 1.5), pick(random, (0, 0, 0.1, 0.5))
    gaps_s = note_s * pick(random, (np.ones(40), random.choice((1, 1, 1, 2, 0.5), 40), random.lognormal(0, 0.6, 40)))
    begin_s, gaps_s = (
        pick(random, (0, random.uniform(1.5, 2.5))),
        gaps_s[: pick(random, (40, 40, random.integers(3, 8)))],
    )
    sounding, edge_s = pick(random, (1, 1, 0.93, 0.8)), log_uniform(random, 0.005, 0.05)
    for line in range(pick(random, (1, 1, 1, 2, 3, 4))):
        places = np.searchsorted(keys, random.uniform(40, 84)) + np.cumsum(
            random.choice((-3, -2, -1, -1, 1, 1, 2, 3), 40)
        )
        own_gaps_s = (
            pick(random, (gaps_s, gaps_s, random.permutation(gaps_s), gaps_s.sum(keepdims=True))) if line else gaps_s
        )
        for start_s, gap_s, place in zip(
            begin_s + np.cumsum(own_gaps_s) - own_gaps_s, own_gaps_s, places, strict=False
        ):
            first, times_s = (
                round(start_s * ANALYSIS_RATE_HZ),
                times_over(min(gap_s * sounding + edge_s * (sounding == 1), length_s)),
            )
            if first < len(samples):
                tone = voiced(random, keys.take(place, mode="clip") + vibrato * np.sin(35 * times_s), own)
                tone *= np.minimum(np.minimum(times_s, times_s[::-1]) / edge_s, 1)
                samples[first : first + len(tone)] += tone[: len(samples) - first]
    return samples


def siren(random: Generator, length_s: float) -> Floats:
    times_s = times_over(length_s)
    turning = times_s / log_uniform(random, 0.25, 12) + random.random()
    course = pick(
        random, (np.sin(2 * np.pi * turning), np.abs(turning % 1 - 0.3) * 2.8 - 1, wavering(random, times_s, 1.2))
    )
    wail = voiced(random, random.uniform(62, 88) + log_uniform(random, 1.5, 8) * course, timbre(random))
    blast = voiced(random, random.uniform(48, 68) + 0.1 * wavering(random, times_s, 0.3), 1 / np.arange(1, 30) ** 0.6)
    return wail + (random.random() < 0.3) * blast * (wavering(random, times_s, 1.5) > 0) / 2


def stroke(random: Generator) -> Floats:
    """A ping, a clank, a burst of noise, or one push of a saw."""
    style = random.integers(4)
    if style < 2:
        ratios = pick(random, (np.ones(1), np.array([1, 2.0]), np.exp(random.uniform(0, 1.8, 6))))
        ratios = np.exp(random.uniform(0, 2.2, 14)) if style else ratios
        decay_s = log_uniform(random, 0.01, 0.16)
        gains, decays_s = random.lognormal(0, 0.7, len(ratios)) / ratios, decay_s * random.uniform(0.4, 1, len(ratios))
        samples = _modes(random, log_uniform(random, 70, 3000) * ratios, gains, decays_s, 8 * decay_s)
        click = noise(random, len(samples)) * np.exp(times_over(8 * decay_s) / -log_uniform(random, 0.003, 0.03))
        return samples + click * pick(random, (0, 0.1, 0.5))
    times_s = times_over(log_uniform(random, 0.04, 0.8) if style == 2 else random.uniform(0.15, 0.5))
    hiss = noise(random, len(times_s), pick(random, (None, log_uniform(random, 150, 10000))), random.uniform(0.5, 2))
    falling = 1 - times_s / times_s[-1]
    if style == 2:
        return hiss * falling ** random.uniform(1.5, 6)
    return hiss * np.sin(np.pi * falling ** random.uniform(1, 3)).clip(0) ** random.uniform(0.7, 2)


def wash(random: Generator, length_s: float) -> Floats:
    """Hiss, waves, gusts on a microphone, insects or mains hum."""
    times_s, style = times_over(length_s), random.integers(8)

    def swell(depth: float, period_s: float) -> Floats:
        return np.exp(depth * wavering(random, times_s[::64], period_s)).repeat(64)[: len(times_s)]

    if style == 0:
        gusts = swell(random.uniform(0.7, 2), log_uniform(random, 0.25, 1.5))
        return noise(random, len(times_s), log_uniform(random, 25, 130), random.uniform(0.6, 1.3)) * gusts
    if style == 1:
        pulses = 1 + pick(random, (0, 0.3, 1)) * np.sin(np.float32(6.3 * log_uniform(random, 12, 120)) * times_s)
        return noise(random, len(times_s), log_uniform(random, 3000, 10000), log_uniform(random, 0.03, 0.35)) * pulses
    if style < 5:
        swells = (swell(random.uniform(0.4, 1.4), log_uniform(random, 0.6, 3)) for _ in range(random.integers(1, 3)))
        return sum(noise(random, len(times_s)) * gains for gains in swells)
    hum = voiced(random, np.full(len(times_s), pick(random, (31.35, 34.5, 43.35, 46.5))), timbre(random))
    return noise(random, len(times_s)) + hum * (random.random() < 0.2) * log_uniform(random, 0.3, 10)
