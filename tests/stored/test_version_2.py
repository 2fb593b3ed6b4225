"""Pieces in format 2, which adds what was heard in the target: contours, ornaments and the times that notes meant."""

import json
from pathlib import Path

import pytest

import technocat
from technocat.files.pieces import piece_json
from tests.stored.test_version_1 import holds

STORED = Path(__file__).with_name("version-2")


@pytest.mark.parametrize(("name", "signs"), [("calls", (r"\glissando", "trill")), ("tune", (r"\key d \major",))])
def test_a_piece_opens_whole_and_is_engraved(name, signs, tmp_path):
    stored = json.loads((STORED / f"{name}.json").read_text())
    piece = technocat.load_piece(STORED / f"{name}.json")
    assert stored["format_version"] == 2 and holds(json.loads(piece_json(piece)), stored)
    assert piece.notate().check() == []
    piece.write(tmp_path, formats="musicxml,ly,preview")
    assert all(sign in (tmp_path / "score.ly").read_text() for sign in signs)


def test_a_joined_piece_keeps_its_sections():
    piece = technocat.load_piece(STORED / "joined.json")
    score = piece.notate()
    assert list(dict.fromkeys(str(bar.meter) for bar in score.bars)) == ["3/4", "2/4"]
    assert [bar.tempo for bar in score.bars if bar.tempo] == [60, 90]
    assert (len(piece.events), piece.settings.stretch, score.check()) == (7, 2, [])
