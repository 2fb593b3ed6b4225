"""Whether other programs accept a score: the MusicXML schema, LilyPond and MuseScore 3."""

from __future__ import annotations

import os
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import mido
from lxml import etree

from benchmarks.judge.effort import player_load
from benchmarks.judge.musicxml import read_score
from benchmarks.judge.score import Score

_MOST_OF_A_KIND = 5
_MUSESCORE_TIMEOUT_S = 300


def judge_valid(folder: Path, schema_folder: Path) -> dict:
    """`folder` holds score.musicxml and score.ly; `schema_folder` holds musicxml.xsd and what it imports."""
    musicxml = folder / "score.musicxml"
    score = read_score(musicxml)
    faults = _schema_faults(musicxml, schema_folder)[:_MOST_OF_A_KIND] + score.wrong_bars[:_MOST_OF_A_KIND]
    if not score.notes:
        faults.append("the score has no notes")
    if silent := sum(note.key is None for note in score.notes):
        faults.append(f"{silent} unpitched notes name no instrument with a <midi-unpitched>")
    with tempfile.TemporaryDirectory() as scratch:
        faults += _lilypond_faults(folder, Path(scratch))[:_MOST_OF_A_KIND]
        faults += _musescore_faults(musicxml, score, Path(scratch))
    return {"notes": len(score.notes), **player_load(score), "faults": faults}


def _schema_faults(musicxml: Path, schema_folder: Path) -> list[str]:
    schema = etree.XMLSchema(etree.parse(str(schema_folder / "musicxml.xsd")))
    schema.validate(etree.parse(str(musicxml)))
    return [f"schema: line {error.line}: {error.message}" for error in schema.error_log]


def _lilypond_faults(folder: Path, scratch: Path) -> list[str]:
    run = subprocess.run(["lilypond", "-o", scratch / "score", "score.ly"], cwd=folder, capture_output=True, text=True)
    complaints = [line for line in run.stderr.splitlines() if "warning" in line or "error" in line]
    if run.returncode and not complaints:
        complaints = ["failed"]
    return [f"lilypond: {line}" for line in complaints]


def _musescore_faults(musicxml: Path, score: Score, scratch: Path) -> list[str]:
    run = subprocess.run(
        ["musescore3", "-o", scratch / "played.mid", musicxml],
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen"},
        capture_output=True,
        timeout=_MUSESCORE_TIMEOUT_S,
    )
    if run.returncode:
        return ["MuseScore could not import the score"]
    messages = mido.MidiFile(scratch / "played.mid")
    played = Counter(message.note for message in messages if message.type == "note_on" and message.velocity)
    # MuseScore rounds microtones, so they are not looked for.
    written = Counter(int(note.key) for note in score.notes if note.key is not None and note.key % 1 == 0)
    if lost := written - played:
        return [f"MuseScore does not play these keys as often as written: {dict(lost)}"]
    return []
