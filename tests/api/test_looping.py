import mido
import numpy as np
import pytest
import soundfile

import technocat
from technocat.errors import SettingsError
from technocat.notation.writers.lilypond import lilypond_text
from tests.pages import run_lilypond
from tests.sounds import CRASH, HAT, RATE, ROCK, audio, drum, groove, mix, save

SEED = groove(ROCK, tempo=120, bars=2)[0][: 4 * RATE]


def test_a_loop_is_whole_bars_with_repeat_signs(tmp_path):
    piece = technocat.loop(
        audio(
            groove(ROCK | {HAT: (0.5, 1, 1.5, 2.5, 3, 3.5)}, tempo=96, bars=4, skip=3, start_s=0.3)[0][
                : int(9.4 * RATE)
            ]
        )
    )
    piece.write(tmp_path, formats="mosaic,preview,midi,musicxml,json")
    assert soundfile.info(tmp_path / "loop.wav").frames == soundfile.info(tmp_path / "preview.wav").frames == 7.5 * RATE
    assert mido.MidiFile(tmp_path / "score.mid").length == pytest.approx(7.5)
    assert (tmp_path / "score.musicxml").read_text().count("<repeat ") == 2
    score = piece.notate()
    assert [bar.length for bar in score.bars] == [4, 4, 4]
    assert len(run_lilypond(tmp_path, [lilypond_text(score)])[0]) == len(piece.events)
    with pytest.warns(technocat.TechnocatWarning, match="does not fill whole bars of 5/4"):
        piece.notate(meter="5/4")
    assert "kick-drum" in {event.instrument for event in piece.events if event.onset_s == 0}
    technocat.load_piece(tmp_path / "piece.json").write(tmp_path / "again", formats="mosaic")
    assert (tmp_path / "again/loop.wav").read_bytes() == (tmp_path / "loop.wav").read_bytes()


def test_what_rings_past_the_end_comes_round_without_a_click(tmp_path):
    times_s = np.arange(2 * RATE) / RATE
    save(tmp_path / "gong/gong.wav", 0.5 * np.sin(2 * np.pi * 93 * times_s) * np.exp(-times_s))
    technocat.loop(audio(SEED), corpus=tmp_path / "gong", envelope_attack=0.01).write(tmp_path, formats="mosaic")
    samples = soundfile.read(tmp_path / "loop.wav")[0]
    assert np.abs(samples[-200:]).max() > 0.05 * np.abs(samples).max()
    assert abs(samples[0] - 2 * samples[-1] + samples[-2]) <= np.abs(np.diff(samples, 2)).max()


def test_a_long_file_is_cut_at_onsets_and_variety_widens_the_choice(tmp_path):
    keys = [36, 38, 42, 56, 63, 70, 45, 76, 54, 60] * 2
    long = save(tmp_path / "long.wav", mix([(0.2 * n, drum(key, 1)) for n, key in enumerate(keys)], 4.2))
    closest, varied = (technocat.loop(audio(SEED), corpus=long, variety=variety) for variety in (0, 1))
    assert all(abs(grain.start_s / 0.2 - round(grain.start_s / 0.2)) < 0.05 for grain in closest.grains)
    assert keys[round(closest.grains[0].start_s / 0.2)] == 36
    assert np.mean([grain.distance for grain in varied.grains]) > 1.5 * np.mean(
        [grain.distance for grain in closest.grains]
    )
    for variety in (0, 0.5):
        assert len({one.grains for one in technocat.loops(audio(SEED), 3, corpus=long, variety=variety)}) == 3


def test_a_decay_envelope_shortens_every_unit(tmp_path):
    save(tmp_path / "crash.wav", drum(CRASH))
    technocat.loop(audio(SEED), corpus=tmp_path / "crash.wav", envelope_decay=0.1).write(tmp_path, formats="mosaic")
    steps = np.abs(soundfile.read(tmp_path / "loop.wav")[0]).reshape(16, -1)
    assert steps[:, :2000].max(axis=1).min() > 0
    assert steps[:, 5000:].max() == 0


def test_less_than_a_bar_is_refused():
    with pytest.raises(SettingsError, match="0 whole bars"):
        technocat.loop(audio(SEED[:RATE]), tempo=120)
