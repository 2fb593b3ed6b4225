"""Pages: a PDF from LilyPond, or where there is none, SVG from Verovio."""

from __future__ import annotations

import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from technocat.errors import OutputError

NO_LILYPOND_HINT = "LilyPond was not found, so the pages are SVG; install it from lilypond.org for a PDF"
_PAPER_TENTHS_MM = {"a4": (2100, 2970), "letter": (2159, 2794)}
# Verovio draws these shapes as plain noteheads unless it is given their glyphs.
_GLYPHS = {"triangle": "noteheadTriangleUpBlack", "la": "noteheadSquareBlack"}
_HEADS = re.compile(rf"<notehead([^>]*)>({'|'.join(_GLYPHS)})</notehead>")


def find_lilypond() -> str | None:
    """The one on PATH, else the one that pip installed."""
    if found := shutil.which("lilypond"):
        return found
    try:
        import lilypond
    except ImportError:
        return None
    return shutil.which(str(lilypond.executable()))


def pdf_bytes(lilypond_text: str, program: str) -> bytes:
    with tempfile.TemporaryDirectory(prefix="technocat-") as scratch:
        Path(scratch, "score.ly").write_text(lilypond_text, encoding="utf-8")
        command = [str(Path(program).absolute()), "--loglevel=ERROR", "-dno-point-and-click", "score.ly"]
        run = subprocess.run(command, cwd=scratch, stdin=subprocess.DEVNULL, capture_output=True, check=False)
        if run.returncode or not Path(scratch, "score.pdf").is_file():
            said = [line for line in run.stderr.decode(errors="replace").splitlines() if line.strip()]
            cause = next((line for line in said if "error" in line), said[-1] if said else f"exit {run.returncode}")
            raise OutputError(
                f"score.pdf: LilyPond failed ({cause.strip()}); leave pdf out of --formats, or use 2.24 or later"
            )
        return Path(scratch, "score.pdf").read_bytes()


def verovio_toolkit(musicxml: bytes, options: dict[str, Any]) -> Any:
    import verovio

    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit(False)
    toolkit.setResourcePath(str(Path(verovio.__file__).with_name("data")))  # its default holds for one thread only
    toolkit.setOptions({"xmlIdSeed": 1, "footer": "none", "svgViewBox": True, **options})
    if not toolkit.loadData(_HEADS.sub(_with_glyph, musicxml.decode())):
        raise OutputError("Verovio could not engrave the score")
    return toolkit


def _with_glyph(notehead: re.Match[str]) -> str:
    return f'<notehead smufl="{_GLYPHS[notehead[2]]}"{notehead[1]}>other</notehead>'


def svg_pages(musicxml: bytes, paper: str) -> list[str]:
    width, height = _PAPER_TENTHS_MM[paper]
    toolkit = verovio_toolkit(musicxml, {"pageWidth": width, "pageHeight": height, "unit": 8})
    return [toolkit.renderToSVG(page) for page in range(1, toolkit.getPageCount() + 1)]
