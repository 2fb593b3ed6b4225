import re

import numpy as np
import pytest
import soundfile
from lxml import etree

import technocat
from technocat import Event
from technocat.analysis.pitch import track_pitch
from technocat.notation.spelling import spell
from technocat.notation.writers.lilypond import lilypond_text
from technocat.notation.writers.midi import midi_bytes
from technocat.notation.writers.musicxml import musicxml_bytes
from tests.pages import midi_notes, musicxml_notes, piece_of, run_lilypond, run_musescore
from tests.sounds import RATE


def note(onset_s, instrument, pitch, duration_s=0.5, technique="ordinary", **marks):
    return Event(onset_s, instrument, technique, gesture="held", duration_s=duration_s, pitch=pitch, **marks)


def random_score(seed):
    random = np.random.default_rng(seed)
    ensemble = ["piano,horn", "piccolo,baritone-sax,cello", "glockenspiel,marimba,double-bass"][seed % 3]
    events = []
    for technique in technocat.load_ensemble(ensemble).techniques.values():
        for pitch in (
            random.choice(technique.pitches, 8, replace=False).tolist() if technique.name == "ordinary" else ()
        ):
            marks = {
                "dynamic": str(random.choice(["p", "f"])),
                "end_dynamic": "mf",
                "slurred": bool(random.random() < 0.5),
            }
            events.append(
                note(round(random.uniform(0, 8), 2), technique.instrument, pitch, random.exponential(1) + 0.05, **marks)
            )
    return piece_of(
        events, ensemble, meter=["4/4", "6/8", "3/4", "5/8"][seed % 4], concert_pitch=seed % 5 == 0
    ).notate()


def test_all_formats_hold_the_same_sounding_notes(tmp_path):
    scores = [random_score(seed) for seed in range(40)]
    written = [[(at, key) for at, key, _ in musicxml_notes(musicxml_bytes(score))] for score in scores]
    assert written == [midi_notes(midi_bytes(score)) for score in scores]
    assert [len(notes) for notes in written] == [8 * len(score.parts) for score in scores]
    (tmp_path / "a.musicxml").write_bytes(musicxml_bytes(scores[1]))
    heard = [
        *run_lilypond(tmp_path, [lilypond_text(score) for score in scores[:6]]),
        run_musescore(tmp_path / "a.musicxml"),
    ]
    for ours, theirs in zip([*written[:6], written[1]], heard, strict=True):
        assert np.array(sorted(theirs, key=lambda n: n[::-1]), float) == pytest.approx(
            np.array(sorted(ours, key=lambda n: n[::-1]), float), abs=0.01
        )


def test_transposition_order_and_brackets(tmp_path):
    piece = piece_of([note(0, "clarinet", 70), note(0, "double-bass", 40)], "double-bass,piano,violin,clarinet,flute")
    root = etree.fromstring(musicxml_bytes(piece.notate()))
    assert root.xpath("//part-name/text()") == ["Flute", "Clarinet in B♭", "Piano", "Violin", "Double bass"]
    assert root.xpath("//part-group/@type") == ["start", "stop"] * 2
    assert ["".join(pitch.itertext()).split() for pitch in root.iter("pitch")] == [["C", "5"], ["E", "3"]]
    piece.notate(concert_pitch=True).write(tmp_path, formats="musicxml", parts=True)
    assert ["".join(p.itertext()).split() for p in etree.parse(tmp_path / "score.musicxml").iter("pitch")] == [
        ["B", "-1", "4"],
        ["E", "3"],
    ]
    assert etree.parse(next(tmp_path.glob("parts/2-*"))).findtext(".//chromatic") == "-2"


def test_clefs_octave_signs_accidentals_and_words():
    events = [
        note(0, "cello", 38),
        note(1, "cello", 42.5),
        note(2, "cello", 76),
        note(4, "cello", 74, technique="pizzicato"),
    ]
    events += [note(6, "cello", 73), note(6.5, "cello", 72), note(0, "piano", 103), note(0, "piano", 40)]
    root = etree.fromstring(musicxml_bytes(piece_of(events, "piano,cello").notate()))
    assert root.xpath("part[2]//clef/sign/text()") == ["F", "G"]
    assert root.xpath("part[1]//octave-shift/@type") == ["down", "stop"]
    assert root.xpath("part[1]//note[pitch]/staff/text()") == ["1", "2"]
    assert root.xpath("part[2]//accidental/text()") == ["quarter-flat", "sharp", "natural"]
    assert root.xpath("part[2]//alter/text()") == ["-0.5", "1"]
    assert root.xpath("part[2]//words/text()") == ["pizz.", "arco"]


