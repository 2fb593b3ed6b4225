"""Training examples: random patterns on random kits in random rooms.

python -m training.mixes OUT.npz COUNT SEED
"""

from __future__ import annotations

import sys

import numpy as np
import soxr
from scipy import fft, ndimage, signal

from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ, mel_power
from technocat.hearing.drums import DRUMS, onset_patches
from technocat.hearing.onsets import detect_onsets
from technocat.model.arrays import Floats
from technocat.model.audio import Audio
from training.one_shots import Drum, load_drums
from training.patterns import TOMS, Hit, random_pattern

_DURATION_S = 11.0
_HATS = ("closed", "open", "pedal")
# The mean and spread of each drum's level in a mix, in dB.
_BALANCE = {"kick": (0, 4), "snare": (-1, 4), "side-stick": (-9, 5), "tom": (-2, 4), "other": (-14, 5)}
_BALANCE |= {"closed": (0, 2), "open": (2, 2), "pedal": (-3, 3), "ride": (-19, 5), "crash": (-11, 5)}


def _colour(random: np.random.Generator, size: int, depth_db: float) -> Floats:
    """A smooth random equaliser over `size` bins."""
    hertz = np.linspace(1, ANALYSIS_RATE_HZ / 2, size)
    knots_db = random.normal(0, depth_db, 12) + np.linspace(-1, 1, 12) * random.normal(0, depth_db)
    return (10 ** (np.interp(np.log(hertz), np.linspace(np.log(40), np.log(16000), 12), knots_db) / 20)).astype("f")


