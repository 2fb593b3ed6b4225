"""How like a preview is to its recording, in several respects, over all of it or where one source sounds.

Each figure but false tone is a cosine, which is 1 for a copy and about 0 for a sound that is nothing like it.

- *follow* compares each band's loudness, less its mean.
- *detail* compares it less its mean over the half second around, so a row of caws that is one swell gets 0.
- *slides* compares how the partials rise and fall, in whatever octave. Their tilt is the product of a spectrogram's
  slopes along pitch and along time, as in the structure tensor of Bigün and Granlund (1987).
- *partials* compares what stands out of the spectrum, by quarter-tones.
- *body* compares the loudness as it is, which tells whether a steady sound is held, and in its colour.
- *false tone* is how much more of the preview's loudness stands out so than of the recording's.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from technocat.analysis.analysis import Analysis
from technocat.analysis.loudness import EAR_STEP_S, LOUDNESS_EXPONENT, a_weights, as_loudness, ear_centres_hz, ear_step
from technocat.analysis.partials import PARTIAL_FRAME_S, PARTIAL_PITCHES, hertz, smoothed, standing_out
from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ, spectra
from technocat.model.arrays import Floats
from technocat.model.segment import Segment

_AROUND_S = 0.2  # to either side; three such means in a row are nearly a Gaussian of that deviation
_DETAIL_BLUR_STEPS = 3
_TILT_WINDOW = 1280  # samples
_TILT_PITCHES = np.arange(55.5, 122, 0.5)
_RIDGE_SEMITONES = 3.0  # a partial stands over the mean of so many to either side
_RIDGE_BLUR_SEMITONES = 0.6
_TILT_BLUR_S = 0.04
_MARGIN_S, _MARGIN_OCTAVES = 0.1, 0.35  # around an object
_TINY = 1e-30


@dataclass(frozen=True)
class Comparison:
    """The last three say what there is to be like: they are shares of the recording's own loudness."""

    follow: float
    detail: float
    slides: float | None
    partials: float
    body: float
    false_tone: float
    change: float
    quickness: float
    tone: float


@dataclass(frozen=True)
class Traits:
    """What is compared of one sound. Time is the first axis, in steps of EAR_STEP_S or, by pitch, PARTIAL_FRAME_S."""

    loudness: Floats
    changes: Floats
    quick_changes: Floats
    loudness_by_pitch: Floats
    partials: Floats
    tilt: Floats | None


def traits_of(sound: Analysis, length_s: float, *, with_slides: bool) -> Traits:
    """Return the traits of a sound that is cut, or filled with silence, to last `length_s`."""
    steps = ear_step(length_s) + 1
    loudness = _of_length(sound.loudness, steps)
    around = loudness
    for _ in range(3):
        around = _running_mean(around, ear_step(_AROUND_S))
    weights = a_weights(ear_centres_hz()) ** LOUDNESS_EXPONENT
    quick_changes = (smoothed(loudness, _DETAIL_BLUR_STEPS) - around) * weights
    power = smoothed(_of_length(sound.pitch_power, round(length_s / PARTIAL_FRAME_S) + 1), 1)
    samples = sound.audio.samples[: round(length_s * ANALYSIS_RATE_HZ)]
    tilt = _of_length(_tilt(samples), steps) if with_slides else None
    changes = loudness - loudness.mean(axis=0)
    return Traits(loudness * weights, changes, quick_changes, as_loudness(power), standing_out(power), tilt)


def likeness(wanted: Traits, played: Traits, objects: Sequence[Segment] | None = None) -> Comparison:
    """Compare all of two sounds, or only the times and bands of some `objects`."""
    by_band = _cells(objects, len(wanted.loudness), EAR_STEP_S, ear_centres_hz())
    by_pitch = _cells(objects, len(wanted.partials), PARTIAL_FRAME_S, hertz(PARTIAL_PITCHES))
    slides = None
    if wanted.tilt is not None and played.tilt is not None:
        steps = by_band.any(axis=1)
        slides = _cosine(wanted.tilt[steps], played.tilt[steps])
    tone, played_tone = (_share(one.partials[by_pitch], one.loudness_by_pitch[by_pitch]) for one in (wanted, played))
    return Comparison(
        follow=_cosine(wanted.changes[by_band], played.changes[by_band]),
        detail=_cosine(wanted.quick_changes[by_band], played.quick_changes[by_band]),
        slides=slides,
        partials=_cosine(wanted.partials[by_pitch], played.partials[by_pitch]),
        body=_cosine(wanted.loudness[by_band], played.loudness[by_band]),
        false_tone=max(played_tone - tone, 0.0),
        change=_share((wanted.loudness - wanted.loudness.mean(axis=0))[by_band], wanted.loudness[by_band]),
        quickness=_share(wanted.quick_changes[by_band], wanted.loudness[by_band]),
        tone=tone,
    )