@pytest.mark.parametrize(
    ("pitches", "names"),
    [([64, 66, 68, 69, 71, 73, 75], "E F# G# A B C# D#"), ([68, 70, 72, 73, 75, 77, 79], "Ab Bb C Db Eb F G")],
)
def test_spelling_follows_the_key(pitches, names):
    assert [one.step + {0: "", 1: "#", -1: "b"}[one.alter] for one in spell(pitches)] == names.split()


@pytest.mark.parametrize(
    ("rule", "events"),
    [
        ("range", [note(0, "oboe", 50)]),
        ("polyphony", [note(0, "oboe", 70), note(0, "oboe", 74)]),
        ("microtones", [note(0, "piano", 60.5)]),
        ("strings", [note(0, "violin", 55), note(0, "violin", 59)]),
        ("span", [note(0, "piano", pitch) for pitch in (36, 60, 84)]),
        ("polyphony", [note(0, "marimba", pitch) for pitch in (48, 52, 55, 60, 64)]),
        ("breath_s", [note(2 * n, "tuba", 40 + n, 2) for n in range(5)]),
        ("change_s", [note(0, "viola", 60), note(0.5, "viola", 62, technique="pizzicato")]),
        ("retune_s", [note(n / 2, "timpani", 40 + n) for n in range(5)]),
        ("leap_s", [note(0, "flute", 60, 0.125), note(0.125, "flute", 94)]),
    ],
)
def test_each_rule_is_checked(rule, events):
    assert {violation.rule for violation in piece_of(events, events[0].instrument).notate().check()} == {rule}


def test_a_playable_double_stop():
    assert piece_of([note(0, "violin", 55), note(0, "violin", 64)], "violin").notate().check() == []


def test_the_preview_tunes_sustains_swells_and_releases(tmp_path):
    events = [note(0, "clarinet", 62.5, 7, dynamic="p", end_dynamic="f"), note(8, "clarinet", 75, 1)]
    piece_of(events, "clarinet").write(tmp_path, formats="preview")
    samples = soundfile.read(tmp_path / "preview.wav", dtype="float32")[0]
    # Means over a few turns of the sample's vibrato.
    times_s = np.add.outer([1, 3, 5, 6.2, 8.2], np.linspace(0, 0.6, 30))
    heard = track_pitch(technocat.Audio(samples, RATE), times_s.ravel())[0].reshape(times_s.shape).mean(axis=1)
    assert heard == pytest.approx([62.5] * 4 + [75], abs=0.06)
    levels_db = 20 * np.log10(samples[: 7 * RATE].reshape(7, -1).std(axis=1))
    assert (np.diff(levels_db) > 0).all()
    assert levels_db[-1] - levels_db[0] == pytest.approx(14, abs=3)
    assert not samples[int(7.2 * RATE) : int(7.9 * RATE)].any()


def test_octave_signs_cover_the_far_notes_alone_and_end_at_long_rests():
    pitches = [100, 101, 103, 57, 59, 100, 103]
    events = [note(n / 2, "violin", pitch) for n, pitch in enumerate(pitches)] + [note(8, "violin", 103)]
    score = piece_of(events, "violin").notate()
    sounded = [chord for chord in score.parts[0].voices[0].chords() if chord.heads and not chord.tied_from]
    assert [chord.octave_signs[1] for chord in sounded] == [1, 1, 1, 0, 0, 1, 1, 1]
    assert etree.fromstring(musicxml_bytes(score)).xpath("//octave-shift/@type") == ["down", "stop"] * 3
    assert re.findall(r"\\ottava #(\S+)", lilypond_text(score)) == ["1", "0"] * 3


def test_the_top_of_the_piano_takes_a_sign_of_one_octave():
    score = piece_of([note(n / 2, "piano", pitch) for n, pitch in enumerate([105, 107, 108, 107])], "piano").notate()
    assert etree.fromstring(musicxml_bytes(score)).xpath("//octave-shift/@size") == ["8", "8"]
