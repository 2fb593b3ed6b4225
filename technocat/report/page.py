"""report.html, and the notation and player that a notebook shows."""

from __future__ import annotations

import html
import json
import re
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields
from pathlib import Path
from string import Template
from typing import Any

from technocat.analysis.analysis import Analysis
from technocat.files.text import printable
from technocat.model.audio import Audio
from technocat.model.piece import PieceData
from technocat.model.settings import Settings, options_of
from technocat.notation.score import ScoreData
from technocat.report.media import data_url, mp3_url, spectrogram_png
from technocat.report.scene import scene_view
from technocat.report.verdict import verdict_on
from technocat.report.view import piece_view, score_pages, waveform

STATIC = Path(__file__).with_name("static")
_SCRIPTS = ("dom.js", "transport.js", "scene.js", "timeline.js", "notation.js", "report.js")
_NOTEBOOK_PAGES = 4
_COUNTED = {"onsets": "times", "beats": "times", "words": "line(s)"}  # settings that are too long to list
_TOGETHER_UNDER_S = 300.0  # longer sounds are encoded one at a time, for memory


def report_html(
    piece: PieceData,
    score: ScoreData | None,
    sounds: Mapping[str, Callable[[], Audio | None]],
    table: Sequence[Sequence[str]],
) -> str:
    def carried(name: str) -> dict[str, Any] | None:
        if (audio := sounds[name]()) is None:
            return None
        pictures: dict[str, Any] = (
            {"picture": data_url("image/png", spectrogram_png(audio)), "waveform": waveform(audio)}
            if name != "mosaic" or piece.kind == "texture"
            else {}
        )
        if name == "target" and piece.kind == "score":
            pictures["scene"] = scene_view(piece, audio)
        if name == "preview" and piece.kind == "score" and (target := sounds["target"]()):
            pictures["verdict"] = verdict_on(piece, Analysis(target), audio).sentences()
        return {"name": name, "url": mp3_url(audio), "duration": audio.duration_s} | pictures

    with ThreadPoolExecutor(2 if piece.duration_s < _TOGETHER_UNDER_S else 1) as pool:
        carrying = pool.map(carried, sounds)
        data = piece_view(piece, score) | {"table": table, "settings": _settings(piece)}
        data["sounds"] = list(filter(None, carrying))
    # A file that is opened from disk may not import modules, so they are joined into one.
    script = "".join(
        re.sub(r"^import .*\n|^export ", "", (STATIC / name).read_text("utf-8"), flags=re.M) for name in _SCRIPTS
    )
    return Template((STATIC / "report.html").read_text("utf-8")).substitute(
        title=html.escape(printable(piece.title)),
        style=(STATIC / "base.css").read_text("utf-8"),
        script=script,
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    )


def _settings(piece: PieceData) -> list[tuple[str, str]]:
    rows = [
        ("ensemble", piece.ensemble.name),
        ("corpus", ", ".join(Path(path).name for path in piece.corpus_paths) or "default"),
    ]
    for option in fields(Settings):
        value = getattr(piece.settings, option.name)
        value = getattr(piece.settings, f"{option.name}_curve", None) or value
        if option.name in options_of(piece.kind) and value is not None:
            counted = _COUNTED.get(option.name)
            listed = isinstance(value, tuple) and (f"{len(value)} {counted}" if counted else ", ".join(map(str, value)))
            rows.append((option.name.replace("_", " "), listed or str(value)))
    return rows


def notebook_html(score: ScoreData | None, audio: Audio | None) -> str:
    pages = score_pages(score) if score else []
    player = f'<audio controls src="{mp3_url(audio)}"></audio>' if audio else ""
    more = f"<p>The first {_NOTEBOOK_PAGES} of {len(pages)} pages.</p>" if len(pages) > _NOTEBOOK_PAGES else ""
    style = "background: white; color: black; max-width: 60rem"
    return f'<div style="{style}">{player}{"".join(pages[:_NOTEBOOK_PAGES])}{more}</div>'
