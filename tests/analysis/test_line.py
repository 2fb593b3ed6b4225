"""The line tracker: one pitch curve, and one way of cutting it."""

import numpy as np
import pytest

from technocat.analysis.line import LINE_STEP_S, Start, cut_line, pitch_curve
from tests.sounds import audio, glide, mix, noise


@pytest.mark.parametrize("lowest", [36, 57, 76])
def test_the_curve_follows_a_slide_and_has_no_pitch_in_noise(lowest):
    times_s = np.arange(75) * LINE_STEP_S
    sound = audio(mix([(0, glide([lowest, lowest + 7], 1)), (1, noise(0.5))], 1.5))
    curve = pitch_curve(sound, times_s, np.ones(75, bool), 0.5)
    assert curve[2:48] == pytest.approx(lowest + 7 * times_s[2:48], abs=0.1)
    assert np.isnan(curve[52:]).all()


def test_a_doubtful_start_is_taken_only_where_a_held_pitch_changes():
    curve = np.repeat([60.0, 60, 63], 15)
    sung = [Start(0, 2, 60), Start(15, -1, 60), Start(30, -1, 63)]
    assert [(note.start, note.stop, round(note.pitch)) for note in cut_line(curve, sung)] == [(0, 30, 60), (2, 45, 63)]
    spoken = [start._replace(pitch=None) for start in sung]
    assert [(note.start, note.stop) for note in cut_line(curve, spoken)] == [(0, 45)]


def test_a_note_ends_where_the_pitch_does():
    curve = np.repeat([60, np.nan, 62], 15)
    assert [(note.start, note.stop) for note in cut_line(curve, [Start(0, 1), Start(30, -1)])] == [(0, 15), (1, 45)]
