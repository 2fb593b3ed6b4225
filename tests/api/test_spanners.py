"""Events keep their ids, and spanners their notes, whatever is done to a piece."""

import json
import random
from dataclasses import replace

import pytest

import technocat
from technocat import Event, Spanner, TechnocatError
from technocat.notation.writers.musicxml import musicxml_bytes
from tests.pages import chords, held, piece_of
from tests.sounds import ROCK, groove, save

SLUR, SWELL, SLIDE = Spanner("slur", 2, 5), Spanner("hairpin", 2, 5, "ff"), Spanner("glissando", 3, 4)
PEDAL = Spanner("pedal", 2, 5)
FLAGS = {
    SLUR: {3: {"slurred": True}, 4: {"slurred": True}, 5: {"slurred": True}},
    SLIDE: {3: {"glissando": True}},
    SWELL: {2: {"end_dynamic": "ff"}} | {n: {"within_hairpin": True} for n in (3, 4, 5)},
    PEDAL: {2: {"pedal": "down"}} | {n: {"pedal": "held"} for n in (3, 4, 5)},
}
each_kind = pytest.mark.parametrize("spanner", FLAGS, ids=lambda spanner: spanner.kind)


def scale(instrument="violin", flags=None):
    """Eight quarters, with ids from 1 to 8."""
    notes = [held(n / 2, instrument, 62 + n, dynamic="p", **(flags or {}).get(n + 1, {})) for n in range(8)]
    return piece_of(notes, "piano,violin,viola")


def under(spanner):
    return scale("piano" if spanner.kind == "pedal" else "violin", FLAGS[spanner])


def without(piece, *ids):
    return replace(piece, events=tuple(event for event in piece.events if event.id not in ids))


def changed(piece, number, **values):
    return replace(piece, events=tuple(replace(e, **values) if e.id == number else e for e in piece.events))


def ids(piece):
    return [event.id for event in piece.events]


def ends(piece):
    return [(spanner.first, spanner.last) for spanner in piece.spanners]


def page(piece):
    return [(list(voice.chords()), part.pedalling) for part in piece.notate().parts for voice in part.voices]


def agrees(piece):
    """Its flags alone give its spanners."""
    return piece_of(piece.events, "piano,violin,viola").spanners == piece.spanners


def test_ids_are_given_once_and_do_not_count_in_comparisons():
    piece = scale()
    assert ids(piece) == [1, 2, 3, 4, 5, 6, 7, 8]
    assert piece.events[0] == held(0, "violin", 62, dynamic="p") and piece == replace(piece, next_event_id=99)
    shorter = without(piece, 8)
    longer = replace(shorter, events=(*shorter.events, held(4, "violin", 70), replace(piece.events[0], onset_s=5)))
    assert ids(longer) == [1, 2, 3, 4, 5, 6, 7, 9, 10]


@each_kind
def test_flags_and_spanners_give_one_another(spanner):
    flagged = under(spanner)
    plain = flagged.without_spanner(spanner)
    assert (flagged.spanners, plain.spanners) == ((spanner,), ())
    assert [replace(event, locked=False) for event in plain.events] == list(scale(plain.events[0].instrument).events)
    marked = plain.with_spanner(spanner)
    assert [replace(event, locked=False) for event in marked.events] == list(flagged.events)
    assert marked.spanners == (spanner,) and page(marked) == page(flagged) != page(plain)
    assert replace(flagged, spanners=()).events == scale(plain.events[0].instrument).events


def test_a_changed_flag_changes_the_spanner():
    assert ends(changed(under(SLUR), 6, slurred=True)) == [(2, 6)]
    assert ends(changed(under(SLUR), 4, slurred=False)) == [(2, 3), (4, 5)]
    assert ends(changed(under(PEDAL), 4, pedal="down")) == [(2, 3), (4, 5)]
    assert changed(under(SWELL), 2, end_dynamic="pp").spanners == (replace(SWELL, goal="pp"),)
    cleared = changed(changed(under(SWELL), 1, end_dynamic="f"), 2, end_dynamic=None)
    assert ends(cleared) == [(1, 1)] and not any(event.within_hairpin for event in cleared.events)


