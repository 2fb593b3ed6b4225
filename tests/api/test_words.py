from dataclasses import replace
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

import technocat
from technocat import Segment, TechnocatWarning
from technocat.files.words import read_words
from technocat.pipeline.words.alignment import aligned
from technocat.pipeline.words.lyrics import with_words_kept
from technocat.pipeline.words.syllables import as_lyric, syllables_in
from technocat.studio.actions import StudioAction
from technocat.studio.note_edits import NoteChange
from technocat.studio.session import StudioSession
from tests.sounds import glide, mix, save

WORDS = "Over the water, under the morning, nobody sings."
LYRICS = ["O-", "ver", "the", "wa-", "ter,", "un-", "der", "the", "mor-", "ning,", "no-", "bo-", "dy", "sings."]
PHRASES_S = [[start_s + 0.35 * n for n in range(count)] for start_s, count in ((0.3, 5), (2.9, 5), (5.5, 4))]
SPEECH = {"ensemble": "cello", "sources": 1, "shape": "A=speech", "tempo": 120, "meter": "4/4"}


@pytest.fixture(scope="module")
def speech_wav(tmp_path_factory):
    onsets_s = [onset_s for phrase in PHRASES_S for onset_s in phrase]
    syllables = [(at_s, glide([55 + n % 3, 53 + n % 4], 0.25, partials=12)) for n, at_s in enumerate(onsets_s)]
    return save(tmp_path_factory.mktemp("speech") / "speech.wav", mix(syllables, 7.5))


@pytest.fixture(scope="module")
def spoken(speech_wav):
    return technocat.compose(speech_wav, words=[WORDS], **SPEECH)


def lyrics(piece):
    return [event.lyric for event in piece.events if event.lyric and not event.muted]


def text_of(piece):
    return "".join(lyric[:-1] if lyric.endswith("-") else f"{lyric} " for lyric in lyrics(piece)).strip()


def heard_at(*onsets_s):
    return [Segment(at_s, at_s, at_s + 0.18, pitch=55) for at_s in onsets_s]


@pytest.mark.parametrize(
    ("text", "syllables"),
    [
        ("the little table makes something", "the lit tle ta ble makes some thing"),
        ("una notte serena", "u na not te se re na"),
        ("Über allen Gipfeln", "Ü ber al len Gip feln"),
        ("молодой человек", "мо ло дой че ло век"),
        ("你好。ちょっと", "你 好。 ちょっ と"),
        ("안녕 친구", "안 녕 친 구"),
        ("po-et-ry, wat\N{SOFT HYPHEN}er", "po et ry, wat er"),
        ("yes\N{EM DASH}no", "yes\N{EM DASH} no"),
    ],
)
def test_syllables(text, syllables):
    assert [one.text for one in syllables_in([text])] == syllables.split()


@pytest.mark.parametrize("text", ["« Où êtes-vous ? »", "in 1984, pre- and post-war", "שלום עולם", "你好。ちょっと ok"])
def test_words_that_share_a_note_read_as_they_were_written(text):
    assert as_lyric(syllables_in([text])) == text


def test_punctuation_and_line_breaks_are_drawn_to_pauses_and_no_word_lies_across_one():
    heard = heard_at(0, 0.2, 0.4, 1.6, 1.8, 2.0)
    assert aligned(syllables_in(["la la. la la la la"]), heard)[2] == 3
    assert aligned(syllables_in(["la la la la", "la la"]), heard)[4] == 3
    places = aligned(syllables_in(["la lalala la la"]), heard)
    assert (places[1] < 3) == (places[3] < 3)


def test_a_gap_in_the_voice_is_a_consonant_that_stops_it():
    assert aligned(syllables_in(["ma ma sa"]), heard_at(0, 0.3)) == [0, 0, 1]
    assert aligned(syllables_in(["ma sa ma"]), heard_at(0, 0.3)) == [0, 1, 1]


def test_lines_that_an_editor_has_wrapped_end_no_phrase():
    line = "over the water and under the morning nobody sings to them"
    assert syllables_in([line] * 3) == syllables_in([" ".join([line] * 3)])[:-1] + syllables_in([line] * 3)[-1:]


@given(st.text(min_size=1, max_size=200), st.lists(st.floats(0, 2), min_size=1, max_size=60))
def test_no_letter_is_lost_whatever_the_text_and_the_counts(text, gaps_s):
    written = syllables_in(text.splitlines())
    assert [c for one in written for c in one.text if c.isalnum()] == [c for c in text if c.isalnum()]
    if written:
        places = aligned(written, heard_at(*accumulate(gaps_s)))
        assert len(places) == len(written) and places == sorted(places) and 0 <= places[0] <= places[-1] < len(gaps_s)


@pytest.mark.parametrize(("written", "heard"), [(3000, 2500), (3000, 4), (4, 3000)])
def test_long_texts_and_recordings(written, heard):
    places = aligned(syllables_in(["la " * written]), heard_at(*(0.2 * n for n in range(heard))))
    assert len(places) == written and places == sorted(places) and 0 <= places[0] <= places[-1] < heard


