import csv
import zipfile
from itertools import pairwise

import mido
import music21
import numpy as np
import pytest

import technocat
from technocat.analysis.pitch import track_pitch
from technocat.errors import FormatError, OutputError, SettingsError, TechnocatWarning
from technocat.expression.context import narmour
from technocat.expression.envelope import ENVELOPE_HOP_S, detachment, envelope_of, sustain_bounds
from technocat.expression.learning import study
from technocat.expression.melody import read_melody
from technocat.expression.retrieval import interval_cost, stretch_cost
from technocat.expression.trees import Node, Tree
from tests.sounds import RATE, audio, mix, save, sung

STEP_S = 0.3


def tune(seed, count):
    steps = np.random.default_rng(seed).choice([-2, -1, 1, 2, -7, 7], count, p=[0.2, 0.2, 0.2, 0.2, 0.1, 0.1])
    pitches = [67]
    for step in steps[1:].tolist():
        pitches.append(pitches[-1] + (step if 60 <= pitches[-1] + step <= 76 else -step))
    return pitches


def written(path, pitches, repeat=False):
    part = music21.stream.Part([music21.instrument.Violin(), music21.tempo.MetronomeMark(number=100)])
    part.append(
        [(music21.chord.Chord if isinstance(p, list) else music21.note.Note)(p, type="eighth") for p in pitches]
    )
    part = part.makeMeasures()
    if repeat:
        part.measure(2).rightBarline = music21.bar.Repeat("end")
    music21.stream.Score([part]).write("midi" if path.suffix == ".mid" else "musicxml", path)
    return path


def played(pitches):
    """By a player who lengthens the note before a leap, and plays high notes louder."""
    lengths_s = [STEP_S * (1.4 if abs(b - a) > 4 else 1) for a, b in pairwise([*pitches, pitches[-1]])]
    starts_s = 0.3 + np.cumsum(lengths_s) - lengths_s
    notes = [(at, sung([p], d) * (2 if p > 68 else 1)) for at, p, d in zip(starts_s, pitches, lengths_s, strict=True)]
    return mix(notes, starts_s[-1] + 1), starts_s


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lessons")
    pair = save(folder / "take.wav", played(tune(0, 128))[0]), written(folder / "take.musicxml", tune(0, 128))
    technocat.learn([pair]).save(folder / "ana.performer")
    written(folder / "new.mid", tune(1, 32))
    return folder


@pytest.fixture(scope="module")
def performance(folder):
    return technocat.perform(folder / "new.mid", performer=folder / "ana.performer")


@pytest.mark.parametrize("taken", [True, False])
def test_alignment_with_a_repeat_taken_or_not(tmp_path, taken):
    pitches = tune(2, 24)
    samples, starts_s = played(pitches[:16] * taken + pitches)
    lesson = study(audio(samples), read_melody(written(tmp_path / "a.musicxml", pitches, repeat=True)))
    assert [note.start_s for note in lesson.notes] == pytest.approx(starts_s, abs=0.04)
    assert [note.group for note in lesson.notes[:2] + lesson.notes[-1:]] == [1, 3, 2]


def test_an_ornament_is_noticed(tmp_path):
    pitches = [60, 62, 64, 65, 67, 65, 64, 62]
    notes = [
        (0.5 * n, sung([p], 0.5) if n != 4 else np.append(sung([69], 0.11), sung([67], 0.39)))
        for n, p in enumerate(pitches)
    ]
    lesson = study(audio(mix(notes, 4.5)), read_melody(written(tmp_path / "a.musicxml", pitches)))
    assert [note.alteration for note in lesson.notes].count(1) == 1


def test_planted_rules_are_recovered_and_printed(folder, performance, run):
    table = performance.to_dataframe()[:-1]
    leaps, high = np.abs(np.diff(tune(1, 32))) > 4, table.pitch > 68
    assert table.duration_s[leaps].mean() / table.duration_s[~leaps].mean() == pytest.approx(1.4, abs=0.12)
    assert table.energy[high].mean() / table.energy[~high].mean() == pytest.approx(2, abs=0.2)
    assert "leap to the next note > " in run("rules", folder / "ana.performer")[1].split("onset")[0]


def test_no_expression_is_as_written(folder):
    table = technocat.perform(
        folder / "new.mid", performer=folder / "ana.performer", expression=0, tempo=60
    ).to_dataframe()
    assert np.diff(table.onset_s) == pytest.approx(0.5, abs=1e-3)
    assert set(table.energy) == {1}


@pytest.mark.parametrize("shift", [0, -4])
def test_the_sound_is_in_tune_and_free_of_clicks(folder, shift, tmp_path):
    pitches = [pitch + shift for pitch in tune(1, 16)]
    result = technocat.perform(written(tmp_path / "a.mid", pitches), performer=folder / "ana.performer", tempo=50)
    middles_s = np.array([(note.start_s + note.end_s) / 2 for note in result.notes])
    assert track_pitch(result.audio, middles_s)[0] == pytest.approx(pitches, abs=0.3)
    spectrum = np.abs(
        np.fft.rfft(np.lib.stride_tricks.sliding_window_view(result.audio.samples, 512)[::128] * np.hanning(512))
    )
    assert spectrum[:, 120:].max() < 0.002 * spectrum.max()  # the notes have nothing above 10 kHz; a click would