@pytest.mark.parametrize("spanner", [SLUR, SWELL, PEDAL], ids=lambda spanner: spanner.kind)
@pytest.mark.parametrize(("gone", "left"), [(2, (3, 5)), (5, (2, 4)), (3, (2, 5))])
def test_a_spanner_draws_back_to_the_notes_that_are_left(spanner, gone, left):
    wanted = (replace(spanner, first=left[0], last=left[1]),)
    deleted = without(under(spanner), gone)
    assert deleted.spanners == wanted and agrees(deleted)
    if gone != 3:
        muted = changed(under(spanner), gone, muted=True)
        assert muted.spanners == wanted and page(muted) == page(deleted)
        assert changed(muted, gone, muted=False).spanners == (spanner,)
        assert wanted[0] in changed(under(spanner), gone, instrument="viola").spanners


@pytest.mark.parametrize("gone", [3, 4])
def test_a_glissando_goes_with_either_end(gone):
    piece = under(SLIDE)
    assert without(piece, gone).spanners == changed(piece, gone, muted=True).spanners == ()
    assert changed(piece, gone, instrument="viola").spanners == ()
    other = replace(piece, events=(*without(piece, gone).events, held((gone - 1) / 2, "violin", 80)))
    assert other.spanners == () and not any(chord.glissando for chord in chords(other.notate(), 1))


def test_a_shortened_hairpin_keeps_its_direction():
    piece = without(changed(under(SWELL), 3, dynamic="fff"), 2)
    assert (piece.events[1].dynamic, piece.events[1].end_dynamic) == ("p", "ff")


@pytest.mark.parametrize("spanner", [SLUR, SWELL, PEDAL], ids=lambda spanner: spanner.kind)
def test_a_new_note_comes_under_the_spanner_around_it(spanner):
    piece = changed(under(spanner), 3, duration_s=0.25)
    piece = replace(piece, events=(*piece.events, held(1.25, piece.events[0].instrument, 65, 0.25)))
    assert piece.spanners == (spanner,) and agrees(piece)


def test_a_slur_on_a_piano_stays_in_its_hand():
    left = [held(n / 2, "piano", 40 + n) for n in range(8)]
    piece = piece_of([*scale("piano").events, *left], "piano").with_spanner(SLUR)
    assert [event.id for event in piece.events if event.slurred] == [3, 4, 5]
    assert ends(without(piece, 2)) == [(3, 5)]


def test_the_notes_of_a_chord_share_one_hairpin():
    notes = [held(0, "piano", pitch, dynamic="p", end_dynamic="f") for pitch in (67, 64, 48)]
    notes += [held(0.5, "piano", pitch, within_hairpin=True) for pitch in (69, 65, 50)]
    piece = piece_of(notes, "piano")
    assert (ends(piece), ends(without(piece, 1))) == ([(1, 4)], [(2, 4)])
    assert [(mark.start, mark.dynamic) for c in chords(piece.notate()) for mark in c.marks] == [(0, "p"), (1.75, "f")]


def test_a_new_hairpin_or_pedal_takes_the_place_of_the_old():
    assert ends(under(SWELL).with_spanner(Spanner("hairpin", 1, 3, "pp"))) == [(1, 3)]
    assert ends(under(SWELL).with_spanner(Spanner("hairpin", 4, 7, "pp"))) == [(2, 3), (4, 7)]
    assert ends(under(PEDAL).with_spanner(Spanner("pedal", 1, 3))) == [(1, 3), (4, 5)]


