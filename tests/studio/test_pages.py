import json
import shutil
from pathlib import Path

from playwright.sync_api import expect

import technocat
from tests.pages import musicxml_notes
from tests.sounds import glide, mix, save

expect.set_options(timeout=30_000)
NASTY = '<img src=x onerror="console.error(1)">'
# Records when each sound is started and stopped, on the audio clock.
SPY = """
window.sounds = [];
for (const name of ["start", "stop"]) {
  const real = AudioBufferSourceNode.prototype[name];
  AudioBufferSourceNode.prototype[name] = function (...times) {
    sounds.push([name, this.loop, ...times]);
    real.apply(this, times);
  };
}"""


def settled(page):
    expect(page.locator("body")).to_have_attribute("aria-busy", "false")


def downloaded_notes(page):
    page.select_option("#format", "musicxml")
    with page.expect_download() as waiting:
        page.click("#download")
    return musicxml_notes(Path(waiting.value.path()).read_bytes())


def saved(studio, folder="*"):
    return json.loads(next(studio.folder.glob(f"scores/{folder}/piece.json")).read_text())


def test_load_change_swap_undo_and_download(page, start_studio, rock_wav, tmp_path, run):
    studio = start_studio()
    page.add_init_script(SPY)
    page.goto(studio.address)
    page.locator("#map circle").last.hover(force=True)
    page.wait_for_function("() => sounds.length > 0")
    page.set_input_files("#file", shutil.copy(rock_wav, tmp_path / f"{NASTY}.wav"))
    expect(page.locator("#title")).to_have_text(NASTY)
    assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
    page.fill("[name=meter]", "3/4")
    page.keyboard.press("Tab")
    expect(page.locator("#summary")).to_contain_text("3/4")
    settled(page)
    before = downloaded_notes(page)
    page.locator("#notation .note .notehead").first.click()
    wanted = page.locator("#swap-1").get_attribute("aria-label").removeprefix("Swap for ")
    page.click("#swap-1")
    expect(page.locator("#inspector h3")).to_have_text(wanted)
    key = next(t.midi_key for t in technocat.load_ensemble("percussion").techniques.values() if t.label == wanted)
    after = downloaded_notes(page)
    assert [note[1] for note in set(after) - set(before)] == [key]

    edited = next(studio.folder.glob("scores/*/piece.json"))
    assert run("engrave", edited, "-o", tmp_path / "engraved", "--formats", "musicxml,json")[0] == 0
    assert musicxml_notes((tmp_path / "engraved/score.musicxml").read_bytes()) == after
    assert technocat.load_piece(tmp_path / "engraved") == technocat.load_piece(edited)
    page.click("#undo")
    settled(page)
    assert downloaded_notes(page) == before
    page.goto(start_studio(tmp_path / "engraved/piece.json").address)
    settled(page)
    assert downloaded_notes(page) == after


def test_by_keyboard_mute_lock_and_onsets(page, start_studio, rock_wav):
    studio = start_studio(rock_wav)
    page.goto(studio.address)
    settled(page)

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)
            settled(page)
        return saved(studio)

    count = len(saved(studio)["segments"])
    muted = press("ArrowRight", "m")["events"][0]
    assert (muted["muted"], muted["locked"]) == (True, True)
    page.focus("[name=density]")
    piece = press("End")
    assert piece["settings"]["density"] == 1
    assert muted in piece["events"]
    page.focus("#notation")
    while page.locator("#inspector p").first.inner_text().endswith("0.00 s"):
        press("ArrowRight")
    moved = press("Shift+ArrowRight")["segments"]
    assert round(moved[1]["onset_s"] - piece["segments"][1]["onset_s"], 4) == 0.01
    assert len(press("Shift+Delete")["segments"]) == count - 1
    assert len(press("Control+z")["segments"]) == count
    box = page.locator("#timeline canvas").bounding_box()
    page.mouse.dblclick(box["x"] + box["width"] * 0.45 / piece["duration_s"], box["y"] + 20)
    settled(page)
    assert [round(segment["onset_s"], 1) for segment in saved(studio)["segments"][1:4]] in (
        [0.3, 0.4, 0.6],
        [0.3, 0.5, 0.6],
    )


