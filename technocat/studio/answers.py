"""The sounds, pictures and files that the page asks for."""

from __future__ import annotations

import io
import tempfile
import zipfile
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from technocat.analysis.analysis import Analysis
from technocat.api.pieces import Piece
from technocat.corpus.loading import load_sounds
from technocat.corpus.sound import Sound
from technocat.errors import OutputError, SettingsError, reason
from technocat.files.pieces import piece_json
from technocat.files.text import slug
from technocat.model.audio import Audio
from technocat.model.dynamics import dynamic_at
from technocat.model.ensemble import Technique
from technocat.model.pitches import pitch_name
from technocat.model.pulse import Pulse
from technocat.render.mixing import OUTPUT_RATE_HZ
from technocat.report.media import spectrogram_png, wav_bytes
from technocat.report.verdict import verdict_on
from technocat.studio.alternatives import ranked_sounds
from technocat.studio.session import StudioSession
from technocat.studio.timbre_map import timbre_map

_LONGEST_NOTE_S = 2.0
_LONGEST_NAME = 60
_AHEAD_S = 0.05  # a downbeat may be played ahead of its bar line


def map_points(session: StudioSession, method: str, axes: tuple[str, str]) -> list[dict[str, Any]]:
    sounds, piece = session.editor.sounds, session.editor.current
    points = timbre_map([sound for _, sound in sounds], method, axes, piece.settings.weights if piece else None)
    return [
        {"x": x, "y": y, "instrument": technique.instrument, "label": _sound_label(technique, sound)}
        for (technique, sound), (x, y) in zip(sounds, points.round(4).tolist(), strict=True)
    ]


def _sound_label(technique: Technique, sound: Sound) -> str:
    if technique.pitches and sound.label.pitch:
        return f"{technique.label}, {pitch_name(sound.label.pitch)}"
    return f"{technique.label}, {dynamic_at(sound.label.level or 0)}"


def _check(number: int, among: Collection[object], what: str) -> None:
    if not 0 <= number < len(among):
        raise SettingsError(f"there is no such {what}")


def alternatives(session: StudioSession, index: int) -> list[dict[str, Any]]:
    _check(index, session.editor.piece.events, "note")
    return ranked_sounds(session.editor, index)


def sample_wav(session: StudioSession, number: int) -> bytes:
    _check(number, sounds := session.editor.sounds, "sound")
    (samples,) = load_sounds([sounds[number][1]], OUTPUT_RATE_HZ).values()
    return wav_bytes(Audio(samples, OUTPUT_RATE_HZ))


def note_wav(session: StudioSession, index: int) -> bytes:
    _check(index, (piece := _at_hand(session)).events, "note")
    event = piece.events[index]
    event = replace(
        event, onset_s=0.0, duration_s=min(event.duration_s, _LONGEST_NOTE_S), segment=None, muted=False, tied=False
    )
    alone = replace(
        piece, events=(event,), segments=(), matches=(), pulse=Pulse((0.0, 0.5)), duration_s=0.1, kind="score"
    )
    return wav_bytes(alone._preview())


def version_wav(session: StudioSession, number: int) -> bytes:
    _check(number, session.versions, "version")
    version = session.versions[number]
    from_s, to_s = version.settled_s[-1]
    bars = version.section(max(from_s - _AHEAD_S, 0), to_s)
    if not bars.events:
        raise SettingsError("that version is silent")
    return wav_bytes(bars._preview())


def piece_wav(session: StudioSession, name: str, silent: Collection[str]) -> bytes:
    """Return a sound of the piece as a WAV file.

    `silent` are the numbers of the players to leave out of the preview.
    """
    piece = _at_hand(session)
    score = piece.notate() if piece.events and name == "preview" else None
    score = score and replace(score, parts=tuple(part for part in score.parts if str(part.number) not in silent))
    listening = piece._sounds(score).listening()
    if name not in listening or (audio := listening[name]()) is None:
        raise SettingsError(f"this piece has no {name} to play")
    return wav_bytes(audio)


def verdict(session: StudioSession) -> dict[str, Any]:
    """Return the verdict on the preview, if there is one to compare."""
    piece, sentences = session.editor.current, None
    if piece and piece.kind == "score" and session.editor.target and not all(event.muted for event in piece.events):
        piece = _at_hand(session)
        sentences = verdict_on(piece, Analysis(session.editor.target), piece._preview()).sentences()
    return {"verdict": sentences}


def picture_png(session: StudioSession) -> bytes:
    return spectrogram_png(session.editor.needed_target())


def _at_hand(session: StudioSession) -> Piece:
    editor = session.editor
    return replace(editor.piece, _audio=editor.target, _corpus=editor.palette.corpus)


def download(session: StudioSession, format_name: str, *, parts: bool) -> tuple[str, bytes]:
    """Return a name, after the piece's title, and its content. Several files come as one zip."""
    piece = _at_hand(session)
    title = slug(piece.title)[:_LONGEST_NAME] or "score"
    try:
        with tempfile.TemporaryDirectory(prefix="technocat-") as scratch:
            with_parts = parts and format_name in ("pdf", "ly", "musicxml")
            files = [
                path for path in piece.write(scratch, formats=[format_name], parts=with_parts) if path.suffix != ".toml"
            ]
            if format_name == "json":  # nobody knows where it will be put, so its paths count from no folder
                return f"{title}.json", piece_json(piece, Path("/")).encode()
            if len(files) == 1:
                kind = "" if files[0].stem in ("score", "piece") else f"-{files[0].stem}"
                return f"{title}{kind}{files[0].suffix}", files[0].read_bytes()
            data = io.BytesIO()
            with zipfile.ZipFile(data, "w") as archive:
                for file in files:
                    archive.write(file, file.relative_to(scratch).as_posix())
            return f"{title}-{format_name}.zip", data.getvalue()
    except OSError as error:
        raise OutputError(f"the download cannot be written: {reason(error)}") from error
