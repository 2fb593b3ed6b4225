"""What an object adds to its source: its spectrum at its height, for how long it is heard, and in which band."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from technocat.analysis.loudness import EAR_BANDS, EAR_STEP_S, ear_centres_hz, ear_step, ear_weights
from technocat.analysis.partials import hertz
from technocat.model.arrays import Floats
from technocat.model.segment import Segment

_BEFORE_S = (0.08, 0.03)  # the span before an onset that holds what was sounding already
_OPENING_S, _LONGEST_S = 0.15, 12.0
_FADED = 0.3  # of its greatest loudness, which is 17 dB under it
_IN_BAND = 0.4  # of its loudest band


def own_spectrum(loudness: Floats, segment: Segment) -> tuple[Floats, int]:
    """Return the loudness that an object adds at its height, and the step of that height."""
    first, length_s = min(ear_step(segment.onset_s), len(loudness) - 1), segment.end_s - segment.onset_s
    if segment.is_note:  # it may follow another in the same bands
        added = loudness[first : first + ear_step(min(length_s, _LONGEST_S)) + 1] * _harmonic_bands(segment.pitch or 0)
    else:
        earlier = loudness[max(first - ear_step(_BEFORE_S[0]), 0) : max(first - ear_step(_BEFORE_S[1]), 0)]
        opening_s = min(length_s, max(segment.peak_s - segment.onset_s, _OPENING_S))
        before = earlier.min(axis=0) if len(earlier) and not segment.contour else 0
        added = np.maximum(loudness[first : first + ear_step(opening_s) + 1] - before, 0)
    height = int(np.linalg.norm(added, axis=1).argmax())
    return added[height] * ear_weights(), first + height


def measured(loudness: Floats, segment: Segment) -> tuple[Segment, float]:
    """Return the object with its band and the time for which it is heard, and the loudness that it adds."""
    spectrum, height = own_spectrum(loudness, segment)
    heard_s = segment.end_s - segment.onset_s
    if segment.pitch is None and segment.shape != "wash":
        course = loudness[height : max(ear_step(segment.end_s), height + 1)] @ spectrum
        is_over = course < course[0] - (1 - _FADED) * spectrum @ spectrum
        if segment.shape == "resonance":  # it goes on in the ringing of the strokes before it
            is_over = course < _FADED**3 * course[0]
        heard_s = (height + int(is_over.argmax())) * EAR_STEP_S - segment.onset_s if is_over.any() else heard_s
    centres_hz = ear_centres_hz()[spectrum >= _IN_BAND * spectrum.max()]
    band_hz = float(round(centres_hz[0])), float(round(centres_hz[-1]))
    heard_s = round(max(heard_s, EAR_STEP_S), 4)
    return replace(segment, heard_s=heard_s, band_hz=band_hz), float(np.linalg.norm(spectrum))


def _harmonic_bands(pitch: float) -> Floats:
    """For each band, from 0 to 1, how far a sound at this pitch can be what is heard there."""
    bands, harmonics = np.arange(EAR_BANDS), np.arange(1, 9)
    places = np.interp(hertz(pitch) * harmonics, ear_centres_hz(), bands)
    return np.asarray((np.exp(-0.5 * (bands[:, None] - places) ** 2) / np.sqrt(harmonics)).max(axis=1), np.float32)
