"""Hairpins over several notes, notes that ring on, lyrics, and the pedal and slides of struck instruments."""

import io
from fractions import Fraction

import mido
import numpy as np
import pytest
from lxml import etree

from technocat import Event
from technocat.notation.building import pitched_parts
from technocat.notation.playing_out import played_out
from technocat.notation.reading import Slide, read_part, under_pedal
from technocat.notation.writers.lilypond import lilypond_text
from technocat.notation.writers.midi import midi_bytes
from technocat.notation.writers.musicxml import musicxml_bytes
from tests.pages import chords, held, piece_of, run_lilypond, run_musescore

ODD_TEXTS = ['say "no"', r"\markup #(exit)", "<b> & 50%!", "1984", "слово", "a_b~c", "--", "{ $x }", "long " * 40]


def marks(score):
    found = [mark for voice in score.parts[0].voices for chord in voice.chords() for mark in chord.marks]
    return sorted((mark.start, mark.dynamic, mark.hairpin) for mark in found)


def xml(score):
    return etree.fromstring(musicxml_bytes(score))


def messages(score, kind):
    file = mido.MidiFile(file=io.BytesIO(midi_bytes(score)), charset="utf-8")
    ticks = np.cumsum([message.time for message in file.tracks[1]]) / file.ticks_per_beat
    return [(at, message) for at, message in zip(ticks, file.tracks[1], strict=True) if message.type == kind]


def swelling(instrument="oboe", length_s=0.5):
    within = [held(n / 2, instrument, 72 + n, length_s, dynamic="mp", within_hairpin=True) for n in (1, 2)]
    return [held(0, instrument, 72, length_s, dynamic="p", end_dynamic="f"), *within]


@pytest.mark.parametrize(
    ("after", "closing"),
    [
        ([held(1.5, "oboe", 76, dynamic="f")], [(3, "f", None)]),
        ([held(1.5, "oboe", 76, dynamic="pp")], [(2.75, "f", None), (3, "pp", None)]),
        ([held(2, "oboe", 76, dynamic="f")], [(2.75, "f", None)]),
        ([], [(2.75, "f", None)]),
    ],
)
def test_one_hairpin_runs_through_the_notes_within_it(after, closing):
    score = piece_of(swelling() + after, "oboe").notate()
    assert marks(score) == [(0, "p", "crescendo"), *closing]
    assert xml(score).xpath("//wedge/@type") == ["crescendo", "stop"]
    first, second, third = read_part(score.parts[0])[:3]
    assert first.level == 2 < second.level < third.level < third.levels[-1][1] == 5


def test_a_hairpin_runs_over_rests():
    score = piece_of(swelling(length_s=0.25), "oboe").notate()
    assert marks(score) == [(0, "p", "crescendo"), (2.375, "f", None)]


@pytest.mark.parametrize(("gesture", "length_s", "goal_at"), [("roll", 0.5, 2.75), ("stroke", 0, 2)])
def test_a_hairpin_runs_over_rolls_and_strokes(gesture, length_s, goal_at):
    signs = [{"end_dynamic": "f"}, {"within_hairpin": True}, {"within_hairpin": True}]
    events = [Event(n / 2, "snare-drum", "ordinary", "p", gesture, length_s, **sign) for n, sign in enumerate(signs)]
    assert marks(piece_of(events).notate()) == [(0, "p", "crescendo"), (goal_at, "f", None)]


def test_a_short_note_keeps_its_hairpin():
    score = piece_of([held(0, "oboe", 72, 0.25, dynamic="f", end_dynamic="pp")], "oboe").notate()
    assert marks(score) == [(0, "f", "diminuendo"), (0.375, "pp", None)]
    assert [chord.value for chord in chords(score) if chord.heads] == [0.5]
    assert read_part(score.parts[0])[0].levels[-1] == (0.5, 1)


def test_a_hairpin_passes_from_hand_to_hand(tmp_path):
    rising = [held(n / 2, "piano", 41 + 6 * n, within_hairpin=True) for n in range(1, 8)]
    score = piece_of([held(0, "piano", 41, dynamic="pp", end_dynamic="ff"), *rising], "piano").notate()
    assert marks(score) == [(0, "pp", "crescendo"), (7.75, "ff", None)]
    assert xml(score).xpath("//wedge/@type") == ["crescendo", "stop"]
    assert len(run_lilypond(tmp_path, [lilypond_text(score)])[0]) == 8


