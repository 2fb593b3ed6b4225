"""What the benchmarks have in common: tables of figures, and the bars that those must meet."""

from __future__ import annotations

import math
import re
import sys
import tempfile
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

SCHEMA_FOLDER = "musicxml-schema"  # within DATA
Table = Sequence[Sequence[str]]
Figures = dict[str, float]
Measure = Callable[[Path, Path], Figures]  # of a recording, with a scratch folder


class Bar(NamedTuple):
    """It holds for the first number in one column, in each row whose text contains `row`."""

    row: str
    column: int
    at_least: float = -math.inf
    at_most: float = math.inf


def _measured(measure: Measure, track: Path) -> Figures:
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        return measure(track, Path(scratch, "out"))


def mean_and_worst_rows(
    data: Path, title: str, patterns: str, measure: Measure, lower_is_better: Collection[str]
) -> Iterator[list[str]]:
    paths = {path for one in patterns.split() for ending in ("flac", "mp3") for path in data.glob(f"{one}.{ending}")}
    if not (tracks := sorted(path for path in paths if "." not in path.stem)):
        sys.exit(f"{data} has none of {patterns}")
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(partial(_measured, measure), tracks))
    for name in results[0]:
        values = np.array([figures[name] for figures in results], float)
        worst = values.argmax() if name in lower_is_better else values.argmin()
        yield [title, name, f"{values.mean():.3f}", f"{values[worst]:.2f}, {tracks[worst].stem}"]


def print_table(heading: Sequence[str], rows: Table) -> None:
    for row in (heading, ["---"] * len(heading), *rows):
        print("| " + " | ".join(row) + " |")


def exit_by_bars(rows: Table, bars: Sequence[Bar]) -> None:
    """Say which figures miss their bars, and end with status 1 if any does. Rows that were not run are passed over."""
    pairs = [(row, bar) for row in rows for bar in bars if bar.row in " | ".join(row)]
    missed = 0
    for row, bar in pairs:
        number = re.search(r"-?\d+(\.\d+)?(e-?\d+)?", row[bar.column])
        if not number or not bar.at_least <= float(number[0]) <= bar.at_most:
            wanted = f"at least {bar.at_least:g}" if bar.at_most == math.inf else f"at most {bar.at_most:g}"
            print(f"Missed: {' | '.join(row[: bar.column + 1])}, where {wanted} is wanted")
            missed += 1
    print(f"{len(pairs) - missed} of {len(pairs)} bars are met.")
    sys.exit(missed > 0)
