"""Each shape is played in its own way, and whatever is written can be played."""

from collections import Counter

import numpy as np
import pytest

import technocat
from tests.hearing.test_speech import speech
from tests.selection.test_synthesis import notes_of, tone, waves
from tests.sounds import RATE, audio, coloured_noise, glide, mix, noise, ping

CALLS_S = (0.4, 2.1, 3.7, 5.5)


def composed(samples, ensemble, **options):
    piece = technocat.compose(audio(samples), ensemble=ensemble, **options)
    assert piece.notate().check() == []
    return piece


def calls(pitches, length_s, **options):
    return mix([(time_s, glide(pitches, length_s, **options)) for time_s in CALLS_S], 7.5)


def lines_of(piece, instrument):
    """The pitches that a player goes through in each call."""
    lines = [[] for _ in CALLS_S]
    for event in (event for event in piece.events if event.instrument == instrument):
        number = np.searchsorted(CALLS_S, event.onset_s + 0.15) - 1
        lines[number] += filter(None, (event.grace_pitch, event.pitch, event.slide_to))
    return lines


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("instrument", "pitches", "slides"),
    [
        ("violin", [76, 84], True),
        ("trombone", [53, 57], True),
        ("timpani", [50, 54], True),
        ("soprano-voice", [67, 74], True),
        ("oboe", [69, 77], False),
        ("piano", [69, 77], False),
    ],
)
def test_a_call_goes_the_way_that_it_was_heard(instrument, pitches, slides, direction):
    piece = composed(calls(pitches[::direction], 0.5), instrument, shape="A=calls")
    for line in lines_of(piece, instrument):
        assert (line[-1] - line[0]) * direction >= 2 and all(np.diff(line) * direction >= 0)
    assert any(event.glissando or event.slide_to for event in piece.events) == slides


def test_a_howl_turns_where_it_turns_and_is_led_by_one_who_can_slide():
    piece = composed(calls([62, 71, 64], 1.2), "pierrot")
    leader = next(event.instrument for event in piece.events if event.glissando)
    assert leader in ("violin", "cello")
    for line in lines_of(piece, leader):
        assert (line[0], max(line), line[-1]) == pytest.approx((62, 71, 64), abs=1.5)
    assert not any(event.instrument == "piano" or event.technique == "pizzicato" for event in piece.events)


def test_a_high_call_keeps_its_register_though_a_lower_player_slides_better():
    piece = composed(calls([98, 104], 0.25, partials=1), "flute,cello")
    assert all(line and min(line) > 83 for line in lines_of(piece, "flute"))


def test_a_second_voice_in_one_source_gets_a_second_player():
    both = calls([79, 84], 1.0, partials=1) + 0.6 * calls([72, 66], 1.0, partials=1)
    piece = composed(both, "string-quartet", sources=1, shape="A=calls")
    slides = {(event.instrument, np.sign(event.slide_to - event.pitch)) for event in piece.events if event.slide_to}
    assert {way for _, way in slides} == {1, -1} and len({player for player, _ in slides}) > 1


def test_one_player_speaks_and_another_colours_the_syllables():
    piece = composed(speech(50), "flute,clarinet,cello", shape="A=speech")
    syllables = {number: one for number, one in enumerate(piece.segments) if one.contour}
    spoken = [event for event in piece.events if event.instrument == "cello"]
    assert {event.segment for event in spoken} == syllables.keys() and len(spoken) <= 1.3 * len(syllables)
    assert all(np.abs(np.subtract(syllables[event.segment].contour, event.pitch)).min() < 1.5 for event in spoken)
    assert all(event.pitch > 60 for event in piece.events if event not in spoken) and len(spoken) < len(piece.events)


def test_a_bell_is_a_pedalled_chord_of_both_hands_that_rings_on():
    bell = sum(tone(pitch, 4) for pitch in (56, 62, 67, 73, 77)) * np.exp(-np.arange(4 * RATE) / RATE / 0.8) / 12
    piece = composed(mix([(time_s, bell) for time_s in (0.3, 1.6, 2.9)], 7.5), "piano", shape="A=resonances")
    chord = [event.pitch for event in piece.events if event.onset_s < 1]
    assert len(chord) >= 4 and np.ptp(chord) > 12
    assert all(event.pedal and event.duration_s < 3 for event in piece.events)
    assert piece.events[-1].let_ring and not piece.events[0].let_ring


def test_the_chamber_orchestra_has_what_rings():
    instruments = {instrument for instrument, _ in technocat.load_ensemble("chamber-orchestra").techniques}
    assert instruments >= {"vibraphone", "tubular-bells", "harp", "piano"}


@pytest.mark.parametrize("ensemble", ["percussion", "solo-percussion", "string-quartet", "wind-quintet"])
def test_a_downpour_is_held_throughout(ensemble):
    drops = mix([(time_s, ping(2500, 0.01, 0.4)) for time_s in (1.3, 4.1, 8.7)], 12)
    piece = composed(coloured_noise(12, 0.3) * (1 + 0.3 * np.sin(np.arange(12 * RATE) / RATE)) + drops, ensemble)
    times_s = np.arange(0.5, 11.5, 0.25)
    held = [any(0 <= at_s - one.onset_s <= one.duration_s for one in piece.events) for at_s in times_s]
    assert np.mean(held) > 0.9


def test_a_long_wash_breathes_and_has_no_more_marks_than_can_be_shaped():
    piece = composed(waves(60), "string-quartet")
    assert 5 < max(length_s for _, length_s in notes_of(piece)) < 14
    parts = [part for part in piece.notate().parts if part.techniques]
    marks = [mark for part in parts for voice in part.voices for chord in voice.chords() for mark in chord.marks]
    assert 0.1 < sum(bool(mark.dynamic) + bool(mark.hairpin) for mark in marks) / len(parts) / 60 < 0.5


def test_noise_goes_to_noisy_instruments():
    burst = np.convolve(noise(0.3), np.hanning(24) / 2, "same") * np.linspace(1, 0, int(0.3 * RATE))
    piece = composed(mix([(time_s, burst) for time_s in CALLS_S], 7), "solo-percussion")
    assert piece.events and not {event.instrument for event in piece.events} & {"cowbell", "high-wood-block"}


def test_a_stroke_and_a_rattle_of_one_source_each_get_their_length():
    def rattle(length_s):
        return np.diff(noise(length_s, 2)) * np.linspace(2, 1.5, int(length_s * RATE) - 1)

    lengths_s = (0.04, 0.5, 0.04, 0.5)
    target = mix([(time_s, rattle(length_s)) for time_s, length_s in zip(CALLS_S, lengths_s, strict=True)], 7)
    piece = composed(target, "snare-drum", sources=1, shape="A=strokes", match="sound")
    written_s = [max(one.duration_s for one in piece.events if abs(one.onset_s - time_s) < 0.15) for time_s in CALLS_S]
    assert max(written_s[::2]) < 0.15 and min(written_s[1::2]) > 0.3


@pytest.mark.parametrize("difficulty", ["easy", "medium"])
def test_tutti_leaves_a_percussionist_time_between_keyboard_and_drums(difficulty):
    target = calls([72, 79], 0.6) + mix([(time_s + 0.9, ping(150, 0.05, 0.5)) for time_s in CALLS_S], 7.5)
    piece = composed(target, "flute,cello,vibraphone+bass-drum+suspended-cymbal", tutti=True, difficulty=difficulty)
    counts = Counter(event.instrument for event in piece.events)
    assert counts["flute"] and counts["cello"] and len(counts) > 2
