"""The scene as a page draws it."""

from __future__ import annotations

from typing import Any

import numpy as np

from technocat.analysis.analysis import Analysis
from technocat.analysis.loudness import ear_centres_hz
from technocat.analysis.partials import hertz
from technocat.analysis.spectrogram import BANDS, band_centres_hz
from technocat.hearing.bed import NOISE_FLOOR_DB, depth_db, steady_floor
from technocat.model.arrays import Floats
from technocat.model.audio import Audio
from technocat.model.piece import PieceData
from technocat.model.segment import SOURCE_NAMES, Segment
from technocat.model.sources import cast_of

_IN_BED = 0.5  # of the bed's loudest band
_COLOURS = ("#0072b2", "#009e73", "#c2188b", "#5b3fd1", "#00a5b5", "#6b8e00", "#111111", "#8c510a")
_NO_SOURCE = "#8a8794"
_MOST_POINTS = 40
_FAINTEST = 0.05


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