@pytest.mark.parametrize(
    ("spanner", "cause"),
    [
        (Spanner("slur", 1, 99), "no event has the id 99"),
        (Spanner("slur", 3, 2), "end before it begins"),
        (Spanner("slur", 2, 2), "one note after another"),
        (Spanner("slur", 1, 9), "different players"),
        (Spanner("slur", 6, 8), "cannot cross a rest"),
        (Spanner("glissando", 7, 8), "cannot cross a rest"),
        (Spanner("glissando", 1, 3), "only to the next"),
        (Spanner("hairpin", 1, 3, "p"), "is p already"),
        (Spanner("hairpin", 9, 9, "f"), "a note that lasts"),
        (Spanner("pedal", 1, 3), "Violin has no sustaining pedal"),
        (Spanner("pedal", 9, 9), "notes with a pitch"),
        ("slur", "expected a Spanner"),
    ],
)
def test_a_spanner_that_cannot_be_is_refused(spanner, cause):
    piece = piece_of([*changed(scale(), 7, duration_s=0.25).events, Event(1, "claves")], "violin,claves")
    with pytest.raises(TechnocatError, match=cause):
        piece.with_spanner(spanner)


@pytest.mark.parametrize(
    "values", [("tie", 1, 2), ("hairpin", 1, 2), ("slur", 1, 2, "f"), ("slur", Event(0, "claves"), None)]
)
def test_an_ill_formed_spanner_is_refused(values):
    with pytest.raises(ValueError, match=r"kind|goal|ids"):
        Spanner(*values)


@each_kind
@pytest.mark.parametrize("cut_s", [0.75, 1.0, 1.25, 1.5, 2.25])
def test_sections_keep_their_ids_and_join_as_they_were(spanner, cut_s):
    piece = under(spanner)
    early, late = piece.section(0, cut_s), piece.section(cut_s)
    assert set(ids(early)) | set(ids(late)) == set(ids(piece))
    for part in (early, late):
        assert {end for pair in ends(part) for end in pair} <= set(range(spanner.first, spanner.last + 1))
    whole = early.then(late)
    assert (ids(whole), whole.spanners, page(whole)) == (ids(piece), (spanner,), page(piece))


def test_joining_makes_no_hairpin_of_a_stray_flag_and_passes_over_a_muted_note():
    stray = scale(flags={4: {"within_hairpin": True}})
    stray = changed(stray, 4, dynamic="f")
    silenced = changed(under(SWELL), 3, muted=True, within_hairpin=False)
    for piece, spanners in ((stray, ()), (silenced, (SWELL,))):
        assert piece.section(0, 1.5).then(piece.section(1.5)).spanners == spanners


def test_a_section_of_a_hairpin_has_its_share():
    piece = under(SWELL)
    assert piece.section(0, 1.5).spanners == (Spanner("hairpin", 2, 3, "mf"),)
    assert (piece.section(1.5).spanners, piece.section(1.5).events[0].dynamic) == ((replace(SWELL, first=4),), "mf")


@each_kind
def test_a_cut_spanner_does_not_reach_into_another_piece(spanner):
    other = scale(under(spanner).events[0].instrument, {8: {"end_dynamic": "f", "pedal": "down"}})
    for first, second in ((under(spanner).section(0, 1.5), other), (other, under(spanner).section(1.5))):
        joined = first.then(second, pause=1)
        own = set(ids(first))
        assert all((one.first in own) == (one.last in own) for one in joined.spanners)


@each_kind
def test_joined_and_moved_pieces_keep_ids_and_spanners(spanner):
    piece = under(spanner)
    with pytest.warns(technocat.TechnocatWarning, match="same players"):
        layered = piece.over(piece, at=0.25)
    for joined in (piece.then(piece), layered):
        assert sorted(ids(joined)) == list(range(1, 17))
        assert joined.spanners == (spanner, replace(spanner, first=spanner.first + 8, last=spanner.last + 8))
    for moved in (piece.transposed(2), piece.stretched(1.5), piece.notate(tempo=90).piece):
        assert (ids(moved), moved.spanners) == (ids(piece), (spanner,))