def test_dragging_on_the_map_and_an_unplayable_edit(page, start_studio, rock_wav):
    page.goto(start_studio(rock_wav, "--ensemble", "solo-percussion").address)
    settled(page)
    page.keyboard.press("ArrowRight")
    settled(page)
    page.locator("#map .chosen").drag_to(page.locator("#map [data-instrument=cowbell]").last, force=True)
    expect(page.locator("#inspector h3")).to_have_text("Cowbell")
    page.select_option("[name=ensemble]", "Drum kit")
    expect(page.locator("#message")).to_contain_text("unlock it first")
    page.errors.clear()  # the browser logs every refusal
    page.click("#locked")
    page.select_option("[name=ensemble]", "Percussion trio")
    expect(page.locator("#summary")).to_contain_text("Percussion trio")
    settled(page)
    page.locator("#map .chosen").drag_to(page.locator("#map [data-instrument=triangle]").last, force=True)
    expect(page.locator("#inspector .fault")).to_contain_text("no time to change beaters")
    expect(page.locator("#notation .broken").first).to_be_attached()


def test_a_loop_keeps_playing_while_its_pattern_changes(page, start_studio, rock_wav):
    studio = start_studio(rock_wav)
    page.add_init_script(SPY)
    page.goto(studio.address)
    page.click("#loop")
    expect(page.locator("#loop")).to_have_attribute("aria-pressed", "true")
    first = saved(studio, "*/loop")["grains"]
    page.click("button.play")
    page.wait_for_function("() => sounds.length === 1")
    page.click("#pattern")
    page.wait_for_function("() => sounds.length === 3")
    (_, loops, began, _), (_, _, stopped), (_, _, again, offset) = page.evaluate("sounds")
    assert loops
    assert again <= stopped
    assert abs((again - began) % saved(studio, "*/loop")["duration_s"] - offset) < 0.02
    assert saved(studio, "*/loop")["grains"] != first


def test_a_bad_upload_loses_nothing(page, start_studio, rock_wav, tmp_path):
    studio = start_studio(rock_wav)
    page.goto(studio.address)
    settled(page)
    before = saved(studio)
    (tmp_path / "notes.wav").write_text("no sound")
    page.set_input_files("#file", tmp_path / "notes.wav")
    expect(page.locator("#message")).to_contain_text("notes.wav: this is not a recording")
    page.errors.remove("Failed to load resource: the server responded with a status of 400 (Bad Request)")
    expect(page.locator("#title")).to_have_text("rock")
    assert saved(studio) == before
    assert len(list(studio.folder.glob("scores/*"))) == 1


def test_the_report_plays_offline_and_lights_its_notes(page, rock_piece, tmp_path):
    title = "</script>" + NASTY
    (report,) = rock_piece.notate(title=title).write(tmp_path, formats="html")
    page.add_init_script(SPY)
    page.goto(report.as_uri())
    expect(page.locator("h1")).to_have_text(title)
    expect(page.locator("#notation .note")).to_have_count(len(rock_piece.events))
    expect(page.locator("#rows")).to_have_text(f"1 to 30 of {len(rock_piece.matches)}")
    page.keyboard.press(" ")
    expect(page.locator(".sounding").first).to_be_attached()
    page.keyboard.press("1")
    expect(page.locator("[name=target]")).to_have_attribute("aria-pressed", "true")
    page.wait_for_function("() => sounds.length === 3")
    (_, _, began, _), _, (_, _, again, offset) = page.evaluate("sounds")
    assert abs(again - began - offset) < 0.02


def test_notebook_views(rock_piece):
    shown = rock_piece._repr_html_()
    assert shown.count('class="note"') == len(rock_piece.events)
    assert "<audio controls" in shown
    figure = rock_piece.plot()
    assert len(figure.axes[0].collections[2].get_segments()) == len(rock_piece.segments)
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_the_verdict_and_the_silent_players_follow_the_piece(page, start_studio, tmp_path):
    calls = mix([(time_s, glide([80, 82, 80, 82], 0.6)) for time_s in (0.5, 1.7, 2.8, 4.4)], 6)
    piece = technocat.compose(save(tmp_path / "gulls.wav", calls), ensemble="piano,tuba", cast="A=piano", background=0)
    piece.write(tmp_path / "gulls", formats="json,html")
    for address in ((tmp_path / "gulls/report.html").as_uri(), start_studio(tmp_path / "gulls").address):
        page.goto(address)
        expect(page.locator("#verdict")).to_contain_text("A is served worst")
        expect(page.locator("#silence")).to_contain_text("Tuba is silent; --tutti")
    page.click("summary:text('Players and notes')")
    page.check("[name=tutti]")
    expect(page.locator("#silence")).not_to_contain_text("--tutti")
    settled(page)
    page.locator("#notation .note .notehead").first.click()
    page.keyboard.press("m")
    page.click("#judge")
    expect(page.locator("#verdict")).to_contain_text("The preview follows")
