import io
from dataclasses import replace

import mido
import numpy as np
import pytest
from click.testing import CliRunner
from lxml import etree

import technocat
from technocat.cli import technocat as command_line
from technocat.errors import SettingsError
from technocat.model.keys import Key, parse_key
from technocat.notation.key_spelling import spell_in_key
from technocat.notation.writers.lilypond import lilypond_text
from technocat.notation.writers.midi import midi_bytes
from technocat.notation.writers.musicxml import musicxml_bytes
from tests.notation.test_pitched import note
from tests.pages import midi_notes, musicxml_notes, piece_of, run_lilypond

MAJOR_TUNE = [0, 4, 7, 5, 4, 2, 0, -1, 0, 9, 7, 5, 4, 2, 7, 0]
MINOR_TUNE = [0, 3, 7, 5, 3, 2, 0, -1, 0, 8, 7, 5, 3, 2, 7, 0]


def line(pitches, ensemble="violin", **options):
    events = [note(n / 2, one, pitch) for one in ensemble.split(",") for n, pitch in enumerate(pitches)]
    return piece_of(events, ensemble, **options)


def page(score):
    return etree.fromstring(musicxml_bytes(score))


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("D", Key(2)),
        ("Bb", Key(-2)),
        ("bb", Key(-2)),
        ("bm", Key(2, minor=True)),
        ("F# minor", Key(3, minor=True)),
        ("f#m", Key(3, minor=True)),
        ("E♭ major", Key(-3)),
        ("B-flat Minor", Key(-5, minor=True)),
        ("Cb", Key(-7)),
        ("None", None),
    ],
)
def test_keys_are_read_as_musicians_write_them(text, key):
    assert parse_key(text) == key


@pytest.mark.parametrize(("text", "advice"), [("H", "like D, Bb"), ("", "like D, Bb"), ("G#", "use 'Ab major'")])
def test_a_wrong_key_is_explained(text, advice):
    with pytest.raises(SettingsError, match=advice):
        technocat.Settings(key=text)


@pytest.mark.parametrize("tonic", range(60, 72))
def test_every_key_is_found(tonic):
    for tune, minor in ((MAJOR_TUNE, False), (MINOR_TUNE, True)):
        key = line([tonic + step for step in tune]).notate().key
        assert (7 * key.tonic_fifths % 12, key.minor) == (tonic % 12, minor)
        assert abs(key.fifths) <= 6


@pytest.mark.parametrize(
    "pitches",
    [
        [62, 66, 69, 67, 64],
        [62, 69] * 12,
        [60, 62, 64, 66, 68, 70] * 4,
        np.tile(60 + np.random.default_rng(0).permutation(12), 3).tolist(),
        np.random.default_rng(0).integers(60, 84, 60).tolist(),
    ],
)
def test_other_music_has_no_key(pitches):
    score = line(pitches).notate()
    assert score.key is None
    assert page(score).find(".//key") is None


@pytest.mark.parametrize("heard", [{"pitch": None}, {"pitch": 62.0, "contour": (62.0, 63.0)}])
def test_calls_and_noises_are_no_evidence(heard):
    piece = line([62 + step for step in MAJOR_TUNE])
    events = tuple(replace(event, segment=n) for n, event in enumerate(piece.events))
    notes = tuple(technocat.Segment(e.onset_s, e.onset_s, e.onset_s + 0.5, pitch=e.pitch) for e in events)
    assert replace(piece, events=events, segments=notes).notate().key == Key(2)
    assert replace(piece, events=events, segments=tuple(replace(one, **heard) for one in notes)).notate().key is None


@pytest.mark.parametrize(
    ("key", "pitches", "names"),
    [
        ("Dm", [62, 61, 62, 70], "D4 C#4 D4 Bb4"),
        ("F#m", [66, 65, 66], "F#4 E#4 F#4"),
        ("C#m", [61, 60, 61], "C#4 B#3 C#4"),
        ("G#m", [68, 67, 68], "G#4 F##4 G#4"),
        ("Gb", [70, 71, 73], "Bb4 Cb5 Db5"),
        ("C", [60, 61, 62, 63, 64, 65, 66, 67, 68, 69], "C4 C#4 D4 D#4 E4 F4 F#4 G4 G#4 A4"),
        ("C", [71, 70, 69, 68, 67, 64, 63, 62, 61, 60], "B4 Bb4 A4 Ab4 G4 E4 Eb4 D4 Db4 C4"),
    ],
)
def test_spelling(key, pitches, names):
    spelt = spell_in_key(pitches, parse_key(key))
    assert [f"{one.step}{'#' * one.alter}{'b' * -one.alter}{one.octave}" for one in spelt] == names.split()
    assert [one.pitch for one in spelt] == pitches


def test_accidentals_respect_the_signature():
    root = page(line([66, 65, 65, 66, 66, 73, 72], key="D").notate())
    shown = [one.findtext("accidental") for one in root.xpath("//note[pitch]")]
    assert shown == [None, "sharp", None, None, None, None, "natural"]  # F sharp, E sharp ... C natural


def test_transposed_parts_in_every_format(tmp_path):
    piece = line([68 + step for step in MINOR_TUNE], "flute,clarinet,alto-sax,horn")
    score = piece.notate()
    assert page(score).xpath("//key/fifths/text()") == ["5", "-5", "-4", "-6"]
    assert page(piece.notate(concert_pitch=True)).xpath("//key/fifths/text()") == ["5"] * 4
    text = lilypond_text(score)
    assert all(rf"\key {tonic} \minor" in text for tonic in ("gs", "bf", "f", "ef"))
    messages = mido.MidiFile(file=io.BytesIO(midi_bytes(score))).tracks[0]
    assert [one.key for one in messages if one.type == "key_signature"] == ["G#m"]
    written = [(at, key) for at, key, _ in musicxml_notes(musicxml_bytes(score))]
    assert written == midi_notes(midi_bytes(score)) == run_lilypond(tmp_path, [text])[0]


@pytest.mark.parametrize(("key", "fifths"), [("g minor", ["-2"]), ("none", [])])
def test_engrave_takes_a_key(tmp_path, key, fifths):
    line([62 + step for step in MAJOR_TUNE]).write(tmp_path, formats="json,musicxml")
    result = CliRunner().invoke(command_line, ["engrave", str(tmp_path), "--key", key, "--formats", "musicxml"])
    assert result.exit_code == 0, result.output
    assert etree.parse(tmp_path / "score.musicxml").xpath("//key/fifths/text()") == fifths
