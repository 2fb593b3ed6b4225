import json

import numpy as np
import pytest

import technocat
from technocat.errors import SettingsError


def picked(piece, kind="ATT"):
    return [(match.instrument, match.technique) for match in piece.matches if match.target.kind == kind]


def test_weights_and_own_descriptors_change_the_choice(rock_wav):
    def brightness(sound):
        return technocat.describe(sound, [technocat.Segment(0, 0, sound.duration_s)])[0, 1, 1:2]

    choices = [{}, {"similarity": "loudness"}, {"weights": {"centroid": 1, "zcr": 0}}, {"descriptors": [brightness]}]
    assert len({tuple(picked(technocat.compose(rock_wav, match="nearest", **options))) for options in choices}) == 4
    alone = technocat.compose(rock_wav, match="nearest", descriptors="centroid")
    assert picked(alone) == picked(technocat.compose(rock_wav, match="nearest", **choices[2]))


def test_attacks_and_decays_are_steered_apart(rock_wav):
    plain = technocat.compose(rock_wav, match="nearest")
    steered = technocat.compose(rock_wav, match="nearest", decay={"taboo": 3})
    assert picked(steered) == picked(plain)
    assert all(len(set(picked(steered, "DEC")[n : n + 4])) == 4 for n in range(20))


def test_steering_picks_the_lead_of_a_layered_stroke(rock_wav):
    piece = technocat.compose(rock_wav, descriptors="zcr", neighbours=9)
    played = {(event.segment, event.instrument, event.technique) for event in piece.events}
    assert np.mean([(index, *key) in played for index, key in enumerate(picked(piece))]) > 0.7
    assert piece.notate().check() == []
    assert technocat.compose(rock_wav, descriptors="zcr", neighbours=9, seed=1).events != piece.events


def test_a_threshold_leaves_poor_matches_silent(rock_wav):
    distances = [match.distance for match in technocat.compose(rock_wav, match="nearest").matches]
    piece = technocat.compose(rock_wav, match="nearest", threshold=float(np.median(distances)))
    assert 0 < len(piece.matches) < len(distances)
    assert {event.segment for event in piece.events} == {match.segment for match in piece.matches}


def test_alternatives_differ_and_are_ranked(rock_wav):
    versions = technocat.alternatives(rock_wav, 3, match="nearest")
    assert all(len(set(choices)) == 3 for choices in zip(*map(picked, versions), strict=True))
    assert (np.diff([np.mean([match.distance for match in one.matches]) for one in versions]) > 0).all()
    assert len({one.events for one in technocat.alternatives(rock_wav, 3)}) == 3


def test_expansion_serves_the_mosaic_and_not_the_score(rock_wav, tmp_path):
    plain, expanded = (
        technocat.compose(rock_wav, ensemble="cowbell,snare-drum", expand=expand) for expand in (False, True)
    )
    assert expanded.events == plain.events
    assert np.mean([match.variant > 0 for match in expanded.matches]) > 0.5
    for name, piece in (("a", plain), ("b", expanded)):
        piece.write(tmp_path / name, formats="mosaic,preview")
    same = [
        (tmp_path / "a" / file).read_bytes() == (tmp_path / "b" / file).read_bytes()
        for file in ("preview.wav", "mosaic.wav")
    ]
    assert same == [True, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ensemble": "drumkit", "taboo": 2}, "taboo means nothing when the drums are named"),
        ({"decay": "taboo=2"}, "decay cannot be steered"),
        ({"pick": "viterbi", "taboo": 2}, "taboo means nothing"),
        ({"pick": "nearest", "radius": 0.1}, "radius means nothing"),
        ({"similarity": "timbre", "weights": "rms=1"}, "not both"),
        ({"descriptors": "rms", "weights": "zcr=1"}, "not among the descriptors"),
        ({"match": "nearest", "attack": "pick=viterbi"}, "one alone"),
        ({"threshold": 0}, "excludes every sound"),
        ({"variety": 1}, "a score has no option 'variety'"),
    ],
)
def test_what_means_nothing_is_refused(rock_wav, options, message):
    with pytest.raises(SettingsError, match=message):
        technocat.compose(rock_wav, end=2, **options)


def test_a_settings_file_gives_way_to_the_command_line(run, rock_wav, tmp_path):
    (tmp_path / "a.toml").write_text(
        'ensemble = "solo-percussion"\nformats = ["json"]\noutput = "out"\nalternatives = 2\nmatch = "nearest"\n'
        'seed = 1\nweights = { centroid = 3, zcr = 1 }\n[decay]\ndescriptors = ["flux.std"]'
    )
    assert run("score", rock_wav, "--settings", tmp_path / "a.toml", "--seed", "0", "--attack", "taboo=2")[::2] == (
        0,
        [],
    )
    settings = json.loads((tmp_path / "out/alternative-2/piece.json").read_text())["settings"]
    assert (settings["seed"], settings["weights"], settings["attack"]) == (0, {"centroid": 3, "zcr": 1}, {"taboo": "2"})
    (tmp_path / "a.toml").write_text("tabu = 2")
    assert "did you mean 'taboo'" in run("score", rock_wav, "--settings", tmp_path / "a.toml")[2][0]
