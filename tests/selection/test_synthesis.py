"""Bells, drones and washes are chords that last."""

import io
from collections import Counter

import mido
import numpy as np
import pytest

import technocat
from benchmarks.judge.sound import judge_partials
from technocat.model.dynamics import level_of
from technocat.notation.writers.midi import midi_bytes
from tests.sounds import RATE, audio, coloured_noise, mix, save

BELL = {62: 0.5, 74: 0.8, 77: 1.0, 81: 0.5, 86: 0.9, 93: 0.4}


def tone(pitch, length_s):
    return np.sin(2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * np.arange(int(length_s * RATE)) / RATE)


def bell(semitones=0.0, length_s=4):
    decay = np.exp(-np.arange(length_s * RATE) / RATE / 0.9) - np.exp(-length_s / 0.9)
    return (0.1 * decay * sum(gain * tone(pitch + semitones, length_s) for pitch, gain in BELL.items())).astype("f")


def waves(length_s=14):
    swell = 10 ** (0.6 * np.sin(2 * np.pi * np.arange(length_s * RATE) / RATE / 5))
    return coloured_noise(length_s, 0.5) * swell / 4


def notes_of(piece):
    """Each note's first event, with the length of all that is tied to it."""
    notes = []
    for event in sorted(piece.events, key=lambda event: (event.instrument, event.pitch or 0, event.onset_s)):
        if event.tied:
            notes[-1][1] += event.duration_s
        else:
            notes.append([event, event.duration_s])
    return notes


def partials(samples, folder, **options):
    piece = technocat.compose(audio(samples), **options)
    assert piece.notate().check() == []
    piece.write(folder, formats="preview")
    return judge_partials(save(folder / "target.wav", samples), folder / "preview.wav"), piece


def test_a_bell_is_rebuilt_from_its_partials_and_dies_away(tmp_path):
    figure, piece = partials(mix([(0.3, bell())], 4.5), tmp_path, ensemble="chamber-orchestra")
    assert figure > 0.8
    assert len({event.pitch for event in piece.events} & set(BELL)) >= 4
    assert all(event.pitch is not None for event in piece.events)
    hairpins = [(level_of(e.dynamic), level_of(e.end_dynamic)) for e in piece.events if e.end_dynamic]
    assert hairpins and all(start > end for start, end in hairpins)


def test_the_same_bell_gets_the_same_voicing_while_another_still_rings():
    times_s = (0.3, 1.5, 2.9, 4.0, 5.5, 6.6)
    peal = mix([(time_s, bell(5.0 * (n % 2))) for n, time_s in enumerate(times_s)], 9)
    piece = technocat.compose(audio(peal), ensemble="chamber-orchestra")
    voicings = [
        frozenset((e.instrument, e.pitch) for e in piece.events if abs(e.onset_s - time_s) < 0.06 and not e.tied)
        for time_s in times_s
    ]
    assert min(map(len, voicings)) >= 2 and voicings[0] != voicings[1]
    assert voicings[2] & voicings[4] >= voicings[0] & voicings[2] and len(voicings[2] & voicings[4]) >= 2


def test_quarter_tones_come_nearer(tmp_path):
    target = mix([(0.3, bell(0.5))], 4.5)
    plain, fine = (
        partials(target, tmp_path / str(microtones), ensemble="string-quartet", microtones=microtones, tuning=440)[0]
        for microtones in (False, True)
    )
    assert fine > plain + 0.04


def test_a_drone_is_held_and_its_winds_breathe_in_turn():
    drone = (
        0.1 * (tone(62, 30) + tone(69.2, 30) + 0.7 * tone(78, 30) + 0.5 * tone(83, 30)) + coloured_noise(30, 0.5) / 9
    )
    piece = technocat.compose(audio(drone), ensemble="wind-quintet", segmentation="onsets")
    notes = notes_of(piece)
    assert {event.pitch for event, _ in notes} >= {62, 69, 78} and np.median([length_s for _, length_s in notes]) > 4
    entries = Counter(round(event.onset_s, 1) for event, _ in notes if event.onset_s > 1)
    assert entries and max(entries.values()) <= 2
    assert piece.notate().check() == []


@pytest.mark.parametrize("ensemble", ["string-quartet", "wind-quintet", "pierrot"])
def test_a_wash_is_held_sound_and_thickens_without_a_flurry(ensemble):
    usual, thick = (
        technocat.compose(audio(waves()), ensemble=ensemble, **options)
        for options in ({}, {"background": 1, "tutti": True})
    )
    for piece in (usual, thick):
        assert len([e for e in piece.events if not e.tied and e.segment is not None]) < 1.5 * piece.duration_s
        assert np.median([length_s for event, length_s in notes_of(piece) if event.pitch]) > 1.2
        assert any(event.end_dynamic for event in piece.events)
        assert piece.notate().check() == []
    assert sum(e.duration_s for e in thick.events) > sum(e.duration_s for e in usual.events) - 0.01
    assert ensemble != "string-quartet" or any(event.technique == "tremolo" for event in usual.events)


def test_the_limits_act_inside_the_search():
    options = {"pitches": "D,F,A", "range": "violin=G3:A5"}
    piece = technocat.compose(audio(mix([(0.3, bell(1))], 4.5)), ensemble="string-quartet", **options)
    assert {event.pitch % 12 for event in piece.events} <= {2, 5, 9}
    assert all(event.pitch <= 81 for event in piece.events if event.instrument.startswith("violin"))


def test_midi_plays_hairpins_rolls_and_five_decibels_a_step():
    events = (
        technocat.Event(0, "violin", dynamic="pp", gesture="held", duration_s=2, pitch=69, end_dynamic="f"),
        technocat.Event(2, "violin", dynamic="f", gesture="held", duration_s=1, pitch=69, tied=True),
        technocat.Event(0, "snare-drum", dynamic="p", gesture="roll", duration_s=1),
        technocat.Event(2, "snare-drum", dynamic="mp"),
    )
    ensemble = technocat.load_ensemble(["violin", "snare-drum"])
    piece = technocat.Piece("Swell", 4, technocat.Settings(), ensemble, technocat.Pulse((0.0, 1.0)), events)
    messages = list(mido.MidiFile(file=io.BytesIO(midi_bytes(piece.notate(), {("violin", "ordinary"): -6}))))
    volume, *expression = (message.value for message in messages if message.type == "control_change")
    assert expression == sorted(expression) and 40 * np.log10(expression[0] / 127) == pytest.approx(-20, abs=0.5)
    assert 40 * np.log10(volume / 101) == pytest.approx(-6, abs=0.2)
    *roll, stroke = (message.velocity for message in messages if message.type == "note_on" and message.channel == 9)
    assert len(roll) > 10 and 40 * np.log10(stroke / roll[0]) == pytest.approx(5, abs=0.5)


def test_the_summary_says_how_near_the_pitches_are_where_there_are_any(run, tmp_path):
    for name, samples in (("bell", mix([(0.3, bell())], 4.5)), ("waves", waves(6))):
        target = save(tmp_path / f"{name}.wav", samples)
        out = run("score", target, "--ensemble", "string-quartet", "--formats", "preview", "-o", tmp_path / name)[1]
        assert ("for pitches" in out) == (name == "bell")
        if name == "bell":
            said = float(out.split(" for pitches")[0].split()[-1])
            assert said == pytest.approx(judge_partials(target, tmp_path / "bell/preview.wav"), abs=0.06)