def test_each_syllable_goes_under_its_note(spoken):
    assert lyrics(spoken) == LYRICS
    onsets_s = [event.onset_s for event in spoken.events if event.lyric]
    assert onsets_s == pytest.approx([onset_s for phrase in PHRASES_S for onset_s in phrase], abs=0.12)


def test_the_piece_keeps_the_words_when_their_file_is_gone(run, speech_wav, tmp_path):
    (tmp_path / "words.txt").write_text(WORDS, "utf-16")
    (tmp_path / "talk.toml").write_text('words = "words.txt"\nensemble = "cello"\nsources = 1\nshape = "A=speech"')
    assert run("score", speech_wav, "--settings", tmp_path / "talk.toml", "--formats", "json", "-o", tmp_path)[0] == 0
    (tmp_path / "words.txt").unlink()
    assert technocat.load_piece(tmp_path).settings.words == (WORDS,)
    assert run("engrave", tmp_path, "--formats", "musicxml", "-o", tmp_path / "again")[0] == 0
    assert ">sings.</text>" in (tmp_path / "again/score.musicxml").read_text()


def test_bars_that_are_made_again_get_their_words_back(spoken):
    remade = spoken.redo(2, ensemble="viola")
    assert text_of(remade) == WORDS
    assert {event.instrument for event in remade.events if event.lyric} == {
        "cello",
        "viola",
    }
    assert [e for e in remade.events if e.onset_s < 2] == [e for e in spoken.events if e.onset_s < 2]
    assert text_of(spoken.redo(players="cello", dynamics="pp:p")) == WORDS


def test_words_wait_on_a_neighbour_while_their_notes_are_gone(spoken):
    without = with_words_kept(replace(spoken, events=tuple(e for e in spoken.events if e.onset_s < 2.5)), spoken)
    assert text_of(without) == WORDS and len(lyrics(without)) == 5
    notes = (*without.events, *(replace(e, lyric=None) for e in spoken.events if e.onset_s >= 2.5))
    assert lyrics(with_words_kept(replace(spoken, events=notes), without)) == LYRICS


def test_a_section_and_an_arrangement_keep_their_own_words(spoken):
    assert text_of(spoken.section(2.5, 5.2).redo(players="cello", dynamics="pp:p")) == "under the morning,"
    assert text_of(spoken.for_ensemble("bassoon")) == WORDS


def test_the_studio_keeps_the_words_through_edits(spoken, tmp_path):
    spoken.write(tmp_path, formats="json")
    session = StudioSession(None, (), None)
    session.open(tmp_path)
    for action in (
        StudioAction("edit", index=0, note=NoteChange(pitch=60)),
        StudioAction("mark", index=0, muted=True),
        StudioAction("delete", index=len(spoken.events) // 2),
        StudioAction("change", {"density": 0.7}),
        StudioAction("remake", {"dynamics": "pp:p"}, bars=(2, 2)),
    ):
        action.carry_out(session)
        assert text_of(session.editor.piece) == WORDS, action.action


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"shape": "A=strokes"}, "--shape A=speech"),
        ({"ensemble": "percussion"}, "--ensemble cello"),
        ({"reverse": True}, "backwards"),
    ],
)
def test_a_warning_says_why_words_are_not_printed(speech_wav, options, warning):
    with pytest.warns(TechnocatWarning, match=warning):
        assert not lyrics(technocat.compose(speech_wav, words=[WORDS], **SPEECH | options))


def test_too_many_words_for_an_excerpt_are_all_printed_with_a_warning(speech_wav):
    with pytest.warns(TechnocatWarning, match="between --start and --end"):
        assert text_of(technocat.compose(speech_wav, words=[WORDS], end=2.5, **SPEECH)) == WORDS


@pytest.mark.parametrize(
    "content",
    [
        b"\xef\xbb\xbfUn caf\xc3\xa9,\r\n\r\n\tmerci \r\n",
        "Un\N{NO-BREAK SPACE}cafe\N{COMBINING ACUTE ACCENT},\rmerci".encode("utf-16"),
        "1\n00:00:01,000 --> 00:00:02,000\nUn café,\n\n2\n00:00:02,500 --> 00:00:03,000\nmerci\n".encode(),
    ],
)
def test_words_are_read_as_people_save_them(tmp_path, content):
    (tmp_path / "words.txt").write_bytes(content)
    assert read_words(tmp_path / "words.txt") == ["Un café,", "merci"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b" ...\n", "no words"), (b"{\\rtf1 Hello}", "rich text"), (b"PK\3\4\0\0word", "not a text"), (None, "no such")],
)
def test_a_file_without_plain_words_is_refused(run, speech_wav, tmp_path, content, cause):
    if content:
        (tmp_path / "words.txt").write_bytes(content)
    status, _, errors = run("score", speech_wav, "--words", tmp_path / "words.txt", "-o", tmp_path / "out")
    assert status and "words.txt" in errors[0] and cause in errors[0]


def test_the_words_themselves_are_not_taken_for_a_file(speech_wav):
    with pytest.raises(technocat.TechnocatError, match="save the words in a text file"):
        technocat.compose(speech_wav, words=WORDS * 9)
