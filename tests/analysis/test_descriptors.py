import numpy as np
import pytest

import technocat
from technocat.analysis.descriptors import NAMES, Descriptors
from technocat.analysis.librosa_loader import load_librosa
from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ, BANDS, HOP, WINDOW
from technocat.analysis.variants import VARIANTS
from technocat.errors import SettingsError
from tests.sounds import RATE, ROCK, audio, groove, noise, ping

librosa = load_librosa()

SOUND = audio(groove(ROCK, bars=1)[0][: 2 * RATE] + noise(2) / 50).resampled(ANALYSIS_RATE_HZ)
SPANS_S = np.array([(0.1, 0.5), (0.5, 0.7), (1.0, 1.8)])


def mfcc(y, sr, **frames):
    mel = librosa.feature.melspectrogram(y=y, sr=sr, n_mels=BANDS, fmin=25, fmax=14500, htk=True, norm=None, **frames)
    return librosa.feature.mfcc(S=librosa.power_to_db(mel * 2 / (WINDOW**2 * 0.375), amin=1e-20), n_mfcc=13)


@pytest.mark.parametrize(
    ("name", "hop", "reference"),
    [
        ("mfcc", HOP, mfcc),
        ("centroid", 2 * HOP, librosa.feature.spectral_centroid),
        ("rolloff", 2 * HOP, librosa.feature.spectral_rolloff),
        ("flatness", 2 * HOP, lambda y, sr, **frames: librosa.feature.spectral_flatness(y=y, **frames)),
        ("zcr", HOP, lambda y, sr, n_fft, **hop: librosa.feature.zero_crossing_rate(y, frame_length=n_fft, **hop)),
    ],
)
def test_means_and_deviations_are_librosas(name, hop, reference):
    frames = reference(y=SOUND.samples, sr=ANALYSIS_RATE_HZ, n_fft=WINDOW, hop_length=hop).T
    spans = [frames[first:last] for first, last in np.round(SPANS_S * ANALYSIS_RATE_HZ / hop).astype(int)]
    found = Descriptors((name, f"{name}.std")).measure(SOUND, SPANS_S)
    assert found[name] == pytest.approx(np.array([span.mean(axis=0) for span in spans]), rel=0.01, abs=1e-3)
    assert found[f"{name}.std"] == pytest.approx(np.array([span.std(axis=0) for span in spans]), rel=0.01, abs=1e-3)


def test_the_others_on_sounds_whose_values_are_known():
    def values(samples):
        return {
            name: row[0] for name, row in Descriptors(NAMES).measure(audio(samples), np.array([(0.2, 0.8)])).items()
        }

    tone, hiss = values(np.sin(np.arange(RATE) * 2 * np.pi * 440 / RATE).astype("f")), values(noise(1))
    assert tone["rms"] == pytest.approx(librosa.feature.rms(y=np.sin(np.arange(9999.0))).max(), rel=0.01)
    assert tone["loudness"] == pytest.approx(0.5**0.67, rel=0.01)
    assert tone["hfc"] == pytest.approx(0.5 * 440, rel=0.01)
    assert tone["pitch"] == pytest.approx(69, abs=0.05)
    assert tone["bands"].argmax() == 2
    assert tone["periodicity"] > 0.99 > 0.4 > hiss["periodicity"]
    assert tone["flux"] < 0.001 < hiss["flux"]
    assert tone["sharpness"] < 1 < 2 < hiss["sharpness"]
    assert hiss["tilt"] == pytest.approx(0, abs=0.3)
    assert values(np.cumsum(noise(1)) / 50)["tilt"] == pytest.approx(-6, abs=0.5)


def test_variants():
    assert len(set(VARIANTS)) == 45
    sound, span = audio(ping(440, 0.3)), np.array([(0.1, 0.4)])
    pitches = {round(Descriptors(("pitch",)).matrix(one.apply(sound), span)[0, 0], 1) for one in VARIANTS}
    assert pitches == {68, 68.5, 69, 69.5, 70}


def test_other_segmentations():
    sound = audio(groove(ROCK, tempo=120)[0])
    beats = technocat.segment(sound, technocat.Settings(segmentation="beats"))
    assert [one.onset_s for one in beats][:16] == pytest.approx(np.arange(16) / 2, abs=0.01)
    fixed = technocat.segment(sound, technocat.Settings(segmentation="fixed", segment_length=0.375))
    assert [(one.onset_s, one.strength_db > 0) for one in fixed[:3]] == [(0, True), (0.375, False), (0.75, True)]


def test_a_misspelt_descriptor():
    with pytest.raises(SettingsError, match="did you mean 'centroid'"):
        Descriptors(("centriod.std",))
