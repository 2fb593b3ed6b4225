"""Finding the file that a library's own index names."""

from __future__ import annotations

import unicodedata
from contextlib import suppress
from pathlib import Path


def locate(folder: Path, written: str) -> Path | None:
    """Libraries made on Windows or a Mac have backslashes, and letter case or accents that only those forgive."""
    written = written.replace("\\", "/")
    path = Path("/") if written.startswith("/") else folder
    with suppress(OSError, ValueError, StopIteration):
        for part in filter(None, written.split("/")):
            exact = path / part
            path = (
                exact if exact.exists() else next(p for p in sorted(path.iterdir()) if folded(p.name) == folded(part))
            )
        if path.is_file():
            return path
    return None


def folded(name: str) -> str:
    return unicodedata.normalize("NFC", name.replace("\\", "/")).casefold()
