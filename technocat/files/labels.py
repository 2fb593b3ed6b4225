"""Times from the label files of Audacity and Sonic Visualiser, however they were saved."""

from __future__ import annotations

import os
import re
import unicodedata
from pathlib import Path
from typing import Any

from technocat.errors import FormatError
from technocat.files.text import read_text

_TIME = re.compile(r"(?:(?:(\d+):)?(\d+):)?(\d+(?:[.,]\d*)?(?:e[+-]?\d{1,2})?|[.,]\d+)\s*s?", re.IGNORECASE)
_NO_HEADING = re.compile(r"^[-,;#]|\d[.,]\d|^\W*(nan|inf|n/a)", re.IGNORECASE)
_MOST_HEADING_LINES = 5


def read_times_s(path: Path) -> list[float]:
    """The first column, sorted. Headings, comments and Audacity's frequency lines are passed over."""
    text = unicodedata.normalize("NFKC", read_text(path, only_numbers=True))
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1)]
    lines = [
        (number, line)
        for number, line in lines
        if line.strip(',;"') and not re.match(r"\\|#(?![A-Z/0]+[!?]|N/A)", line)
    ]
    rows = [line for _, line in lines if re.match(r"""["']?[\d.,]""", line)]
    comma_separates = _comma_separates(rows, path)
    times_s: list[float] = []
    for count, (number, line) in enumerate(lines):
        quoted = re.match(r"""(["'])(.*?)\1""", line)
        cell = quoted[2].strip() if quoted else re.split(r"[\t;| ,]" if comma_separates else r"[\t;| ]", line)[0]
        if found := _TIME.fullmatch(cell):
            hours, minutes, seconds = found.groups(default="0")
            times_s.append(3600 * int(hours) + 60 * int(minutes) + float(seconds.replace(",", ".")))
        elif times_s or count >= _MOST_HEADING_LINES or _NO_HEADING.search(line):
            raise FormatError(f"{path}: line {number}: '{cell[:30]}' is not a time in seconds, from 0 up")
    if not times_s:
        raise FormatError(f"{path}: there are no times in it")
    return sorted(times_s)


def _comma_separates(rows: list[str], path: Path) -> bool:
    """Whether a comma ends the first column, or is its decimal mark."""
    firsts = [re.split(r"[\t;| ]", row)[0] for row in rows if row[0] not in "\"'"]
    if any(re.match(r"[\d:]*\.\d*,|[\d:]+,(\D|$)|[\d:]+,\d+\.|[\d.]+[eE][+-]?\d+,", first) for first in firsts):
        return True
    if any(first.count(",") > 1 for first in firsts):
        raise FormatError(
            f"{path}: commas mark both decimals and columns in '{max(firsts, key=len)}'; save it with tabs"
        )
    return False


def with_label_files(options: dict[str, Any]) -> dict[str, Any]:
    """The options, with the files that `onsets` and `beats` name read in."""
    named = {name: value for name in ("onsets", "beats") if isinstance(value := options.get(name), str | os.PathLike)}
    return options | {name: read_times_s(Path(value)) for name, value in named.items()}
