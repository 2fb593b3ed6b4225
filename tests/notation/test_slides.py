"""A slide that stops at a pitch of its own, on every kind of page."""

import os
import re
import shutil
import subprocess
from dataclasses import replace
from fractions import Fraction
from itertools import product

import pytest
from lxml import etree

from technocat.expression.scores.musicxml_lines import musicxml_lines
from technocat.notation.spelling import Written, slide_goal
from technocat.notation.writers.engraving import lilypond_environment
from technocat.notation.writers.lilypond import lilypond_text
from technocat.notation.writers.musicxml import musicxml_bytes
from technocat.report.view import score_pages
from tests.pages import chords, held, musicxml_notes, piece_of, program, run_lilypond


def violin(onset_s, pitch, duration_s=0.5, **more):
    return held(onset_s, "violin", pitch, duration_s, **more)


# Before a note, a rest, a grace note, a bar line and the end; in a beam, a tuplet, a slur, a tie and an octave sign.
AWKWARD = [
    violin(0, 69, 0.125, slide_to=73, lyric="a"),
    violin(0.125, 74, 0.125, slide_to=66, lyric="long-"),
    violin(0.25, 67, 0.125, slide_to=68, lyric="er"),
    violin(0.5, 76, 0.25, slide_to=70),
    violin(1, 74, 0.25),
    violin(1.5, 62, slide_to=57, dynamic="p", end_dynamic="f"),
    violin(2, 72, 1 / 6, slide_to=75, grace_pitch=74),
    violin(2 + 1 / 6, 71, 1 / 6, slurred=True),
    violin(2 + 2 / 6, 69, 1 / 6, slide_to=64, slurred=True),
    violin(2.5, 70, grace_pitch=72, slide_to=71),
    violin(4, 98, slide_to=102),
    violin(4.5, 100, slide_to=96),
    violin(5, 64, 1.75, slide_to=60, dynamic="pp", end_dynamic="ff"),
    violin(7, 65, glissando=True),
    violin(7.5, 66, slide_to=62),
]
SLIDES = [(event.pitch, event.slide_to) for event in AWKWARD if event.slide_to]


def score_of(events, ensemble="violin", **options):
    return piece_of(events, ensemble, **options).notate()


def xml(score):
    return etree.fromstring(musicxml_bytes(score))


@pytest.mark.parametrize("notation", ["bars", "proportional"])
def test_lilypond_engraves_it_without_a_warning(tmp_path, notation):
    (tmp_path / "score.ly").write_text(lilypond_text(score_of(AWKWARD, notation=notation)), encoding="utf-8")
    environment = lilypond_environment(shutil.which(program("lilypond")))
    command = ["lilypond", "--loglevel=WARN", "score.ly"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)
    assert done.stderr == ""
    assert (tmp_path / "score.pdf").is_file()


def test_lilypond_has_each_goal_after_its_note(tmp_path):
    # In LilyPond's own MIDI a grace note would begin before the goal that it follows.
    events = [replace(event, grace_pitch=None) for event in AWKWARD]
    texts = [lilypond_text(score_of(events, notation=notation)) for notation in ("bars", "proportional")]
    wanted = [pitch for event in events for pitch in (event.pitch, event.slide_to) if pitch]
    for text, notes in zip(texts, run_lilypond(tmp_path, texts), strict=True):
        assert text.count(r"\parenthesize") == text.count(r"\glissando") - 1 == len(SLIDES)
        assert [key for _, key in notes] == wanted
        assert "small note in brackets" in text
    assert texts[0].count(r"\afterGrace ") == len(SLIDES)


def test_a_page_without_goals_does_not_explain_them():
    assert "brackets" not in lilypond_text(score_of([violin(0, 69, glissando=True), violin(0.5, 72)]))


def test_musicxml_has_a_small_note_that_takes_no_time():
    score = score_of(AWKWARD)
    goals = xml(score).xpath("//note[grace/@steal-time-previous]")
    assert len(goals) == len(SLIDES)
    for goal in goals:
        assert goal.xpath("stem/text() | notehead/@parentheses | .//slide/@type") == ["none", "yes", "stop"]
        assert goal.xpath("preceding-sibling::note[1]//slide/@type")[-1] == "start"
    struck = [key for _, key, is_grace in musicxml_notes(musicxml_bytes(score)) if not is_grace]
    assert struck == [event.pitch for event in AWKWARD]


def test_musescore_keeps_each_goal_with_its_note(tmp_path):
    (tmp_path / "score.musicxml").write_bytes(musicxml_bytes(score_of(AWKWARD)))
    command = [program("musescore3"), "-o", tmp_path / "score.mscx", tmp_path / "score.musicxml"]
    subprocess.run(command, env=os.environ | {"QT_QPA_PLATFORM": "offscreen"}, capture_output=True, check=True)
    root = etree.parse(tmp_path / "score.mscx")
    # Its own files have a chord's grace notes in front of it.
    found = [
        (goal.xpath("following-sibling::Chord[not(acciaccatura)][1]//pitch/text()")[0], goal.findtext(".//pitch"))
        for goal in root.xpath("//Chord[grace8after]")
    ]
    under_the_octave_sign = {98: 86, 102: 90, 100: 88, 96: 84}
    assert found == [tuple(str(under_the_octave_sign.get(pitch, pitch)) for pitch in slide) for slide in SLIDES]
    assert len(root.xpath("//Slur")) == 1


