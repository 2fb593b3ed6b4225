"""The scene is one for all players, is stored, and can be corrected by the composer."""

import json

import numpy as np
import pytest
import soundfile

import technocat
from technocat.errors import SettingsError
from technocat.hearing import objects
from technocat.pipeline import listening
from tests.hearing.test_sources import CALLS_S, bird, knocks
from tests.sounds import coloured_noise, glide, mix, save

KNOCKS_S = (1.4, 2.7, 4.1, 5.6, 7.2, 7.8, 9.1)


@pytest.fixture(scope="module")
def garden(tmp_path_factory):
    samples = bird() + knocks(KNOCKS_S) + coloured_noise(10, 0.5) / 10
    return save(tmp_path_factory.mktemp("garden") / "garden.wav", samples, subtype="FLOAT")


@pytest.fixture(scope="module")
def letters(garden):
    found = {source.kind: source.name for source in technocat.sources(garden)}
    assert found.keys() == {"calls", "strokes"}
    return found


def heard(piece):
    return [(one.id, one.source, one.shape, one.onset_s, one.pitch) for one in piece.segments]


def players_of(piece, letter):
    return {e.instrument for e in piece.events if e.segment is not None and piece.segments[e.segment].source == letter}


def test_every_ensemble_and_the_list_of_sources_have_one_scene(garden, letters):
    first, second = (technocat.compose(garden, ensemble=name) for name in ("percussion", "wind-quintet"))
    assert heard(first) == heard(second)
    assert {source.kind: source.name for source in first.sources} == letters
    assert sorted(one.id for one in first.segments) == list(range(1, len(CALLS_S) + len(KNOCKS_S) + 1))


def test_a_stored_piece_is_redone_from_its_own_scene(garden, tmp_path, monkeypatch, empty_cache):
    piece = technocat.compose(garden, ensemble="pierrot", name={"A": "first"})
    piece.write(tmp_path / "out", formats="json")
    assert json.loads((tmp_path / "out/piece.json").read_text())["format_version"] == 4
    monkeypatch.setattr(listening, "remembered_objects", lambda *_: pytest.fail("it listened again"))
    monkeypatch.setattr(objects.in_scene, "objects_of", lambda *_: pytest.fail("it listened again"))
    again = technocat.load_piece(tmp_path / "out").redo((1, 3), seed=4)
    assert heard(again) == heard(piece)
    assert again.sources[0].label == "first"


@pytest.mark.parametrize("change", [{"start": 3.9}, {"end": 3.0}, {"sensitivity": 0.8}, {"sensitivity": 0.3}])
def test_a_name_and_a_cast_stay_with_their_sound(garden, letters, change):
    options = {"name": {letters["calls"]: "wren"}, "cast": {"wren": "clarinet"}}
    piece = technocat.compose(garden, ensemble="pierrot", **options, **change)
    (wren,) = (source for source in piece.sources if source.label == "wren")
    assert (wren.name, wren.kind, players_of(piece, wren.name)) == (letters["calls"], "calls", {"clarinet"})


def test_a_name_stands_on_the_page_as_text(garden, tmp_path):
    label = 'crows & "<jays>" \\x'
    technocat.compose(garden, name={"A": label}).write(tmp_path, formats="musicxml,ly")
    assert "crows &amp; " in (tmp_path / "score.musicxml").read_text()
    assert 'crows & \\"<jays>\\" \\\\x' in (tmp_path / "score.ly").read_text()


def test_a_shape_is_set_and_two_sources_are_merged(garden, letters):
    struck = technocat.compose(garden, ensemble="pierrot", shape={letters["calls"]: "strokes"})
    assert {one.shape for one in struck.segments} == {"stroke"}
    assert [one.onset_s for one in struck.segments if one.source == letters["calls"]] == pytest.approx(
        CALLS_S, abs=0.06
    )
    (merged,) = technocat.sources(garden, merge={"B": "A"})
    assert merged.name == "A" and merged.count >= len(KNOCKS_S)


@pytest.mark.parametrize("mark", ["2-2.5", "2-3@1500:4000", (2, 2.5)])
def test_all_that_sounds_like_an_example_becomes_its_source(garden, mark):
    (wren,) = (source for source in technocat.sources(garden, teach={"wren": mark}, start=3) if source.label)
    assert (wren.label, wren.kind, wren.count) == ("wren", "calls", 4)


def test_examples_part_what_was_heard_as_one(tmp_path):
    owl_s = (1.3, 4.0, 7.1, 9.0)
    owl = mix([(time_s, glide([69, 66], 0.45, partials=2)) for time_s in owl_s], 10)
    target = save(tmp_path / "night.wav", bird() + owl + coloured_noise(10, 0.5) / 10)
    assert len(technocat.sources(target, sources=1)) == 1
    found = technocat.sources(target, sources=1, teach={"owl": "3.9-4.5"})
    assert {source.label: source.count for source in found} == {"owl": 4, None: 6}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": {"Q": "crows"}}, "there is no source 'Q'; the recording has A, B"),
        ({"name": {"A": "B"}}, "could be another's letter"),
        ({"name": {"A": "crows", "B": "Crows"}}, "two sources are called"),
        ({"shape": {"A": "round"}}, "round"),
        ({"teach": {"crows": "soon"}}, "is not like crows=1.2-1.8"),
        ({"teach": {"crows": "3-2"}}, "must end after it begins"),
        ({"teach": {"crows": "50-51"}}, "cannot be heard"),
    ],
)
def test_a_wrong_correction_is_refused_with_its_cause(garden, options, message):
    with pytest.raises(SettingsError, match=message):
        technocat.sources(garden, **options)


def test_the_commands_and_a_settings_file_correct_alike(garden, letters, run, tmp_path):
    settings = tmp_path / "garden.toml"
    settings.write_text(f'teach = {{ wren = "2-2.5" }}\nname = {{ {letters["strokes"]} = "gate" }}\n')
    flags = "--teach", "wren=2-2.5", "--name", f"{letters['strokes']}=gate"
    status, listed, _ = run("sources", garden, *flags)
    assert (status, "(wren)  6" in listed, "(gate)  7" in listed) == (0, True, True)
    assert run("sources", garden, "--settings", settings)[1] == listed
    options = "--ensemble", "pierrot", "--cast", "gate=none", "--cast", "wren=violin", "--formats", "json"
    assert run("score", garden, *flags, *options, "-o", tmp_path / "out")[0] == 0
    piece = technocat.load_piece(tmp_path / "out")
    assert (players_of(piece, letters["calls"]), players_of(piece, letters["strokes"])) == ({"violin"}, set())


def test_the_stems_add_up_to_the_recording(garden, run, tmp_path):
    assert run("sources", garden, "-o", tmp_path)[0] == 0
    stems = {path.name: soundfile.read(path) for path in (tmp_path / "stems").iterdir()}
    assert stems.keys() == {"source-A.wav", "source-B.wav", "bed.wav"}
    whole = technocat.read_audio(garden, rate_hz=stems["bed.wav"][1]).samples
    assert np.std(sum(samples for samples, _ in stems.values()) - whole) < 0.01 * whole.std()
    assert soundfile.info(tmp_path / "source-A.wav").duration >= 3
