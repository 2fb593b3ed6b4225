import csv
import json
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

import technocat
from technocat.errors import FormatError, OutputError, TechnocatWarning
from technocat.notation.writers.engraving import find_lilypond
from technocat.output import sounds, writing
from tests.sounds import RATE, save

TEXTS = "musicxml,ly,midi,csv,json"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_piece_engraves_again_to_the_same_bytes(rock_piece, tmp_path):
    rock_piece.notate().write(tmp_path / "a", formats=TEXTS + ",preview,mosaic")
    loaded = technocat.load_piece(tmp_path / "a/piece.json")
    assert loaded == rock_piece
    loaded.notate().write(tmp_path / "b", formats=TEXTS + ",preview,mosaic")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


def test_level_offset_and_phase_do_not_change_the_notes(rock_wav, rock_piece, tmp_path):
    samples = soundfile.read(rock_wav)[0] / 100
    other = technocat.compose(save(tmp_path / "a.wav", np.c_[samples + 0.01, -samples], subtype="DOUBLE"))
    assert other.events == rock_piece.events


def test_the_papers_table_and_mosaic(rock_wav, tmp_path):
    piece = technocat.compose(rock_wav, preset="paper")
    piece.notate().write(tmp_path, formats="csv,mosaic")
    rows = list(csv.reader((tmp_path / "matches.csv").read_text().splitlines()))[1:]
    names = [[re.fullmatch(r"(\d+)_(.+)-(ATT|DEC)_(\d+)", row[column]).groups() for row in rows] for column in (0, 2)]
    assert [name[2] for name in names[0]] == [name[2] for name in names[1]] == ["ATT", "DEC"] * 24
    assert int(names[0][2][0]) + int(names[0][2][3]) == int(names[0][3][0])
    assert int(names[0][2][0]) == pytest.approx(0.3 * RATE, abs=0.025 * RATE)
    assert all(0 <= float(row[1]) <= 1 for row in rows)
    assert soundfile.info(tmp_path / "mosaic.wav").duration == pytest.approx(
        sum(int(n[3]) for n in names[1]) / 48000, abs=0.01
    )


def test_table_one_holds_the_true_nearest_neighbours(rock_wav):
    seen = []
    piece = technocat.compose(
        rock_wav, match="nearest", select=lambda request: seen.append(request) or technocat.select(request)
    )
    sounds, target = list(seen[0].palette.corpus), seen[0].target.descriptors
    everything = np.concatenate([[sound.measured.descriptors for sound in sounds], target])
    scaled = (everything - everything.min(axis=(0, 1))) / np.ptp(everything, axis=(0, 1))
    nearest = np.linalg.norm(scaled[len(sounds) :, None] - scaled[: len(sounds)], axis=3).argmin(axis=1).ravel()
    assert [match.sample for match in piece.matches] == [sounds[index].id for index in nearest]


def test_an_edited_score_is_kept_unless_forced(rock_piece, tmp_path):
    score = rock_piece.notate()
    score.write(tmp_path, formats=TEXTS)
    rock_piece.notate(title="Again").write(tmp_path, formats=TEXTS)
    (tmp_path / "score.ly").write_text("% mine")
    before = contents(tmp_path)
    with pytest.raises(OutputError, match=r"score\.ly: has been edited"):
        score.write(tmp_path, formats=TEXTS)
    assert contents(tmp_path) == before
    score.write(tmp_path, formats=TEXTS, force=True)
    assert (tmp_path / "score.ly").read_text().startswith("\\version")


def test_an_input_is_never_written_over(rock_wav, tmp_path):
    piece = technocat.compose(shutil.copy(rock_wav, tmp_path / "preview.wav"), end=1)
    with pytest.raises(OutputError, match="an input"):
        piece.notate().write(tmp_path, formats="preview", force=True)


