import numpy as np
import pytest
import soundfile
from scipy import signal, stats

import technocat
from technocat.analysis.descriptors import Descriptors
from technocat.errors import AudioError, FormatError, SettingsError
from tests.sounds import RATE, noise, save

KINDS = ["histogram", "mixture", "kernel"]


def wind(hertz, duration_s=30, seed=0):
    """Noise in a band, whose colour and level wander."""
    random = np.random.default_rng(seed)
    low, high = (
        signal.sosfilt(signal.butter(4, edge, fs=RATE, output="sos"), noise(duration_s, seed))
        for edge in (hertz, 1.5 * hertz)
    )
    level, colour = (
        np.interp(np.arange(len(low)) / RATE, np.arange(duration_s + 1), random.random(duration_s + 1)) for _ in "ab"
    )
    return (0.5 + level) * (low + colour * (high - low))


@pytest.fixture(scope="module")
def winds(tmp_path_factory):
    folder = tmp_path_factory.mktemp("winds")
    return [
        save(folder / f"wind {hertz}.wav", wind(hertz, seed=hertz), subtype="FLOAT")
        for hertz in (700, 1200, 2000, 3200)
    ]


def described(path, names, length_s=0.666):
    sound = technocat.read_audio(path)
    starts_s = np.arange(0, sound.duration_s - length_s, length_s)
    return Descriptors(names).matrix(sound, np.column_stack([starts_s, starts_s + length_s]))


@pytest.mark.parametrize("kind", KINDS)
def test_drawn_descriptors_follow_the_reference_and_no_other(winds, kind):
    model = technocat.texture_model(winds[0], model=kind)
    drawn = model.draw(500)
    assert stats.ks_2samp(drawn, described(winds[0], model.descriptors)).pvalue.min() > 0.05
    assert stats.ks_2samp(drawn, described(winds[1], model.descriptors)).pvalue.min() < 1e-6


@pytest.mark.parametrize("kind", KINDS)
def test_a_morph_moves_steadily(winds, kind, tmp_path):
    technocat.texture(winds[0], winds[-1], corpus=winds, model=kind, duration=40).write(tmp_path)
    fifths = [part.mean() for part in np.array_split(described(tmp_path / "texture.wav", ("centroid",)), 5)]
    assert (np.diff(fifths) > 0).all()
    assert fifths[-1] > 2.5 * fifths[0]


def test_expansion_lowers_the_distance(winds):
    def distance(expand):
        piece = technocat.texture(winds[0], corpus=technocat.load_corpus(winds[1]), duration=10, expand=expand)
        return np.mean([grain.distance for grain in piece.grains])

    assert distance(True) < 0.9 * distance(False)


def test_joins_do_not_click_or_dip_and_layers_add_up(winds, tmp_path):
    technocat.texture(winds[0], duration=40, layers=[(20, 1), (21, 10)]).write(tmp_path)
    samples, source = soundfile.read(tmp_path / "texture.wav")[0], soundfile.read(winds[0])[0]
    assert len(samples) == 40 * RATE
    # A click would show far above the wind's band.
    assert np.abs(np.diff(samples[: 19 * RATE], 3)).max() < 1.5 * np.abs(np.diff(source, 3)).max()
    levels = samples.reshape(-1, RATE // 10).std(axis=1)
    assert levels[1:190].min() > 0.7 * source.reshape(-1, RATE // 10).std(axis=1).min()
    assert np.mean(levels[230:390] ** 2) / np.mean(levels[:190] ** 2) == pytest.approx(10, rel=0.35)


def test_clusters_keep_thunder_together(tmp_path):
    rain, thunder = wind(5000, 40), 6 * wind(200, 40)
    storm = save(tmp_path / "storm.wav", np.where(np.arange(40 * RATE) / RATE % 10 > 7, thunder, rain), subtype="FLOAT")

    def changes(clusters):
        low = technocat.texture_model(storm, clusters=clusters).draw(600)[:, 1] < 1500
        assert 0.15 < low.mean() < 0.45
        return np.diff(low).sum()

    assert changes(2) < 0.5 * changes(1)


def test_a_model_saves_and_loads(winds, tmp_path, run):
    reference = save(tmp_path / "w.wav", wind(900, 6))
    assert run("texture", reference, "-o", tmp_path / "a", "--duration", "3")[0] == 0
    assert run("texture", tmp_path / "a/w.texture.json", "-o", tmp_path / "b", "--duration", "3")[0] == 0
    assert (tmp_path / "a/texture.wav").read_bytes() == (tmp_path / "b/texture.wav").read_bytes()
    model = technocat.load_texture_model(tmp_path / "a/w.texture.json")
    reference.unlink()
    with pytest.raises(AudioError, match="or else a corpus"):
        technocat.texture(model)
    assert technocat.texture(model, corpus=winds[0]).grains
    (tmp_path / "m.json").write_text(model.text().replace('"format_version": 1', '"format_version": 7'))
    with pytest.raises(FormatError, match="version 7"):
        technocat.texture(tmp_path / "m.json")


def test_an_ensemble_gives_a_score(winds):
    score = technocat.texture(winds[2], ensemble="percussion", duration=6, tempo=60).notate()
    assert (len(score.bars), score.check()) == (2, [])
    with pytest.raises(SettingsError, match="needs an ensemble"):
        technocat.texture(winds[2], tempo=60)
