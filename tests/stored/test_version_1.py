"""Files as the first release wrote them. They are never written again: a new format version gets a new folder."""

import json
import shutil
from pathlib import Path

import pytest

import technocat
from technocat.files.pieces import piece_json

STORED = Path(__file__).with_name("version-1")


def holds(fresh, stored):
    """Everything that was stored is still there; a later release may know more."""
    if isinstance(stored, dict):
        return all(
            key in fresh and holds(fresh[key], value) for key, value in stored.items() if key != "format_version"
        )
    if isinstance(stored, list):
        return len(fresh) == len(stored) and all(map(holds, fresh, stored))
    return fresh == stored


@pytest.mark.parametrize("name", ["percussion", "clarinet", "loop"])
def test_a_piece_opens_whole_and_is_engraved(name, tmp_path):
    piece = technocat.load_piece(STORED / f"{name}.json")
    assert holds(json.loads(piece_json(piece)), json.loads((STORED / f"{name}.json").read_text()))
    assert piece.notate().check() == []
    assert len(piece.write(tmp_path, formats="musicxml,ly,preview,mosaic")) == 4


def test_an_ensemble_and_settings():
    options = technocat.read_settings(STORED / "settings.toml")
    assert (options["title"], options["density"], options["formats"]) == ("Étude", 0.25, "musicxml,json")
    ensemble = technocat.load_ensemble(options["ensemble"])
    assert [(one.name, one.limits.hands, one.limits.move_s) for one in ensemble.players] == [
        ("Ana", 2, 0.2),
        ("Ben", 1, 0.2),
    ]
    assert ensemble.techniques["saucepan", "lid"].midi_key == 68


def test_a_texture_model():
    model = technocat.load_texture_model(STORED / "hiss.texture.json")
    assert holds(json.loads(model.text()), json.loads((STORED / "hiss.texture.json").read_text()))
    assert (len(model.clusters), len(model.draw(5))) == (2, 5)


def test_a_performer():
    performer = technocat.load_performer(STORED / "violin.performer")
    assert (performer.instrument, len(performer.notes), len(performer.recordings)) == ("violin", 32, 1)
    assert "duration" in performer.rules()


def test_a_corpus_store(empty_cache):
    empty_cache.mkdir()
    shutil.copy(STORED / "corpus-1.sqlite", empty_cache)
    corpus = technocat.load_corpus(STORED / "samples")
    assert (corpus.instruments, corpus.analysed) == (["cowbell"], 0)
