"""Sources that sound through one another are told apart, steadily, and whatever else the microphone caught."""

import re
from itertools import groupby

import numpy as np
import pytest

import technocat
from benchmarks.judge.steadiness import shared_notes
from tests.sounds import RATE, ROCK, audio, coloured_noise, glide, groove, mix, noise, ping, save, sung

CALLS_S = (0.7, 2.1, 3.2, 5.0, 6.3, 8.4)
TUNE = [60, 64, 67, 72, 65, 69, 67, 62, 64, 60, 62, 65, 71, 67, 72, 60]


def bird(times_s=CALLS_S, duration_s=10):
    return mix([(time_s, glide([96, 103], 0.25, partials=1) / 2) for time_s in times_s], duration_s)


def knocks(times_s, duration_s=10):
    return mix(
        [(time_s, ping(420, 0.012) + noise(0.096) * np.geomspace(3, 0.001, 4233)) for time_s in times_s], duration_s
    )


def bell(hertz, length_s=4.0):
    times_s = np.arange(int(length_s * RATE)) / RATE
    partials = {0.5: 0.5, 1: 0.7, 1.2: 0.8, 1.5: 0.3, 2: 1, 2.51: 0.3, 2.66: 0.3, 3.01: 0.6, 4.17: 0.4, 5.43: 0.2}
    ring = sum(
        gain * np.sin(2 * np.pi * hertz * ratio * times_s) * np.exp(-times_s * ratio**0.7)
        for ratio, gain in partials.items()
    )
    return (0.06 * ring * np.minimum((length_s - times_s) / 0.3, 1)).astype(np.float32)


def onsets_of(piece, kind):
    (source,) = (source for source in piece.sources if source.kind == kind)
    return [segment.onset_s for segment in piece.segments if segment.source == source.name]


def near(times_s):
    return pytest.approx(list(times_s), abs=0.06)


def test_a_howl_and_the_steps_under_it_are_both_heard():
    steps_s = np.arange(0.4, 9.5, 0.83)
    howls = mix([(at_s, glide([62, 70, 71, 69, 64], 3.2, partials=3) / 2) for at_s in (0.9, 5.6)], 10)
    target = audio(howls + knocks(steps_s) + noise(10) / 100)
    piece = technocat.compose(target, ensemble="pierrot")
    assert onsets_of(piece, "strokes") == near(steps_s)
    calls = [one for one in piece.segments if one.contour]
    assert {0.9, 5.6} <= {round(one.onset_s, 1) for one in calls}
    assert sum(one.heard_s for one in calls) == pytest.approx(6.4, rel=0.2)
    leads = [source.played_by[0] for source in piece.sources]
    assert len(set(leads)) == 2
    for source in technocat.sources(target):
        own = audio(howls if source.kind == "calls" else knocks(steps_s)).resampled(source.stem.rate_hz).samples
        assert np.corrcoef(own, source.stem.samples)[0, 1] > 0.9


def test_a_peal_is_no_tune():
    rounds = [587, 523, 466, 440, 392, 349] * 4
    peal = mix([(0.2 + 0.37 * n + 0.03 * np.sin(n * 2.0), bell(hertz)) for n, hertz in enumerate(rounds)], 11)
    piece = technocat.compose(audio(peal + noise(11) / 100), ensemble="pierrot")
    assert ([source.kind for source in piece.sources], piece.pulse.found) == (["resonances"], False)
    assert len(piece.segments) == pytest.approx(24, abs=2)


def test_music_with_a_dog_over_it_is_two_sources():
    tune = mix([(0.2 + 0.6 * n, sung([pitch], 0.55)) for n, pitch in enumerate(TUNE)], 10)
    rough = 1 + 9 * coloured_noise(0.24, 0.4)
    bark = glide([70, 77, 75, 66], 0.24, partials=9) * rough * np.hanning(len(rough)) ** 0.5
    target = tune + mix([(time_s, bark) for time_s in CALLS_S], 10)
    piece = technocat.compose(audio(target), ensemble="flute,oboe")
    (_,), (dog,) = ([one for one in piece.sources if (one.kind == "music") == own] for own in (True, False))
    assert onsets_of(piece, dog.kind) == pytest.approx(CALLS_S, abs=0.1)
    # A note that a bark covers may be heard as two, and a little of a bark as a note.
    heard = [pitch for pitch, _ in groupby(round(one.pitch) for one in piece.segments if one.is_note)]
    left = iter(heard)
    assert all(pitch in left for pitch in TUNE) and len(heard) <= len(TUNE) + 2
    assert len({source.played_by for source in piece.sources}) == 2


