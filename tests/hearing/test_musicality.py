"""A crowd is a wash and no music, however much it sounds like chords. Music that is played over one is still music."""

import numpy as np
import pytest
from scipy import signal

import technocat
from tests.hearing.test_sources import TUNE
from tests.sounds import RATE, audio, coloured_noise, glide, mix, noise, ping, sung

LENGTH_S = 10


def talker(random):
    """Syllables that slide a little about one pitch, each with its own formant."""
    register, at_s, syllables = random.uniform(44, 58), -random.random(), []
    while (at_s := at_s + 0.2 + random.exponential(0.15)) < LENGTH_S - 0.3:
        voice = glide(
            register + random.normal(0, 1.5) + random.normal(0, 1.0, 3), random.uniform(0.12, 0.28), partials=8
        )
        vowel = voice + 3 * signal.lfilter(*signal.iirpeak(random.uniform(300, 900), 4, RATE), voice)
        syllables.append((abs(at_s), vowel * np.hanning(len(voice)) * random.lognormal(0, 0.4)))
    return mix(syllables, LENGTH_S)


def cafe(talkers, seed):
    random = np.random.default_rng(seed)
    room = noise(0.8, seed) * np.geomspace(1, 0.001, len(noise(0.8)))
    babble = signal.fftconvolve(sum(talker(random) for _ in range(talkers)), room)[: LENGTH_S * RATE]
    cups = mix([(random.uniform(0, 9), ping(random.uniform(2000, 4000), 0.03, 0.1)) for _ in range(6)], LENGTH_S)
    return (0.05 * babble / babble.std() + cups + coloured_noise(LENGTH_S, 0.5) / 100).astype(np.float32)


@pytest.mark.parametrize(("talkers", "seed"), [(6, 0), (10, 1), (12, 2)])
def test_a_crowd_is_a_wash(talkers, seed):
    kinds = [source.kind for source in technocat.sources(audio(cafe(talkers, seed)))]
    assert kinds[0] == "wash" and "music" not in kinds


def test_a_tune_in_a_cafe_is_music():
    tune = mix([(0.2 + 0.6 * n, sung([pitch], 0.55)) for n, pitch in enumerate(TUNE)], LENGTH_S)
    assert technocat.sources(audio(tune + cafe(10, 1)))[0].kind == "music"
