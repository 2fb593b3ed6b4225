"""What happens between the players and the file: bodies, rooms, noise, hum, bumps, coughs, drums and codecs.

The drums are those of Debian's lmms-common and hydrogen-drumkits, without the kit that the benchmark's grooves use.
"""

from __future__ import annotations

import io
from functools import cache
from pathlib import Path

import numpy as np
import soundfile
import soxr
from numpy.random import Generator
from scipy import fft, signal

from technocat.hearing.pitched.spectra import NOTE_RATE_HZ
from technocat.model.arrays import Floats
from training.notes.additive import ringing
from training.notes.music import CLIP_S, log_uniform, pick
from training.notes.sampler import CLIP_SAMPLES, CONTROL_SAMPLES, wander

_ROOM_SAMPLES = 2 * NOTE_RATE_HZ
_FFT_SAMPLES = CLIP_SAMPLES + _ROOM_SAMPLES
_OCTAVES = np.log2(np.maximum(np.fft.rfftfreq(_FFT_SAMPLES, 1 / NOTE_RATE_HZ), 16) / 16)  # 0 to 9
_CURVE_POINTS = 900
_CURVE_INDEX = (_OCTAVES * _CURVE_POINTS / 9).astype(int)
_CURVE_HZ = 16 * 2 ** np.linspace(0, 9, _CURVE_POINTS)
_DRUM_PATTERNS = ("lmms/samples/drums/*.ogg", "hydrogen/data/drumkits/*/*.flac", "hydrogen/data/drumkits/*/*.wav")
_NOT_DRUMS = ("black pearl", "bell", "nasty_bass", "zap", "agogo", "triangle", "electr")
_DRUMS_KEPT = 300
_UNPITCHED = ("misc/applause01", "misc/breath01", "effects/explode01", "beats/break0?", "beats/909beat01")
_SHARE = Path("/usr/share")


def normalized(sound: Floats, level_db: float = 0.0) -> Floats:
    return (sound * (10 ** (level_db / 20) / (sound.std() + 1e-9))).astype(np.float32)


def coloured(random: Generator, sounds: list[Floats], reverb_s: float, wet_db: float) -> Floats:
    """Each sound through a body of its own, then all through one room and one microphone."""
    bodies = (_curve(random, 8, random.uniform(0, 4)) * _curve(random, 70, random.uniform(0, 4)) for _ in sounds)
    spectrum = sum(
        fft.rfft(sound, _FFT_SAMPLES) * body[_CURVE_INDEX] for sound, body in zip(sounds, bodies, strict=True)
    )
    if reverb_s:
        spectrum *= fft.rfft(_room(random, reverb_s, wet_db), _FFT_SAMPLES)
    low_hz = log_uniform(random, 60, 300) if random.random() < 0.25 else 25
    high_hz = log_uniform(random, 2000, 7000) if random.random() < 0.25 else 16000
    band = 1 / (1 + (low_hz / _CURVE_HZ) ** 2) / (1 + (_CURVE_HZ / high_hz) ** pick(random, (2, 4, 20)))
    microphone = band * (_CURVE_HZ / 500) ** random.normal(0, 0.25)
    return normalized(fft.irfft(spectrum * microphone.astype(np.float32)[_CURVE_INDEX])[:CLIP_SAMPLES])


