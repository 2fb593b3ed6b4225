"""One studio run: which piece is open, its history, and the state that the page is given."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from technocat.api.pieces import Piece, load_piece
from technocat.errors import SettingsError, TechnocatError, suggest, warn
from technocat.files.audio import read_audio
from technocat.files.ensembles import load_ensemble, shipped_ensembles, shipped_instruments
from technocat.files.paths import RECORDING_FOLDER, history_folder
from technocat.files.text import looks_like_json, printable
from technocat.files.writing import write_whole
from technocat.model.settings import options_in
from technocat.output.formats import FILE_NAMES, SOUND_ONLY
from technocat.pipeline.words.lyrics import with_words_kept
from technocat.studio.editor import PieceEditor
from technocat.studio.folders import PIECE_FILE, earlier_piece, free_folder, recent_pieces
from technocat.studio.history import History
from technocat.studio.timbre_map import AXES
from technocat.studio.view import PieceView

CONTROLS = (
    *("density", "complexity", "variety", "tempo", "meter", "weights", "seed", "background", "difficulty", "pickup"),
    *("start", "end", "sensitivity", "decay_threshold", "shortest", "microtones", "layers", "morph", "sources"),
    *options_in("Shape", "Forces", "Page"),
)
WEIGHED = ("mfcc", "loudness", "centroid", "flatness", "flux")
_LONGEST_FILE_NAME = 100  # letters, kept from the end, where the ending is
_MOST_PLAYERS = 40
_OTHER_RECORDING = "other"


class StaleView(TechnocatError):
    """An action was made on a view of the piece that is no longer true."""


class StudioSession:
    """A loop or a texture that is made from a score is a piece of its own, in a folder within the score's."""

    def __init__(self, ensemble: str | None, corpus_paths: Sequence[str], output: Path | None) -> None:
        self.progress: dict[str, Any] = {}
        self.editor, self.output = PieceEditor(ensemble, corpus_paths, self._report), output
        self.history: History | None = None
        self.versions: list[Piece] = []  # of some bars, to choose from
        self.added: int | None = None  # the note that the last step made
        self.notices: list[str] = []  # for the next page that asks
        self.revision = time.time_ns() // 10**6  # no page from before a restart has this one
        self._view, self._given_corpus = PieceView(), tuple(corpus_paths)
        pitched = [name for name, instrument in shipped_instruments().items() if instrument.techniques[0].pitches]
        names = [*([ensemble] if ensemble else []), *shipped_ensembles(), *pitched]
        self.ensembles = {load_ensemble(name).name: name for name in reversed(names)}

    def built_ensemble(self, instruments: Sequence[str]) -> str:
        """Return a list of shipped instruments as `load_ensemble` takes it, and offer it among the ensembles."""
        for word in (word for word in instruments if word not in shipped_instruments()):
            raise SettingsError(f"there is no instrument '{word}'; {suggest(word, shipped_instruments())}")
        if len(instruments) > _MOST_PLAYERS:
            raise SettingsError(f"an ensemble that is built here has at most {_MOST_PLAYERS} players")
        listed = ",".join(instruments)
        self.ensembles = {load_ensemble(listed).name: listed} | self.ensembles
        return listed

    def _report(self, stage: str, done: int, total: int) -> None:
        self.progress = {"stage": stage, "done": done, "total": total}

    def open(self, path: Path) -> None:
        """A piece.json, or its folder, is edited in place. A recording gets its earlier piece, or a new folder."""
        if path.is_dir() or looks_like_json(path) or history_folder(path).is_dir():
            self._open_piece(path / PIECE_FILE if path.is_dir() else path)
        elif not self._reopened(path, path.stem):
            self._begin(free_folder(path.stem, self.output), lambda: self.editor.open_target(path))

    def _open_piece(self, path: Path) -> None:
        if history_folder(path).is_dir() and (state := (history := History(path)).last_state):
            kept = history.restore(state)
            self.notices.append(
                f"{path.name} was empty or damaged, so this is the last state from its history."
                + (f" What was left of the file is in {printable(str(kept))}." if kept else "")
            )
        piece = load_piece(path)
        self.history = History(path)
        self.editor.current = self.history.with_ids_spent(piece)
        self.editor.corpus_paths = piece.corpus_paths or self._given_corpus
        self._changed()

    def _reopened(self, recording: Path, stem: str) -> bool:
        if path := earlier_piece(recording, stem, self.output):
            self._open_piece(path)
            self.notices.append(
                f"This is your earlier work, as you left it in {printable(str(path.parent))}. -o begins anew."
            )
        return path is not None

    def _begin(self, folder: Path, make: Callable[[], object]) -> None:
        """A new piece with a history of its own, or else the old piece with the old."""
        before = self.editor.current
        try:
            make()
            history = History(folder / PIECE_FILE)
            history.push(self.editor.piece)
        except BaseException:
            self.editor.current = before
            raise
        self.history = history
        self._changed()

    def upload(self, name: str, received: Path) -> None:
        """The file is kept beside its piece, so that the piece can be opened and changed again."""
        name = printable(name.replace("\\", "/").rsplit("/", 1)[-1]).strip(". ")[-_LONGEST_FILE_NAME:] or "recording"
        if self._reopened(received, Path(name).stem):
            return
        folder = free_folder(Path(name).stem, self.output)
        kept = folder / (PIECE_FILE if looks_like_json(received) else RECORDING_FOLDER / Path(name))
        try:
            write_whole(kept, received.read_bytes())
            self._open_piece(kept) if kept.parent == folder else self._begin(
                folder, lambda: self.editor.open_target(kept)
            )
        except TechnocatError as error:
            kept.unlink(missing_ok=True)
            for empty in (kept.parent, folder):
                with suppress(OSError):
                    empty.rmdir()
            raise type(error)(str(error).replace(str(kept.absolute()), name).replace(str(kept), name)) from None

    def morph_to(self, received: Path) -> None:
        """Each such recording has a file of its own, as earlier states play from theirs."""
        if not self.history or self.editor.piece.kind != "texture":
            raise SettingsError("make a texture first")
        read_audio(received, end_s=1)
        kept = self.history.path.parent / RECORDING_FOLDER / f"{_OTHER_RECORDING}-{time.time_ns()}"
        write_whole(kept, received.read_bytes())
        try:
            self.step(lambda: self.editor.change({"morph": 0.5}, other=kept))
        except TechnocatError:
            kept.unlink(missing_ok=True)
            raise

    @property
    def other_recording(self) -> Path | None:
        if not self.history or self.editor.piece.kind != "texture":
            return None
        return max((self.history.path.parent / RECORDING_FOLDER).glob(f"{_OTHER_RECORDING}-*"), default=None)

    def switch_to(self, kind: str) -> None:
        """Between a score, its loop and its texture, each as it was left."""
        editor, piece = self.editor, self.editor.piece
        if kind == piece.kind or not self.history:
            return
        folder = self.history.path.parent
        home = folder.parent if piece.kind != "score" and folder.name == piece.kind else folder
        first_kind = load_piece(home / PIECE_FILE).kind if (home / PIECE_FILE).is_file() else None
        folder = home if kind == first_kind else home / kind
        if (folder / PIECE_FILE).is_file():
            self._open_piece(folder / PIECE_FILE)
        elif kind == "score":
            self._begin(folder, lambda: editor.open_target(Path(piece.target_path or "")))
        else:
            made = (
                editor.looped(piece.settings, piece.ensemble)
                if kind == "loop"
                else editor.textured(piece.settings, None)
            )
            self._begin(folder, lambda: setattr(editor, "current", made))

    def check_view(self, revision: int | None) -> None:
        if self.history and self.history.is_outdated:
            self._open_piece(self.history.path)
            raise StaleView("the piece was changed by another program, so that was not done; here it is as it is now")
        if revision not in (None, self.revision):
            raise StaleView("the piece was changed in another window, so that was not done; here it is as it is now")

    def step(self, change: Callable[[], object]) -> None:
        """What `change` does to the piece is saved, or else undone.

        It is saved past the output folder's record, so that `technocat score` takes it for the edited file that it is.
        """
        before = self.editor.current
        try:
            change()
            if self.history and self.editor.current is not before:
                if before and before.events and not self.editor.piece.events:
                    raise SettingsError("that would leave no note")
                self.editor.current = with_words_kept(self.editor.piece, before) if before else self.editor.piece
                self.history.push(self.editor.piece)
        except BaseException:
            self.editor.current = before
            raise
        self._changed()

    def travel(self, by: int) -> None:
        if self.history and (piece := self.history.step(by)):
            self.editor.current = piece
        self._changed()

    def _changed(self) -> None:
        self.revision, self.versions, self.added = self.revision + 1, [], None

    def state(self, known_pages: Collection[str] = ()) -> dict[str, Any]:
        editor, history, palette = self.editor, self.history, self.editor.palette
        for notice in self.notices:
            warn(notice)
        self.notices = []
        state = {
            "revision": self.revision,
            "ensemble": palette.ensemble.name,
            "ensembles": list(dict.fromkeys([*reversed(self.ensembles), palette.ensemble.name])),
            "formats": list(FILE_NAMES if editor.current is None or editor.piece.events else SOUND_ONLY),
            "instruments": [[name, instrument.name] for name, instrument in shipped_instruments().items()],
            "axes": AXES,
            "weighed": WEIGHED,
            "can_undo": bool(history and history.can_undo),
            "can_redo": bool(history and history.can_redo),
            "recent": [path.parent.name for path in recent_pieces()],
        }
        if not history:
            return state
        self._report("Drawing", 0, 1)
        piece, view = editor.piece, self._view.of(editor, known_pages)
        playable = {"target": bool(view["waveform"]), "preview": bool(piece.events), "mosaic": not piece.takes}
        is_named = not palette.ensemble.pitched and (piece.settings.match or palette.ensemble.match) == "strokes"
        return state | {
            "piece": view,
            "controls": {name: getattr(piece.settings, name) for name in CONTROLS},
            "steerable": piece.kind == "loop" or (piece.kind == "score" and not is_named),
            "morphs": self.other_recording is not None,
            "players": [
                {
                    "name": player.name,
                    "sounds": [
                        [technique.instrument, technique.name, technique.label, technique.line, bool(technique.pitches)]
                        for technique in player.techniques
                        if technique.key in palette.sounds
                    ],
                }
                for player in piece.ensemble.players
            ],
            "versions": len(self.versions),
            "added": self.added,
            "sources": [name for name, there in playable.items() if there],
            "saved": printable(
                os.path.relpath(history.path) if history.path.is_relative_to(Path.cwd()) else str(history.path)
            ),
        }
