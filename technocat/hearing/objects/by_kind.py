"""Which objects a source of each kind has, and the shape that each gets."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from technocat.analysis.loudness import EAR_STEP_S, ear_step, ear_weights
from technocat.analysis.partials import smoothed
from technocat.hearing.acuity import Acuity
from technocat.hearing.humps import greatest_nearby, humps, span_over
from technocat.hearing.objects.attacks import find_attacks
from technocat.hearing.objects.contours import find_contours
from technocat.hearing.objects.speech import speech_sounds
from technocat.hearing.segmentation import segment_spectrogram
from technocat.hearing.separation.layers import Layer
from technocat.model.arrays import Floats
from technocat.model.scene import HeardKind
from technocat.model.segment import Segment

# Of the loudness before it, what an attack must add. A bell is struck through its own ringing, and a wash flickers.
_OVER_RINGING: dict[HeardKind, float] = {"strokes": 0.06, "resonances": 0.06, "wash": 0.13}
_FAINTEST_CALL = (0.04, 0.2, 0.95)  # of the source's loudest nearby: at full, usual and no sensitivity
_CALL_DIP, _CALL_EDGE = 0.75, 0.45
_SWELL_S, _SWELL_DIP, _SWELL_EDGE = 0.3, 0.85, 0.5


def objects_of(layer: Layer, kind: HeardKind, acuity: Acuity) -> list[Segment]:
    """Music comes here only where it is cut at its onsets."""
    if kind == "calls":
        found = _calls(layer, acuity)
    elif kind == "speech":
        found = _spoken(layer, acuity)
    elif kind == "music":
        found = list(segment_spectrogram(layer.power, None, acuity))
    else:
        attacks, course = find_attacks(layer, acuity, _OVER_RINGING[kind]), _course(layer)
        sounding_s = round(float(np.argmax(course > _SWELL_EDGE * course.max())) * EAR_STEP_S, 4)
        if kind == "resonances" and sounding_s + _SWELL_S < min(attacks, default=np.inf):
            attacks[sounding_s] = 0.0  # a drone, or a ring that began before the recording
        found = _struck(layer, attacks, acuity)
    if kind == "wash":
        found = sorted([*(replace(one, shape="stroke") for one in found), *_swells(layer)], key=lambda one: one.onset_s)
    return [found[n] for n in acuity.far_enough_apart([one.onset_s for one in found], [one.level_db for one in found])]


def _course(layer: Layer) -> Floats:
    return np.asarray(np.linalg.norm(layer.loudness * ear_weights(), axis=1))


def _struck(layer: Layer, strengths_db: dict[float, float], acuity: Acuity) -> list[Segment]:
    onsets_s = sorted(strengths_db)
    measured = segment_spectrogram(layer.power, onsets_s, acuity) if onsets_s else ()
    return [replace(one, strength_db=strengths_db[at_s]) for at_s, one in zip(onsets_s, measured, strict=True)]


def _spanning(layer: Layer, spans_s: list[tuple[float, float]]) -> list[Segment]:
    measured = segment_spectrogram(layer.power, [start_s for start_s, _ in spans_s]) if spans_s else ()
    return [
        replace(one, peak_s=min(one.peak_s, end_s), end_s=end_s, strength_db=0.0, heard_s=round(end_s - start_s, 4))
        for one, (start_s, end_s) in zip(measured, spans_s, strict=True)
    ]


def _in_seconds(steps: tuple[float, float]) -> tuple[float, float]:
    return round(steps[0] * EAR_STEP_S, 4), round(max(steps[1], steps[0] + 2) * EAR_STEP_S, 4)


def _calls(layer: Layer, acuity: Acuity) -> list[Segment]:
    """A call is a hump of the source's loudness."""
    course = _course(layer)
    least = acuity.threshold(*_FAINTEST_CALL) * np.maximum(greatest_nearby(course), course.max() / 3)
    spans_s = [_in_seconds(span_over(course, hump, _CALL_EDGE)) for hump in humps(course, _CALL_DIP, least)]
    contours = find_contours(layer, spans_s, is_speech=False) if spans_s else []
    return [
        replace(one, pitch=round(pitch, 2), contour=tuple(contour.round(2).tolist()))
        for one, (contour, pitch) in zip(_spanning(layer, spans_s), contours, strict=True)
    ]


def _spoken(layer: Layer, acuity: Acuity) -> list[Segment]:
    sounds = speech_sounds(layer, acuity.threshold(*_FAINTEST_CALL))
    return [
        replace(one, pitch=sound.pitch, contour=sound.contour, shape="call" if sound.contour else "stroke")
        for one, sound in zip(_spanning(layer, [(own.start_s, own.end_s) for own in sounds]), sounds, strict=True)
    ]


def _swells(layer: Layer) -> list[Segment]:
    """A swell rises out of a valley, or falls into one. Steady noise has none."""
    course = smoothed(_course(layer)[:, None], ear_step(_SWELL_S))[:, 0]
    found = humps(course, _SWELL_DIP, course.min() / _SWELL_DIP + 0 * course)
    spans_s = [_in_seconds(span_over(course, hump, _SWELL_EDGE)) for hump in found]
    return [replace(one, shape="wash") for one in _spanning(layer, spans_s)]
