import random
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import pytest

import technocat
from technocat.model.fields import build
from technocat.studio import answers, history
from technocat.studio.actions import StudioAction
from technocat.studio.session import StaleView, StudioSession
from tests.sounds import ROCK, groove, save


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def session_on(path):
    session = StudioSession(None, (), None)
    session.open(path)
    return session


def act(session, action, **body):
    build(StudioAction, {"action": action, **body}, "action").carry_out(session)


@pytest.mark.parametrize("seed", [0, 1])
def test_no_sequence_of_actions_loses_a_state_or_writes_to_another_piece(seed, tmp_path):
    draw = random.Random(seed)
    recordings = [save(tmp_path / f"{tempo}.wav", groove(ROCK, tempo=tempo, bars=2)[0]) for tempo in (90, 120)]
    files = [Path("scores", f"{path.stem}-studio", "piece.json") for path in recordings]
    session = [session_on(path) for path in reversed(recordings)][-1]
    states, places, now = [[file.read_bytes()] for file in files], [0, 0], 0
    for _ in range(45):
        step = draw.choice(["edit"] * 5 + ["undo"] * 3 + ["redo"] * 2 + ["restart", "switch", "loop"])
        piece = session.editor.piece
        if step == "edit":
            index = draw.randrange(len(piece.events))
            action, body = draw.choice(
                [
                    ("mark", {"index": index, "muted": True}),
                    ("edit", {"index": index, "note": {"dynamic": draw.choice(["pp", "ff"])}}),
                    ("delete", {"index": index}),
                    ("add", {"index": index}),
                    ("onset", {"index": draw.randrange(len(piece.segments))}),
                    ("change", {"options": {"density": draw.random()}}),
                    ("remake", {"bars": [1, 1], "options": {"density": draw.random()}}),
                ]
            )
            act(session, action, **body)
            if files[now].read_bytes() != states[now][places[now]]:
                places[now] += 1
                states[now][places[now] :] = [files[now].read_bytes()]
        elif step in ("undo", "redo"):
            act(session, step)
            places[now] = int(np.clip(places[now] + (1 if step == "redo" else -1), 0, len(states[now]) - 1))
        elif step == "restart":
            session = session_on(draw.choice([recordings[now], files[now], files[now].parent]))
        elif step == "switch":
            now = 1 - now
            session.open(recordings[now])
        else:
            act(session, "change", kind="loop")
            act(session, "change", kind="score")
        assert [file.read_bytes() for file in files] == [own[place] for own, place in zip(states, places, strict=True)]
        assert session.editor.piece.events == technocat.load_piece(files[now]).events
        assert len(session.state()["piece"]["events"]) == len(session.editor.piece.events)


@pytest.mark.parametrize("writes", [0, 1, 2])
def test_a_kill_between_two_writes_loses_no_earlier_state(rock_wav, monkeypatch, writes):
    session = session_on(rock_wav)
    first, left, write = session.editor.piece.events, iter(range(writes)), history.write_whole
    with monkeypatch.context() as patch, pytest.raises(StopIteration):
        patch.setattr(history, "write_whole", lambda *arguments: (next(left), write(*arguments)))
        act(session, "mark", index=0, locked=True)
    session = session_on(rock_wav)
    assert session.editor.piece.events[0].locked == (writes == 2)
    act(session, "undo")
    assert session.editor.piece.events == first


def test_a_second_studio_does_not_overwrite_the_first(rock_wav):
    first, second = session_on(rock_wav), session_on(rock_wav)
    act(first, "mark", index=0, locked=True)
    with pytest.raises(StaleView):
        act(second, "mark", index=1, locked=True)
    act(second, "mark", index=1, locked=True)
    assert [event.locked for event in session_on(rock_wav).editor.piece.events[:3]] == [True, True, False]


@pytest.mark.parametrize("by_s", [0.01, 0.12, None])
def test_an_onset_changes_only_its_own_beats_and_pages(tmp_path, by_s):
    session = session_on(save(tmp_path / "long.wav", groove(ROCK, tempo=120, bars=10)[0]))
    before, keys = session.editor.piece, session.state()["piece"]["page_keys"]
    onset_s = before.segments[12].onset_s
    act(session, "onset", index=12, time=by_s and onset_s + by_s)

    def far(piece):
        return [(e.onset_s, e.key, e.level) for e in piece.events if abs(e.onset_s - onset_s) > 0.6]

    assert far(session.editor.piece) == far(before)
    assert session.editor.piece.segments != before.segments
    assert session.state(keys)["piece"]["pages"][-1] is None


def test_taps_give_the_beats_and_weights_move_the_map(rock_wav):
    session = session_on(rock_wav)
    act(session, "tap", times=[1.22, 2.38, 3.63, 4.79])
    assert session.editor.piece.notate().bars[0].tempo == 50
    plain = answers.map_points(session, "pca", ("", ""))
    act(session, "change", options={"weights": {"centroid": 1}})
    assert answers.map_points(session, "pca", ("", "")) != plain


def test_scripts_have_their_type_whatever_the_system_says(start_studio, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import mimetypes; mimetypes.add_type('text/plain', '.js')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with urlopen(start_studio().address + "studio/static/studio.js") as answer:
        assert answer.headers.get_content_type() == "text/javascript"


def test_ids_last_through_edits_undo_and_a_restart_and_none_is_given_twice(tmp_path):
    session = session_on(save(tmp_path / "drums.wav", groove(ROCK, tempo=120, bars=2)[0]))

    def by_id():
        return {event.id: event for event in session.editor.piece.events}

    first, edited = by_id(), session.editor.piece.events[3].id
    act(session, "edit", index=3, note={"dynamic": "fff"})
    assert list(by_id()) == list(first) and by_id()[edited].dynamic == "fff"
    act(session, "add", index=0)
    spent = set(by_id())
    act(session, "undo")
    assert list(by_id()) == list(first)
    session = session_on(session.history.path)
    act(session, "edit", index=3, note={"dynamic": "fff"})  # it changes nothing
    assert session.history.can_redo
    act(session, "add", index=1)
    assert session.editor.piece.events[session.added].id not in spent
    before = by_id()
    act(session, "change", options={"density": 0.1})
    assert by_id()[edited].dynamic == "fff"
    for number, event in by_id().items():
        assert event.onset_s == before[number].onset_s if number in before else number > max(before)
