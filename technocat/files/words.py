"""A text file of the words that are said in a recording."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from technocat.errors import FormatError, SettingsError
from technocat.files.text import printable, read_text

MOST_LETTERS = 200_000  # about four hours of speech
_SUBTITLE_TIMES = re.compile(r"^WEBVTT.*$|^(\d+\n)?[\d:.,]+ *--> *[\d:.,]+.*$", re.MULTILINE)
_MARKED_UP = {"{\\rtf": "rich text", "%PDF": "a PDF", "<?xml": "XML", "<!doctype": "a web page", "<html": "a web page"}


def with_words_file(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options, with the file that `words` names read in as lines."""
    given = options.get("words")
    may_be_the_words = isinstance(given, str) and len(given.split()) > 1 and not Path(given).suffix[1:].isalnum()
    if may_be_the_words and not os.path.exists(str(given)):  # noqa: PTH110 (never raises)
        raise SettingsError(f"words: there is no file {given!r:.40}; save the words in a text file, and name that")
    return options | {"words": read_words(Path(given))} if isinstance(given, str | os.PathLike) else options


def read_words(path: Path) -> list[str]:
    """Return the lines that have words. The times of a subtitle file are left out."""
    text = read_text(path)
    for opening, kind in _MARKED_UP.items():
        if text.lstrip().lower().startswith(opening.lower()):
            raise FormatError(f"{path}: this is {kind}; save the words as plain text")
    if len(text) > MOST_LETTERS:
        raise FormatError(f"{path}: over {MOST_LETTERS:,} characters; give just the words that are said")
    lines = [" ".join(printable(line).split()) for line in _SUBTITLE_TIMES.sub("", text).splitlines()]
    if not any(map(str.isalnum, "".join(lines))):
        raise FormatError(f"{path}: there are no words in it")
    return [line for line in lines if line]
