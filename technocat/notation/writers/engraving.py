"""A PDF from LilyPond."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

from technocat.errors import OutputError

NO_LILYPOND_HINT = "LilyPond was not found, so the pages are plainer; install it from lilypond.org"
_FOLDERS = (
    "opt/homebrew/bin",
    "usr/local/bin",
    "opt/local/bin",
    "home/linuxbrew/.linuxbrew/bin",
    "opt/lilypond*/bin",
    "Applications/lilypond*/bin",
    "Applications/LilyPond*.app/Contents/Resources/bin",
)
_OWN_FOLDERS = (
    "[lL]ily[pP]ond*/bin",
    "[lL]ily[pP]ond*/usr/bin",
    "[lL]ily[pP]ond*/lilypond*/bin",
    "Applications/lilypond*/bin",
)


def find_lilypond(root: Path = Path("/")) -> str | None:
    """The one on PATH, else the one that pip installed, else the newest where installers and Homebrew put it."""
    if found := shutil.which("lilypond"):
        return found
    with suppress(ImportError):
        import lilypond

        if found := shutil.which("lilypond", path=Path(lilypond.executable()).parent):
            return found
    tops = [
        Path(os.environ[name]) for name in ("ProgramFiles", "ProgramFiles(x86)", "LOCALAPPDATA") if name in os.environ
    ]
    folders = [folder for pattern in _FOLDERS for folder in sorted(root.glob(pattern), reverse=True)]
    folders += [
        one
        for top in (*tops, root, Path.home())
        for pattern in _OWN_FOLDERS
        for one in sorted(top.glob(pattern), reverse=True)
    ]
    return next(filter(None, (shutil.which("lilypond", path=folder) for folder in folders)), None)


def lilypond_environment(program: str) -> dict[str, str]:
    """Debian's LilyPond looks for its compiled Scheme in the wrong place, and takes three times as long without it."""
    prefix = Path(program).resolve().parent.parent
    compiled = list(prefix.glob("lib/*-linux-*/lilypond/*/ccache"))
    return ({"LILYPOND_LIBDIR": str(compiled[0].parent)} if len(compiled) == 1 else {}) | dict(os.environ)


def pdf_bytes(lilypond_text: str, program: str) -> bytes:
    with tempfile.TemporaryDirectory(prefix="technocat-") as scratch:
        Path(scratch, "score.ly").write_text(lilypond_text, encoding="utf-8")
        command = [str(Path(program).absolute()), "--loglevel=ERROR", "-dno-point-and-click", "score.ly"]
        run = subprocess.run(
            command,
            cwd=scratch,
            env=lilypond_environment(program),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            check=False,
        )
        if run.returncode or not Path(scratch, "score.pdf").is_file():
            said = [line for line in run.stderr.decode(errors="replace").splitlines() if line.strip()]
            cause = next((line for line in said if "error" in line), said[-1] if said else f"exit {run.returncode}")
            raise OutputError(
                f"score.pdf: LilyPond failed ({cause.strip()}); leave pdf out of --formats, or use 2.24 or later"
            )
        return Path(scratch, "score.pdf").read_bytes()