def test_drumming_is_music_and_one_drum_is_not():
    assert [source.kind for source in technocat.sources(audio(groove(ROCK)[0]))] == ["music"]
    assert [source.kind for source in technocat.sources(audio(knocks(np.arange(0.3, 9, 0.6))))] == ["strokes"]


def gusts():
    return coloured_noise(10, 2) * np.interp(
        np.arange(10 * RATE) / RATE, np.arange(11), [0, 2, 0.2, 0.1, 3, 0.4, 0.1, 2, 1, 0.1, 0]
    )


def insects():
    spectrum, hertz = np.fft.rfft(noise(10, 5)), np.fft.rfftfreq(10 * RATE, 1 / RATE)
    return 3 * np.fft.irfft(spectrum * np.exp(-0.5 * ((hertz - 6500) / 500) ** 2))


OUTDOORS = {
    "gusts": lambda scene: scene + gusts(),
    "insects": lambda scene: scene + insects(),
    "fades": lambda scene: scene * np.minimum(np.minimum(np.arange(len(scene)), np.arange(len(scene))[::-1]) / RATE, 1),
    "silence at the ends": lambda scene: np.pad(scene, (0, 3 * RATE)),
}


@pytest.mark.parametrize("disturbance", OUTDOORS)
def test_outdoors_every_call_rises_and_nothing_else_is_played(disturbance):
    target = OUTDOORS[disturbance](bird() + coloured_noise(10, 0.5) / 10).astype(np.float32)
    events = [event for event in technocat.compose(audio(target), ensemble="flute").events if not event.tied]
    calls = [[event for event in events if -0.1 < event.onset_s - time_s < 0.35] for time_s in CALLS_S]
    assert all(own[-1].pitch > (own[0].grace_pitch or own[0].pitch) for own in calls)
    assert len(events) <= sum(map(len, calls)) + 1


def test_the_same_sound_a_little_later_shorter_or_as_an_mp3_gives_the_same_notes(tmp_path):
    scene = bird() + knocks([1.4, 2.7, 4.1, 5.6, 7.2, 7.8]) + coloured_noise(10, 0.5) / 10
    versions = [audio(scene[round(0.013 * RATE) :]), audio(scene[: -RATE // 2]), save(tmp_path / "scene.mp3", scene)]
    first, *others = (
        [vars(event) for event in technocat.compose(target, ensemble="pierrot").events]
        for target in (audio(scene), *versions)
    )
    assert len(first) >= 12
    assert np.all(np.array([shared_notes(first, other) for other in others]) >= (0.75, 0.88, 0.88))


def test_sound_without_a_pulse_is_written_in_seconds(tmp_path):
    technocat.compose(audio(bird() + noise(10) / 100), ensemble="flute").write(tmp_path, formats="musicxml")
    assert re.findall(r"<per-minute>\D*(\d+)", (tmp_path / "score.musicxml").read_text()) == ["120"]


def test_a_source_that_comes_in_the_fifth_minute_is_heard_as_well_as_the_first():
    knocks_s, calls_s = np.arange(1, 280, 3.7), 260 + np.array(CALLS_S)
    target = knocks(knocks_s, 280) + bird(calls_s, 280) + coloured_noise(280, 0.5) / 10
    found = {source.kind: source for source in technocat.sources(audio(target))}
    assert {kind: source.count for kind, source in found.items()} == {"strokes": len(knocks_s), "calls": 6}
    assert found["calls"].first_s == pytest.approx(260.7, abs=0.05)
