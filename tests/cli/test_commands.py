import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import technocat

ROOT = Path(__file__).parents[2]
ALL_FILES = {
    "score.musicxml",
    "score.ly",
    "score.pdf",
    "score.mid",
    "preview.wav",
    "mosaic.wav",
    "matches.csv",
    "piece.json",
    "report.html",
}


def python(*arguments, cwd, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True, check=True
    ).stdout


def test_score_then_engrave(run, rock_wav, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, out, errors = run("score", rock_wav)
    assert (status, errors) == (0, [])
    assert "4/4 at 100" in out
    assert {path.name for path in Path("scores/rock").glob("[!.]*")} == ALL_FILES
    assert Path("scores/rock/score.pdf").read_bytes().startswith(b"%PDF")
    status, out, errors = run("engrave", "scores/rock/piece.json", "--formats", "musicxml", "--parts", "--meter", "3/4")
    assert (status, len(list(Path("scores/rock/parts").iterdir()))) == (0, 3)
    assert "3/4" in out
    (warning,) = errors
    assert "piece.json, preview.wav, report.html, score.ly, score.mid, score.pdf, from an earlier version" in warning


def test_only_files_of_another_version_are_called_left_over(run, rock_wav, tmp_path):
    out = tmp_path / "out"
    assert run("score", rock_wav, "-o", out, "--formats", "json,midi", "--tempo", "100")[::2] == (0, [])
    assert run("engrave", out, "--formats", "musicxml", "--parts")[::2] == (0, [])
    _, _, (warning,) = run("score", rock_wav, "-o", out, "--formats", "json,musicxml", "--ensemble", "drumkit")
    assert "also holds parts/, score.mid, from" in warning


@pytest.mark.parametrize(("option", "message"), [("--parts", "no parts"), ("--microtones", "quarter-tones")])
def test_an_option_that_changes_nothing_is_named(run, rock_wav, tmp_path, option, message):
    _, _, (warning,) = run("score", rock_wav, "-o", tmp_path, "--formats", "json", option)
    assert message in warning


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--ensemble", "percusion"], "did you mean 'percussion'"),
        (["--tempi", "60"], "--tempo"),
        (["--formats", "pfd"], "did you mean 'pdf'"),
        (["--match", "stroke"], "did you mean 'strokes'"),
        (["--meter", "4/3"], "'4/3' is not like"),
        (["--tempo", "nan"], "tempo: expected a number"),
        (["--density", "2"], "density must be from 0 to 1"),
        (["--start", "99"], "rock.wav: the start is past its end"),
        (["--corpus", "nowhere"], "nowhere: no such file"),
        (["--beats", "nothing.txt"], "nothing.txt: no such file"),
        (["-o", "file/out"], "file/out: "),
        (["-o", "scores/out.pdf"], "name a folder"),
        (["--ensemble", "drumkt,flute"], "did you mean 'drumkit'"),
        (["--ensemble", "tam-tam"], "--corpus"),
    ],
)
def test_bad_input_gets_one_line(run, rock_wav, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    Path("file").touch()
    status, _, (line,) = run("score", rock_wav, *arguments)
    assert status != 0
    assert message in line
    assert not Path("scores").exists()


def test_listings(run):
    assert run("--version")[1] == f"technocat {technocat.__version__}\n"
    assert "Examples:" in run("score", "--help")[1]
    assert all(name in run("instruments")[1] for name in ("solo-percussion", "drumkit", "high-conga"))


def test_help_loads_no_numpy(tmp_path):
    assert python("-c", "import sys, technocat.cli; print('numpy' in sys.modules)", cwd=tmp_path) == "False\n"


def test_separate_runs_give_the_same_bytes_with_a_cold_or_a_warm_cache(rock_wav, tmp_path, empty_cache):
    for name in "12":
        arguments = ("score", rock_wav, "-o", name, "--seed", "7", "--formats", "musicxml,ly,midi,csv,json,preview")
        python("-m", "technocat", *arguments, cwd=tmp_path, PYTHONHASHSEED=name)
    assert (tmp_path / "1/.technocat.json").read_text() == (tmp_path / "2/.technocat.json").read_text()


def test_the_wheel_works_away_from_the_checkout(rock_wav, tmp_path):
    python("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    script = "import technocat as t, sys; print(t.__file__, len(t.compose(sys.argv[1], ensemble='drumkit').events))"
    file, events = python("-c", script, rock_wav, cwd=tmp_path / "site").split()
    assert Path(file).is_relative_to(tmp_path)
    assert int(events) > 24


@pytest.mark.parametrize("script", sorted((ROOT / "scores").glob("*.py")), ids=lambda path: path.stem)
def test_example_scripts_write_their_results(script, tmp_path):
    python(script, cwd=tmp_path)
    assert soundfiles(tmp_path / "scores" / script.stem)


def soundfiles(folder):
    return [path for path in folder.rglob("*.wav") if path.stat().st_size > 100_000]
