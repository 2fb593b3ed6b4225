"""Speech is heard as syllables, each with the voice's pitch, and as consonants without one."""

import numpy as np
import pytest

from technocat.analysis.analysis import Analysis
from technocat.hearing.acuity import Acuity
from technocat.hearing.objects.by_kind import objects_of
from technocat.hearing.separation.layers import Layer
from technocat.hearing.separation.separating import separate
from technocat.model.segment import CONTOUR_STEP_S
from tests.sounds import RATE, audio, mix, noise

VOWELS_S = [(0.3, 0.5), (0.58, 0.7), (0.78, 1.0), (1.3, 1.55), (2.0, 2.12), (2.2, 2.5)]
VOICED_S = [(0.3, 1.0), (1.3, 1.55), (2.0, 2.5)]  # between its vowels, the voice hums
HISSES_S = [1.1, 2.6]
TIMES_S = np.arange(3 * RATE) / RATE


def melody(times_s, register):
    return register + 4 * np.sin(2 * np.pi * times_s / 0.9)


def gate(spans_s):
    return sum(np.clip(np.minimum(TIMES_S - start_s, end_s - TIMES_S) / 0.015, 0, 1) for start_s, end_s in spans_s)


def hiss(length_s):
    return np.diff(noise(length_s), 2) * np.hanning(int(length_s * RATE) - 2) / 3


def speech(register, lowest_hz=0):
    """Its first formant is far stronger than its fundamental. What lies under `lowest_hz` is cut off."""
    hertz = 440 * 2 ** ((melody(TIMES_S, register) - 69) / 12)
    phase, voice = 2 * np.pi * np.cumsum(hertz) / RATE, np.zeros(len(TIMES_S))
    for order in range(1, int(4000 / hertz.max())):
        formants = sum(1 / (1 + ((order * hertz - centre_hz) / 120) ** 2) for centre_hz in (650, 1300, 2600))
        level = formants * gate(VOWELS_S) + 0.3 / order**2 * gate(VOICED_S)
        voice += 0.1 * level * np.sin(order * phase) * (order * hertz > lowest_hz)
    return mix([(0, voice), *((at_s, hiss(0.14)) for at_s in HISSES_S)], 3) + noise(3) / 300


def spoken(samples):
    """The syllables and the consonants of a sound that is all speech."""
    analysis = Analysis(audio(samples))
    separation = separate(analysis.audio.samples)
    found = objects_of(Layer(analysis, separation, np.ones(separation.loudness.shape, np.float32)), "speech", Acuity())
    return [one for one in found if one.shape == "call"], [one for one in found if one.shape == "stroke"]


@pytest.mark.parametrize(("register", "lowest_hz"), [(41, 0), (57, 0), (63, 0), (47, 300)])
def test_each_syllable_begins_with_its_vowel_and_follows_the_voice(register, lowest_hz):
    syllables, _ = spoken(speech(register, lowest_hz))
    assert [one.onset_s for one in syllables] == pytest.approx([start_s for start_s, _ in VOWELS_S], abs=0.025)
    assert [syllables[n].end_s for n in (2, 3, 5)] == pytest.approx([end_s for _, end_s in VOICED_S], abs=0.035)
    for one in syllables:
        times_s = np.arange(one.onset_s, one.end_s - 1e-3, CONTOUR_STEP_S)
        errors = np.abs(one.contour[: len(times_s)] - melody(times_s, register))
        assert np.median(errors) < 0.2
        assert errors.max() < 1.5


def test_a_hiss_is_a_stroke_without_pitch():
    _, consonants = spoken(speech(50))
    assert [one.onset_s for one in consonants] == pytest.approx(HISSES_S, abs=0.04)
    assert {(one.pitch, one.contour) for one in consonants} == {(None, None)}


def test_a_whisper_has_no_pitch():
    syllables, consonants = spoken((noise(3) * gate(VOWELS_S)).astype(np.float32))
    assert (len(syllables), len(consonants)) == (0, len(VOWELS_S))


def test_a_later_start_gives_the_same_syllables():
    samples, cut = speech(50), round(0.013 * RATE)
    whole, later = spoken(samples)[0], spoken(samples[cut:])[0]
    assert [one.onset_s + 0.013 for one in later] == pytest.approx([one.onset_s for one in whole], abs=0.002)
    assert [one.pitch for one in later] == pytest.approx([one.pitch for one in whole], abs=0.03)


@pytest.mark.parametrize("length_s", [0.005, 0.03, 0.15])
def test_a_scrap_of_a_vowel_is_one_syllable_at_most(length_s):
    syllables, _ = spoken(speech(50)[round(0.33 * RATE) :][: round(length_s * RATE)])
    assert len(syllables) == (length_s > 0.1)
