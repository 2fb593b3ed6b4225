"""piece.json: a Piece as versioned text."""

from __future__ import annotations

import json
from dataclasses import fields
from pathlib import Path

from technocat.errors import FormatError
from technocat.files.ensembles import ensemble_from_table, ensemble_to_table
from technocat.files.text import read_versioned_json
from technocat.model.fields import build, to_table
from technocat.model.piece import PieceData

_FORMAT = "technocat-piece"
_FORMAT_VERSION = 2  # it only adds keys to version 1, and their defaults mean what version 1 meant without them


def piece_json(piece: PieceData) -> str:
    """One event, segment or match a line, so that the file can be edited and compared."""
    table = {"format": _FORMAT, "format_version": _FORMAT_VERSION}
    for field in fields(PieceData):
        value = getattr(piece, field.name)
        table[field.name] = ensemble_to_table(value) if field.name == "ensemble" else to_table(value)
    entries = []
    for key, value in table.items():
        text = json.dumps(value)
        if isinstance(value, list) and value:
            text = "[\n" + ",\n".join(f"    {json.dumps(item)}" for item in value) + "\n  ]"
        entries.append(f'  "{key}": {text}')
    return "{\n" + ",\n".join(entries) + "\n}\n"


def read_piece(path: Path) -> PieceData:
    table = read_versioned_json(path, _FORMAT, _FORMAT_VERSION)
    table["ensemble"] = ensemble_from_table(table.get("ensemble"), f"{path}: ensemble", whole=True)
    try:
        return build(PieceData, table, str(path))
    except FormatError as error:
        raise error if str(error).startswith(str(path)) else FormatError(f"{path}: {error}") from None
