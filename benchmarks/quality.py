"""Every quality figure, beside the paper's method, as a Markdown table.

    python -m benchmarks.quality DATA [--speeds 0.8,1,1.2] [--only drums,textures] [--no-paper] [--valid] [--each]

DATA holds drums/, grooves/ and textures/; the judge, which shares no code with technocat, is DATA/../tools/judge.py.
"""

from __future__ import annotations

import argparse
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

import technocat
from benchmarks.shared import load_judge, print_table

ROWS = {
    ("drums", "drumkit"): ("onset_f", "drum_f", "beat_f", "barline_f", "complex_share", "printed_tempi"),
    ("grooves", "drumkit"): ("onset_f", "drum_f", "beat_f", "barline_f"),
    ("drums", "percussion"): ("onset_f", "distance_db", "notes_a_second"),
    ("textures", "percussion"): ("distance_db", "notes_a_second"),
}
_WORST = {"printed_tempi": max, "most_at_once": max, "shortest_gap_s": min, "violations": sum, "faults": sum}


@dataclass(frozen=True)
class Run:
    data: Path
    track: Path
    ensemble: str
    speed: float
    preset: str | None
    valid: bool


def _at_speed(track: Path, speed: float, folder: Path) -> Path:
    """The recording played faster, pitch and all, with its labels."""
    samples, rate_hz = soundfile.read(track)
    soundfile.write(folder / "track.wav", samples, round(rate_hz * speed), "FLOAT")
    for labels in filter(Path.exists, (track.with_suffix(".hits"), track.with_suffix(".beats"))):
        rows = [line.split() for line in labels.read_text().splitlines() if line.strip()]
        (folder / f"track{labels.suffix}").write_text("".join(f"{float(a) / speed} {b}\n" for a, b in rows))
    return folder / "track.wav"


def measure(run: Run) -> dict[str, float]:
    judge = load_judge(run.data)
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        target, out = _at_speed(run.track, run.speed, Path(scratch)), Path(scratch, "out")
        piece = technocat.compose(target, ensemble=run.ensemble, preset=run.preset)
        score = piece.notate()
        score.write(out, formats=["musicxml", "preview"] + ["ly"] * run.valid)
        read = judge.read_score(out / "score.musicxml")
        figures = judge.judge_sound(target, out / "preview.wav") | judge.player_load(read)
        figures |= {"violations": len(score.check()), "notes_a_second": len(read.notes) / piece.duration_s}
        if target.with_suffix(".hits").exists():
            figures |= judge.judge_drums(out / "score.musicxml", str(target.with_suffix("")))
        if run.valid:
            faults = judge.judge_valid(out)["faults"]
            figures["faults"] = len(faults)
            for fault in faults:
                print(f"{run.track.name}, {run.ensemble}: {fault}")
    return {name: value for name, value in figures.items() if value is not None}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--speeds", default="1,0.8,1.2")
    parser.add_argument("--only", default="", help="sets or ensembles")
    parser.add_argument("--no-paper", action="store_true")
    parser.add_argument("--valid", action="store_true", help="also run LilyPond and MuseScore on every score")
    parser.add_argument("--each", action="store_true", help="also print each recording's figures")
    options = parser.parse_args()
    columns = [(float(speed), None) for speed in options.speeds.split(",")] + [(1.0, "paper")] * (not options.no_paper)
    table = []
    with ProcessPoolExecutor() as pool:
        for (folder, ensemble), names in ROWS.items():
            if options.only and not {folder, ensemble} & set(options.only.split(",")):
                continue
            tracks, results = sorted((options.data / folder).glob("*.flac")), []
            for speed, preset in columns:
                runs = [Run(options.data, track, ensemble, speed, preset, options.valid) for track in tracks]
                results.append(list(pool.map(measure, runs)))
                for track, figures in zip(tracks, results[-1], strict=True) if options.each else ():
                    print(track.stem, ensemble, speed, *(f"{figures[name]:.2f}" for name in (*names, "violations")))
            for name in (*names, "most_at_once", "shortest_gap_s", "violations", *["faults"] * options.valid):
                cells = [_WORST.get(name, np.mean)([one[name] for one in column if name in one]) for column in results]
                table.append([f"{folder}, {ensemble}", name, *(f"{cell:.3g}" for cell in cells)])
    print_table(["set, ensemble", "figure", *(preset or f"speed {speed:g}" for speed, preset in columns)], table)


if __name__ == "__main__":
    main()
