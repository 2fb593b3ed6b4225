import numpy as np
import pytest

import technocat
from tests.sounds import RATE, audio, glide, mix, noise, ping


def struck(samples, ensemble, **options):
    piece = technocat.compose(audio(samples), ensemble=ensemble, **options)
    assert piece.notate().check() == []
    return [event for event in piece.events if not event.tied]


def test_a_slide_is_a_glissando_where_the_instrument_has_one():
    call = mix([(0.3, glide([62, 71], 1.2))], 2)
    *earlier, last = bowed = struck(call, "violin")
    assert (bowed[0].pitch, last.slide_to) == pytest.approx((62, 71), abs=1)
    assert all(event.glissando for event in earlier) and not last.glissando
    blown = struck(call, "oboe")
    assert all(event.slurred for event in blown[1:]) and not any(event.glissando for event in blown)


def test_a_call_out_of_range_moves_by_octaves_and_keeps_its_contour():
    pitches = [event.pitch for event in struck(mix([(0.3, glide([103, 110, 101], 1.0, partials=1))], 2), "flute")]
    assert (max(pitches) - 110) % 12 in (0, 11) and max(pitches) <= 96
    assert pitches[0] + 4 <= max(pitches) >= pitches[-1] + 5


def test_a_warble_is_a_trill():
    warble = glide([96, 98] * 9, 0.8, partials=1)
    (note,) = struck(mix([(0.3, warble)], 1.5), "piccolo")
    assert note.trill and note.pitch == pytest.approx(96, abs=1)


def test_brief_swoops_are_staccato_notes_with_grace_notes():
    swoops = [(time_s, glide([99, 93, 92, 92], 0.09, partials=1)) for time_s in (0.3, 1.1, 1.6)]
    notes = struck(mix(swoops, 2.2), "flute")
    assert [note.onset_s for note in notes] == pytest.approx([0.3, 1.1, 1.6], abs=0.04)
    assert all(note.staccato and note.grace_pitch > note.pitch for note in notes)


def test_a_bell_is_played_by_a_whole_quartet():
    partials = ((523, 0.5, 0.3), (1270, 0.4, 0.4), (1930, 0.3, 0.3), (2780, 0.2, 0.2))
    times_s = np.arange(3 * RATE) / RATE
    bell = sum(
        gain * np.sin(2 * np.pi * hertz * times_s) * np.exp(-times_s / decay_s) for hertz, decay_s, gain in partials
    )
    notes = struck(mix([(0.2, bell)], 3.2), "string-quartet")
    assert len({note.instrument for note in notes if note.onset_s < 0.3}) == 4


def test_strings_do_not_imitate_a_rumble():
    rumble = np.convolve(noise(6), np.hanning(300) / 30, "same")
    calls = [(time_s, glide([84, 88], 0.3, partials=1)) for time_s in (0.5, 2.0, 4.2)]
    notes = struck(mix([*calls, (3, ping(900) / 50)], 6) + rumble / 3, "string-quartet")
    assert all(any(abs(note.onset_s - time_s) < 0.06 and note.pitch > 80 for note in notes) for time_s, _ in calls)
    assert sum(note.duration_s for note in notes if note.pitch < 60 or note.technique == "tremolo") < 0.6