@each_kind
def test_tables_keep_ids_and_spanners(spanner):
    piece = without(under(spanner), 1)
    table = piece.to_dataframe()
    table.loc[1, "pitch"] = 72
    for edited in (table, table.drop(columns="id")):
        again = piece.with_dataframe(edited)
        assert (ids(again), again.spanners) == (ids(piece), (spanner,))
    copied = table.iloc[[6, *range(7)]].reset_index(drop=True)
    copied.loc[0, "onset_s"] = 0.0
    assert ids(piece.with_dataframe(copied)) == [9, *ids(piece)]


def edited_by_hand(piece, folder, edit):
    piece.write(folder, formats="json", force=True)
    table = json.loads((folder / "piece.json").read_text())
    edit(table)
    (folder / "piece.json").write_text(json.dumps(table))
    return technocat.load_piece(folder)


@each_kind
def test_a_file_may_be_edited_by_its_events_or_by_its_spanners(spanner, tmp_path):
    piece = under(spanner)
    plain = replace(piece, spanners=())

    def set_flags(table):
        for number, flags in FLAGS[spanner].items():
            table["events"][number - 1] |= flags

    assert edited_by_hand(piece, tmp_path, lambda table: None).spanners == (spanner,)
    assert edited_by_hand(piece, tmp_path, lambda table: table["spanners"].clear()).events == plain.events
    assert edited_by_hand(plain, tmp_path, lambda table: table["spanners"].append(vars(spanner))).events == piece.events
    assert edited_by_hand(plain, tmp_path, set_flags).spanners == (spanner,)
    deleted = edited_by_hand(piece, tmp_path, lambda table: table["events"].pop(spanner.first - 1))
    assert deleted.spanners == without(piece, spanner.first).spanners and deleted.next_event_id == 9
    with pytest.raises(TechnocatError, match=r"piece\.json: .* no event has the id 77"):
        edited_by_hand(piece, tmp_path, lambda table: table["spanners"][0].update(last=77))


def test_redo_keeps_the_ids_of_what_stays_and_uses_none_again(tmp_path):
    recording = save(tmp_path / "drums.wav", groove(ROCK, tempo=120, bars=3)[0])
    piece = technocat.compose(recording, ensemble="drumkit", tempo=120, meter="4/4")
    piece = without(piece, max(ids(piece)))
    again = piece.redo(2, only="snare-drum,crash-cymbal")
    known = {event.id: event for event in piece.events}
    assert all(
        event == known[event.id] if event.id in known else event.id >= piece.next_event_id for event in again.events
    )
    assert {event.id for event in piece.events if not 1.9 < event.onset_s < 4} <= set(ids(again))
    assert max(ids(again)) >= piece.next_event_id
    assert min(ids(piece.for_ensemble("claves"))) == piece.next_event_id


@pytest.mark.parametrize("seed", range(8))
def test_no_edit_parts_flags_from_spanners_or_attaches_one_to_another_note(seed):
    draw, instrument = random.Random(seed), ["violin", "piano"][seed % 2]
    signs = [{"slurred": True}, {"glissando": True}, {"end_dynamic": "f"}, {"within_hairpin": True}] * 2
    signs += [{"pedal": "down"}, {"pedal": "held"}]
    notes = [
        held(n / 4, instrument, draw.randrange(60, 80), 0.25, dynamic="p", **draw.choice(signs) | draw.choice(signs))
        for n in range(40)
    ]
    piece = piece_of(notes, "piano,violin,viola")
    for _ in range(25):
        spans = {kind: [set(span.ids) for span in piece._spans if span.kind == kind] for kind in ("slur", "glissando")}
        piece = without(piece, draw.choice(ids(piece)))
        assert agrees(piece) and replace(piece).events is piece.events
        for span in (span for span in piece._spans if span.kind in spans):
            assert any(set(span.ids) <= old for old in spans[span.kind])
    assert musicxml_bytes(piece.notate()) == musicxml_bytes(piece_of(piece.events, "piano,violin,viola").notate())