def test_joins_get_their_predicted_legato(performance):
    envelope = envelope_of(performance.audio.samples, RATE)
    for note in performance.notes[:-1]:
        join = round(note.end_s / ENVELOPE_HOP_S)
        assert detachment(envelope[join - 7 : join + 8]) == pytest.approx(note.legato, abs=0.2)


def test_a_training_piece_is_played_from_its_own_recording_in_order(folder):
    table = technocat.perform(folder / "take.musicxml", performer=folder / "ana.performer").to_dataframe()
    assert np.mean(np.diff(table.source_note) == 1) > 0.9


def test_the_commands(folder, run, tmp_path):
    assert run("learn", folder / "take.wav", folder / "take.musicxml", "-o", tmp_path / "p")[::2] == (0, [])
    assert (tmp_path / "p").read_bytes() == (folder / "ana.performer").read_bytes()
    assert zipfile.ZipFile(tmp_path / "p").namelist() == ["performer.json", "0.flac"]
    assert run("perform", folder / "take.musicxml", "-o", tmp_path / "plain")[::2] == (0, [])
    assert [m.note for m in mido.MidiFile(tmp_path / "plain/performance.mid") if m.type == "note_on"] == tune(0, 128)
    assert next(csv.DictReader((tmp_path / "plain/performance.csv").read_text().splitlines()))["source"].startswith(
        "violin"
    )
    score = (
        "score",
        folder / "take.wav",
        "--end",
        "4",
        "--performer",
        tmp_path / "p",
        "--formats",
        "json",
        "-o",
        tmp_path / "s",
    )
    assert "no part for violin" in run(*score, "--ensemble", "flute")[2][0]
    assert "performance.wav" in run(*score, "--ensemble", "violin")[1]
    assert "has no score" in run("learn", folder / "take.wav", "-o", tmp_path / "p")[2][0]


def test_what_cannot_be_learned_is_refused(folder, tmp_path):
    with pytest.raises(FormatError, match="does not match its score"):
        technocat.learn([(folder / "take.wav", written(tmp_path / "other.mid", tune(5, 128)))])
    with pytest.raises(FormatError, match="does not match its score"):
        technocat.learn([(folder / "take.wav", written(tmp_path / "part.mid", tune(0, 128)[:32]))])
    with pytest.raises(FormatError, match="too few to learn from"):
        technocat.learn([(save(tmp_path / "a.wav", played(tune(0, 12))[0]), written(tmp_path / "a.mid", tune(0, 12)))])
    with pytest.raises(FormatError, match="not a MusicXML or MIDI score"):
        technocat.learn([(folder / "take.wav", folder / "take.wav")])
    with pytest.raises(FormatError, match="not a technocat performer"):
        technocat.load_performer(folder / "take.wav")
    with pytest.raises(OutputError, match="not a performer"):
        technocat.load_performer(folder / "ana.performer").save(tmp_path / "a.wav")
    with pytest.raises(SettingsError, match="needs a performer"):
        technocat.perform(folder / "new.mid", expression=2)


def test_a_chord_gives_its_top_note(tmp_path):
    with pytest.warns(TechnocatWarning, match="1 chords; the top note"):
        assert [note.pitch for note in read_melody(written(tmp_path / "a.musicxml", [60, [55, 64], 62])).notes] == [
            60,
            64,
            62,
        ]


def test_notes_outside_the_instruments_range_are_named(tmp_path):
    written(tmp_path / "low.musicxml", [55, 57, 62, 64])
    with pytest.warns(TechnocatWarning, match="2 notes are outside the range of the oboe"):
        technocat.perform(tmp_path / "low.musicxml", instrument="oboe")


def test_a_rule_keeps_only_its_tightest_bound():
    tree = Tree((Node(0, 9, 0, 70, 1, 2), Node(0, 5, 0, 60, 3, 4), Node(1, 4), Node(2, 1), Node(3, 4)))
    assert list(tree.rules(str))[:2] == ["if pitch <= 60: 2 (1 note)", "if pitch <= 70 and pitch > 60: 3 (4 notes)"]


def test_the_papers_measures():
    assert sustain_bounds(np.interp(np.arange(100), (0, 12, 80, 99), (0, 1, 0.9, 0))) == pytest.approx((12, 80), abs=2)
    assert [detachment(np.array(dip, float)) for dip in ([1, 1, 1, 1], [1, 0, 0, 1])] == [0, 0.5]
    assert [narmour(*pair) for pair in ((2, 2), (0, 0), (2, -2), (2, -1), (1, 7), (9, -2), (9, 2), (7, -12))] == [
        "P",
        "D",
        "ID",
        "IP",
        "VP",
        "R",
        "IR",
        "VR",
    ]
    assert stretch_cost(np.zeros(1)) == 0
    assert interval_cost(0, np.array([0.0]), np.array([2.0])) == 2
