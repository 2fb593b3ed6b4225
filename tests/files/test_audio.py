import av
import numpy as np
import pytest

from technocat.errors import AudioError, TechnocatWarning
from technocat.files.audio import read_audio
from tests.sounds import RATE, mix, noise, ping, save

MUSIC = mix([(0.1 + 0.25 * n, ping(200 + 130 * n)) for n in range(7)], 2.0)


def likeness(path):
    heard = read_audio(path, rate_hz=RATE).samples[: len(MUSIC)]
    return abs(np.corrcoef(heard, MUSIC[: len(heard)])[0, 1])


def encode(path, codec, container, rate=RATE, picture=False):
    with av.open(str(path), "w", format=container) as file:
        video = file.add_stream("mpeg4", rate=10, width=32, height=32) if picture else None
        if codec:
            stream = file.add_stream(codec, rate=rate, layout="mono")
            frame = av.AudioFrame.from_ndarray(MUSIC[None], format="flt", layout="mono")
            frame.sample_rate, frame.pts = RATE, 0
            file.mux(stream.encode(frame) + stream.encode(None))
        if video:
            file.mux(video.encode(av.VideoFrame(32, 32, "yuv420p")) + video.encode(None))
    return path


@pytest.mark.parametrize(
    ("container", "subtype"),
    [("WAV", "PCM_U8"), ("RF64", "FLOAT"), ("AIFF", "PCM_24"), ("CAF", "ALAC_16"), ("FLAC", None), ("OGG", None)],
)
def test_formats_are_judged_by_content(tmp_path, container, subtype):
    assert likeness(save(tmp_path / "sound.raw", MUSIC, format=container, subtype=subtype)) > 0.99


@pytest.mark.parametrize(
    ("codec", "container", "rate", "picture"),
    [
        ("aac", "ipod", RATE, False),
        ("mp3", "mp3", RATE, False),
        ("libopus", "ogg", 48000, False),
        ("aac", "mp4", RATE, True),
    ],
)
def test_compressed_sound_and_video_keep_their_timing(tmp_path, codec, container, rate, picture):
    assert likeness(encode(tmp_path / "sound.wav", codec, container, rate, picture)) > 0.95


@pytest.mark.parametrize("weights", [(1, -1), (0, 1), (1, -1, 0.5, 0, -0.5, 0)])
def test_channels_do_not_cancel(tmp_path, weights):
    assert likeness(save(tmp_path / "a.wav", np.outer(MUSIC, weights) + 0.2)) > 0.999


def test_offset_is_removed_and_an_excerpt_is_cut(tmp_path):
    excerpt = read_audio(save(tmp_path / "a.wav", MUSIC + 0.3), start_s=0.5, end_s=1.5)
    assert excerpt.duration_s == 1.0
    assert excerpt.samples == pytest.approx(MUSIC[RATE // 2 : 3 * RATE // 2], abs=2e-3)


@pytest.mark.parametrize("ending", ["wav", "aiff", "flac", "mp3", "ogg"])
def test_a_cut_off_file_is_used_as_far_as_it_goes(tmp_path, ending):
    path = save(tmp_path / f"a.{ending}", noise(6))
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 6 // 10])
    with pytest.warns(TechnocatWarning, match="cut off"):
        assert 2.5 < read_audio(path).duration_s < 4


def test_nan_samples_are_silence(tmp_path):
    broken = MUSIC.copy()
    broken[100:110] = np.nan
    with pytest.warns(TechnocatWarning, match="10 samples are not numbers"):
        assert likeness(save(tmp_path / "a.wav", broken, subtype="FLOAT")) > 0.999


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "no such file"),
        (lambda path: path.touch(), "empty"),
        (lambda path: path.mkdir(), "folder"),
        (lambda path: path.write_text("dear composer\n" * 99), "not a recording"),
        (lambda path: path.write_text("#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nother.wav\n"), "not a recording"),
        (lambda path: save(path, np.full(RATE, 0.25)), "silent"),
        (lambda path: save(path, np.zeros(0)), "no sound"),
        (lambda path: encode(path, None, "mp4", picture=True), "no sound track"),
    ],
)
def test_bad_files_are_named_with_the_cause(tmp_path, make, cause):
    make(tmp_path / "bad.wav")
    with pytest.raises(AudioError, match=rf"bad\.wav: .*{cause}"):
        read_audio(tmp_path / "bad.wav")
