import struct

import pytest

import technocat
from technocat.corpus.readers import folder, sfz_syntax
from technocat.errors import CorpusError, TechnocatWarning
from tests.sounds import ping, save, sung


def sfz(tmp_path, text, name="flute"):
    (tmp_path / f"{name}.sfz").write_text(text)
    return technocat.load_corpus(tmp_path / f"{name}.sfz")


@pytest.mark.parametrize(
    "text",
    [
        "<region> sample=a.wav pitch_keycenter=sample",
        "<control> octave_offset=1 <region> sample=a.wav key=60",
        "<control> note_offset=-2 <region> sample=a.wav key=74",
        "<region> sample=a.wav lokey=72 hikey=72 pitch_keytrack=0",
        "<region> sample=a.wav lokey=40 hikey=90 pitch_keytrack=0",
    ],
)
def test_sfz_pitches(tmp_path, text):
    path = save(tmp_path / "a.wav", sung([72], 1))
    data = path.read_bytes() + b"smpl" + struct.pack("<10I", 36, 0, 0, 0, 72, 0, 0, 0, 0, 0)
    path.write_bytes(data[:4] + struct.pack("<I", len(data) - 8) + data[8:])
    assert sfz(tmp_path, text).to_dataframe().pitch.tolist() == pytest.approx([72], abs=0.1)


def test_sfz_levels_of_every_scope_add_up(tmp_path):
    save(tmp_path / "Samples/a.flac", ping(200))
    text = r"<control> default_path=\Samples\ <master> master_volume=-1 <group> group_volume=-2"
    (sound,) = sfz(tmp_path, text + " <region> sample=a.wav key=38 amplitude=50 volume=-3", "kit")
    assert sound.gain_db == pytest.approx(-12, abs=0.05)


def test_toms_from_one_sample_stay_apart(tmp_path):
    save(tmp_path / "tom.wav", ping(150, 0.2))
    text = "<group> sample=tom.wav <region> key=43 transpose=-4 <region> key=47 <region> key=50 tune=400"
    sounds = sorted(sfz(tmp_path, text, "kit"), key=lambda sound: sound.source.semitones)
    assert [sound.source.semitones for sound in sounds] == [-4, 0, 4]
    assert len({sound.label.instrument for sound in sounds}) == 3


def test_hydrogen_gains_and_tuning(tmp_path):
    save(tmp_path / "a.wav", ping(200))
    (tmp_path / "drumkit.xml").write_text(
        """<drumkit_info><instrumentList><instrument><name>Snare</name><gain>0.5</gain><pitchOffset>2</pitchOffset>
        <instrumentComponent><gain>0.5</gain><layer><filename>a.wav</filename><pitch>1</pitch></layer>
        </instrumentComponent></instrument></instrumentList></drumkit_info>"""
    )
    (sound,) = technocat.load_corpus(tmp_path)
    assert (sound.gain_db, sound.source.semitones) == pytest.approx((-12, 3), abs=0.05)


def test_a_library_that_calls_middle_c_c3(tmp_path):
    for name, pitch in {"C3": 60, "E3": 64, "G3": 67, "C4": 72, "D4": 77}.items():
        save(tmp_path / f"Flute_{name}_vl1.wav", sung([pitch], 1))
    with pytest.warns(TechnocatWarning, match="Flute_D4_vl1.wav sounds F5$"):
        table = technocat.load_corpus(tmp_path).to_dataframe()
    assert sorted(table.pitch.round()) == [60, 64, 67, 72, 74]
    assert set(zip(table.instrument, table.technique, strict=True)) == {("flute", "ordinary")}


def test_limits_are_refused_before_the_work(tmp_path, monkeypatch):
    monkeypatch.setattr(sfz_syntax, "MOST_LINES", 50)
    (tmp_path / "more.txt").write_text("<region> sample=a.wav\n" * 30)
    (tmp_path / "a.sfz").write_text('#include "more.txt"\n' * 2)
    with pytest.raises(CorpusError, match="more than 50 lines"):
        next(sfz_syntax.read_regions(tmp_path / "a.sfz"))
    monkeypatch.setattr(folder, "MOST_FILES", 1)
    monkeypatch.setattr(folder, "read", lambda *_: pytest.fail("the folder was read"))
    with pytest.raises(CorpusError, match="more than 1 files"):
        technocat.load_corpus(tmp_path)
