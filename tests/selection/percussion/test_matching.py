from collections import Counter

import numpy as np
import pytest

import technocat
from technocat.analysis.spectrogram import decibels, mel_power
from technocat.corpus.sound import FontNote
from technocat.corpus.synthesizer import default_soundfont, play_notes
from technocat.errors import PlayabilityError, TechnocatWarning
from tests.pages import chords
from tests.sounds import CRASH, HAT, KICK, RATE, ROCK, SNARE, audio, drum, groove, mix, noise, ping


def distance_db(samples, tmp_path, **options):
    technocat.compose(audio(samples), **options).notate().write(tmp_path, formats="preview")
    wanted = decibels(mel_power(audio(samples)))
    heard, floor = decibels(mel_power(technocat.read_audio(tmp_path / "preview.wav")))[: len(wanted)], wanted.max() - 60
    return min(np.abs(np.maximum(wanted, floor) - np.maximum(heard + gain, floor)).mean() for gain in range(-30, 30))


def test_strokes_names_the_drums_of_another_kit_with_feet_stems_down():
    samples, hits = groove(ROCK)
    piece = technocat.compose(audio(samples), ensemble="drumkit")
    names = {KICK: "kick-drum", SNARE: "snare-drum", HAT: "hi-hat"}
    played, written = (
        {(round(t / 0.3), names[key]) for t, key in hits},
        {(round(e.onset_s / 0.3), e.instrument) for e in piece.events},
    )
    assert 2 * len(played & written) / (len(played) + len(written)) > 0.9
    hands, feet = piece.notate().parts[0].voices
    assert (hands.stems, feet.stems) == ("up", "down")
    assert {head.technique.limb for chord in feet.chords() for head in chord.heads} == {"foot"}


def test_two_close_strokes_are_a_flam():
    hits = [*groove(ROCK)[1], (3.0 - 0.04, SNARE)]
    score = technocat.compose(audio(mix([(t, drum(key, -2)) for t, key in hits], 10)), ensemble="drumkit").notate()
    assert [(chord.start, chord.graces[0].technique.instrument) for chord in chords(score) if chord.graces] == [
        (5, "snare-drum")
    ]


@pytest.mark.filterwarnings("error::technocat.errors.TechnocatWarning")
def test_a_stroke_with_no_time_to_change_beaters_is_still_played():
    (brush,) = play_notes(default_soundfont(), [FontNote(128, 40, SNARE, 127)])
    strokes = [drum(KICK), drum(SNARE), brush.resampled(RATE).samples, drum(SNARE)] * 4
    piece = technocat.compose(audio(mix([(0.3 * n, one) for n, one in enumerate(strokes)], 5.4)), ensemble="drumkit")
    assert [event.instrument for event in piece.events] == ["kick-drum", *["snare-drum"] * 3] * 4
    assert not piece.notate().check()


def test_layering_sounds_closer_than_the_nearest_fragments(tmp_path):
    samples = groove(ROCK, bars=2)[0]
    assert distance_db(samples, tmp_path) < min(0.8 * distance_db(samples, tmp_path, match="nearest"), 5)


def test_density_buys_closeness_with_notes(rock_wav):
    sparse, usual, dense = (len(technocat.compose(rock_wav, density=density).events) for density in (0, 0.5, 1))
    assert 24 <= sparse < usual < dense


def test_a_swell_becomes_rolls_with_hairpins():
    swell = noise(8) * 10 ** (1.3 * np.sin(np.linspace(0, np.pi, 8 * RATE)) - 1.3)
    score = technocat.compose(audio(swell)).notate()
    written = [chord for part in range(3) for chord in chords(score, part) if chord.heads]
    assert sum(not chord.roll for chord in written) <= 3
    assert {mark.hairpin for chord in written for mark in chord.marks} >= {"crescendo", "diminuendo"}
    assert score.check() == []


@pytest.mark.parametrize("match", ["sound", "nearest"])
def test_a_ring_is_damped_only_if_the_target_stops(match):
    def gestures(length_s):
        ring = drum(CRASH)[: int(length_s * RATE)].copy()
        ring[-2000:] *= np.linspace(1, 0, 2000)
        piece = technocat.compose(audio(mix([(0.2, ring)], 4)), ensemble="crash-cymbal", match=match)
        return [event.gesture for event in piece.events]

    assert gestures(0.5) == ["damped"]
    assert gestures(3.7) == ["stroke"]


def test_the_papers_pairs_become_rolls_where_a_stroke_cannot_do():
    def events(samples):
        return technocat.compose(audio(samples), ensemble="snare-drum", match="nearest", onsets=[0.0]).events

    rise = noise(2) * np.linspace(0.01, 1, 2 * RATE) ** 2
    roll, stroke = events(np.append(rise, np.zeros(RATE)))
    assert (roll.gesture, roll.dynamic, roll.end_dynamic, stroke.gesture) == ("roll", "mp", "ff", "stroke")
    (roll,) = events(noise(3) * np.exp(-np.arange(3 * RATE) / RATE / 0.6))
    assert (roll.gesture, roll.dynamic, roll.end_dynamic) == ("roll", "ff", "mp")


def test_attack_and_decay_from_two_instruments_are_a_composite():
    def describe(sound, segments, settings):
        rows = {"test": [[0], [1]], "cowbell-mf": [[0], [0.5]], "crash-cymbal-mf": [[0.5], [1]]}
        return np.array([rows.get(sound.name, [[0.5], [0.5]])] * len(segments), float)

    target = audio(mix([(0, drum(CRASH, 3))], 3))
    bell, cymbal = technocat.compose(
        target, ensemble="cowbell,crash-cymbal", match="nearest", describe=describe, onsets=[0]
    ).events
    assert (bell.instrument, cymbal.instrument, cymbal.gesture) == ("cowbell", "crash-cymbal", "stroke")
    assert cymbal.level < bell.level


@pytest.mark.parametrize("match", ["sound", "strokes", "nearest"])
@pytest.mark.parametrize("difficulty", ["easy", "virtuoso"])
@pytest.mark.filterwarnings("ignore:.*too fast")
def test_a_hail_of_strokes_stays_playable(match, difficulty):
    random = np.random.default_rng(3)
    hail = mix([(t, drum(int(random.choice([36, 38, 42, 45, 56, 63])), 1)) for t in random.uniform(0, 5, 70)], 6)
    piece = technocat.compose(audio(hail), ensemble="solo-percussion", match=match, difficulty=difficulty)
    assert piece.notate().check() == []
    assert max(Counter(event.onset_s for event in piece.events).values()) <= 2


def test_strokes_that_cannot_be_played_are_reported():
    fast = mix([(0.085 * n, drum(SNARE, -2)) for n in range(40)], 4)
    with pytest.warns(TechnocatWarning, match="too fast"):
        technocat.compose(audio(fast), ensemble="drumkit", difficulty="easy")


def test_the_rule_that_excludes_everything_is_named(tmp_path):
    (tmp_path / "a.toml").write_text('[limits]\nhands = 0\n[[players]]\ninstruments = ["cowbell"]')
    with pytest.raises(PlayabilityError, match="'hands'"):
        technocat.compose(audio(ping(500)), ensemble=tmp_path / "a.toml")
