import sqlite3
import subprocess
import sys

import pytest

import technocat
from technocat.corpus.sound import FontNote
from technocat.corpus.synthesizer import default_soundfont, play_notes
from technocat.errors import TechnocatWarning
from tests.sounds import ping, save

SCAN = "import sys, technocat; print(len(technocat.load_corpus(sys.argv[1])))"


@pytest.fixture
def library(tmp_path, empty_cache):
    for number in range(6):
        save(tmp_path / f"library/pot_{number}.wav", ping(300 + 50 * number))
    return tmp_path / "library"


def test_only_new_content_is_analysed_and_the_library_is_not_written_to(library):
    first = technocat.load_corpus(library)
    second = technocat.load_corpus(library)
    assert (first.analysed, second.analysed) == (6, 0)
    assert first.to_dataframe().equals(second.to_dataframe())
    save(library / "pot_2.wav", ping(1000))
    assert technocat.load_corpus(library).analysed == 1
    assert technocat.load_corpus(library.rename(library.with_name("moved"))).analysed == 0
    assert len(list(library.with_name("moved").iterdir())) == 6


def garble_a_row(path):
    with sqlite3.connect(path) as connection:
        connection.execute("update items set data = x'00' where rowid = 1")


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b"rubbish" * 999),
        lambda path: path.write_bytes(path.read_bytes()[:9000]),
        garble_a_row,
    ],
)
def test_a_damaged_cache_is_rebuilt_with_a_notice(library, empty_cache, damage):
    technocat.load_corpus(library)
    damage(next(empty_cache.glob("*.sqlite")))
    with pytest.warns(TechnocatWarning, match="damaged"):
        assert len(technocat.load_corpus(library)) == 6
    assert technocat.load_corpus(library).analysed == 0


def test_a_cache_that_cannot_be_written_stops_nothing(library, empty_cache):
    empty_cache.write_text("a file in the way")
    with pytest.warns(TechnocatWarning, match="cannot be used"):
        assert len(technocat.load_corpus(library)) == 6


def test_a_kill_in_mid_write_loses_nothing_that_was_stored(library, empty_cache):
    technocat.load_corpus(library)
    script = """import os, sqlite3, sys
store = sqlite3.connect(sys.argv[1])
store.execute("pragma cache_size = 1")
store.execute("update items set data = zeroblob(999999)")
os._exit(9)"""
    subprocess.run([sys.executable, "-c", script, next(empty_cache.glob("*.sqlite"))], check=False)
    assert list(empty_cache.glob("*-journal"))
    assert technocat.load_corpus(library).analysed == 0


def test_runs_at_once(library):
    runs = [subprocess.Popen([sys.executable, "-c", SCAN, library], stdout=-1, stderr=-2, text=True) for _ in range(3)]
    assert [run.communicate()[0] for run in runs] == ["6\n"] * 3


def test_a_soundfont_note_is_the_same_whichever_notes_the_store_lacked():
    notes = [FontNote(bank, 0, key, 96) for bank in (0, 128) for key in range(40, 60, 2)]
    forwards, backwards = (
        [audio.samples.tobytes() for audio in play_notes(default_soundfont(), order)] for order in (notes, notes[::-1])
    )
    assert forwards == backwards[::-1]
