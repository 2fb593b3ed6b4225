from dataclasses import replace

import numpy as np
import pytest

import technocat
from technocat import Event, Segment
from technocat.analysis.analysis import Analysis
from technocat.model.pulse import Pulse
from technocat.model.scene import SceneSource
from technocat.report.silence import silence_in_words
from technocat.report.verdict import verdict_on
from tests.sounds import RATE, audio, coloured_noise, glide, mix, noise, save

LENGTH_S = 6.0
CALLS_S = (0.5, 1.7, 2.8, 4.4)
CLOSE = ("closely", "very closely")


def piece_of(ensemble, sources, objects, players, **options):
    """A piece in which each object is played by the instrument that `players` has for its source."""
    ensemble, objects = technocat.load_ensemble(ensemble), sorted(objects, key=lambda one: one.onset_s)
    events = []
    for number, one in enumerate(objects):
        if instrument := players.get(one.source):
            pitch = 76 if ensemble.techniques[instrument, "ordinary"].pitches else None
            events.append(Event(one.onset_s, instrument, pitch=pitch, duration_s=0.2, segment=number))
    settings = technocat.Settings().changed(**options)
    return technocat.Piece(
        "test", LENGTH_S, settings, ensemble, Pulse((0.0, 0.5)), tuple(events), tuple(objects), scene=tuple(sources)
    )


def heard(onset_s, length_s, shape, source="A", **more):
    return Segment(onset_s, onset_s, onset_s + length_s, heard_s=length_s, shape=shape, source=source, **more)


def judged(piece, target, preview):
    return verdict_on(piece, Analysis(audio(target)), audio(preview))


def cries(pitches):
    return mix([(time_s, glide(pitches, 0.5)) for time_s in CALLS_S], LENGTH_S)


def cry_objects(source="A"):
    contour = tuple(np.linspace(79, 75, 25))
    return [heard(time_s, 0.5, "call", source, pitch=77, contour=contour, band_hz=(600, 3200)) for time_s in CALLS_S]


def gulls(ensemble, player, **options):
    return piece_of(ensemble, [SceneSource("A", "calls", "gulls")], cry_objects(), {"A": player}, **options)


def bell(pitches):
    ring = sum(glide([pitch] * 2, 1.4, partials=1) for pitch in pitches)
    return mix([(time_s, ring * np.exp(-np.arange(len(ring)) / RATE / 0.4)) for time_s in CALLS_S], LENGTH_S)


def test_a_copy_is_very_close_and_gets_no_advice():
    verdict = judged(gulls("pierrot", "violin"), cries([79, 75]), cries([79, 75]))
    assert (verdict.grade, verdict.fault, verdict.option, len(verdict.lines())) == ("very closely", None, None, 1)
    assert list(verdict.figures.values()) == pytest.approx([1] * 4, abs=0.01)


@pytest.mark.parametrize("played", [[77, 77], [75, 79]], ids=["level", "the wrong way"])
def test_calls_that_do_not_slide_as_they_should_are_not_close(played):
    verdict = judged(gulls("pierrot", "piano"), cries([79, 75]), cries(played))
    assert verdict.figures["follow"] > 0.65 and verdict.grade == "loosely"
    assert verdict.lines()[1] == "A (gulls) is served worst: its slides are not followed; try --cast A=violin"


@pytest.mark.parametrize(
    ("ensemble", "player", "options", "option"),
    [
        ("piano", "piano", {}, "--ensemble piano,violin"),
        ("flute+piccolo,piano", "piano", {}, "--ensemble flute+piccolo,piano,violin"),
        ("percussion", "cowbell", {}, "--ensemble percussion,violin"),
        ("pierrot", "piano", {"without": "violin"}, "--cast A=cello"),
        ("pierrot", "piano", {"cast": "gulls=piano"}, "--complexity 0.9"),
        ("pierrot", "violin", {}, "--microtones"),
        ("pierrot", "violin", {"microtones": True}, "--complexity 0.9"),
    ],
)
def test_the_option_suits_the_players_and_respects_the_composer(ensemble, player, options, option):
    assert judged(gulls(ensemble, player, **options), cries([79, 75]), cries([77, 77])).option == option


def test_a_row_of_caws_as_one_swell_is_not_close():
    times_s = np.arange(int(1.5 * RATE)) / RATE
    swell = 0.3 * noise(1.5) * np.sin(np.pi * times_s / 1.5)
    caws = swell * (np.sin(2 * np.pi * 5 * times_s) > -0.6)
    target, preview = (mix([(0.5, sound), (4.0, sound)], LENGTH_S) for sound in (caws, swell))
    objects = [heard(time_s, 1.5, "stroke") for time_s in (0.5, 4.0)]
    verdict = judged(piece_of("percussion", [SceneSource("A", "strokes")], objects, {"A": "cabasa"}), target, preview)
    assert verdict.figures["follow"] > 0.8 and verdict.grade not in CLOSE and verdict.fault == "detail"


def test_a_bell_on_wrong_pitches_is_not_close():
    objects = [heard(time_s, 1.0, "resonance") for time_s in CALLS_S]
    piece = piece_of("pierrot", [SceneSource("A", "resonances")], objects, {"A": "suspended-cymbal"})
    verdict = judged(piece, bell([60, 67, 75, 84]), bell([61, 68, 74, 83]))
    assert verdict.figures["follow"] > 0.8 and verdict.grade not in CLOSE
    assert (verdict.fault, verdict.option) == ("partials", "--cast A=piano")


