"""Make a scene from noise and sine waves, and score it for percussion and for a mixed ensemble in scores/demo/."""

from pathlib import Path

import numpy as np
import soundfile

from technocat.cli import main

RATE_HZ = 44100
BEAT_S = 0.6
random = np.random.default_rng(0)


def fading(decay_s: float) -> tuple[np.ndarray, np.ndarray]:
    times_s = np.arange(int(7 * decay_s * RATE_HZ)) / RATE_HZ
    return times_s, np.exp(-times_s / decay_s)


def tone(hertz: float, decay_s: float) -> np.ndarray:
    times_s, envelope = fading(decay_s)
    return np.sin(2 * np.pi * hertz * (times_s + 0.01 * (1 - np.exp(-times_s / 0.02)))) * envelope


def hiss(low_hz: float, high_hz: float, decay_s: float) -> np.ndarray:
    times_s, envelope = fading(decay_s)
    hertz = np.fft.rfftfreq(len(times_s), 1 / RATE_HZ) + 1
    band = 1 / np.sqrt((1 + (low_hz / hertz) ** 4) * (1 + (hertz / high_hz) ** 4))
    noise = np.fft.irfft(np.fft.rfft(random.normal(size=len(times_s))) * band, len(times_s))
    return noise / noise.std() * envelope / 3


def sound() -> np.ndarray:
    """Two bars of thuds, cracks and ticks; then a swell that ends in a crash."""
    strokes = [(beat, tone(62, 0.09)) for beat in (0, 1.5, 2, 4, 5.5, 6, 6.75, 12)]
    strokes += [(beat, 0.6 * hiss(200, 5000, 0.05)) for beat in (1, 3, 5, 7, 7.5, 7.75)]
    strokes += [(beat, 0.12 * hiss(6000, 14000, 0.02)) for beat in np.arange(0, 7.5, 0.5)]
    strokes += [(beat, 0.4 * tone(820, 0.02)) for beat in (2.75, 3.5)]
    strokes += [(8, 0.4 * hiss(300, 6000, 0.8)[: int(4 * BEAT_S * RATE_HZ)][::-1]), (12, 0.5 * hiss(1500, 9000, 0.3))]
    mix = np.zeros(int(16 * BEAT_S * RATE_HZ))
    for beat, samples in strokes:
        mix[int(beat * BEAT_S * RATE_HZ) :][: len(samples)] += samples
    return 0.9 * mix / np.abs(mix).max()


def call(hertz: list[float], length_s: float) -> np.ndarray:
    """A whistle that glides through these frequencies."""
    along = np.linspace(0, 1, int(length_s * RATE_HZ))
    phases = 2 * np.pi * np.cumsum(np.interp(along, np.linspace(0, 1, len(hertz)), hertz)) / RATE_HZ
    return (np.sin(phases) + 0.15 * np.sin(2 * phases)) * np.sin(np.pi * along) ** 0.5


def scene() -> np.ndarray:
    """Sixteen seconds: wind, two birds that answer each other, and drops that come ever closer together."""
    mix = np.zeros(16 * RATE_HZ)
    wind = hiss(80, 700, 20)[: len(mix)]
    mix += 0.05 * wind * np.minimum(np.minimum(np.arange(len(mix)), np.arange(len(mix))[::-1]) / RATE_HZ, 1)
    sounds = [(at_s, 0.4 * call([1320, 1760, 1760], 0.45)) for at_s in (1.0, 1.7, 6.0, 6.7, 13.0)]
    sounds += [(at_s, 0.35 * call([784, 784], 0.35)) for at_s in (3.4, 8.2, 14.0)]
    sounds += [(at_s + 0.5, 0.35 * call([622, 622], 0.7)) for at_s in (3.4, 8.2, 14.0)]
    for number, at_s in enumerate((2.7, 5.2, 7.6, 9.8, 10.6, 11.2, 11.6, 11.9, 12.15, 12.35)):
        drop = tone((900, 520, 1400)[number % 3], 0.012)
        sounds += [(at_s, 0.5 * drop), (at_s, 0.4 * hiss(500, 6000, 0.008))]
    for at_s, samples in sounds:
        mix[int(at_s * RATE_HZ) :][: len(samples)] += samples
    return 0.9 * mix / np.abs(mix).max()


if __name__ == "__main__":
    folder = Path("scores/demo")
    folder.mkdir(parents=True, exist_ok=True)
    soundfile.write(folder / "scene.wav", scene(), RATE_HZ)
    for name, ensemble in {"percussion": "percussion", "mixed": "flute,clarinet,cello,solo-percussion"}.items():
        try:
            main(["score", str(folder / "scene.wav"), "--ensemble", ensemble, "--output", str(folder / name)])
        except SystemExit as ending:
            if ending.code:
                raise
    print(f"To see and hear it, open {folder / 'mixed/report.html'}")
