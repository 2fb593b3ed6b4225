"""One studio run: its editor, its folder, and the answers that the page is given."""

from __future__ import annotations

import io
import os
import tempfile
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from technocat.corpus.loading import load_sounds
from technocat.corpus.sound import Sound
from technocat.errors import OutputError, SettingsError, TechnocatError, reason
from technocat.files.ensembles import load_ensemble, shipped_ensembles, shipped_instruments
from technocat.files.pieces import piece_json
from technocat.files.text import looks_like_json, printable, write_whole
from technocat.model.audio import Audio
from technocat.model.dynamics import dynamic_at
from technocat.model.ensemble import Technique
from technocat.model.pitches import pitch_name
from technocat.output.formats import FILE_NAMES
from technocat.render.mixing import OUTPUT_RATE_HZ
from technocat.report.media import wav_bytes
from technocat.report.view import drawn_notes, piece_view, waveform
from technocat.studio.editor import PieceEditor
from technocat.studio.event_edits import event_index, unplayable_events
from technocat.studio.timbre_map import AXES, timbre_map

CONTROLS = ("density", "complexity", "variety", "tempo", "meter", "weights", "seed")
WEIGHED = ("mfcc", "loudness", "centroid", "flatness", "flux")
_LONGEST_FILE_NAME = 100  # letters, kept from the end, where the ending is