def noise(random: Generator) -> Floats:
    """Hiss, rumble, wind or rain."""
    source = random.standard_normal(_FFT_SAMPLES, np.float32)
    if random.random() < 0.25:
        source *= 0.1 + 8 * (random.random(_FFT_SAMPLES) < log_uniform(random, 1e-4, 1e-2))
    colour = _curve(random, pick(random, (6, 12, 30)), 5) * (_CURVE_HZ / 500) ** random.uniform(-1.1, 0.1)
    sound = fft.irfft(fft.rfft(source) * colour.astype(np.float32)[_CURVE_INDEX])[:CLIP_SAMPLES]
    swell = wander(random, CLIP_SAMPLES // CONTROL_SAMPLES, log_uniform(random, 0.1, 2))[:, 0]
    return sound * np.repeat(np.exp(pick(random, (0, 0, 0.3, 1)) * swell), CONTROL_SAMPLES)


def drips(random: Generator) -> Floats:
    """Drops and crackles: very short resonances, over a wash."""
    sound = np.zeros(CLIP_SAMPLES + NOTE_RATE_HZ, np.float32)
    centre_hz, longest_s = log_uniform(random, 200, 2500), log_uniform(random, 0.004, 0.02)
    for start in random.integers(CLIP_SAMPLES, size=round(log_uniform(random, 15, 600))):
        hertz = np.minimum(centre_hz * random.lognormal(0, 0.7, 2), NOTE_RATE_HZ / 2)
        drop = ringing(hertz, random.lognormal(0, 1, 2), longest_s * random.uniform(0.2, 1, 2), NOTE_RATE_HZ // 8)
        sound[start : start + len(drop)] += drop
    return normalized(sound[:CLIP_SAMPLES]) + normalized(noise(random), random.uniform(-25, 5))


def unpitched_recording(random: Generator) -> Floats:
    """Applause, a breath, an explosion or a drum loop, at another speed."""
    sound = pick(random, _read(sorted(path for name in _UNPITCHED for path in _SHARE.glob(f"lmms/samples/{name}.ogg"))))
    return np.resize(soxr.resample(sound, NOTE_RATE_HZ, NOTE_RATE_HZ * log_uniform(random, 0.7, 2)), CLIP_SAMPLES)


def hum(random: Generator) -> Floats:
    orders = np.arange(1, pick(random, (1, 3, 5, 8, 20)) + 1)
    amplitudes = orders ** -random.uniform(0.3, 1.5) * random.lognormal(0, pick(random, (0.1, 0.8)), len(orders))
    hertz = orders * pick(random, (50, 60, 50, 60, 100, 120)) * random.normal(1, 0.001)
    return ringing(hertz, amplitudes, np.full(len(orders), 1e3), CLIP_SAMPLES)


def accident(random: Generator) -> Floats:
    """A bump, a click or a cough, with a peak of 1."""
    times_s = np.arange(NOTE_RATE_HZ) / NOTE_RATE_HZ
    burst = random.standard_normal(NOTE_RATE_HZ)
    match random.integers(4):
        case 0:
            modes = random.integers(1, 6)
            hertz = random.uniform(30, pick(random, (90, 90, 400)), modes)
            burst = ringing(hertz, random.normal(0, 1, modes), random.uniform(0.01, 0.08, modes), NOTE_RATE_HZ)
        case 1:
            burst = signal.lfilter(*signal.butter(2, log_uniform(random, 60, 600), fs=NOTE_RATE_HZ), burst)
            burst *= np.exp(-times_s / log_uniform(random, 0.015, 0.15))
        case 2:
            burst *= np.exp(-times_s / log_uniform(random, 0.001, 0.1))
        case _:
            peaks = (
                signal.iirpeak(hertz, random.uniform(2, 8), NOTE_RATE_HZ) for hertz in random.uniform(250, 2800, 4)
            )
            burst = sum(signal.lfilter(*peak, burst) for peak in peaks)
            burst *= np.minimum(times_s / 0.015, 1) * np.exp(-times_s / random.uniform(0.05, 0.15))
    sound = np.zeros(CLIP_SAMPLES + NOTE_RATE_HZ, np.float32)
    sound[random.integers(CLIP_SAMPLES) :][:NOTE_RATE_HZ] = burst / np.abs(burst).max()
    return sound[:CLIP_SAMPLES]


def drumming(random: Generator, times_s: Floats) -> Floats:
    sound = np.zeros(CLIP_SAMPLES, np.float32)
    for _ in range(random.integers(2, 6)):
        stroke, share = pick(random, _drums()) * random.uniform(0.3, 1), random.uniform(0.1, 0.6)
        for time_s in times_s[(random.random(len(times_s)) < share) & (times_s < CLIP_S)]:
            room = sound[round(time_s * NOTE_RATE_HZ) :][: len(stroke)]
            room += stroke[: len(room)] * random.uniform(0.5, 1)
    return sound


def compressed(random: Generator, sound: Floats) -> Floats:
    stored = io.BytesIO()
    level = random.uniform(0.7, 0.99)
    soundfile.write(stored, sound / np.abs(sound).max() * 0.8, NOTE_RATE_HZ, format="OGG", compression_level=level)
    stored.seek(0)
    return soundfile.read(stored, dtype="float32")[0]


def _curve(random: Generator, knots: int, spread_db: float) -> Floats:
    levels_db = np.interp(np.linspace(0, knots - 1, _CURVE_POINTS), range(knots), random.normal(0, spread_db, knots))
    return (10 ** (levels_db / 20)).astype(np.float32)


def _room(random: Generator, reverb_s: float, wet_db: float) -> Floats:
    """The direct sound, a few reflections, and a tail in which the treble dies first."""
    times_s = np.arange(_ROOM_SAMPLES) / NOTE_RATE_HZ
    white = random.standard_normal(_ROOM_SAMPLES)
    dark = signal.lfilter([0.4], [1, -0.6], white)
    decay = np.log(1000) * times_s / reverb_s
    tail = dark * np.exp(-decay) + (white - dark) * np.exp(-decay * random.uniform(1, 2.5))
    tail[: random.integers(20, 500)] = 0
    tail[random.integers(40, 900, 6)] += random.normal(0, 6, 6)
    response = tail / np.linalg.norm(tail) * 10 ** (wet_db / 20)
    response[0] = 1
    return response.astype(np.float32)


@cache
def _drums() -> list[Floats]:
    paths = sorted(path for pattern in _DRUM_PATTERNS for path in _SHARE.glob(pattern))
    paths = [path for path in paths if not any(word in str(path).lower() for word in _NOT_DRUMS)]
    return _read(paths[:: max(len(paths) // _DRUMS_KEPT, 1)])


def _read(paths: list[Path]) -> list[Floats]:
    strokes = []
    for path in paths:
        try:
            channels, rate_hz = soundfile.read(path, frames=60000, dtype="float32", always_2d=True)
        except soundfile.LibsndfileError:  # some of LMMS's files are not what their names say
            continue
        stroke = soxr.resample(channels.mean(axis=1), rate_hz, NOTE_RATE_HZ)
        if stroke.any():
            strokes.append(stroke / np.abs(stroke).max() * np.linspace(1, 0, len(stroke), dtype=np.float32))
    return strokes
