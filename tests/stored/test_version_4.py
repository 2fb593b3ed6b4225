"""Pieces in format 4, which stores the scene, an id for each object and each event, and the spanners."""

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
    assert [event.id for event in again.events] == list(range(1, len(piece.events) + 1))
    assert again.spanners == piece.spanners


def test_a_piece_opens_with_its_ids_and_spanners():
    path = STORED / "version-4/spanners.json"
    stored, piece = json.loads(path.read_text()), technocat.load_piece(path)
    assert holds(json.loads(piece_json(piece)), stored)
    assert ([event.id for event in piece.events], piece.next_event_id) == ([1, 2, 3, 4, 5, 7, 8], 9)
    assert set(piece.spanners) == {
        technocat.Spanner("pedal", 2, 4),
        technocat.Spanner("slur", 1, 5),
        technocat.Spanner("hairpin", 1, 5, "f"),
        technocat.Spanner("glissando", 5, 7),
    }
    assert piece.notate().check() == []


def signs_of(part):
    for chord in (chord for voice in part.voices for chord in voice.chords()):
        yield from (" ".join(filter(None, (str(mark.start), mark.dynamic, mark.hairpin))) for mark in chord.marks)
        yield from [f"{chord.start} slur {chord.slur}"] * bool(chord.slur)
        yield from [f"{chord.start} glissando"] * chord.glissando
    yield from (f"{down} pedal to {up}" for down, up in part.pedalling)


# By part and position, as they were printed when the events' flags were all there was.
OLDER_SIGNS = dict(line.split(": ") for line in (STORED / "version-4/older-signs.txt").read_text().splitlines())


@pytest.mark.parametrize("name", OLDER_SIGNS)
def test_an_older_piece_has_the_signs_that_it_had(name):
    parts = technocat.load_piece(STORED / name).notate().parts
    assert [f"{part.number} {sign}" for part in parts for sign in signs_of(part)] == OLDER_SIGNS[name].split("; ")
