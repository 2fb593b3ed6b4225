import pytest
from lxml import etree

from technocat.corpus.names import read_names
from technocat.corpus.vocabulary import shipped_vocabulary
from technocat.notation.writers.lilypond import lilypond_text
from technocat.notation.writers.musicxml import musicxml_bytes
from tests.notation.test_pitched import note
from tests.pages import piece_of


def test_a_choir_has_its_clefs():
    chord = {"soprano": 72, "alto": 64, "tenor": 55, "bass": 48}
    score = piece_of([note(0, f"{name}-voice", pitch) for name, pitch in chord.items()], "choir").notate()
    root = etree.fromstring(musicxml_bytes(score))
    assert root.xpath("//instrument-sound/text()") == [f"voice.{name}" for name in chord]
    assert ["".join(clef.xpath("*/text()")) for clef in root.iter("clef")] == ["G2", "G2", "G2-1", "F4"]
    assert root.xpath("//pitch/octave/text()") == ["5", "4", "3", "3"]
    assert r'\clef "treble_8"' in lilypond_text(score)
    assert score.check() == []


@pytest.mark.parametrize(
    ("pitches", "rules"),
    [
        ((40, 47, 52, 56, 59, 64), set()),  # E major, open
        ((41, 48, 53, 57, 60, 65), set()),  # F major, with a barre
        ((43, 69), set()),  # over skipped strings
        ((40, 43), {"strings"}),  # both on the lowest string
        ((41, 76), {"strings"}),  # eleven frets apart
        ((41, 47, 53, 57, 60, 67), {"strings"}),  # a barre and four more fingers
    ],
)
def test_guitar_chords(pitches, rules):
    score = piece_of([note(0, "guitar", pitch) for pitch in pitches], "guitar").notate()
    assert {violation.rule for violation in score.check()} == rules


@pytest.mark.parametrize(
    ("name", "instrument"),
    [
        ("Bass Guitar E1", "bass-guitar"),
        ("Guitar E2", "guitar"),
        ("Choir Alto C4", "alto-voice"),
        ("Alto Sax C4", "alto-sax"),
        ("Bass Clarinet C3", "bass-clarinet"),
        ("bass_01", "bass"),
    ],
)
def test_a_register_alone_names_no_singer(name, instrument):
    assert read_names([name], "library", shipped_vocabulary()).instrument == instrument