def test_noise_that_is_played_by_pitches_is_not_close():
    fading = np.exp(-np.arange(int(1.4 * RATE)) / RATE / 0.4)
    target = mix([(time_s, coloured_noise(1.4, 0.5)[: len(fading)] * fading) for time_s in CALLS_S], LENGTH_S)
    objects = [heard(time_s, 1.0, "stroke") for time_s in CALLS_S]
    piece = piece_of("pierrot", [SceneSource("A", "strokes")], objects, {"A": "piano"})
    verdict = judged(piece, target, bell(range(40, 120, 7)))
    assert verdict.grade not in CLOSE and (verdict.fault, verdict.option) == ("false tone", "--cast A=percussion")


def test_steady_noise_must_be_held():
    rain = coloured_noise(LENGTH_S, 0.3)
    taps = mix([(time_s, rain[:4000]) for time_s in CALLS_S], LENGTH_S)
    piece = replace(piece_of("percussion", [], [], {}), events=(Event(0.5, "cabasa"),))
    assert judged(piece, rain, taps).lines()[1] == (
        "the background is served worst: its steady sound is not held; try --background 0.9"
    )


def test_the_source_that_is_lost_is_named_unless_the_composer_left_it_out():
    knocks_s = (1.2, 2.4, 3.7, 5.3)
    knocks = mix([(time_s, noise(0.1)) for time_s in knocks_s], LENGTH_S)
    sources = [SceneSource("A", "strokes", "door"), SceneSource("B", "calls", "gulls")]
    objects = [*(heard(time_s, 0.1, "stroke") for time_s in knocks_s), *cry_objects("B")]
    target, both = knocks + cries([79, 75]), {"A": "snare-drum", "B": "piano"}
    verdict = judged(piece_of("pierrot", sources, objects, both), target, knocks + cries([77, 77]))
    assert (verdict.worst, verdict.option) == ("B (gulls)", "--cast B=violin") and verdict.grade not in CLOSE
    unplayed = piece_of("pierrot", sources, objects, {"B": "violin"})
    assert judged(unplayed, target, cries([79, 75])).lines()[1].startswith("A (door) is served worst: nobody plays it")
    left_out = replace(unplayed, settings=technocat.Settings(cast={"door": "none"}))
    assert judged(left_out, target, cries([79, 75])).option is None


def test_music_gets_an_option_only_where_it_lacks_players():
    notes = [heard(time_s, 0.5, "note", pitch=77) for time_s in CALLS_S]
    music, sounds = [SceneSource("A", "music")], (cries([77, 77]), cries([70, 70]))
    assert len(judged(piece_of("flute", music, notes, {"A": "flute"}), *sounds).lines()) == 1
    assert judged(piece_of("claves", music, notes, {"A": "claves"}), *sounds).option == "--ensemble claves,piano"
    assert len(judged(piece_of("drumkit", music, notes, {"A": "snare-drum"}), *sounds).lines()) == 1


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({}, "Flute, Piano and Cello are silent; --tutti uses every player"),
        ({"tutti": True}, "Flute, Piano and Cello are silent"),
        ({"without": "woodwind,piano"}, "Cello is silent; --tutti uses every player"),
        ({"only": "pizzicato"}, "Cello is silent; --tutti uses every player"),
        ({"only": "violin"}, None),
    ],
)
def test_silent_players_are_named_unless_the_composer_silenced_them(options, said):
    assert silence_in_words(gulls("flute,piano,violin,cello", "violin", **options)) == said


def test_a_percussionist_who_plays_one_of_two_staves_is_not_silent():
    assert silence_in_words(gulls("vibraphone+bass-drum", "vibraphone")) is None


def test_the_summary_and_the_report_agree_and_the_option_can_be_pasted(run, tmp_path):
    target = save(tmp_path / "gulls.wav", mix([(time_s, glide([80, 82, 80, 82], 0.6)) for time_s in CALLS_S], LENGTH_S))
    command = "score", target, "--ensemble", "piano,tuba", "--only", "piano", "--formats", "preview,html"
    assert "silent" not in run(*command, "-o", tmp_path / "only")[1]
    command = "score", target, "--ensemble", "piano", "--formats", "preview,html"
    out = run(*command, "-o", tmp_path / "out")[1]
    (advice,) = (line.strip() for line in out.splitlines() if "served worst" in line)
    assert advice in (tmp_path / "out/report.html").read_text()
    status, out, _ = run(*command, *advice.split("; try ")[1].split(), "-o", tmp_path / "again")
    assert status == 0 and "for Piano, Violin" in out


def test_the_summary_and_the_report_name_a_silent_player(run, tmp_path):
    target = save(tmp_path / "gulls.wav", cries([84, 76]))
    options = "--ensemble", "violin,tuba", "--cast", "A=violin", "--background", "0", "--formats", "html"
    said = "Tuba is silent; --tutti uses every player"
    assert said in run("score", target, *options, "-o", tmp_path / "out")[1]
    assert said in (tmp_path / "out/report.html").read_text()
