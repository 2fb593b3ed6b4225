import numpy as np

from technocat import Segment
from technocat.studio.onset_edits import with_onset_moved

POWER = np.ones((600, 64), np.float32)
NOTES = (Segment(0, 0, 2, pitch=48), Segment(0, 0, 1, pitch=64), Segment(1, 1, 2, pitch=65))


def spans(from_s, to_s):
    return [(one.onset_s, one.end_s, one.pitch) for one in with_onset_moved(NOTES, from_s, to_s, POWER)]


def test_a_chord_moves_whole_and_its_neighbours_keep_their_notes():
    assert spans(0, 0.1) == [(0.1, 2, 48), (0.1, 1, 64), (1, 2, 65)]
    assert spans(1, None) == [(0, 2, 48), (0, 1, 64)]


def test_a_new_onset_strikes_the_sounding_note_again():
    assert spans(None, 1.5)[2:] == [(1, 1.5, 65), (1.5, 2, 65)]
    assert spans(None, 2.5)[3][::2] == (2.5, None)
