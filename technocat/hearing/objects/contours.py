"""The pitch of each call, as it moves.

Every 20 ms, each pitch is scored by the sum of its harmonics in the source's own spectrum (Hermes 1988), and Viterbi
finds the way through the best that leaps least. The register in which the source scores most over all its calls is
favoured, so that they agree on their octave. So are the pitches that score in the calls that are most like it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from technocat.analysis.loudness import EAR_STEP_S, a_weights, as_loudness
from technocat.analysis.partials import hertz
from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ
from technocat.analysis.viterbi import viterbi
from technocat.hearing.separation.layers import Layer
from technocat.model.arrays import Floats, Integers
from technocat.model.segment import CONTOUR_STEP_S, Segment

_PITCHES = np.arange(36, 126, 0.25)
_SIZE, _WINDOW = 4096, 1280  # samples
_HIGHEST, _HARMONIC_WEIGHT = 122, 0.6  # each harmonic counts so much of the one below
_CANDIDATES, _FAINT = 6, 0.25
_MOMENTS, _NEIGHBOURS, _ALIKE, _UNSUPPORTED = 8, 30, 0.75, 0.1
_FAINTEST_LINE, _LINE_EDGE = 0.16, 0.4  # of the layer's highest ridge, and of a line's own peak
_SHORTEST_LINE_S = 0.1
_OWN_SHARE = 0.5  # of the recording's loudness
_WIDEST_MOVE, _RIDGE_WIDTH = 5, 6  # in places among _PITCHES
_OTHER_REGISTER = 0.7  # of its score, that a pitch keeps far from where the source mostly is
_LEAP_COST, _WIDEST_LEAP = 0.12, 8  # for a semitone, beside the best score of a call


@dataclass(frozen=True, eq=False)
class Line:
    """A pitch that moves, with its loudness, every CONTOUR_STEP_S."""

    start_s: float
    pitches: Floats
    loudness: Floats

    @property
    def length_s(self) -> float:
        return len(self.pitches) * CONTOUR_STEP_S

    @cached_property
    def usual_pitch(self) -> float:
        return float(np.median(self.pitches))

    @cached_property
    def travel(self) -> float:
        """The semitones between its lowest and its highest pitch."""
        return float(np.ptp(self.pitches))


def line_of(call: Segment, layer: Layer) -> Line:
    pitches = np.array(call.contour or (call.pitch or 0,))
    steps = np.rint((call.onset_s + CONTOUR_STEP_S * np.arange(len(pitches))) / EAR_STEP_S).astype(int)
    return Line(call.onset_s, pitches, np.linalg.norm(layer.loudness.take(steps, axis=0, mode="clip"), axis=1))


def other_lines(layer: Layer, calls: Sequence[Line]) -> list[Line]:
    """The ridges of a layer that are not its calls' contours, the loudest first.

    From the highest peak that is left, a ridge is followed both ways while it lasts (after McAulay and Quatieri 1986).
    """
    ridges = _ridges(layer, np.arange(0, layer.analysis.audio.duration_s, CONTOUR_STEP_S))
    least = _FAINTEST_LINE * ridges.max()
    for call in calls:
        _wipe(ridges, round(call.start_s / CONTOUR_STEP_S), np.searchsorted(_PITCHES, call.pitches))
    peaks, lines = ridges.max(axis=1), []
    while peaks[frame := int(peaks.argmax())] > least:
        place = int(ridges[frame].argmax())
        earlier, later = _followed(ridges[frame::-1], place), _followed(ridges[frame:], place)
        first, places = frame + 1 - len(earlier), np.array(earlier[::-1] + later[1:])
        frames = first + np.arange(len(places))
        if len(places) * CONTOUR_STEP_S >= _SHORTEST_LINE_S and not _may_be_a_leak(layer, frames * CONTOUR_STEP_S):
            lines.append(Line(first * CONTOUR_STEP_S, _PITCHES[places], ridges[frames, places]))
        _wipe(ridges, first, places)
        peaks[frames] = ridges[frames].max(axis=1)
    return sorted(lines, key=lambda line: -line.loudness @ line.loudness)


def _may_be_a_leak(layer: Layer, times_s: Floats) -> bool:
    """Under a louder source, a ridge may well be one of that source's partials."""
    steps = np.rint(times_s / EAR_STEP_S).astype(int)
    own, whole = (np.linalg.norm(one.loudness.take(steps, axis=0, mode="clip")) for one in (layer, layer.analysis))
    return bool(own < _OWN_SHARE * whole)


def _followed(ridges: Floats, place: int) -> list[int]:
    """The places of the ridge that begins in the first row, for as long as it is loud."""
    places, least = [place], _LINE_EDGE * ridges[0, place]
    for row in ridges[1:]:
        lowest = max(places[-1] - _WIDEST_MOVE, 0)
        place = lowest + int(row[lowest : places[-1] + _WIDEST_MOVE + 1].argmax())
        if row[place] < least:
            break
        places.append(place)
    return places


def _wipe(ridges: Floats, first: int, places: Integers) -> None:
    rows = ridges[first : first + len(places)]
    rows[np.abs(np.arange(len(_PITCHES)) - places[: len(rows), None]) <= _RIDGE_WIDTH] = 0


