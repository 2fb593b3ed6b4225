"""How like real recordings their scores are, as a Markdown table: python -m benchmarks.likeness DATA"""

from __future__ import annotations

import sys
from functools import partial
from pathlib import Path

import numpy as np
from lxml import etree

import technocat
from benchmarks import judge
from benchmarks.shared import Bar, Figures, exit_by_bars, mean_and_worst_rows, print_table

_PAGE = ("notes a second", "marks a second")
_ROWS = {
    ("repeats", "percussion"): ("follow", "detail"),
    ("repeats", "pierrot"): ("follow", "detail"),
    ("glides", "string-quartet"): ("slides", "detail", "follow"),
    ("glides", "pierrot"): ("slides", "detail", "follow"),
    ("speech", "cello"): ("slides", "follow"),
    ("rings", "chamber-orchestra"): ("follow", "detail", "partials"),
    ("rings", "pierrot"): ("follow", "detail"),
    ("noises", "pierrot"): ("follow", "detail"),
    ("textures", "percussion"): ("distance, dB", "follow"),
    ("drums", "percussion"): ("distance, dB", "follow"),
}
_MEAN, _WORST = 2, 3
_BARS = (
    Bar("repeats, percussion | follow", _MEAN, at_least=0.76),
    Bar("repeats, pierrot | follow", _MEAN, at_least=0.78),
    *(Bar(f"repeats, {name} | detail", _MEAN, at_least=0.76) for name in ("percussion", "pierrot")),
    *(Bar(f"repeats, {name} | detail", _WORST, at_least=0.5) for name in ("percussion", "pierrot")),
    Bar("glides, string-quartet | slides", _MEAN, at_least=0.42),
    Bar("glides, string-quartet | slides", _WORST, at_least=0.1),
    Bar("glides, string-quartet | detail", _MEAN, at_least=0.5),
    Bar("glides, string-quartet | follow", _MEAN, at_least=0.68),
    Bar("speech, cello | slides", _MEAN, at_least=0.48),
    Bar("speech, cello | follow", _MEAN, at_least=0.5),
    Bar("rings, chamber-orchestra | follow", _MEAN, at_least=0.68),
    Bar("rings, chamber-orchestra | detail", _MEAN, at_least=0.54),
    Bar("rings, chamber-orchestra | partials", _MEAN, at_least=0.73),
    Bar("textures, percussion | distance, dB", _MEAN, at_most=6.0),
    Bar("textures, percussion | follow", _MEAN, at_least=0.67),
    Bar("drums, percussion | distance, dB", _MEAN, at_most=5.0),
    Bar("| notes a second", _MEAN, at_most=7),
    *(Bar(f"{name}, pierrot | marks a second", _WORST, at_most=0.7) for name in ("glides", "noises")),
)


def likeness(ensemble: str, names: tuple[str, ...], track: Path, out: Path) -> Figures:
    piece = technocat.compose(track, ensemble=ensemble)
    piece.write(out, formats="preview,musicxml")
    pair, page = (track, out / "preview.wav"), out / "score.musicxml"
    sound = judge.judge_sound(*pair)
    playing = etree.parse(str(page)).xpath("//part[.//pitch or .//unpitched]")
    marks = [len(part.xpath('.//dynamics | .//wedge[@type!="stop"]')) for part in playing]
    figures = {
        "follow": sound["follow"],
        "distance, dB": sound["distance_db"],
        "detail": judge.judge_detail(*pair),
        "slides": judge.judge_slides(*pair),
        "partials": judge.judge_partials(*pair),
        "notes a second": len(judge.read_score(page).notes) / piece.duration_s,
        "marks a second": float(np.mean(marks)) / piece.duration_s,
    }
    return {name: figures[name] for name in (*names, *_PAGE)}


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    table = []
    for (folder, ensemble), names in _ROWS.items():
        measure, title = partial(likeness, ensemble, names), f"{folder}, {ensemble}"
        table += mean_and_worst_rows(Path(sys.argv[1]), title, f"{folder}/*", measure, ("distance, dB", *_PAGE))
    print_table(["recordings", "figure", "mean", "worst"], table)
    exit_by_bars(table, _BARS)


if __name__ == "__main__":
    main()
