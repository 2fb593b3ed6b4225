"""A composer's sittings in the browser, and the ways in which work could be lost in them."""

import shutil
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

import technocat
from technocat.studio.alternatives import ranked_sounds
from technocat.studio.editor import PieceEditor
from technocat.studio.note_edits import with_event
from tests.hearing.test_sources import bird, knocks
from tests.selection.test_casting import yard
from tests.sounds import ROCK, groove, noise, save, sung
from tests.studio.test_pages import saved, settled


@pytest.fixture(scope="session")
def tune_wav(tmp_path_factory):
    return save(tmp_path_factory.mktemp("tune") / "tune.wav", sung([60, 62, 64, 65, 67, 65, 64, 62] * 3, 0.5))


def opened(page, studio):
    page.goto(studio.address)
    expect(page.locator("#notation .note").first).to_be_attached()
    settled(page)
    return studio


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)
    settled(page)


def click(page, *selectors):
    for selector in selectors:
        page.click(selector)
        settled(page)


def test_a_whole_sitting(page, start_studio, tune_wav):
    studio = start_studio("--ensemble", "string-quartet")
    page.goto(studio.address)
    page.set_input_files("#file", tune_wav)
    expect(page.locator("#title")).to_have_text("tune")
    settled(page)
    first = saved(studio)["events"]
    press(page, "ArrowRight")
    press(page, "ArrowUp", "ArrowUp", "+", "q")
    edited = saved(studio)["events"]
    assert (edited[0]["pitch"], edited[0]["locked"], edited[1:]) == (62, True, first[1:])
    assert edited[0]["duration_s"] == pytest.approx(first[0]["duration_s"] / 2, abs=0.03)
    page.fill("#bars [name=first]", "2")
    page.fill("#bars [name=last]", "5")
    page.click("#bars summary")
    page.fill("[name=bars-only]", "pizzicato")
    click(page, "#remake")
    redone = saved(studio)["events"]
    assert redone[0] == edited[0]
    assert [event["technique"] for event in (redone[1], redone[10], redone[-1])] == [
        "ordinary",
        "pizzicato",
        "ordinary",
    ]
    click(page, "#undo")
    assert saved(studio)["events"] == edited
    click(page, "#redo")
    studio.process.kill()
    opened(page, start_studio(next(studio.folder.glob("scores/*"))))
    assert saved(studio)["events"] == redone
    page.focus("[name=density]")
    press(page, "End")
    assert saved(studio)["events"][10]["technique"] == "pizzicato"
    click(page, "#undo", "#undo")
    assert saved(studio)["events"] == edited
    page.select_option("#format", "musicxml")
    with page.expect_download() as waiting:
        page.click("#download")
    assert waiting.value.suggested_filename == "tune.musicxml"


def test_undo_stays_within_its_piece(page, start_studio, rock_wav, tmp_path):
    studio = opened(page, start_studio(rock_wav))
    page.set_input_files("#file", save(tmp_path / "slow.wav", groove(ROCK, tempo=80, bars=2)[0]))
    expect(page.locator("#title")).to_have_text("slow")
    settled(page)
    before = saved(studio, "slow-studio")
    press(page, "ArrowRight", "l", "Control+z", "Control+z")
    assert saved(studio, "slow-studio") == before
    press(page, "Control+Shift+z")
    assert saved(studio, "slow-studio")["events"][0]["locked"]


def test_a_loop_and_a_texture_leave_the_score_and_its_edits(page, start_studio, rock_wav, tmp_path):
    studio = opened(page, start_studio(rock_wav))
    press(page, "ArrowRight", "m")
    before = saved(studio)
    click(page, "#loop", "#texture")
    thin = saved(studio, "*/texture")["grains"]
    page.focus("[name=layers]")
    press(page, "End")
    assert len(saved(studio, "*/texture")["grains"]) > 5 * len(thin)
    page.set_input_files("#other-file", save(tmp_path / "hiss.wav", 0.3 * noise(4)))
    expect(page.locator("[name=morph]")).to_be_enabled()
    page.focus("[name=morph]")
    press(page, "End")
    assert all("other-" in grain["path"] for grain in saved(studio, "*/texture")["grains"])
    click(page, "#score")
    assert saved(studio) == before
    expect(page.locator("#notation .muted")).to_have_count(1)


def test_an_action_on_a_stale_view_is_refused(page, start_studio, rock_wav):
    studio = opened(page, start_studio(rock_wav))
    press(page, "ArrowRight", "ArrowRight")
    other = page.context.new_page()
    opened(other, studio)
    other.focus("[name=density]")
    press(other, "End")
    press(page, "m")
    expect(page.locator("#message")).to_contain_text("another window")
    page.errors.clear()  # the browser logs every refusal
    expect(page.locator("[name=density]")).to_have_value("1")
    assert not any(event["muted"] for event in saved(studio)["events"])