def test_a_run_that_is_stopped_leaves_nothing(rock_piece, tmp_path, monkeypatch):
    def stop(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(sounds, "write_mosaic", stop)
    with pytest.raises(KeyboardInterrupt):
        rock_piece.notate().write(tmp_path / "new/folder", formats="musicxml,mosaic")
    assert not list(tmp_path.iterdir())


def test_without_lilypond_there_is_still_a_pdf(rock_piece, tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "find_lilypond", lambda: None)
    with pytest.warns(TechnocatWarning, match="LilyPond was not found"):
        (page,) = rock_piece.notate().write(tmp_path, formats="pdf")
    assert page.name == "score.pdf"
    assert page.read_bytes().startswith(b"%PDF")
    with pytest.warns(TechnocatWarning, match="LilyPond was not found"):
        (short,) = rock_piece.section(end=0.6).notate().write(tmp_path / "short", formats="pdf")
    assert page.stat().st_size > short.stat().st_size


def test_a_file_that_another_program_holds_stops_the_run_before_any_change(rock_piece, tmp_path, monkeypatch):
    rock_piece.notate().write(tmp_path, formats="ly,musicxml,midi")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    replace = Path.replace

    def as_on_windows(path, target):
        if tmp_path / "score.musicxml" in (path, Path(target)):
            raise PermissionError
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(technocat.TechnocatError, match=r"score\.musicxml: .* open in another program"):
        rock_piece.notate(title="Another").write(tmp_path, formats="ly,musicxml,midi")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("folder", ["opt/homebrew/bin", "Applications/lilypond-2.24.4/bin", "lilypond-2.24.4/bin"])
def test_lilypond_is_found_where_its_installers_put_it(folder, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setitem(sys.modules, "lilypond", None)
    (tmp_path / folder).mkdir(parents=True)
    (tmp_path / folder / "lilypond").touch(0o755)
    assert find_lilypond(tmp_path) == str(tmp_path / folder / "lilypond")


def test_names_cannot_become_spreadsheet_formulas(rock_wav, tmp_path):
    (tmp_path / "a.toml").write_text('[[players]]\ninstruments = ["=1+1"]\n[instruments."=1+1"]')
    technocat.compose(rock_wav, ensemble=tmp_path / "a.toml", end=1).notate().write(tmp_path, formats="csv")
    assert {row["instrument"] for row in csv.DictReader((tmp_path / "matches.csv").read_text().splitlines())} == {
        "'=1+1"
    }


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda piece: piece.update(format_version=99), "format version 99"),
        (lambda piece: piece.pop("format"), "not a technocat piece"),
        (lambda piece: piece["events"][1].update(dynamic="loud"), "events 2: 'loud' is not a dynamic"),
        (lambda piece: piece["events"][0].update(instrument="cowbel"), "did you mean 'cowbell'"),
        (lambda piece: piece["pulse"].update(beats_s=[1, 0]), "at least two beats"),
    ],
)
def test_a_wrong_piece_file_is_explained(rock_piece, tmp_path, change, message):
    (path,) = rock_piece.notate().write(tmp_path, formats="json")
    piece = json.loads(path.read_text())
    change(piece)
    path.write_text(json.dumps(piece))
    with pytest.raises(FormatError, match=rf"piece\.json: .*{message}"):
        technocat.load_piece(path)


def test_arguments_of_the_wrong_kind_are_explained(rock_wav):
    assert technocat.load_ensemble(["cello", "flute"]) == technocat.load_ensemble("flute,cello")
    for call, message in (
        (lambda: technocat.compose([rock_wav]), "one path"),
        (lambda: technocat.compose(np.zeros(9)), "Audio"),
        (lambda: technocat.compose(rock_wav, ensemble=3), "list of instruments"),
        (lambda: technocat.learn((rock_wav, "tune.mid")), "list of pairs"),
        (lambda: technocat.learn([("tune.mid", rock_wav)]), "recording first"),
        (lambda: technocat.texture(rock_wav, morph="0,1"), "at least two"),
    ):
        with pytest.raises(technocat.TechnocatError, match=message):
            call()
