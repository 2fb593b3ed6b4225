"""piece.json: a Piece as versioned text."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import fields, replace
from functools import cache
from pathlib import Path

from technocat.errors import FormatError
from technocat.files.ensembles import ensemble_from_table, ensemble_to_table
from technocat.files.paths import INCLUDED, found_path, stored_path
from technocat.files.text import read_versioned_json
from technocat.model.fields import build, to_table
from technocat.model.piece import PieceData, with_scene

_FORMAT = "technocat-piece"
_FORMAT_VERSION = 4  # each version adds keys; a piece gains those of 4 as it is made, and the others have defaults


def piece_json(piece: PieceData, folder: Path | None = None, lines: dict[str, tuple[object, str]] | None = None) -> str:
    """Return the text of a piece's file.

    An event, spanner, segment or match a line, so that it can be edited and compared. It is to lie in `folder`.
    Whoever saves a piece again and again keeps `lines`, which spares the lists that have not changed.
    """
    piece = _with_paths(piece, lambda path: stored_path(path, folder)) if folder else piece
    entries = [f'  "format": "{_FORMAT}"', f'  "format_version": {_FORMAT_VERSION}']
    for field in fields(PieceData):
        value = getattr(piece, field.name)
        if isinstance(value, tuple) and value:
            known = lines.get(field.name) if lines is not None else None
            text = known[1] if known and known[0] is value else _list_text(value)
            if lines is not None:
                lines[field.name] = value, text
        else:
            text = json.dumps(ensemble_to_table(value) if field.name == "ensemble" else to_table(value))
        entries.append(f'  "{field.name}": {text}')
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _list_text(items: tuple[object, ...]) -> str:
    return "[\n" + ",\n".join(f"    {json.dumps(to_table(item))}" for item in items) + "\n  ]"


def read_piece(path: Path, folder: Path | None = None) -> PieceData:
    """Return the piece in a file. Its paths count from `folder`, which is by default its own."""
    table = read_versioned_json(path, _FORMAT, _FORMAT_VERSION)
    table["ensemble"] = ensemble_from_table(table.get("ensemble"), f"{path}: ensemble", whole=True)
    try:
        piece = with_scene(build(PieceData, table, str(path)))
        return _with_paths(piece, lambda stored: found_path(stored, folder or path.parent))
    except FormatError as error:
        raise error if str(error).startswith(str(path)) else FormatError(f"{path}: {error}") from None


def _with_paths(piece: PieceData, change: Callable[[str], str]) -> PieceData:
    change = cache(change)
    return replace(
        piece,
        target_path=piece.target_path and change(piece.target_path),
        corpus_paths=tuple(path if path == INCLUDED else change(path) for path in piece.corpus_paths),
        takes=tuple(replace(take, path=take.path and change(take.path)) for take in piece.takes),
        grains=tuple(replace(grain, path=grain.path and change(grain.path)) for grain in piece.grains),
    )
