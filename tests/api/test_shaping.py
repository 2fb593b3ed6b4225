"""Shaping the target, tuning the hearing, and narrowing the forces."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import technocat
from technocat.model.dynamics import DYNAMICS
from technocat.model.forces import allowed_pitches
from technocat.model.pitches import pitch_name
from technocat.pipeline.excerpt import excerpt
from tests.sounds import RATE, ROCK, audio, glide, groove, mix, noise, ping, save, sung

TUNE = [60, 61, 66, 68, 71, 63, 75, 58]
SCENE = np.concatenate([sung(TUNE, 0.4), np.zeros(5 * RATE), glide([80, 88, 83], 0.6), groove(ROCK, bars=1)[0]])


def shaped(samples, **options):
    return excerpt(audio(samples), technocat.Settings().changed(**options))


def peak_hz(sound):
    return np.abs(np.fft.rfft(sound.samples)).argmax() / sound.duration_s


@pytest.mark.parametrize(("stretch", "transpose"), [(4, 0), (1, -24), (4, -24), (0.5, 7), (30, 0)])
def test_length_and_pitch_change_apart(stretch, transpose):
    sound = shaped(np.sin(2 * np.pi * 2000 * np.arange(RATE) / RATE), stretch=stretch, transpose=transpose)
    assert (sound.duration_s, peak_hz(sound)) == pytest.approx((stretch, 2000 * 2 ** (transpose / 12)), rel=0.01)


@pytest.mark.parametrize("stretch", [0.5, 2, 8])
def test_a_stretched_stroke_is_still_one_stroke(stretch):
    heard = technocat.segment(shaped(mix([(1, ping(900)), (1.5, ping(700))], 2.5), stretch=stretch))
    assert [one.onset_s for one in heard] == pytest.approx([stretch, 1.5 * stretch], abs=0.01 * max(stretch, 2))


def test_band_and_reverse():
    samples = mix([(0.2, ping(300)), (0.7, ping(4000, gain=0.1))], 1)
    assert peak_hz(shaped(samples, band="2000:8000")) == pytest.approx(4000, abs=5)
    backwards = shaped(samples, reverse=True, band=(0, 1000))
    assert np.abs(backwards.samples).argmax() / backwards.rate_hz == pytest.approx(0.8, abs=0.01)
    with pytest.raises(technocat.TechnocatError, match="no sound in the band"):
        shaped(samples, band="30000:")


def test_the_shape_is_stored_and_the_target_is_shaped_again(tmp_path, run):
    path = save(tmp_path / "call.wav", mix([(61, sung([76, 79], 0.5))], 63))
    (tmp_path / "s.toml").write_text('stretch = 2\ndensity = [0.2, 0.8]\nstart = "1:00"\nrange = { flute = "C5:C6" }')
    options = ("--settings", tmp_path / "s.toml", "--end", "0:01:02.5", "--ensemble", "flute", "--formats", "json")
    assert run("score", path, *options, "-o", tmp_path / "out")[0] == 0
    piece = technocat.load_piece(tmp_path / "out")
    assert (piece.target().duration_s, piece.settings.density_curve) == (5, ("0.2", "0.8"))
    assert piece.events[0].onset_s == pytest.approx(2, abs=0.1)
    assert 60 <= piece.notate().recording_s[0] <= 61.1


@pytest.mark.parametrize("preset", [None, "paper"])
def test_hearing_can_be_tuned(preset):
    strokes = [
        (0.5, ping(800)),
        (0.62, ping(1200, gain=0.3)),
        (1.1, ping(600, gain=0.05)),
        (1.5, ping(900, gain=0.004)),
        (2.2, ping(700, 0.1)),
    ]
    sound = audio(mix(strokes, 4) + 0.004 * noise(4))

    def heard(**options):
        return technocat.segment(sound, technocat.Settings(preset=preset, **options))

    assert len(heard(sensitivity=0)) < len(heard()) <= len(heard(sensitivity=1))
    assert (
        np.diff([one.onset_s for one in heard()]).min()
        < 0.2
        < np.diff([one.onset_s for one in heard(shortest=0.3)]).min()
    )
    short, usual = (max(one.end_s - one.peak_s for one in heard(decay_threshold=db)) for db in (6, 30))
    assert short < usual


def test_a_tie_goes_to_the_sample_whose_pitch_joins_best(tmp_path):
    for name, pitch in (("a", 50), ("b", 80), ("c", 62)):
        save(tmp_path / f"{name}.wav", sung([pitch], 0.3) * np.linspace(1, 0, len(sung([pitch], 0.3))))

    def flat(sound, segments, _):
        return np.zeros((len(segments), 2, 1))

    target = audio(mix([(n / 2, ping(3000)) for n in range(4)], 2))
    piece = technocat.compose(target, corpus=tmp_path, match="nearest", joins="pitch", describe=flat)
    assert len({match.sample for match in piece.matches}) == 1


@settings(max_examples=6)
@given(
    st.sets(st.sampled_from(["C", "D", "Eb", "F#", "G", "A", "B"]), min_size=2),
    st.integers(55, 70),
    st.sets(st.sampled_from(["flute", "pizzicato", "tremolo", "snare-drum", "piano", "harmonic"]), max_size=3),
    st.lists(st.sampled_from(DYNAMICS), min_size=2, max_size=2),
    st.booleans(),
)
def test_no_note_breaks_the_limits(pitches, lowest, without, dynamics, tutti):
    violin = f"violin={pitch_name(lowest)}:{pitch_name(lowest + 14)}"
    options = {"pitches": sorted(pitches), "range": violin, "without": sorted(without), "dynamics": ":".join(dynamics)}
    piece = technocat.compose(audio(SCENE), ensemble="pierrot", tutti=tutti, microtones=True, **options)
    softest, loudest = sorted(map(DYNAMICS.index, dynamics))
    for event in piece.events:
        assert not {event.instrument, event.technique} & without
        assert all(softest <= DYNAMICS.index(name) <= loudest for name in (event.dynamic, event.end_dynamic) if name)
        for pitch in filter(None, (event.pitch, event.grace_pitch, event.trill and event.pitch + event.trill)):
            assert pitch in allowed_pitches(sorted(pitches))
            assert event.instrument != "violin" or lowest <= pitch <= lowest + 14
    assert piece.notate().check() == []


@pytest.mark.parametrize("ensemble", ["chamber-orchestra", "string-quartet,piano", "percussion"])
def test_tutti_gives_everyone_a_part(ensemble):
    score = technocat.compose(audio(sung(TUNE, 0.4)), ensemble=ensemble, tutti=True).notate()
    assert all(part.techniques for part in score.parts)
    assert score.check() == []


def test_only_narrows_instruments_and_techniques_together():
    piece = technocat.compose(audio(sung(TUNE, 0.4)), ensemble="string-quartet,piano", only="cello,pizzicato")
    assert {event.key for event in piece.events} == {("cello", "pizzicato")}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"without": "pizicato"}, "did you mean 'pizzicato'"),
        ({"pitches": "D dorain"}, "did you mean 'dorian'"),
        ({"without": "strings"}, "without strings leaves nothing"),
        ({"range": "violin=C1:C2"}, "range violin=C1:C2 leaves nothing"),
        ({"pitches": "C0"}, "pitches C0 leaves nothing"),
        ({"range": "violin=E6:G3"}, "lowest note up"),
        ({"dynamics": "pp:loud"}, "not like pp:mf"),
        ({"density": "0:0.5,9:2"}, "from 0 to 1"),
        ({"start": "1:75"}, "start"),
    ],
)
def test_a_limit_that_cannot_hold_is_named(options, words):
    with pytest.raises(technocat.TechnocatError, match=words):
        technocat.compose(audio(sung(TUNE, 0.2)), ensemble="string-quartet", **options)


def test_curves_change_the_piece_over_time():
    random = np.random.default_rng(0)
    drops = [(at, ping(random.uniform(300, 3000), gain=random.uniform(0.02, 0.5))) for at in random.uniform(0, 8, 40)]
    target = audio(np.tile(mix(drops, 8) + 0.15 * noise(8), 2))

    def halves(measure, **options):
        piece = technocat.compose(target, tempo=60, **options)
        return [measure(piece.section(start_s, start_s + 8)) for start_s in (0, 8)]

    step = "0:0,7.9:0,8:1"
    drums = [technocat.compose(audio(groove(ROCK, tempo=120, bars=8)[0]), density=one) for one in (0, step, 1)]
    # Beside the step, each note is judged with what rings over from the other side.
    sparse, curved, dense = ([len(one.section(at_s, at_s + 7).events) for at_s in (0, 9)] for one in drums)
    assert (curved, sparse[0] < dense[1]) == ([sparse[0], dense[1]], True)
    bare, bedded = halves(lambda piece: sum(e.duration_s for e in piece.events if e.gesture == "roll"), background=step)
    plain, exact = halves(
        lambda piece: np.mean([one for bar in piece.pulse.bars for one in bar.divisions]), complexity=step
    )
    assert (bare < 0.5 * bedded, plain < exact) == (True, True)


@pytest.mark.parametrize("form", ["frames", "channels", "int16", "uint8", "pair"])
def test_arrays_as_libraries_give_them(form):
    mono = mix([(0.3, ping(800)), (0.9, ping(500))], 1.5)
    samples = {
        "frames": np.column_stack([mono, -mono]),
        "channels": np.array([mono, mono]),
        "int16": (mono * 32767).astype(np.int16),
        "uint8": (mono * 127 + 128).astype(np.uint8),
    }
    sound = excerpt(technocat.Audio(samples[form], RATE) if form in samples else (mono, RATE), technocat.Settings())
    assert np.abs(sound.samples - shaped(mono).samples).max() < 0.26 * (form == "uint8") + 1e-3


@pytest.mark.parametrize(
    ("samples", "rate", "words"),
    [
        (np.zeros(99), RATE, "silent"),
        (np.zeros(0), RATE, "no samples"),
        (np.r_[1, np.nan, np.inf], RATE, "2 samples are not finite"),
        (np.ones((2, 2, 9)), RATE, "shape"),
        (np.ones(9, complex), RATE, "real numbers"),
        (np.ones(9), 0, "rate"),
    ],
)
def test_a_refused_array_is_told_its_fault(samples, rate, words):
    with pytest.raises(technocat.TechnocatError, match=words):
        technocat.compose(technocat.Audio(samples, rate))


def test_pitched_versions_differ_and_can_be_steered():
    target = audio(np.concatenate([np.r_[glide([p, p + 4], 0.3), np.zeros(RATE // 2)] for p in (70, 75, 67, 72)]))
    first, second = technocat.alternatives(target, 2, ensemble="wind-quintet")
    assert [event.key for event in first.events] != [event.key for event in second.events]
    varied = technocat.compose(target, ensemble="wind-quintet", taboo=2)
    assert len({event.instrument for event in varied.events}) >= 3
    steered = [
        technocat.compose(target, ensemble="wind-quintet", weights=w).events for w in ("centroid=1", "flatness=1")
    ]
    assert any(events != first.events for events in steered)


def test_chords_are_ranked_different_and_playable(tmp_path, run):
    path = save(tmp_path / "triad.wav", sum(sung([pitch], 1.5) for pitch in (50, 57, 66)) / 3)
    chords = technocat.chord(path, ensemble="string-quartet,clarinet", alternatives=5)
    found = [
        {(e.instrument[:6], e.technique, e.pitch) for e in chords.piece.section(bars=n).events} for n in range(1, 6)
    ]
    assert {pitch for *_, pitch in found[0]} >= {50, 57, 66}
    assert all(2 * len(one & other) <= len(one) for n, one in enumerate(found) for other in found[:n])
    assert chords.distances == tuple(sorted(chords.distances))
    assert chords.piece.notate().check() == []
    status, out, _ = run(
        "chord", path, "--ensemble", "piano", "--alternatives", 2, "--formats", "preview", "-o", tmp_path
    )
    assert (status, "distance 0." in out, len(list(tmp_path.glob("chord-*.wav")))) == (0, True, 2)
