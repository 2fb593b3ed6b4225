import numpy as np
import pytest

import technocat
from technocat.errors import TechnocatWarning
from technocat.files.pieces import piece_json
from technocat.pipeline import listening, scene_cache
from tests.sounds import ROCK, audio, groove, sung

TUNE = sung([60, 62, 64, 65, 67, 69, 71, 72], 0.4)


@pytest.fixture
def listenings(monkeypatch, empty_cache):
    calls, listen = [], listening._with_objects
    monkeypatch.setattr(listening, "_with_objects", lambda *arguments: calls.append(1) or listen(*arguments))
    return calls


def written(samples, folder, **options):
    return piece_json(technocat.compose(audio(samples), **options), folder)


def test_other_players_do_not_listen_again_and_get_the_same_piece(listenings, empty_cache, tmp_path):
    written(TUNE, tmp_path, ensemble="piano")
    remembered = written(TUNE, tmp_path, ensemble="violin", density=0.6)
    assert len(listenings) == 1
    for path in (empty_cache / "scenes").iterdir():
        path.unlink()
    assert written(TUNE, tmp_path, ensemble="violin", density=0.6) == remembered
    assert len(listenings) == 2


def test_other_sound_or_another_way_of_listening_is_heard_afresh(listenings, tmp_path):
    drums = groove(ROCK, bars=1)[0]
    written(drums, tmp_path)
    written(drums, tmp_path, sensitivity=0.2)
    written(drums, tmp_path, sources=1)
    written(np.roll(drums, 100), tmp_path)
    assert len(listenings) == 4


def test_a_warning_is_given_each_time(listenings):
    flat = sung(np.array([60, 62, 64, 65, 67, 69, 71, 72]) - 0.35, 0.4)
    for _ in range(2):
        with pytest.warns(TechnocatWarning, match="is tuned to"):
            technocat.compose(audio(flat), ensemble="piano")
    assert len(listenings) == 1


def test_a_damaged_scene_is_heard_again_and_the_folder_is_bounded(listenings, empty_cache, tmp_path, monkeypatch):
    drums = groove(ROCK, bars=1)[0]
    first = written(drums, tmp_path)
    (path,), (objects,) = ((empty_cache / "scenes").glob(ending) for ending in ("*.zip", "*.objects"))
    whole = path.read_bytes()
    path.write_bytes(whole[:-2000] + bytes(1000) + whole[-1000:])
    objects.write_bytes(objects.read_bytes()[:-99])
    assert written(drums, tmp_path) == first and len(listenings) == 2 and len(path.read_bytes()) == len(whole)
    monkeypatch.setattr(scene_cache, "MOST_BYTES", 1.5 * len(whole))
    written(np.roll(drums, 100), tmp_path)
    assert len(list((empty_cache / "scenes").glob("*.zip"))) == 1 and not path.exists()


def test_the_pulse_is_found_once_for_each_way_of_counting(empty_cache, tmp_path, monkeypatch):
    calls, find = [], scene_cache.find_pulse
    monkeypatch.setattr(scene_cache, "find_pulse", lambda *arguments: calls.append(1) or find(*arguments))
    drums = groove(ROCK, bars=2)[0]
    first = written(drums, tmp_path)
    written(drums, tmp_path, density=0.2)
    assert len(calls) == 1
    (path,) = (path for path in (empty_cache / "scenes").glob("*.json") if "beats_s" in path.read_text())
    path.write_text('{"beats_s": [1]}')
    assert written(drums, tmp_path) == first and len(calls) == 2
    assert technocat.compose(audio(drums), meter="3/4").pulse.meters == ("3/4",)
