"""Whether quick changes are kept, and whether sounds that overlap are kept apart.

`detail` is the correlation of the bands' loudness, less its mean over the half second around: a row of caws that is
played as one swell gets 0. For `apart`, the stems are dealt out to the true layers of a mixture in the best way. A
layer's figure is how like it its stems are, less how like they are to the likest other. `weakest` is the least.
"""

from __future__ import annotations

from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import soundfile
from scipy import ndimage, signal

from benchmarks.judge.sound import a_weighting

_RATE_HZ, _WINDOW, _HOP, _SIZE = 22050, 660, 220, 2048
_BANDS, _LOWEST_HZ, _HIGHEST_HZ, _MEL_CORNER_HZ = 24, 60, 10500, 700
_BLUR, _AROUND_FRAMES = (1, 2.5), 20


def judge_detail(target: Path, preview: Path) -> float:
    wanted = _samples(target)
    return _cosine(*(_changes(_power(samples, len(wanted)))[1] for samples in (wanted, _samples(preview))))


def judge_apart(folder: Path, track: str) -> dict:
    """`track`.1.flac, `track`.2.flac and so on are the layers. `folder` has stems/, of players or of sources."""
    layers = [_samples(path) for path in sorted(Path(track).parent.glob(f"{Path(track).name}.?.flac"))]
    stems = [_power(_samples(path), len(layers[0])) for path in sorted(folder.glob("stems/*.wav"))]
    wanted = [_changes(_power(layer, len(layers[0]))) for layer in layers]

    @cache
    def margins(team: tuple[int, ...]) -> list[float]:
        if not team:
            return [0.0] * len(layers)
        heard = _changes(sum(stems[number] for number in team))
        likeness = np.array([np.mean(list(map(_cosine, layer, heard))) for layer in wanted])
        return [float(own - np.delete(likeness, number).max(initial=0)) for number, own in enumerate(likeness)]

    def figures(deal: tuple[int, ...]) -> list[float]:
        return [margins(tuple(np.flatnonzero(np.equal(deal, layer))))[layer] for layer in range(len(layers))]

    best = max(map(figures, product(range(-1, len(layers)), repeat=len(stems))), key=sum)
    return {"apart": float(np.mean(best)), "weakest": min(best)}


def _samples(path: Path) -> np.ndarray:
    with path.open("rb") as file:
        samples, native_hz = soundfile.read(file, always_2d=True)
    return signal.resample_poly(samples.mean(axis=1), _RATE_HZ, native_hz)


def _power(samples: np.ndarray, length: int) -> np.ndarray:
    """A-weighted, in shape (bands, frames), of the samples cut or padded to a length."""
    fitted = np.append(samples, np.zeros(length))[:length]
    hertz, _, spectrum = signal.stft(fitted, _RATE_HZ, nperseg=_WINDOW, noverlap=_WINDOW - _HOP, nfft=_SIZE)
    edges_hz = np.geomspace(_MEL_CORNER_HZ + _LOWEST_HZ, _MEL_CORNER_HZ + _HIGHEST_HZ, _BANDS + 2) - _MEL_CORNER_HZ
    filters = np.array([np.interp(hertz, edges_hz[band : band + 3], (0, 1, 0)) for band in range(_BANDS)])
    return filters * a_weighting(hertz) @ np.abs(spectrum) ** 2


def _changes(power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All the changes of loudness, and the quick ones."""
    loudness = ndimage.gaussian_filter(power**0.3, _BLUR)
    around = ndimage.gaussian_filter1d(loudness, _AROUND_FRAMES, axis=1)
    return loudness - loudness.mean(axis=1, keepdims=True), loudness - around


def _cosine(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.vdot(first, second) / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-30))