def test_verovio_draws_every_line_long_enough_to_see():
    pages = [etree.fromstring(page.encode()) for page in score_pages(score_of(AWKWARD))]
    groups = [group for page in pages for group in page.iter("{*}g")]
    lines = [re.findall(r"-?\d+", group[0].get("d")) for group in groups if group.get("class") == "gliss slide"]
    staff_space = 180
    assert len(lines) == len(SLIDES) + 1
    assert min(int(right) - int(left) for left, _, right, _ in lines) > staff_space
    score_notes = sum(len(chord.heads + chord.graces) for chord in chords(score_of(AWKWARD)))
    assert sum(group.get("class") == "note" for group in groups) == score_notes + len(SLIDES)
    assert sum(group.get("class") == "slur" for group in groups) == 1


def test_our_reader_takes_no_goal_for_a_note_or_an_ornament():
    (line,), _ = musicxml_lines(musicxml_bytes(score_of(AWKWARD)))
    assert [(note.pitch, note.ornament) for note in line.notes] == [(event.pitch, None) for event in AWKWARD]
    assert [note.start for note in line.notes] == pytest.approx([2 * event.onset_s for event in AWKWARD])


def test_music21_has_the_notes_at_their_times():
    notes = [note for note in score_of(AWKWARD).to_music21().stripTies().flatten().notes if not note.duration.isGrace]
    assert [note.pitch.midi for note in notes] == [event.pitch for event in AWKWARD]
    assert [float(note.offset) for note in notes] == pytest.approx([2 * event.onset_s for event in AWKWARD])


def test_a_goal_s_accidental_holds_for_the_bar():
    score = score_of([violin(0, 69, slide_to=73), violin(0.5, 72, slide_to=69), violin(1, 72)], key="C major")
    assert [note.findtext("accidental") for note in xml(score).xpath("//note[pitch]")] == [
        *(None, "sharp", "natural", None, None)
    ]


def test_a_goal_is_never_spelt_against_its_slide():
    for step, alter, quarter_tones in product("CDEFGAB", (-1, -0.5, 0, 0.5, 1), range(-26, 27)):
        note = Written(step, alter, 4)
        goal = slide_goal(note, quarter_tones / 2)
        assert goal.pitch == note.pitch + quarter_tones / 2
        assert (goal.position - note.position) * quarter_tones >= 0


@pytest.mark.parametrize(
    ("note", "semitones", "goal"),
    [(("G", 0), 1, ("A", -1)), (("G", 0), -1, ("F", 1)), (("D", -1), 3, ("E", 0)), (("F", 1), -1, ("E", 1))],
)
def test_a_goal_has_another_letter_and_a_plain_name(note, semitones, goal):
    assert slide_goal(Written(*note, 4), semitones) == Written(*goal, 4)


def test_clefs_and_octave_signs_make_room_for_a_goal():
    def clef(**more):
        return score_of([held(0, "cello", 62, 2, **more)], "cello").parts[0].voices[0].clefs[0]

    def octaves(**more):
        return chords(score_of([violin(0, 88, **more)]))[0].octave_signs[1]

    assert (clef(), clef(slide_to=79)) == ("bass", "treble")
    assert (octaves(), octaves(slide_to=102)) == (0, 1)


def test_no_clef_or_octave_sign_changes_in_a_glissando():
    def clefs(**more):
        return set(
            score_of([held(0, "cello", 48, 2, **more), held(2, "cello", 79, 2)], "cello").parts[0].voices[0].clefs
        )

    assert (len(clefs()), len(clefs(glissando=True))) == (2, 1)
    first, second = chords(score_of([violin(0, 79, glissando=True), violin(0.5, 102)]))[:2]
    assert first.octave_signs[1] == second.octave_signs[1]


def test_only_the_last_of_tied_notes_slides():
    score = score_of([violin(0, 69, slide_to=60), violin(0.5, 69, tied=True, slide_to=72)])
    assert [chord.slide_to.pitch for chord in chords(score) if chord.slide_to] == [72]


def test_proportional_pages_widen_for_close_slides():
    def breaks(next_s):
        events = [violin(0, 69, 0.125, slide_to=72), violin(next_s, 69), violin(10, 69)]
        return lilypond_text(score_of(events, notation="proportional")).count(r"\break ")

    assert (breaks(1), breaks(0.125)) == (1, 3)


def test_a_small_note_in_a_proportional_page_moves_no_other(tmp_path):
    (notes,) = run_lilypond(tmp_path, [lilypond_text(score_of(AWKWARD[:5], notation="proportional"))])
    assert [start for start, _ in notes[::2]] == [0, Fraction(1, 2), 1, 2, 4]


@pytest.mark.parametrize(("goal", "rules"), [(55, []), (54, ["glissando"])])
def test_a_goal_out_of_range_is_a_fault(goal, rules):
    assert [fault.rule for fault in score_of([violin(0, 57, slide_to=goal)]).check()] == rules
