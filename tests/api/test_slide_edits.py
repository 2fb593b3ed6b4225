"""What edits do with a slide that stops at a pitch of its own."""

from dataclasses import replace

import pytest

import technocat
from technocat import Event, Spanner
from technocat.corpus.palette import Palette
from technocat.editing.remaking import _within
from technocat.editing.tables import with_rows
from technocat.errors import SettingsError
from technocat.output.tables import event_rows
from technocat.studio.note_edits import NoteChange, added, edited, goals_of, with_event
from tests.pages import held, piece_of


@pytest.fixture(scope="module")
def piece():
    events = [held(0, "violin", 62, 2, slide_to=57), held(2, "violin", 69, 1, glissando=True), held(3, "violin", 72, 1)]
    return piece_of(events, "violin,viola,piano,claves")


@pytest.fixture(scope="module")
def palette(piece):
    return Palette(piece.corpus(), piece.ensemble)


def slides(piece):
    return [(event.slide_to, event.glissando) for event in piece.events]


def test_a_stroke_cannot_slide():
    with pytest.raises(ValueError, match="only a note with a pitch can slide"):
        Event(0, "claves", slide_to=60)


@pytest.mark.parametrize(("semitones", "goal"), [(3, 60), (0.5, 57.5), (-4, 55), (-7, None)])
def test_a_goal_is_transposed_as_far_as_the_range_allows(piece, semitones, goal):
    assert piece.transposed(semitones).events[0].slide_to == goal


def test_a_goal_follows_a_note_that_moves_by_an_octave(piece):
    with pytest.warns(UserWarning, match="moved by octaves"):
        first = piece.transposed(-9).events[0]
    assert (first.pitch, first.slide_to) == (65, 60)


def test_the_tail_of_a_cut_note_slides_and_joining_restores_it(piece):
    head, tail = piece.section(0, 1), piece.section(1, piece.duration_s)
    assert (head.events[0].slide_to, tail.events[0].slide_to) == (None, 57)
    assert slides(head.then(tail)) == slides(piece)


@pytest.mark.parametrize(("to_s", "goal"), [(1, None), (2, 57), (3, 57)])
def test_a_remade_note_keeps_its_goal_unless_it_is_cut_short(piece, to_s, goal):
    assert _within(piece.events[0], 0, 0, to_s).slide_to == goal


def test_the_newer_slide_replaces_the_other(piece):
    first, second, _ = piece.events
    for sliding in (
        piece.with_spanner(Spanner("glissando", first.id, second.id)),
        with_event(piece, 0, replace(first, glissando=True)),
    ):
        assert slides(sliding)[0] == (None, True)
    stopping = with_event(piece, 1, replace(second, slide_to=66))
    assert (slides(stopping)[1], stopping.spanners) == ((66, False), ())


def test_a_glissando_that_reaches_no_note_gives_way():
    assert slides(piece_of([held(0, "violin", 69, glissando=True, slide_to=72)], "violin")) == [(72, False)]


def test_tables_and_files_keep_a_goal(piece, tmp_path):
    rows = event_rows(piece)
    rows[1]["slide_to"] = 66
    changed = with_rows(piece, enumerate(rows))
    assert slides(changed) == [(57, False), (66, False), (None, False)]
    changed.write(tmp_path, formats="json")
    assert slides(technocat.load_piece(tmp_path / "piece.json")) == slides(changed)


@pytest.mark.parametrize("change", [{"slide_to": 58}, {"let_ring": True}, {"within_hairpin": True}, {"lyric": "la"}])
def test_a_folder_can_tell_the_changed_piece(piece, change):
    assert with_event(piece, 0, replace(piece.events[0], **change))._subject() != piece._subject()


@pytest.mark.parametrize(
    ("change", "goal"),
    [
        ({"pitch": 64}, 59),
        ({"slide_to": 70}, 70),
        ({"slide_to": 62}, None),
        ({"dynamic": "p"}, 57),
        ({"instrument": "viola"}, 57),
        ({"instrument": "piano"}, None),
        ({"instrument": "claves"}, None),
    ],
)
def test_in_the_studio(piece, palette, change, goal):
    assert edited(piece, 0, NoteChange(**change), palette).events[0].slide_to == goal


def test_the_studio_refuses_a_goal_that_is_no_pitch(piece, palette):
    with pytest.raises(SettingsError, match="a pitch is a MIDI number"):
        edited(piece, 0, NoteChange(slide_to=200), palette)


def test_a_note_that_is_added_cuts_the_slide_off(piece, palette):
    assert slides(added(piece, 0, 1.0, NoteChange(quarters=1), palette)[0])[:2] == [(None, False)] * 2


def test_tied_notes_slide_as_one(piece, palette):
    tied = replace(piece, events=(held(0, "violin", 69), held(0.5, "violin", 69, tied=True), held(1, "violin", 69)))
    sliding = edited(tied, 0, NoteChange(slide_to=72), palette)
    assert [event.slide_to for event in sliding.events] == [None, 72, None]
    assert goals_of(sliding) == [72, 72, None]