def test_a_moved_folder_and_a_restart_find_the_work(page, start_studio, rock_wav, tmp_path):
    studio = start_studio()
    page.goto(studio.address)
    page.set_input_files("#file", rock_wav)
    expect(page.locator("#title")).to_have_text("rock")
    press(page, "ArrowRight", "l")
    opened(page, start_studio(rock_wav))
    expect(page.locator("#message")).to_contain_text("your earlier work")
    assert len(list(tmp_path.glob("scores/*"))) == 1
    moved = shutil.move(tmp_path / "scores/rock-studio", tmp_path / "elsewhere")
    opened(page, start_studio(moved))
    expect(page.locator("button[name=target]")).to_be_visible()
    page.focus("[name=density]")
    press(page, "End")
    piece = technocat.load_piece(moved)
    assert (piece.settings.density, piece.events[0].locked) == (1, True)


def test_a_muted_note_can_be_chosen_and_blocks_nothing(page, start_studio, rock_wav):
    opened(page, start_studio(rock_wav))
    press(page, "ArrowRight", "m", "ArrowRight")
    page.locator("#notation .muted .notehead").click()
    expect(page.locator("#muted")).to_have_attribute("aria-pressed", "true")
    page.select_option("[name=ensemble]", "Marimba")
    expect(page.locator("#summary")).to_contain_text("Marimba")


def test_notes_by_mouse_and_alternatives_for_bars(page, start_studio, rock_wav):
    studio = opened(page, start_studio(rock_wav))
    before = saved(studio)["events"]
    click(page, "#notation .note .notehead >> nth=3")
    label = page.inner_text("#inspector h3")
    expect(page.locator("#inspector li").first).not_to_contain_text("not playable")
    click(page, "#swap-0")
    expect(page.locator("#notation .broken")).to_have_count(0)
    expect(page.locator("#inspector h3")).not_to_have_text(label)
    click(page, "#remove")
    assert len(saved(studio)["events"]) == len(before) - 1
    press(page, "ArrowRight", "n")
    assert len(saved(studio)["events"]) == len(before)
    label, box = page.inner_text("#inspector h3"), page.locator("#notation .chosen .notehead").bounding_box()
    page.mouse.move(box["x"] + 3, box["y"] + 3)
    page.mouse.down()
    page.mouse.move(box["x"] + 3, box["y"] - 12)
    page.mouse.up()
    expect(page.locator("#inspector h3")).not_to_have_text(label)
    page.fill("#bars [name=first]", "3")
    page.fill("#bars [name=last]", "3")
    before = saved(studio)["events"]
    click(page, "#versions", "text=Version 2", "#keep-1")
    after = saved(studio)["events"]
    assert after != before
    assert [one for one in after if one["onset_s"] < 4.7] == [one for one in before if one["onset_s"] < 4.7]


def test_beats_objects_and_the_bar_line(page, start_studio, rock_wav):
    studio = opened(page, start_studio(rock_wav))
    piece, box = saved(studio), page.locator("#timeline canvas").bounding_box()

    def x(time_s):
        return box["x"] + box["width"] * time_s / piece["duration_s"]

    page.mouse.click(x(2.43), box["y"] + 190)
    settled(page)
    page.select_option("#weight", "4")
    settled(page)
    assert [round(one["onset_s"], 1) for one in saved(studio)["segments"] if one["weight"] == 4] == [2.4]
    click(page, "#delete")
    assert not [one for one in saved(studio)["events"] if abs(one["onset_s"] - 2.4) < 0.05]
    page.mouse.move(x(1.2), box["y"] + box["height"] - 10)
    page.mouse.down()
    page.mouse.move(x(1.3), box["y"] + box["height"] - 10)
    page.mouse.up()
    settled(page)
    assert np.abs(np.array(saved(studio)["pulse"]["beats_s"]) - 1.3).min() < 0.02
    page.mouse.click(x(0.62), box["y"] + 20)
    click(page, "#barline")
    assert technocat.load_piece(next(studio.folder.glob("scores/*"))).notate().bars[0].length == 1


def test_the_microphone_a_solo_and_a_phone(page, start_studio):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(start_studio().address)
    page.click("#record")
    expect(page.locator("#record")).to_have_text("Stop")
    page.wait_for_timeout(2500)
    page.click("#record")
    expect(page.locator("#title")).to_have_text("microphone")
    assert page.locator("#title").bounding_box()["height"] < 40
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    click(page, "#listening summary", "[aria-label='Solo Percussion 2']")
    with page.expect_request(lambda request: "audio/preview?silent=1,3" in request.url):
        page.click("button.play")
    page.wait_for_timeout(1500)  # the other sounds are fetched too


