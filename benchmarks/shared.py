"""What the benchmarks have in common."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType


def load_judge(data: Path) -> ModuleType:
    sys.path.append(str(data.resolve().parent / "tools"))
    return importlib.import_module("judge")


def print_table(heading: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    for row in (heading, ["---"] * len(heading), *rows):
        print("| " + " | ".join(row) + " |")
