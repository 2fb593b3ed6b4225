"""What a page draws of a piece, as plain data."""

from __future__ import annotations

import base64
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from lxml import etree

from technocat.model.audio import Audio
from technocat.model.piece import PieceData
from technocat.notation.score import Head, ScoreData
from technocat.notation.writers.drawing import drawn_pages
from technocat.notation.writers.musicxml import musicxml_bytes
from technocat.notation.writers.musicxml_notes import note_id
from technocat.report.media import outline
from technocat.report.scene import sources_view
from technocat.report.silence import silence_in_words

_LAYOUT = {"pageWidth": 2300, "pageHeight": 3000, "adjustPageHeight": True, "header": "none", "spacingLinear": 0.3}
_MARGINS = {"pageMarginLeft": 60, "pageMarginRight": 30, "pageMarginTop": 10, "pageMarginBottom": 20}


@dataclass(frozen=True)
class DrawnNote:
    id: str
    start: Fraction
    start_s: float
    end_s: float
    head: Head


def score_pages(score: ScoreData, **layout: Any) -> list[str]:
    return drawn_pages(etree.fromstring(musicxml_bytes(score.without_tacets())), _LAYOUT | _MARGINS | layout)


def drawn_notes(score: ScoreData) -> Iterator[DrawnNote]:
    for part in score.parts:
        for voice_number, voice in enumerate(part.voices, 1):
            for chord in voice.chords():
                times_s = round(score.seconds(chord.start), 3), round(score.seconds(chord.start + chord.length), 3)
                for number, head in enumerate(chord.heads):
                    yield DrawnNote(note_id(part, voice_number, chord, number), chord.start, *times_s, head)


def waveform(audio: Audio) -> dict[str, Any]:
    peaks, step_s = outline(audio)
    return {"peaks": base64.b64encode((peaks * 255).astype(np.uint8).tobytes()).decode(), "step": step_s}


def piece_view(
    piece: PieceData, score: ScoreData | None, pages: list[str] | None = None, drawn: list[DrawnNote] | None = None
) -> dict[str, Any]:
    first, drawn = score.bars[0] if score else None, drawn or (list(drawn_notes(score)) if score else [])
    summary = (
        f"{score.subtitle} · {len(score.bars)} bars of {first.meter} at {first.tempo}"
        if score and first
        else piece.kind
    )
    return {
        "title": piece.title,
        "summary": f"{summary} · {piece.duration_s:.1f} s",
        "duration": piece.duration_s,
        "loops": piece.kind == "loop",
        "pages": score_pages(score) if score and pages is None else pages or [],
        "notes": sorted(([note.start_s, note.end_s, note.id] for note in drawn), key=lambda row: row[0]),
        "sources": sources_view(piece),
        "silence": silence_in_words(piece),
        "segments": [[segment.onset_s, segment.peak_s, segment.end_s] for segment in piece.segments],
    }