def find_contours(layer: Layer, spans_s: Sequence[tuple[float, float]]) -> list[tuple[Floats, float]]:
    """Return for each span a MIDI pitch every CONTOUR_STEP_S, and the pitch around which it is loudest."""
    scores = [_ridges(layer, np.arange(*span_s, CONTOUR_STEP_S)) @ _harmonic_sums() for span_s in spans_s]
    register = sum((rows**4).sum(axis=0) for rows in scores) * (_HIGHEST > _PITCHES) @ _blur(4.0)
    favour = np.interp(register, (0, register.max() + 1e-30), (_OTHER_REGISTER, 1)) * (_HIGHEST > _PITCHES)
    return [_best_way(rows * favour * own) for rows, own in zip(scores, _support(scores), strict=True)]


def _support(scores: Sequence[Floats]) -> Iterator[Floats]:
    """For each call, the share of its score that each pitch keeps, by how it scores in the calls that are like it."""
    outlines = np.array([_in_moments(rows, _MOMENTS) @ _blur(1.0) for rows in scores], np.float32)
    outlines /= np.linalg.norm(outlines, axis=(1, 2), keepdims=True) + 1e-30
    for number, rows in enumerate(scores):
        near = outlines[max(number - _NEIGHBOURS, 0) : number + _NEIGHBOURS]
        pooled = _in_moments(near[np.tensordot(near, outlines[number]) >= _ALIKE].sum(axis=0), len(rows))
        yield (pooled / (pooled.max(axis=1, keepdims=True) + 1e-30)) ** 2 + _UNSUPPORTED


def _in_moments(rows: Floats, count: int) -> Floats:
    """Stretch or squeeze some rows to so many."""
    return np.asarray(rows.repeat(count, axis=0).reshape(count, len(rows), -1).mean(axis=1))


def _ridges(layer: Layer, times_s: Floats) -> Floats:
    """The loudness by which each pitch stands over its neighbours, at each time."""
    samples, bins_hz = layer.analysis.audio.samples, np.fft.rfftfreq(_SIZE, 1 / ANALYSIS_RATE_HZ)
    places = np.interp(hertz(_PITCHES), bins_hz, np.arange(len(bins_hz)))
    below, blocks = places.astype(int), []
    for block_s in np.array_split(times_s, len(times_s) // 512 + 1):
        indices = np.rint(block_s * ANALYSIS_RATE_HZ).astype(int)[:, None] + np.arange(-_WINDOW // 2, _WINDOW // 2)
        frames = samples.take(indices, mode="clip") * np.hanning(_WINDOW).astype(np.float32)
        power = np.abs(np.fft.rfft(frames, _SIZE, norm="forward")) ** 2
        # Low pitches lie between two bins, and high ones span many.
        between = power[:, below] * (1 - places % 1) + power[:, below + 1] * (places % 1)
        edges = np.rint(np.interp(hertz(_PITCHES - 0.125), bins_hz, np.arange(len(bins_hz)))).astype(int)
        power = np.where(np.gradient(places) < 1, between, np.maximum.reduceat(power, edges, axis=1))
        loudness = as_loudness(power * layer.shares_at(block_s, hertz(_PITCHES)) * a_weights(hertz(_PITCHES)) ** 0.5)
        blocks.append(np.maximum(loudness - 0.7 * loudness @ _blur(2.0), 0).astype(np.float32))
    return np.concatenate(blocks)


@cache
def _blur(semitones: float) -> Floats:
    weights = np.exp(-0.5 * ((_PITCHES[:, None] - _PITCHES) / semitones) ** 2)
    return np.asarray(weights / weights.sum(axis=0))


@cache
def _harmonic_sums() -> Floats:
    apart = _PITCHES[:, None] - _PITCHES
    harmonics = np.arange(1, 11)[:, None, None]
    return np.tensordot(
        _HARMONIC_WEIGHT ** np.arange(10), np.maximum(1 - np.abs(apart - 12 * np.log2(harmonics)) / 0.25, 0), 1
    )


def _best_way(scores: Floats) -> tuple[Floats, float]:
    before, middle, after = scores[:, :-2], scores[:, 1:-1], scores[:, 2:]
    peaks = np.where((middle > before) & (middle >= after), middle, 0)
    bins = np.argsort(-peaks, axis=1)[:, :_CANDIDATES]
    before, middle, after, heights = (np.take_along_axis(rows, bins, axis=1) for rows in (before, middle, after, peaks))
    offsets = (before - after) / np.minimum(before - 2 * middle + after, -1e-12)  # by a parabola
    pitches = _PITCHES[bins + 1] + 0.125 * np.clip(offsets, -1, 1)
    leaps = _LEAP_COST * np.minimum(np.abs(pitches[:-1, :, None] - pitches[1:, None]), _WIDEST_LEAP)
    way = np.arange(len(scores)), viterbi(-heights / (heights.max() + 1e-30), lambda frame: leaps[frame - 1])
    # Where the call is hardly there, as at its ends, other sounds would lead the way astray.
    sure = np.flatnonzero(heights[way] >= _FAINT * heights[way].max())
    usual = np.percentile(pitches[way], 50, weights=heights[way] ** 2 + 1e-30, method="inverted_cdf")
    return np.interp(way[0], sure, pitches[way][sure]), float(usual)
