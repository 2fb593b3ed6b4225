"""One piece's states, kept on disk beside it.

A state is a file named by its hash, and an index lists them in order. A step writes the state, then the piece, then the
index, each whole or not at all. So after a kill the piece is the last word, and the index is brought up to it. A piece
that was changed by another program joins its history in the same way. Two studios on one piece take
turns, and each reads the index again before it adds to it. The index also counts the events' ids, so that one that was
given out in an undone step is not given out again.
"""

from __future__ import annotations

import hashlib
import json
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from technocat.api.pieces import Piece
from technocat.errors import OutputError, reason
from technocat.files.paths import history_folder
from technocat.files.pieces import piece_json, read_piece
from technocat.files.writing import folder_lock, write_whole

MOST_STATES = 200
_NAME = re.compile("[0-9a-f]{32}")
_ID_COUNT = re.compile(rb'\n  "next_event_id": \d+')  # a piece that differs only in this is no new state


class History:
    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self._folder = history_folder(self.path)
        self._names: list[str] = []
        self._at = -1
        self._next_event_id = 1
        self._lines: dict[str, tuple[object, str]] = {}
        with folder_lock(self.path.parent):
            self._catch_up()

    def _catch_up(self) -> None:
        """Read the index, and add the piece to it if another program has written that."""
        with suppress(OSError, ValueError, KeyError, TypeError, OverflowError):  # without an index, a new one begins
            index = json.loads((self._folder / "index.json").read_bytes())
            if all(_NAME.fullmatch(name) and self._file(name).is_file() for name in index["states"]):
                self._names, self._at = (
                    index["states"],
                    index["states"].index(index["states"][index["at"]], index["at"]),
                )
                self._next_event_id = max(self._next_event_id, int(index.get("next_event_id", 1)))
        if (content := self._on_disk()) is not None and self.is_outdated and _is_whole(content):
            name = _name_of(content)
            near = [at for at in (self._at - 1, self._at + 1) if at >= 0 and self._names[at : at + 1] == [name]]
            with suppress(OutputError):  # a piece that cannot be written to can still be looked at
                self._settle(self._names, near[0]) if near else self._append(content, write_piece=False)

    @property
    def can_undo(self) -> bool:
        return self._at > 0

    @property
    def can_redo(self) -> bool:
        return self._at + 1 < len(self._names)

    @property
    def is_outdated(self) -> bool:
        """Whether another program has written the piece."""
        content = self._on_disk()
        return content is not None and self._names[self._at : self._at + 1] != [_name_of(content)]

    def push(self, piece: Piece) -> None:
        content = piece_json(piece, self.path.parent, self._lines).encode()
        with folder_lock(self.path.parent):
            self._catch_up()
            self._next_event_id = max(self._next_event_id, piece.next_event_id)
            on_disk = self._on_disk()
            if on_disk is None or self.is_outdated or _ID_COUNT.sub(b"", on_disk) != _ID_COUNT.sub(b"", content):
                self._append(content, write_piece=True)

    def with_ids_spent(self, piece: Piece) -> Piece:
        """Return the piece, which will give out no id that any of its states has had."""
        self._next_event_id = max(self._next_event_id, piece.next_event_id)
        return replace(piece, next_event_id=self._next_event_id)

    @property
    def last_state(self) -> Path | None:
        """The file of the last state, if the piece itself is gone, emptied or torn."""
        is_lost = (content := self._on_disk()) is None or not _is_whole(content)
        return self._file(self._names[self._at]) if is_lost and self._names else None

    def restore(self, state: Path) -> Path | None:
        """Make a state the piece again. Return where what was left of the piece is kept, if anything was."""
        with folder_lock(self.path.parent):
            remains = self._on_disk() or b""
            kept = self.path.with_name(f"{self.path.stem}-damaged-{_name_of(remains)[:8]}.txt")
            if is_worth_keeping := bool(remains.strip(b"\0 \n")):
                write_whole(kept, remains)
            write_whole(self.path, state.read_bytes())
        return kept if is_worth_keeping else None

    def step(self, by: int) -> Piece | None:
        """Step back or forward, and return the piece there; None at either end."""
        with folder_lock(self.path.parent):
            self._catch_up()
            if not 0 <= self._at + by < len(self._names):
                return None
            file = self._file(self._names[self._at + by])
            piece = self.with_ids_spent(Piece(**vars(read_piece(file, self.path.parent)), _inputs=(self.path,)))
            write_whole(self.path, file.read_bytes())
            self._settle(self._names, self._at + by)
        return piece

    def _append(self, content: bytes, *, write_piece: bool) -> None:
        write_whole(self._file(_name_of(content)), content)
        if write_piece:
            write_whole(self.path, content)
        names = [*self._names[: self._at + 1], _name_of(content)][-MOST_STATES:]
        self._settle(names, len(names) - 1)

    def _settle(self, names: list[str], at: int) -> None:
        index = {"states": names, "at": at, "next_event_id": self._next_event_id}
        write_whole(self._folder / "index.json", json.dumps(index).encode())
        for name in set(self._names) - set(names):
            with suppress(OSError):
                self._file(name).unlink()
        self._names, self._at = names, at

    def _file(self, name: str) -> Path:
        return self._folder / f"{name}.json"

    def _on_disk(self) -> bytes | None:
        try:
            return self.path.read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise OutputError(f"{self.path}: {reason(error)}") from error


def _is_whole(content: bytes) -> bool:
    try:
        json.loads(content if b"\0" in content else content.decode("utf-8-sig", errors="replace"))
    except (ValueError, RecursionError):
        return False
    return True


def _name_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
