"""A drum score against labelled strokes."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from benchmarks.judge.beats import judge_beats
from benchmarks.judge.effort import reading_load
from benchmarks.judge.musicxml import read_score
from benchmarks.judge.times import MOST_OFFSET_S, f_measure, merged

_DRUM_KEYS = {"KD": {35, 36}, "SD": {38, 40}, "HH": {42, 44, 46}}  # General MIDI
_OFFSET_STEP_S = 0.005
_CLOSE_WINDOW_S = 0.02  # decides among offsets that match equally many strokes


def read_hits(track: str) -> list[tuple[float, str]]:
    """`track`.hits holds seconds and a class."""
    rows = [line.split() for line in Path(track + ".hits").read_text().splitlines() if line.strip()]
    return [(float(time_s), label) for time_s, label in rows]


def judge_hits(times_s: np.ndarray, keys: list[float | None], track: str, *, offset_s: float = 0.0) -> dict:
    """Onset F, and the MIREX F for kick, snare and hi-hat, pooled over the three."""
    hits = read_hits(track)
    weighted = total = 0.0
    for drum, drum_keys in _DRUM_KEYS.items():
        reference_s = merged(time_s for time_s, label in hits if label == drum)
        estimated_s = merged(time_s + offset_s for time_s, key in zip(times_s, keys, strict=True) if key in drum_keys)
        count = len(reference_s) + len(estimated_s)
        weighted += f_measure(reference_s, estimated_s) * count
        total += count
    return {
        "onset_f": f_measure(merged(time_s for time_s, _ in hits), merged(times_s) + offset_s),
        "drum_f": weighted / max(1, total),
    }


def judge_drums(musicxml: Path, track: str) -> dict:
    score = read_score(musicxml)
    times_s, keys = score.struck()
    reference_s = merged(time_s for time_s, _ in read_hits(track))
    offset_s = _best_offset_s(reference_s, merged(times_s))
    strokes = judge_hits(times_s, keys, track, offset_s=offset_s)
    return strokes | judge_beats(score, track, offset_s, reference_s[0], reference_s[-1]) | reading_load(score)


def _best_offset_s(reference_s: np.ndarray, struck_s: np.ndarray) -> float:
    def fit(offset_s: float) -> float:
        moved_s = struck_s + offset_s
        return f_measure(reference_s, moved_s) + f_measure(reference_s, moved_s, _CLOSE_WINDOW_S) / 100

    offsets_s = reference_s[0] - struck_s[0] + np.arange(-MOST_OFFSET_S, MOST_OFFSET_S, _OFFSET_STEP_S)
    return float(max(offsets_s, key=fit))