def test_every_hairpin_of_a_random_line_is_closed_and_engraved(tmp_path):
    texts = []
    for seed, instrument in enumerate(["violin", "piano", "marimba", "snare-drum"] * 2):
        random, events, onset_s = np.random.default_rng(seed), [], 0.0
        for _ in range(30):
            length_s = float(random.choice([1 / 6, 0.25, 0.5, 1.25]))
            signs = [{"end_dynamic": "mf"}, {"within_hairpin": True}, {}][random.integers(3)]
            signs |= {"dynamic": str(random.choice(["p", "f"])), "lyric": [None, "la", "la-"][random.integers(3)]}
            if instrument == "snare-drum":
                gesture = str(random.choice(["roll", "stroke"]))
                events.append(Event(onset_s, instrument, gesture=gesture, duration_s=length_s, **signs))
            else:
                events.append(held(onset_s, instrument, int(random.integers(55, 80)), length_s, **signs))
            onset_s += length_s + float(random.choice([0, 0, 0.25]))
        score = piece_of(events, instrument, notation="proportional" if seed > 3 else None).notate()
        wedges = xml(score).xpath("//wedge/@type")
        assert len(wedges) == 2 * wedges.count("stop") > 0
        texts.append(lilypond_text(score))
    run_lilypond(tmp_path, texts)


@pytest.mark.parametrize("instrument", ["harp", "piano", "vibraphone", "tubular-bells"])
def test_a_note_that_is_let_ring_sounds_on(instrument):
    events = [held(1.5, instrument, 65, 1, let_ring=True), held(3, instrument, 67), held(6, instrument, 69)]
    score = piece_of(events, instrument).notate()
    assert [chord.let_ring for chord in chords(score) if chord.heads] == [False, True, False, False]
    assert len(xml(score).xpath("//tied[@type='let-ring']")) == lilypond_text(score).count(r"\laissezVibrer") == 1
    assert [played_out(note, score)[0].end_s for note in read_part(score.parts[0])] == [10.5, 3.5, 6.5]
    assert [message.note for _, message in messages(score, "note_off")] == [67, 69, 65]
    assert r"\laissezVibrer" in lilypond_text(score.piece.notate(notation="proportional"))


def test_a_single_staff_has_its_pedal(monkeypatch, tmp_path):
    monkeypatch.setattr(pitched_parts, "has_sustaining_pedal", lambda _: True)
    piece = piece_of([held(0, "vibraphone", 65, pedal="down"), held(0.5, "vibraphone", 69, pedal="held")], "vibraphone")
    score = piece.notate()
    assert [note.end for note in under_pedal(read_part(score.parts[0]), score.parts[0])] == [2, 2]
    assert xml(score).xpath("//pedal/@type") == ["start", "stop"]
    assert [message.value for _, message in messages(score, "control_change") if message.control == 64] == [127, 0]
    texts = [lilypond_text(score), lilypond_text(piece.notate(notation="proportional"))]
    assert all(r"\sustainOn" in text for text in texts)
    run_lilypond(tmp_path, texts)


def test_a_kettle_slides():
    score = piece_of([held(0, "timpani", 45, 1, glissando=True), held(1, "timpani", 50)], "timpani").notate()
    note = read_part(score.parts[0])[0]
    assert (note.slide, played_out(note, score)[0].bends) == (Slide(Fraction(0), 50), ((0, 0), (1, 5)))
    assert xml(score).xpath("//slide/@type") == ["start", "stop"] and r"\glissando" in lilypond_text(score)


def spoken(texts, **options):
    events = [held(n / 2, "cello", 50 + n % 5, lyric=text, slurred=n % 2 == 1) for n, text in enumerate(texts)]
    return piece_of(events, "cello", **options).notate()


def test_lyrics_make_words_of_syllables():
    score = spoken(["to-", "mor-", "row", None, "and then", "un-"])
    assert xml(score).xpath("//syllabic/text()") == ["begin", "middle", "end", "single", "single"]
    sung = [(at, message.text) for at, message in messages(score, "lyrics")]
    assert sung == [(0, "to"), (1, "mor"), (2, "row "), (4, "and then "), (5, "un- ")]
    assert xml(score).xpath("//direction[.//dynamics]/@placement") == ["above"]


def test_a_lyric_on_a_tied_note_is_not_lost():
    events = [held(0, "cello", 50, lyric="a-"), held(0.5, "cello", 50, tied=True, lyric="men")]
    assert xml(piece_of(events, "cello").notate()).xpath("//lyric/text/text()") == ["amen"]


def test_any_lyric_stays_text(tmp_path):
    score = spoken(ODD_TEXTS)
    assert xml(score).xpath("//lyric/text/text()") == [text.strip() for text in ODD_TEXTS]
    texts = [lilypond_text(score), lilypond_text(spoken(ODD_TEXTS, notation="proportional"))]
    assert [len(notes) for notes in run_lilypond(tmp_path, texts)] == [len(ODD_TEXTS)] * 2
    (tmp_path / "a.musicxml").write_bytes(musicxml_bytes(score))
    assert len(run_musescore(tmp_path / "a.musicxml")) == len(ODD_TEXTS)
