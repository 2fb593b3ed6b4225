import numpy as np
import pytest
import soundfile

import technocat
from tests.sounds import RATE, ROCK, groove, noise, save

pytestmark = pytest.mark.filterwarnings("ignore::technocat.TechnocatWarning")
TARGETS = {
    "click": lambda: np.eye(1, RATE, RATE // 2)[0],
    "ten samples": lambda: np.array([0.5, -0.5] * 5),
    "noise": lambda: noise(3),
    "tone": lambda: 0.5 * np.sin(np.arange(3 * RATE) * 2 * np.pi * 440 / RATE),
    "clipped": lambda: np.clip(300 * groove(ROCK, bars=1)[0], -1, 1),
    "not numbers": lambda: np.where(np.arange(2 * RATE) % 9000 < 20, np.nan, groove(ROCK, bars=1)[0][: 2 * RATE]),
}


@pytest.mark.parametrize("ensemble", ["percussion", "drumkit", "clarinet"])
@pytest.mark.parametrize("name", TARGETS)
def test_an_odd_target_gives_a_playable_score_that_sounds(name, ensemble, tmp_path):
    path = save(tmp_path / "odd.wav", TARGETS[name](), subtype="FLOAT")
    try:
        score = technocat.compose(path, ensemble=ensemble).notate()
    except technocat.TechnocatError as error:
        assert ensemble == "clarinet" and name != "tone"
        assert "pitch" in str(error)
        return
    assert score.check() == []
    score.write(tmp_path / "out", formats="musicxml,ly,midi,preview,mosaic,csv,json,html")
    assert 1e-4 < np.abs(soundfile.read(tmp_path / "out/preview.wav")[0]).max() <= 1


def test_one_sample_is_silence(tmp_path):
    with pytest.raises(technocat.TechnocatError, match=r"one\.wav: the recording is silent"):
        technocat.compose(save(tmp_path / "one.wav", np.array([0.5])))


@pytest.mark.parametrize("ensemble", ["percussion", "drumkit"])
def test_a_minute_of_silence_is_rests_and_the_music_returns_on_time(ensemble, tmp_path):
    samples, hits = groove(ROCK, bars=2)
    path = save(tmp_path / "gap.wav", np.concatenate([samples, np.zeros(60 * RATE), samples]))
    piece, return_s = technocat.compose(path, ensemble=ensemble), len(samples) / RATE + 60
    later_s = sorted({event.onset_s for event in piece.events if event.onset_s > len(samples) / RATE + 1})
    assert later_s == pytest.approx(sorted({return_s + time_s for time_s, _ in hits}), abs=0.03)
    assert piece.notate().check() == []