def _altered(random: np.random.Generator, drum: Drum, semitones: float) -> Drum:
    """Another drum of the same kind: retuned, recoloured, and perhaps muffled or thickened."""
    seed, decay_s = random.integers(2**32), random.choice([9, 9, 9, 0.4, 0.15])
    drive = random.choice([0.1, 0.1, 1, 3])
    altered = []
    for index in sorted({0, int(random.integers(len(drum))), len(drum) - 1}):
        samples = soxr.resample(drum[index], ANALYSIS_RATE_HZ * 2 ** (semitones / 12), ANALYSIS_RATE_HZ, "LQ")[
            : int(2.5 * ANALYSIS_RATE_HZ)
        ]
        samples = np.tanh(drive * samples / np.abs(samples).max())
        size = fft.next_fast_len(len(samples) + 512, real=True)
        spectrum = fft.rfft(samples, size) * _colour(np.random.default_rng(seed), size // 2 + 1, 3.0)
        samples = fft.irfft(spectrum, size)[: len(samples)] * np.exp(
            -np.arange(len(samples), dtype="f") / ANALYSIS_RATE_HZ / decay_s
        )
        samples *= np.minimum(np.linspace(8, 0, len(samples), dtype="f"), 1)
        altered.append(samples / np.sqrt(np.sum(samples[:1600] ** 2) + 1e-3 * np.sum(samples**2)))
    return altered


def _room(random: np.random.Generator) -> Floats:
    times_s = np.arange(ANALYSIS_RATE_HZ) / ANALYSIS_RATE_HZ
    decay_s = random.uniform(0.02, 0.22)
    dark = signal.lfilter([0.3], [1, -0.8], random.normal(size=len(times_s))) * np.exp(-times_s / decay_s)
    tail = dark + random.uniform(0.1, 1) * random.normal(size=len(times_s)) * np.exp(-times_s / decay_s * 1.5)
    tail[: random.integers(60, 700)] = 0
    return (tail / np.linalg.norm(tail)).astype("f")


def render(random: np.random.Generator, drums: dict[str, list[tuple[Drum, float]]], hits: list[Hit]) -> Floats:
    dry, send = np.zeros((2, int((_DURATION_S + 3) * ANALYSIS_RATE_HZ)), "f")
    speed, hat_db, range_db = random.normal(0, 1.8), random.normal(-17, 6), random.uniform(18, 34)

    def draw(kind: str) -> Drum:
        odds = np.array([odds for _, odds in drums[kind]])
        return drums[kind][random.choice(len(odds), p=odds / odds.sum())][0]

    hats_s = np.array([time_s for time_s, name, _ in hits if name in _HATS] + [99.0])
    for name in sorted({name for _, name, _ in hits}):
        kind = "tom" if name in TOMS else name
        drum = _altered(random, draw(kind), speed + random.normal(0, 1.5))
        if kind in ("kick", "snare", "closed") and random.random() < 0.3:  # two drums layered make a third
            other = _altered(random, draw(kind), speed + random.normal(0, 1.5))[-1] * random.uniform(0.3, 1)
            drum = [
                0.75
                * (np.pad(one, (0, max(len(other) - len(one), 0))) + np.pad(other, (0, max(len(one) - len(other), 0))))
                for one in drum
            ]
        level_db = random.normal(*_BALANCE[kind]) + hat_db * (kind in _HATS)
        wet = random.uniform(0.1, 0.6) if kind == "kick" else random.uniform(0.4, 1.6)
        for time_s, _, force in (hit for hit in hits if hit[1] == name):
            samples = drum[int(np.clip(force * len(drum) + random.normal(0, 0.4), 0, len(drum) - 1))]
            samples = samples * np.float32(10 ** ((level_db + range_db * (force - 1)) / 20))
            if kind == "open":
                choke_s = hats_s[np.searchsorted(hats_s, time_s + 0.03)] - time_s
                samples = samples * np.clip(
                    (choke_s + 0.05 - np.arange(len(samples), dtype="f") / ANALYSIS_RATE_HZ) / 0.05, 0, 1
                )
            place = slice(int(time_s * ANALYSIS_RATE_HZ), int(time_s * ANALYSIS_RATE_HZ) + len(samples))
            dry[place] += samples
            send[place] += samples * np.float32(wet)
    mix = dry[: int(_DURATION_S * ANALYSIS_RATE_HZ)]
    if random.random() < 0.75:
        mix = (
            mix + np.float32(10 ** (random.uniform(-24, -2) / 20)) * signal.fftconvolve(send, _room(random))[: len(mix)]
        )
    mix /= np.abs(mix).max()
    if random.random() < 0.5:  # a compressor
        envelope = ndimage.maximum_filter1d(np.abs(mix[::16]), 31)
        follow = 1 - 16 / ANALYSIS_RATE_HZ / random.uniform(0.01, 0.1)
        envelope = np.maximum(signal.lfilter([1 - follow], [1, -follow], envelope), random.uniform(0.03, 0.3))
        mix = mix * np.repeat(envelope ** -random.uniform(0.2, 0.8), 16)[: len(mix)].astype("f")
    mix = np.tanh(mix / np.abs(mix).max() * np.float32(random.choice([0.2, 0.2, 1, 2.5])))
    return mix + random.standard_normal(len(mix), "f") * np.abs(mix).max() * np.float32(10 ** random.uniform(-5, -2.8))


def labels(onsets_s: Floats, hits: list[Hit]) -> Floats:
    struck = np.zeros((len(onsets_s), len(DRUMS)), "f")
    for time_s, name, _ in hits:
        nearest = int(np.abs(onsets_s - time_s).argmin())
        names = ["tom"] if name in TOMS else ["hi-hat", name] if name in _HATS else [name]
        if abs(onsets_s[nearest] - time_s) < 0.04:
            struck[nearest, [DRUMS.index(one) for one in names if one in DRUMS]] = 1
    return struck


def main(path: str, count: str, seed: str) -> None:
    random, drums = np.random.default_rng(int(seed)), load_drums()
    examples = []
    while len(examples) < int(count):
        hits = random_pattern(random, _DURATION_S)
        power = mel_power(Audio(render(random, drums, hits), ANALYSIS_RATE_HZ)) if len(hits) > 4 else None
        if power is not None and len(onsets_s := detect_onsets(power)[0]) > 3:
            examples.append((onset_patches(power, onsets_s).astype(np.float16), onsets_s, labels(onsets_s, hits)))
    patches, times_s, struck = (np.concatenate(column) for column in zip(*examples, strict=True))
    np.savez(path, patches=patches, times_s=times_s, struck=struck, lengths=[len(one[1]) for one in examples])


if __name__ == "__main__":
    main(*sys.argv[1:])
