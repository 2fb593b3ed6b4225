import numpy as np
import pytest
import soundfile

import technocat
from technocat.errors import SettingsError, TechnocatWarning
from technocat.notation.writers.lilypond import lilypond_text
from tests.pages import chords
from tests.sounds import RATE, audio, mix, noise, save, sung

TUNE = [67, 69, 71, 74, 72, 71, 66, 67]


def pitches(piece):
    return [event.pitch for event in piece.events if not event.tied]


@pytest.mark.parametrize("vibrato", [0, 0.4, 0.7])
def test_a_legato_line_is_its_melody_whatever_the_vibrato(vibrato):
    piece = technocat.compose(audio(sung(TUNE, 0.6, vibrato=vibrato)), ensemble="violin")
    assert pitches(piece) == TUNE
    assert [event.onset_s for event in piece.events] == pytest.approx(np.arange(8) * 0.6, abs=0.06)
    assert [chord.slur for chord in chords(piece.notate()) if chord.slur][:2] == ["start", "stop"]


def test_a_repeated_note_is_played_again():
    assert (
        pitches(technocat.compose(audio(mix([(n / 2, sung([62], 0.45)) for n in range(4)], 2)), ensemble="piano"))
        == [62] * 4
    )


def test_a_line_moves_into_range_and_leaves_time_to_breathe():
    with pytest.warns(TechnocatWarning, match="an octave lower"):
        piece = technocat.compose(audio(sung(TUNE[:-1] * 4, 0.6)), ensemble="tuba")
    assert pitches(piece) == [pitch - 12 for pitch in TUNE[:-1] * 4]
    assert piece.notate().check() == []


def test_quarter_tones_only_where_asked_and_possible():
    line = audio(sung([67, 68.5, 70, 72.45, 74], 0.5))
    assert pitches(technocat.compose(line, ensemble="flute", microtones=True)) == [67, 68.5, 70, 72.5, 74]
    assert not any(pitch % 1 for pitch in pitches(technocat.compose(line, ensemble="flute")))
    with pytest.warns(TechnocatWarning, match="quarter-tones"):
        assert not any(pitch % 1 for pitch in pitches(technocat.compose(line, ensemble="piano", microtones=True)))


def test_a_partial_that_lasts_is_one_held_note():
    target = sung([48], 3) + sung([64, 65, 71], 1) + sung([81], 3) / 2
    piece = technocat.compose(audio(target), ensemble="string-quartet", density=0.3)
    assert sorted(pitches(piece)) == [48, 64, 65, 71, 81]
    assert {event.pitch: event.instrument for event in piece.events}[48] in ("cello", "viola")


def test_a_struck_attack_goes_with_a_held_decay():
    times_s = np.arange(2 * RATE) / RATE
    bell = sung([69], 2) * 0.15 + np.sin(2 * np.pi * 261.6 * times_s) * np.exp(-times_s / 0.12) * 0.6
    played = {
        (event.instrument, event.pitch) for event in technocat.compose(audio(bell), ensemble="oboe,marimba").events
    }
    assert played >= {("marimba", 60), ("oboe", 69)}


@pytest.mark.parametrize("ensemble", ["pierrot", "brass-quintet", "timpani,harp,vibraphone,double-bass"])
def test_any_sound_is_playable_on_its_own_grid_and_on_another(ensemble, tmp_path):
    random = np.random.default_rng(0)
    notes = [(random.uniform(0, 13), sung([random.integers(36, 90)], random.exponential(0.8) + 0.1)) for _ in range(45)]
    piece = technocat.compose(audio(mix(notes, 14) + noise(14) / 4), ensemble=ensemble, microtones=True)
    assert len(piece.events) > 20
    assert piece.notate().check() == piece.notate(tempo=84, meter="3/4").check() == []
    piece.write(tmp_path, formats="json")
    assert technocat.load_piece(tmp_path / "piece.json") == piece


def test_an_own_library_brings_its_techniques(tmp_path):
    for name, pitch in (("G4", 67), ("C5", 72)):
        save(tmp_path / f"sax/tenor-sax_{name}_forte_normal.wav", sung([pitch], 1))
        save(tmp_path / f"sax/tenor-sax_{name}_forte_aeolian.wav", sung([pitch], 1, partials=1) / 4 + noise(1) / 3)
    piece = technocat.compose(audio(sung(TUNE, 0.5)), corpus=tmp_path / "sax")
    assert (pitches(piece), piece.notate().parts[0].transposition) == (TUNE, -14)
    piece.write(tmp_path / "out", formats="preview")
    assert soundfile.info(tmp_path / "out/preview.wav").duration > 4
    breathy = technocat.compose(
        audio(sung([67], 2, partials=1) / 4 + noise(2) / 3), corpus=tmp_path / "sax", ensemble="tenor-sax,tenor-sax"
    )
    assert '"air"' in lilypond_text(breathy.notate())
    assert "NoteHead.style = #'la" in lilypond_text(breathy.notate())


def test_percussion_options_are_refused():
    with pytest.raises(SettingsError, match="is for percussion"):
        technocat.compose(audio(sung(TUNE, 0.3)), ensemble="violin", match="strokes")
