"""The scene as a page draws it, and how well a preview follows it, in words."""

from __future__ import annotations

from typing import Any

import numpy as np

from technocat.analysis.analysis import Analysis
from technocat.analysis.loudness import as_loudness, ear_centres_hz, follow
from technocat.analysis.partials import hertz, standing_out, tonalness_of
from technocat.analysis.spectrogram import BANDS, band_centres_hz
from technocat.hearing.bed import NOISE_FLOOR_DB, depth_db, steady_floor
from technocat.model.arrays import Floats
from technocat.model.audio import Audio
from technocat.model.piece import PieceData
from technocat.model.segment import SOURCE_NAMES, Segment
from technocat.model.sources import cast_of

JUDGED_S = 300.0  # of a longer recording, only the beginning is compared
_VERDICTS = ((0.8, "very closely"), (0.65, "closely"), (0.45, "in outline"), (0.25, "loosely"), (-1.0, "hardly"))
_IN_BED = 0.5  # of the bed's loudest band
_PITCHED = 0.25  # of the loudness, in partials
_COLOURS = ("#0072b2", "#009e73", "#c2188b", "#5b3fd1", "#00a5b5", "#6b8e00", "#111111", "#8c510a")
_NO_SOURCE = "#8a8794"
_MOST_POINTS = 40
_FAINTEST = 0.05


def follow_in_words(target: Analysis, preview: Audio) -> str:
    figure = follow(_beginning(target).loudness, _beginning(Analysis(preview)).loudness)
    verdict = next(words for least, words in _VERDICTS if figure >= least)
    return f"follows what happens in the recording {verdict} ({figure:.2f}, where steady noise is 0 and a copy is 1)"


def pitches_in_words(target: Analysis, preview: Audio) -> str | None:
    """Return how near the preview's partials lie to the target's, if that has any."""
    wanted = _beginning(target).pitch_power
    loudness, partials = as_loudness(wanted), standing_out(wanted)
    if tonalness_of(partials.ravel(), loudness.ravel(), loudness.ravel()) < _PITCHED:
        return None
    played = standing_out(_beginning(Analysis(preview)).pitch_power[: len(wanted)])
    figure = np.vdot(partials[: len(played)], played) / (np.linalg.norm(partials) * np.linalg.norm(played) + 1e-30)
    verdict = next(words for least, words in _VERDICTS if figure >= least)
    return (
        f"its pitches follow the recording's {verdict} ({figure:.2f}, where 1 is the same partials at the same times)"
    )


def sources_view(piece: PieceData) -> list[dict[str, Any]]:
    return [
        {
            "name": source.name,
            "label": source.label or "",
            "kind": source.kind,
            "colour": _colour(source.name),
            "description": source.description,
            "players": ", ".join(source.played_by),
            "typical": source.typical_s,
        }
        for source in cast_of(piece)
    ]


def _colour(source: str | None) -> str:
    return _COLOURS[SOURCE_NAMES.index(source) % len(_COLOURS)] if source else _NO_SOURCE


def _beginning(analysis: Analysis) -> Analysis:
    audio = analysis.audio
    if audio.duration_s <= JUDGED_S:
        return analysis
    return Analysis(Audio(audio.samples[: round(JUDGED_S * audio.rate_hz)], audio.rate_hz))


def scene_view(piece: PieceData, target: Audio) -> dict[str, Any]:
    """Heights run from 0 at the bottom of the spectrogram to 1 at its top."""
    return {"objects": objects_view(piece), "bed": bed_view(piece, target)}


def bed_view(piece: PieceData, target: Audio) -> dict[str, Any] | None:
    if any(source.kind == "music" for source in piece.scene):  # what goes on there is no bed
        return None
    loudness = Analysis(target).loudness
    floor = steady_floor(loudness)
    spectrum, under_db = floor.mean(axis=0), depth_db(floor, loudness)
    low, high = _heights(ear_centres_hz()[spectrum >= _IN_BED * spectrum.max()][[0, -1]])
    label = f"{'noise floor' if under_db > NOISE_FLOOR_DB else 'bed'}, {under_db:.0f} dB under the loudest sounds"
    return {"low": low, "high": high, "label": label} if spectrum.any() else None


def objects_view(piece: PieceData) -> list[dict[str, Any]]:
    shown = [
        (n, segment)
        for n, segment in enumerate(piece.segments)
        if segment.band_hz and (segment.salience >= _FAINTEST or segment.weight != 1)
    ]
    return [_object_view(segment) | {"segment": number} for number, segment in shown]


def pitch_at(height: float) -> float:
    return float(69 + 12 * np.log2(np.interp(height * BANDS - 0.5, np.arange(BANDS), band_centres_hz()) / 440))


def _object_view(segment: Segment) -> dict[str, Any]:
    pitches = np.array(segment.contour or ([] if segment.pitch is None else [segment.pitch] * 2))
    return {
        "start": segment.onset_s,
        "end": round(segment.onset_s + (segment.heard_s or 0), 3),
        "band": _heights(np.array(segment.band_hz)),
        "contour": _heights(hertz(pitches[:: len(pitches) // _MOST_POINTS + 1])),
        "salience": segment.salience,
        "weight": segment.weight,
        "source": segment.source if segment.shape else None,
        "colour": _colour(segment.source),
    }


def _heights(frequencies_hz: Floats) -> list[float]:
    heights = (np.interp(frequencies_hz, band_centres_hz(), np.arange(BANDS)) + 0.5) / BANDS
    return list(map(float, heights.round(3)))
