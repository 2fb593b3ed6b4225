from types import SimpleNamespace

import numpy as np
import pytest
from lxml import etree

import technocat
from technocat.notation.writers.lilypond import lilypond_text
from technocat.notation.writers.midi import midi_bytes
from technocat.notation.writers.musicxml import musicxml_bytes
from technocat.playing.pitched import faults
from tests.notation.test_pitched import note
from tests.pages import chords, midi_notes, musicxml_notes, piece_of, run_lilypond, run_musescore

BASS = [note(0, "piano", 36, 2), note(2, "piano", 36, 2)]


def run(pitches, length_s=0.5, start_s=0):
    return [note(start_s + n / 2, "piano", pitch, length_s) for n, pitch in enumerate(pitches)]


def voices(events, **options):
    part = piece_of(events, "piano", **options).notate().parts[0]
    return [(one.staff, [head.pitch for chord in one.chords() for head in chord.heads]) for one in part.voices]


def test_a_line_stays_in_its_hand_across_middle_c():
    falling, rising = [67, 65, 64, 62, 60, 59, 57, 59], [53, 55, 57, 59, 60, 62, 64, 62]
    assert voices(run(falling) + BASS) == [(1, falling), (2, [36, 36])]
    assert voices([*run(rising), note(0, "piano", 81, 2), note(2, "piano", 81, 2)]) == [(1, [81, 81]), (2, rising)]


def test_a_held_note_gets_a_voice_in_its_bar_alone():
    events = [note(0, "piano", 76, 2), *run([67, 69, 71, 69, 67, 69, 71, 72]), *BASS]
    assert voices(events) == [(1, [76, 67, 69, 71, 72]), (1, [67, 69, 71, 69]), (2, [36, 36])]
    score = piece_of(events, "piano").notate()
    root = etree.fromstring(musicxml_bytes(score))
    assert root.xpath("//measure[1]/note[staff=1]/stem/text()") == ["up"] + ["down"] * 4
    assert not root.xpath("//measure[2]//stem | //tie | //rest")
    assert all(command in lilypond_text(score) for command in (r"\voiceOne", r"\voiceTwo", r"\oneVoice"))


def test_needless_rests_are_hidden():
    root = etree.fromstring(
        musicxml_bytes(piece_of([note(0, "piano", 67, 1), *run([74, 76, 77, 76]), *BASS], "piano").notate())
    )
    assert root.xpath("//note[voice=2][rest]/@print-object") == ["no"]


@pytest.mark.parametrize("lengths_s", [[0.7] * 4, [2, 1.5, 1, 0.5], [0.38] * 4], ids=["legato", "pedal", "lifted"])
def test_a_note_ends_at_the_next_note(lengths_s):
    events = [note(n / 2, "piano", pitch, lengths_s[n]) for n, pitch in enumerate([67, 71, 74, 79])]
    events += [*BASS, note(2, "piano", 77, 2)]
    assert voices(events) == [(1, [67, 71, 74, 79, 77]), (2, [36, 36])]
    assert [chord.length for chord in chords(piece_of(events, "piano").notate())] == [1, 1, 1, 1, 4]


def test_an_accidental_holds_for_both_voices():
    events = [note(0, "piano", 74, 1), note(1, "piano", 70, 1), *run([70, 67, 65, 64]), *BASS]
    root = etree.fromstring(musicxml_bytes(piece_of(events, "piano", key="C").notate()))
    assert root.xpath("//note[accidental]/voice/text()") == ["2"]


def test_every_format_holds_all_the_notes_of_a_tangle(tmp_path):
    scores = []
    for seed, instrument in enumerate(["piano", "organ", "guitar"] * 5):
        random = np.random.default_rng(seed)
        places = {(int(random.integers(1, 40)), int(random.integers(45, 80))) for _ in range(50)}
        events = [note(at / 4, instrument, pitch, int(random.integers(1, 6)) / 4) for at, pitch in sorted(places)]
        scores.append(piece_of(events, instrument, meter=["4/4", "3/4"][seed % 2], key="Eb").notate())
        assert len(musicxml_notes(musicxml_bytes(scores[-1]))) == len(events)
    written = [[(at, key) for at, key, _ in musicxml_notes(musicxml_bytes(score))] for score in scores]
    assert written == [midi_notes(midi_bytes(score)) for score in scores]
    assert len(scores[0].parts[0].voices) == 4
    assert run_lilypond(tmp_path, [lilypond_text(score) for score in scores[:3]]) == written[:3]
    (tmp_path / "a.musicxml").write_bytes(musicxml_bytes(scores[0]))
    assert run_musescore(tmp_path / "a.musicxml") == written[0]


@pytest.mark.parametrize("instrument", ["piano", "marimba", "guitar"])
def test_what_can_be_played_stays_so_on_the_page(instrument):
    player = technocat.load_ensemble(instrument).players[0]
    for seed in range(1, 80, 4):
        random, kept = np.random.default_rng(seed), []
        for at in sorted(random.integers(0, 30, 45).tolist()):
            pitch, end = int(random.integers(45, 80)), at + int(random.integers(1, 6))
            new = SimpleNamespace(technique=player.techniques[0], pitch=pitch, start_s=at / 4, end_s=end / 4)
            if not list(faults(player.limits, [*kept, new])):
                kept.append(new)
        events = [note(one.start_s, instrument, one.pitch, one.end_s - one.start_s) for one in kept]
        assert piece_of(events, instrument).notate().check() == []