def _cells(objects: Sequence[Segment] | None, count: int, step_s: float, centres_hz: Floats) -> np.ndarray:
    """Return shape (count, bands), true where one of the objects sounds, or with None, everywhere."""
    cells = np.full((count, len(centres_hz)), objects is None)
    for one in objects or ():
        end_s = one.onset_s + (one.heard_s or one.end_s - one.onset_s)
        first, last = max(round((one.onset_s - _MARGIN_S) / step_s), 0), round((end_s + _MARGIN_S) / step_s)
        low_hz, high_hz = one.band_hz or (0, np.inf)
        low, high = np.searchsorted(centres_hz, (low_hz / 2**_MARGIN_OCTAVES, high_hz * 2**_MARGIN_OCTAVES))
        cells[first : last + 1, low:high] = True
    return cells


def _cosine(first: Floats, second: Floats) -> float:
    return float(first @ second) / (float(np.linalg.norm(first)) * float(np.linalg.norm(second)) + _TINY)


def _share(part: Floats, whole: Floats) -> float:
    return float(np.linalg.norm(part)) / (float(np.linalg.norm(whole)) + _TINY)


def _of_length(rows: Floats, count: int) -> Floats:
    missing = max(count - len(rows), 0)
    return np.pad(rows[:count], [(0, missing)] + [(0, 0)] * (rows.ndim - 1))


def _running_mean(rows: Floats, reach: int) -> Floats:
    """As `smoothed`, in a time that does not grow with the `reach`."""
    sums = np.pad(rows, ((reach + 1, reach), (0, 0)), mode="symmetric").cumsum(axis=0, dtype=np.float64)
    width = 2 * reach + 1
    return np.asarray((sums[width:] - sums[:-width]) / width, np.float32)


def _tilt(samples: Floats) -> Floats:
    """Return for every EAR_STEP_S how strongly the partials rise, or if it is negative, fall."""
    filters, surroundings, blur = _tilt_matrices()
    blocks = spectra(samples, round(EAR_STEP_S * ANALYSIS_RATE_HZ), _TILT_WINDOW)
    loudness = as_loudness(np.concatenate([np.abs(block[:, : len(filters)]) ** 2 @ filters for block in blocks]))
    ridges = np.maximum(loudness - loudness @ surroundings, 0)
    steady = np.median(ridges[::4], axis=0)
    ridges = np.pad(smoothed(np.maximum(ridges - steady, 0) @ blur, 1), 1, mode="edge")
    along_time, along_pitch = ridges[2:, 1:-1] - ridges[:-2, 1:-1], ridges[1:-1, 2:] - ridges[1:-1, :-2]
    tilt = -np.vecdot(along_time, along_pitch)[:, None]
    for _ in range(3):
        tilt = _running_mean(tilt, ear_step(_TILT_BLUR_S))
    return np.asarray(np.sign(tilt) * np.sqrt(np.abs(tilt)))[:, 0]


@cache
def _tilt_matrices() -> tuple[Floats, Floats, Floats]:
    """Return those that gather the transform's bins by pitch, take the mean around each pitch, and blur."""
    centres_hz = hertz(_TILT_PITCHES)
    bins_hz = np.fft.rfftfreq(_TILT_WINDOW, 1 / ANALYSIS_RATE_HZ)
    spacing_hz = np.gradient(centres_hz)
    widths_hz = np.maximum(spacing_hz, bins_hz[1])
    triangles = np.maximum(1 - np.abs(bins_hz[bins_hz < 1.1 * centres_hz[-1], None] - centres_hz) / widths_hz, 0)
    filters = triangles * spacing_hz / widths_hz * a_weights(centres_hz)
    apart = np.abs(_TILT_PITCHES[:, None] - _TILT_PITCHES)
    near, blur = apart <= _RIDGE_SEMITONES, np.exp(-0.5 * (apart / _RIDGE_BLUR_SEMITONES) ** 2)
    blur[blur < 1e-6] = 0  # numbers that are nearly zero are slow to multiply
    return filters.astype(np.float32), (near / near.sum(axis=0)).astype(np.float32), blur.astype(np.float32)
