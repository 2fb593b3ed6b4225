"""What editors and sequencers need, by their own sources and the MusicXML 4.0 reference."""

import io

import mido
import pytest
from lxml import etree

from technocat import Event
from technocat.notation.building.player_copies import players_copy
from technocat.notation.writers.midi import midi_bytes
from technocat.notation.writers.musicxml import musicxml_bytes
from tests.pages import held, midi_notes, musicxml_notes, piece_of


def xml(score):
    return etree.fromstring(musicxml_bytes(score))


@pytest.mark.parametrize(
    "name", ["kick-drum", "suspended-cymbal", "surdo", "darbuka", "dundun", "drum-sticks", "whistle"]
)
def test_every_percussion_part_opens_with_a_kit(name):
    assert xml(piece_of([Event(0, name)], name).notate()).findtext(".//instrument-sound") == "drum.group.set"


def test_a_score_in_c_keeps_its_transpositions():
    events = [held(0, "bass-clarinet", 50), held(0, "double-bass", 40)]
    root = xml(piece_of(events, "bass-clarinet,double-bass", concert_pitch=True).notate())
    assert root.find("defaults/concert-score") is not None
    assert root.xpath("//for-part/part-transpose/*/text()") == ["-1", "-2", "-1"]
    assert root.xpath("//transpose/*/text()") == ["0", "0", "-1"]


def test_swing_is_played_once_and_a_part_has_no_blank_tempi():
    score = piece_of([Event(at, "claves") for at in (0, 0.33, 0.5, 0.83, 12)], "claves", swing=0.66).notate()
    whole, part = xml(score), xml(players_copy(score, score.parts[0]))
    assert len(whole.xpath("//sound/@tempo")) > 2
    assert whole.find(".//sound/swing/straight") is not None
    assert not whole.xpath("//words[contains(., 'Swing')]")
    assert (part.xpath("//sound/@tempo"), part.xpath("//multiple-rest/text()")) == (["120"], ["5"])
    assert part.xpath("//words[contains(., 'Swing')]")


@pytest.mark.parametrize(("others", "key"), [((), 38), (("ordinary",), 40), (("ordinary", "rimshot"), 25)])
def test_brushes_are_a_snare_and_never_a_clap(others, key):
    score = piece_of([Event(2 * n, "snare-drum", way) for n, way in enumerate(("brushes", *others))]).notate()
    assert midi_notes(midi_bytes(score))[0][1] == musicxml_notes(musicxml_bytes(score))[0][1] == key


def test_many_parts_get_ports_and_share_a_channel_only_with_their_own_kind():
    names = ["flute"] * 3 + ["oboe", "clarinet", "bassoon", "horn", "trumpet", "tuba", "harp"] + ["violin"] * 7
    score = piece_of([held(0, "flute", 72)], [*names, "viola", "cello"]).notate()
    found = [
        (
            int(part.xpath("string(midi-device/@port)") or 1),
            part.findtext(".//midi-channel"),
            part.findtext(".//midi-program"),
        )
        for part in xml(score).iter("score-part")
    ]
    assert len({(port, channel) for port, channel, _ in found}) == 19
    assert len({(channel, program) for _, channel, program in found}) == 15
    tracks = mido.MidiFile(file=io.BytesIO(midi_bytes(score))).tracks[1:]
    assert [one.port + 1 for track in tracks for one in track if one.type == "midi_port"] == [row[0] for row in found]
