"""Pieces in format 4, which stores the scene: its sources, their names, and an id for each object."""

import json
from pathlib import Path

import pytest

import technocat
from technocat.files.pieces import piece_json
from tests.stored.test_version_1 import holds

STORED = Path(__file__).parent
OLDER = ["version-1/clarinet.json", "version-2/calls.json", "version-2/joined.json", "version-3/cast.json"]


def test_a_piece_opens_with_its_scene():
    path = STORED / "version-4/named.json"
    stored, piece = json.loads(path.read_text()), technocat.load_piece(path)
    assert stored["format_version"] == 4 and holds(json.loads(piece_json(piece)), stored)
    assert {source.label: source.kind for source in piece.sources} == {"wren": "calls", "gate": "strokes"}
    assert piece.notate().check() == []


@pytest.mark.parametrize("name", OLDER)
def test_an_older_piece_gains_ids_and_a_scene_and_keeps_them(name, tmp_path):
    piece = technocat.load_piece(STORED / name)
    assert [one.id for one in piece.segments] == list(range(1, len(piece.segments) + 1))
    assert {source.letter for source in piece.scene} == {one.source for one in piece.segments} - {None}
    piece.write(tmp_path, formats="json")
    again = technocat.load_piece(tmp_path)
    assert (again.segments, again.scene, again.events) == (piece.segments, piece.scene, piece.events)