def test_sources_are_heard_recast_merged_and_corrected(page, start_studio, tmp_path):
    studio = opened(page, start_studio(save(tmp_path / "yard.wav", yard()), "--ensemble", "pierrot"))

    def counts():
        return Counter(segment["source"] for segment in saved(studio)["segments"] if segment.get("shape"))

    expect(page.locator("#source-list .source")).to_have_count(3)
    assert len(set(page.locator(".source-mark").evaluate_all("all => all.map(one => one.style.background)"))) == 3
    click(page, "[aria-label='Hear A']")
    page.select_option("[aria-label='Who plays A']", "cello:pizzicato")
    page.wait_for_function("() => document.body.ariaBusy === 'false'")
    expect(page.locator("#source-list small").first).to_have_text("Cello (pizzicato)")
    assert saved(studio)["settings"]["cast"] == {"A": "cello:pizzicato"}
    page.select_option("[aria-label='Merge C with']", "A")
    expect(page.locator("#source-list .source")).to_have_count(2)
    assert counts() == {"A": 8, "B": 4}
    settled(page)
    press(page, "Escape")
    page.focus("#notation")
    press(page, "ArrowRight")
    other = "B" if next(one for one in saved(studio)["segments"] if one.get("shape"))["source"] == "A" else "A"
    before = counts()[other]
    page.select_option("[aria-label='Move the chosen object to']", other)
    settled(page)
    assert counts()[other] == before + 1
    click(page, "#undo")
    assert counts()[other] == before


def test_the_score_comes_first_and_takes_slurs_hairpins_and_words(page, start_studio, tune_wav):
    page.set_viewport_size({"width": 1440, "height": 900})
    studio = opened(page, start_studio(tune_wav, "--ensemble", "flute"))
    page.click("#building summary")
    for instrument in ("violin", "violin", "viola", "cello", "flute", "clarinet"):
        page.select_option("#add-player", instrument)
    click(page, "#use-players")
    assert len(saved(studio)["ensemble"]["players"]) == 6
    page.locator("#folded summary", has_text="Players and notes").click()
    page.check("#controls [name=tutti]")
    settled(page)
    system, panel = (page.locator(name).first.bounding_box() for name in ("#notation .system", "#notation"))
    assert system["y"] + system["height"] <= panel["y"] + panel["height"]
    click(page, "#panels [value=controls]", "#panels [value=sound]", "#zoom-in")
    assert page.locator("#notation .system").first.bounding_box()["width"] > 1.1 * system["width"]
    click(page, "#panels [value=controls]")
    page.select_option("#controls [name=ensemble]", "Violin")
    settled(page)
    page.focus("#notation")
    was_slurred = saved(studio)["events"][1]["slurred"]
    press(page, "ArrowRight", "ArrowRight", "u", "w")
    page.select_option("#note-hairpin", "fff")
    settled(page)
    page.fill("#note-words", "<b>dolce")
    press(page, "Enter")
    note = saved(studio)["events"][1]
    assert (note["slurred"], note["end_dynamic"], note["words"]) == (not was_slurred, "fff", "<b>dolce")
    expect(page.locator("#notation")).to_contain_text("<b>dolce")
    page.select_option("#note-slide", str(round(note["pitch"] + 3)))
    settled(page)
    assert saved(studio)["events"][1]["slide_to"] == round(note["pitch"] + 3)
    expect(page.locator("#notation .gliss").first).to_be_attached()
    page.select_option("#note-slide", label="none")
    settled(page)
    assert saved(studio)["events"][1].get("slide_to") is None


def test_alternatives_and_refusals_name_the_player_and_the_bar(tune_wav):
    editor = PieceEditor("string-quartet", ())
    editor.open_target(tune_wav)
    labels = [row["label"] for row in ranked_sounds(editor, 0)]
    assert len(set(labels)) == len(labels) and "Violin" not in labels
    editor.current = with_event(editor.piece, 8, replace(editor.piece.events[8], locked=True))
    with pytest.raises(technocat.TechnocatError, match=r"^\w+( \w+)?, bar \d: a locked note"):
        editor.change({}, "flute")


def test_a_source_is_named_reshaped_and_taught_by_a_box(page, start_studio, tmp_path):
    samples = bird() + knocks([1.4, 2.7, 4.1, 5.6, 7.2, 7.8]) + noise(10) / 100
    studio = opened(page, start_studio(save(tmp_path / "garden.wav", samples), "--ensemble", "pierrot"))
    letters = {source["kind"]: source["letter"] for source in saved(studio)["scene"]}
    events = saved(studio)["events"]
    page.fill(f"[aria-label='Name of {letters['strokes']}']", "<b>gate")
    page.keyboard.press("Enter")
    settled(page)
    assert (saved(studio)["settings"]["name"], saved(studio)["events"]) == ({letters["strokes"]: "<b>gate"}, events)

    canvas = page.locator("#timeline canvas")
    canvas.scroll_into_view_if_needed()
    box = canvas.bounding_box()
    page.mouse.move(box["x"] + 0.19 * box["width"], box["y"] + 0.36 * box["height"])
    page.mouse.down()
    page.mouse.move(box["x"] + 0.25 * box["width"], box["y"] + 0.7 * box["height"], steps=4)
    page.mouse.up()
    page.fill("#teach input", "wren")
    page.keyboard.press("Enter")
    expect(page.locator(f"[aria-label='Name of {letters['calls']}']")).to_have_value("wren")
    settled(page)
    assert saved(studio)["settings"]["teach"]["wren"].startswith("1.9")

    page.select_option(f"[aria-label='Shape of {letters['calls']}']", "strokes")
    settled(page)
    assert {segment["shape"] for segment in saved(studio)["segments"]} == {"stroke"}
    assert {source["label"] for source in saved(studio)["scene"]} == {"wren", "<b>gate"}
