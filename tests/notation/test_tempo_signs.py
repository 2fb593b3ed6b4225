import numpy as np
from lxml import etree

import technocat
from technocat.cli.piece_output import _doubts
from technocat.files.pieces import read_piece


def test_rit_a_tempo_and_a_fermata_reach_both_formats_and_the_pulse_is_stored(tmp_path):
    lengths_s = np.repeat([0.5, 0.5, 0.5, 0.54, 0.59, 0.65, 0.5, 0.5, 0.5, 0.5], 4)
    lengths_s[31] += 0.9
    beats_s = np.r_[0, np.cumsum(lengths_s)].round(4).tolist()
    events = [
        technocat.Event(start_s, "violin", gesture="held", duration_s=length_s, pitch=67 + number % 3)
        for number, (start_s, length_s) in enumerate(zip(beats_s, lengths_s.tolist(), strict=False))
    ]
    pulse = technocat.Pulse(tuple(beats_s), meant_s=((0.52, 0.5),), other_pickup=2.0)
    piece = technocat.Piece(
        "test", beats_s[-1], technocat.Settings(), technocat.load_ensemble("violin"), pulse, tuple(events)
    )
    piece.write(tmp_path, formats="ly,musicxml,json")
    page = etree.parse(tmp_path / "score.musicxml")
    assert page.xpath("//measure[.//words='rit.']/@number | //measure[.//words='a tempo']/@number") == ["4", "7"]
    assert page.xpath("//measure[note[4]//fermata]/@number") == ["8"]
    text = (tmp_path / "score.ly").read_text()
    assert [text.count(sign) for sign in ('"rit."', '"a tempo"', r"\fermata")] == [1, 1, 1]
    assert read_piece(tmp_path / "piece.json").pulse == pulse


def test_the_summary_gives_the_option_for_the_other_reading():
    speed, bars = _doubts(technocat.Pulse((0.0, 0.5), other_tempo=60, other_pickup=0), 120)
    assert speed == "the beat may be half as fast: try --tempo 60"
    assert bars.endswith("--pickup 0")
