"""What the benchmarks have in common."""

from __future__ import annotations

from collections.abc import Sequence

SCHEMA_FOLDER = "musicxml-schema"  # within DATA


def print_table(heading: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    for row in (heading, ["---"] * len(heading), *rows):
        print("| " + " | ".join(row) + " |")