class StudioSession:
    def __init__(self, ensemble: str | None, corpus_paths: Sequence[str], output: Path | None) -> None:
        self.editor, self.output = PieceEditor(ensemble, corpus_paths), output
        self.piece_path: Path | None = None
        self.revision = 0
        pitched = [name for name, one in shipped_instruments().items() if one.techniques[0].pitches]
        names = [*([ensemble] if ensemble else []), *shipped_ensembles(), *pitched]
        self.ensembles = {load_ensemble(name).name: name for name in reversed(names)}

    def open(self, path: Path) -> None:
        """A piece.json is edited in place. A recording gets a folder that holds no piece yet."""
        if looks_like_json(path):
            self.editor.open_piece(path)
            self.piece_path = path
            self.revision += 1
        else:
            self.editor.open_target(path)
            self.piece_path = self._free_folder(path.stem) / FILE_NAMES["json"]
            self.save()

    def upload(self, name: str, received: Path) -> None:
        """The file is kept beside its piece, so that the piece can be opened and changed again."""
        name = printable(name.replace("\\", "/").rsplit("/", 1)[-1]).strip(". ")[-_LONGEST_FILE_NAME:] or "recording"
        folder = self._free_folder(Path(name).stem)
        kept = folder / (FILE_NAMES["json"] if looks_like_json(received) else "recording" / Path(name))
        try:
            write_whole(kept, received.read_bytes())
            if kept.parent == folder:
                self.open(kept)
            else:
                self.editor.open_target(kept)
        except TechnocatError as error:
            kept.unlink(missing_ok=True)
            for empty in (kept.parent, folder):
                with suppress(OSError):
                    empty.rmdir()
            raise type(error)(str(error).replace(str(kept.absolute()), name).replace(str(kept), name)) from None
        self.piece_path = folder / FILE_NAMES["json"]
        self.save()

    def _free_folder(self, stem: str) -> Path:
        first = self.output or Path("scores", f"{stem.strip('. ') or 'untitled'}-studio")
        numbered = (first if number == 1 else first.with_name(f"{first.name}-{number}") for number in count(1))
        return next(folder for folder in numbered if not os.path.lexists(folder / FILE_NAMES["json"]))

    def save(self) -> None:
        """Past the output folder's record, so that `technocat score` takes it for the edited file that it is."""
        self.revision += 1
        if self.piece_path and self.editor.history:
            write_whole(self.piece_path, piece_json(self.editor.piece).encode())

    def state(self) -> dict[str, Any]:
        editor = self.editor
        ensemble = editor.palette.ensemble
        state = {
            "revision": self.revision,
            "ensemble": ensemble.name,
            "ensembles": list(dict.fromkeys([*reversed(self.ensembles), ensemble.name])),
            "formats": list(FILE_NAMES),
            "axes": AXES,
            "weighed": WEIGHED,
            "can_undo": len(editor.history) > 1,
        }
        if not editor.history:
            return state
        piece, score = editor.piece, editor.score
        numbers = {(technique.instrument, sound.id): number for number, (technique, sound) in enumerate(editor.sounds)}
        faults, labels = unplayable_events(piece) if score else {}, piece.ensemble.techniques
        events: list[dict[str, Any]] = [
            {
                "onset": event.onset_s,
                "label": labels[event.key].label + (f" {pitch_name(event.pitch)}" if event.pitch else ""),
                "detail": f"{event.gesture}, {event.dynamic}",
                "segment": event.segment,
                "sound": numbers.get((event.instrument, event.sample)),
                "muted": event.muted,
                "locked": event.locked,
                "fault": faults.get(event),
                "ids": [],
            }
            for event in piece.events
        ]
        for note in drawn_notes(score) if score else ():
            if (index := event_index(piece, note.head.technique, note.head.pitch, note.start_s)) is not None:
                events[index]["ids"].append(note.id)
        target = piece.target()
        playable = {"target": bool(target), "preview": bool(score), "mosaic": True}
        return state | {
            "piece": piece_view(piece, score) | {"events": events, "waveform": waveform(target) if target else None},
            "controls": {name: getattr(piece.settings, name) for name in CONTROLS},
            "steerable": piece.kind == "loop"
            or (not ensemble.pitched and (piece.settings.match or ensemble.match) != "strokes"),
            "sources": [name for name, there in playable.items() if there],
            "saved": printable(str(self.piece_path)),
        }

    def map(self, method: str, axes: tuple[str, str]) -> list[dict[str, Any]]:
        sounds = self.editor.sounds
        points = timbre_map([sound for _, sound in sounds], method, axes).round(4).tolist()
        return [
            {
                "x": x,
                "y": y,
                "instrument": technique.instrument,
                "label": _sound_label(technique, sound),
            }
            for (technique, sound), (x, y) in zip(sounds, points, strict=True)
        ]

    def alternatives(self, index: int) -> list[dict[str, Any]]:
        sounds = self.editor.sounds
        return [
            {"sound": n, "label": sounds[n][0].label, "distance": distance}
            for n, distance in self.editor.alternatives(index)
        ]

    def sound(self, number: int) -> bytes:
        sounds = self.editor.sounds
        if not 0 <= number < len(sounds):
            raise SettingsError("there is no such sound")
        (samples,) = load_sounds([sounds[number][1]], OUTPUT_RATE_HZ).values()
        return wav_bytes(Audio(samples, OUTPUT_RATE_HZ))

    def audio(self, name: str) -> bytes:
        piece = self.editor.piece
        listening = piece._sounds(piece.notate() if piece.events else None).listening()
        if name not in listening or (audio := listening[name]()) is None:
            raise SettingsError(f"this piece has no {name} to play")
        return wav_bytes(audio)

    def download(self, format_name: str) -> tuple[str, bytes]:
        """A name and its content. Several pages come as one zip."""
        try:
            with tempfile.TemporaryDirectory(prefix="technocat-") as scratch:
                files = [
                    file for file in self.editor.piece.write(scratch, formats=[format_name]) if file.suffix != ".toml"
                ]
                if len(files) == 1:
                    return files[0].name, files[0].read_bytes()
                data = io.BytesIO()
                with zipfile.ZipFile(data, "w") as archive:
                    for file in files:
                        archive.write(file, file.name)
                return "score.zip", data.getvalue()
        except OSError as error:
            raise OutputError(f"the download cannot be written: {reason(error)}") from error


def _sound_label(technique: Technique, sound: Sound) -> str:
    if technique.pitches and sound.label.pitch:
        return f"{technique.label}, {pitch_name(sound.label.pitch)}"
    return f"{technique.label}, {dynamic_at(sound.label.level or 0)}"
