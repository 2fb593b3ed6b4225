"""The syllables of speech, and the consonants that stand between them.

Each hump of loudness in the band of the vowels' formants may be a syllable, and is the likelier the further it rises
out of its valley (Mermelstein, 1975). The line tracker chooses among them. A syllable begins where its hump rises, and
lasts while the voice has a pitch, or until the next. A hump of the whole sound that no syllable covers is a consonant.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from technocat.analysis.line import LINE_STEP_S, Start, cut_line, pitch_curve
from technocat.analysis.loudness import EAR_STEP_S, ear_centres_hz, ear_step, ear_weights, in_ear_bands
from technocat.analysis.partials import smoothed
from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ, frame_at, mel_power
from technocat.hearing.humps import greatest_nearby, humps, span_over
from technocat.hearing.separation.cells import cell_centres_hz
from technocat.hearing.separation.layers import Layer
from technocat.model.arrays import Floats
from technocat.model.audio import Audio
from technocat.model.segment import CONTOUR_STEP_S

_FORMANTS_HZ = (300, 3500)
_TILT_HZ = 800
_BLUR_FRAMES = 3  # to either side; the ear's own blur would join quick syllables
_DIP, _EDGE = 0.95, 0.5  # shares of a hump's height
_SILENT, _DOUBTFUL_RISE = 0.1, 0.01  # of the loudest nearby; a hump that rises by so little has even odds
_LEAST_PERIODICITY, _WANDERING_COST = 0.4, 0.05
_SHORTEST_CONSONANT_S = 0.04


class SpeechSound(NamedTuple):
    """A consonant has no pitch."""

    start_s: float
    end_s: float
    pitch: float | None = None
    contour: tuple[float, ...] | None = None


def speech_sounds(layer: Layer, faintest: float) -> list[SpeechSound]:
    """In order of time. `faintest` is a share of the loudest nearby."""
    # Steps are laid out as the separation's frames are, so that it does not matter where the file begins.
    lead = layer.separation.origin % round(LINE_STEP_S * ANALYSIS_RATE_HZ)
    whole, vowels = _courses(Audio(layer.samples()[lead:], ANALYSIS_RATE_HZ))
    syllables = _syllables(Audio(_for_pitch(layer).samples()[lead:], ANALYSIS_RATE_HZ), vowels, faintest)
    sounds = sorted([*syllables, *_consonants(whole, syllables, faintest)], key=lambda one: one.start_s)
    lead_s = lead / ANALYSIS_RATE_HZ
    return [one._replace(start_s=round(one.start_s + lead_s, 4), end_s=round(one.end_s + lead_s, 4)) for one in sounds]


def _for_pitch(layer: Layer) -> Layer:
    """A formant may pass for the pitch, above all where noise has left nothing else in the layer.

    So the formants are turned down, and the roots of the shares let more of the weak harmonics through.
    """
    tilt = 1 / (1 + (cell_centres_hz() / _TILT_HZ) ** 2)
    return Layer(layer.analysis, layer.separation, np.sqrt(layer.shares * tilt.astype(np.float32)))


def _courses(voice: Audio) -> tuple[Floats, Floats]:
    """The loudness of the whole and of the formants' band, every EAR_STEP_S, as shares of the loudest nearby."""
    loudness = smoothed(in_ear_bands(mel_power(voice)), _BLUR_FRAMES)[:: frame_at(EAR_STEP_S)] * ear_weights()
    formants = slice(*np.searchsorted(ear_centres_hz(), _FORMANTS_HZ))
    whole, vowels = np.linalg.norm(loudness, axis=1), np.linalg.norm(loudness[:, formants], axis=1)
    loudest = np.maximum(greatest_nearby(whole), whole.max() / 3) + 1e-30
    return whole / loudest, vowels / loudest


def _syllables(voice: Audio, vowels: Floats, faintest: float) -> list[SpeechSound]:
    sounding = vowels[:: ear_step(LINE_STEP_S)] > _SILENT
    times_s = np.arange(len(sounding)) * LINE_STEP_S
    curve = pitch_curve(voice, times_s, sounding, _LEAST_PERIODICITY, _WANDERING_COST)
    found = humps(vowels, _DIP, np.full(len(vowels), faintest))
    rises_s = [span_over(vowels, hump, _EDGE)[0] * EAR_STEP_S for hump in found]
    # A recording may begin in the middle of a vowel.
    odds = [(vowels[hump.peak] - (vowels[hump.first] if hump.first else 0)) / _DOUBTFUL_RISE for hump in found]
    starts = [Start(round(at_s / LINE_STEP_S), math.log(own)) for at_s, own in zip(rises_s, odds, strict=True)]
    notes, syllables = cut_line(curve, starts), []
    limits_s = [*(rises_s[note.start] for note in notes[1:]), voice.duration_s]
    for note, limit_s in zip(notes, limits_s, strict=False):
        steps = np.arange(starts[note.start].step, note.stop)
        pitched = steps[~np.isnan(curve[steps])]
        start_s = max(rises_s[note.start], float(times_s[pitched[0]]) - LINE_STEP_S)
        end_s = min(float(times_s[pitched[-1]]) + LINE_STEP_S / 2, limit_s)
        contour = np.interp(np.arange(start_s, end_s, CONTOUR_STEP_S), times_s[pitched], curve[pitched])
        syllables.append(SpeechSound(start_s, end_s, round(note.pitch, 2), tuple(contour.round(2).tolist())))
    return syllables


def _consonants(whole: Floats, syllables: list[SpeechSound], faintest: float) -> Iterator[SpeechSound]:
    edges = [0, *(ear_step(time_s) for one in syllables for time_s in (one.start_s, one.end_s)), len(whole)]
    for first, stop in zip(edges[::2], edges[1::2], strict=True):
        gap = whole[first:stop]
        for hump in humps(gap, _EDGE, np.full(len(gap), faintest)) if len(gap) else ():
            start_s, end_s = ((first + step) * EAR_STEP_S for step in span_over(gap, hump, _EDGE))
            is_flank = hump.peak in (0, len(gap) - 1)  # of a syllable
            if not is_flank and end_s - start_s > _SHORTEST_CONSONANT_S:
                yield SpeechSound(start_s, end_s)
