"""The judge shares no code with the package, and its measures tell right from wrong."""

import ast
import sys
from pathlib import Path

import numpy as np
import pytest

import technocat
from benchmarks import judge
from benchmarks.judge.steadiness import shared_notes
from benchmarks.quality import at_steady_tempo
from tests.hearing.test_sources import bird, knocks
from tests.pages import held, piece_of
from tests.sounds import HAT, KICK, ROCK, SNARE, groove, noise, save

BENCHMARKS = Path(judge.__file__).parent.parent
LIBRARIES = {"librosa", "lxml", "mido", "numpy", "scipy", "soundfile"}


@pytest.mark.parametrize(
    "path", [*sorted(BENCHMARKS.glob("judge/*.py")), BENCHMARKS / "baseline.py"], ids=lambda path: path.stem
)
def test_it_imports_only_itself_and_libraries(path):
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += ["." * node.level + (node.module or "") for node in nodes if isinstance(node, ast.ImportFrom)]
    outside = {module.split(".")[0] for module in modules if not module.startswith("benchmarks.judge")}
    assert outside <= LIBRARIES | (sys.stdlib_module_names - {"importlib"})


def test_a_wrong_drum_lowers_drum_f_and_not_onset_f(tmp_path):
    (tmp_path / "track.hits").write_text("0.0 KD\n0.5 SD\n1.0 KD\n1.5 SD\n")
    times_s, track = np.array([0.01, 0.52, 1.0, 1.5]), str(tmp_path / "track")
    assert judge.judge_hits(times_s, [KICK, SNARE, KICK, SNARE], track) == {"onset_f": 1, "drum_f": 1}
    assert judge.judge_hits(times_s, [KICK, SNARE, KICK, HAT], track) == {"onset_f": 1, "drum_f": 0.75}


def test_notes_are_matched_at_the_best_offset(tmp_path):
    np.savetxt(tmp_path / "track.notes", [(0.7, 60), (1.2, 62), (2.0, 64), (2.3, 65)])
    result = judge.judge_notes(np.array([0, 0.5, 1.3, 1.6]), [60, 62, 64, 66], str(tmp_path / "track"))
    assert result == {"note_f": 0.75, "offset_s": pytest.approx(0.7, abs=0.05)}


def test_gain_costs_nothing_and_steady_noise_follows_nothing(rock_wav, tmp_path):
    samples, _ = groove(ROCK, tempo=100, bars=3)
    quiet = judge.judge_sound(rock_wav, save(tmp_path / "quiet.wav", samples / 4, subtype="FLOAT"))
    hiss = judge.judge_sound(rock_wav, save(tmp_path / "hiss.wav", noise(9)))
    assert quiet == pytest.approx({"distance_db": 0, "follow": 1}, abs=0.05)
    assert hiss["distance_db"] > 3
    assert abs(hiss["follow"]) < 0.1


def test_it_reads_the_strokes_and_bars_of_a_written_score(rock_wav, tmp_path):
    names = {KICK: "KD", SNARE: "SD", HAT: "HH"}
    _, hits = groove(ROCK, tempo=100, bars=3)
    (tmp_path / "rock.hits").write_text("".join(f"{time_s} {names[key]}\n" for time_s, key in hits))
    np.savetxt(tmp_path / "rock.beats", [(0.6 * beat, beat % 4 + 1) for beat in range(12)])
    technocat.compose(rock_wav, ensemble="drumkit").write(tmp_path / "out", formats="musicxml")
    result = judge.judge_drums(tmp_path / "out/score.musicxml", str(tmp_path / "rock"))
    assert min(result["onset_f"], result["beat_f"], result["barline_f"]) > 0.9
    assert result["printed_tempi"] == 1


def test_a_steady_tempo_lies_between_the_played_ones(rock_wav):
    score = technocat.compose(rock_wav, beats=np.cumsum([0, *[0.55] * 6, *[0.65] * 6]).tolist()).notate()
    ((_, tempo),) = at_steady_tempo(score, [bar.start for bar in score.bars] + [12]).tempi
    assert len(score.tempi) > 1
    assert tempo == pytest.approx(100, abs=2)


@pytest.mark.parametrize(
    ("last", "page_f"),
    [
        ("72 1 C 4 2 4", 1),
        ("72 2 C 4 2 4", 2 / 3),
        ("72 1 B 4 2 4", 2 / 3),
        ("72 1 C 2 2 4", 2 / 3),
        ("72 1 C 4 3 4", 2 / 3),
    ],
)
def test_a_note_counts_on_the_page_only_with_its_staff_letter_length_and_place(last, page_f, tmp_path):
    events = [held(0, "piano", 43, 0.5), held(0.5, "piano", 76, 0.5), held(1, "piano", 72, 2)]  # the last is tied
    piece_of(events, "piano").write(tmp_path, formats="musicxml")
    np.savetxt(tmp_path / "track.notes", [(3, 43), (3.5, 76), (4, 72)])
    (tmp_path / "track.written").write_text(f"3 43 2 G 1 0 4\n3.5 76 1 - 1 1 4\n4 {last}\n")
    assert judge.judge_page(tmp_path / "score.musicxml", str(tmp_path / "track")) == {"page_f": pytest.approx(page_f)}


def test_stems_are_apart_only_if_each_has_one_layer(tmp_path):
    layers = [bird(), knocks([1.4, 2.7, 4.1, 5.6, 7.2])]
    for number, layer in enumerate(layers, 1):
        save(tmp_path / f"track.{number}.flac", layer)
        save(tmp_path / f"clean/stems/{number}.wav", layer)
        save(tmp_path / f"mixed/stems/{number}.wav", sum(layers) / 2)
    clean, mixed = (judge.judge_apart(tmp_path / name, str(tmp_path / "track")) for name in ("clean", "mixed"))
    assert clean["weakest"] > 0.9 and mixed["weakest"] <= 0
    assert judge.judge_detail(tmp_path / "track.1.flac", tmp_path / "clean/stems/1.wav") > 0.99
    assert judge.judge_detail(tmp_path / "track.1.flac", tmp_path / "clean/stems/2.wav") < 0.1


def test_notes_are_the_same_only_at_one_pitch_time_and_length():
    notes = [{"instrument": "flute", "pitch": 70, "onset_s": n, "duration_s": 0.3} for n in range(4)]
    changed = [notes[0] | {"pitch": 71}, notes[1] | {"duration_s": 0.9}, *notes[2:]]
    assert shared_notes(notes, [note | {"onset_s": note["onset_s"] + 0.3} for note in notes]) == 1
    assert shared_notes(notes, changed) == 0.5
