from dataclasses import replace

import numpy as np
import pytest
import soundfile

import technocat
from technocat import Event
from technocat.corpus.palette import Palette
from technocat.render.mixing import Sounding, mix_blocks
from technocat.render.preview import Preview
from tests.pages import piece_of
from tests.sounds import RATE


def played(events, tmp_path, ensemble="percussion"):
    piece_of(events, ensemble).notate().write(tmp_path, formats="preview")
    return soundfile.read(tmp_path / "preview.wav")[0]


def level_db(samples, start_s, end_s):
    return 10 * np.log10(np.mean(samples[int(start_s * RATE) : int(end_s * RATE)] ** 2) + 1e-20)


def test_the_preview_is_a_function_of_the_score_and_the_corpus(rock_piece, tmp_path):
    score = rock_piece.notate()
    score.write(tmp_path, formats="preview")
    Preview(replace(score, piece=None), Palette(technocat.load_corpus(), rock_piece.ensemble)).write(
        tmp_path / "again.wav"
    )
    assert (tmp_path / "again.wav").read_bytes() == (tmp_path / "preview.wav").read_bytes()


def test_gain_comes_from_the_written_marks_and_time_from_the_written_place(tmp_path):
    marks = [{"dynamic": "f"}, {"dynamic": "f", "accent": True}, {"dynamic": "f", "ghost": True}, {"dynamic": "pp"}]
    samples = played([Event(n + 1.01, "snare-drum", **mark) for n, mark in enumerate(marks)], tmp_path)
    levels = np.array([level_db(samples, n + 1, n + 1.2) for n in range(4)])
    assert levels - levels[0] == pytest.approx([0, 5, -10, -20], abs=0.3)
    assert np.argmax(np.abs(samples) > 0.01) / RATE == pytest.approx(1.0, abs=0.003)


def test_a_roll_follows_its_hairpin(tmp_path):
    samples = played([Event(0, "snare-drum", "ordinary", "pp", "roll", 4, end_dynamic="ff")], tmp_path)
    assert np.diff([level_db(samples, n, n + 1) for n in range(3)]) == pytest.approx([6.5, 6.5], abs=1.5)


@pytest.mark.parametrize(
    ("ringing", "stopped"),
    [
        ([Event(0, "crash-cymbal")], [Event(0, "crash-cymbal", gesture="damped", duration_s=0.5)]),
        ([Event(0, "hi-hat", "open")], [Event(0, "hi-hat", "open"), Event(0.5, "hi-hat", "pedal")]),
    ],
)
def test_a_ring_is_stopped_as_written(tmp_path, ringing, stopped):
    assert level_db(played(ringing, tmp_path, "drumkit"), 0.8, 1) > -80
    assert level_db(played(stopped, tmp_path, "drumkit"), 0.8, 1) < -150


def test_sounds_carry_over_between_blocks():
    long = np.ones(50 * RATE, np.float32)
    mixed = np.concatenate(list(mix_blocks([Sounding(long, 10 * RATE, len(long)), Sounding(long, 30 * RATE, RATE, 2)])))
    assert (len(mixed), mixed.astype(float).sum(), mixed.max()) == (60 * RATE, 52 * RATE, 3)
