"""Whether the written beats and bar lines fall on the labelled ones."""

from __future__ import annotations

import numpy as np

from benchmarks.judge.score import Score
from benchmarks.judge.times import f_measure

_WINDOW_S = 0.07


def beat_f(labelled_s: np.ndarray, found_s: np.ndarray, first_s: float, last_s: float) -> float:
    """Only beats from the first note to the last count."""

    def inside(times_s: np.ndarray) -> np.ndarray:
        return times_s[(times_s > first_s - _WINDOW_S) & (times_s < last_s + _WINDOW_S)]

    return f_measure(inside(labelled_s), inside(found_s), _WINDOW_S)


def judge_beats(score: Score, track: str, offset_s: float, first_s: float, last_s: float) -> dict:
    """`track`.beats holds seconds and the beat in its bar."""
    beats, bar_lines = [], []
    for index, bar in enumerate(score.bars):
        # A pick-up is the end of a bar that began before the score.
        line = bar.start + bar.length - bar.meter_length if index == 0 else bar.start
        beats += [line + number * bar.beat_length for number in range(int(bar.meter_length / bar.beat_length))]
        bar_lines.append(line)
    beats_s = score.seconds([quarter for quarter in beats if quarter >= 0]) + offset_s
    bar_lines_s = score.seconds([quarter for quarter in bar_lines if quarter >= 0]) + offset_s
    labelled_s, numbers = np.loadtxt(track + ".beats").T[:2]
    return {
        "beat_f": beat_f(labelled_s, beats_s, first_s, last_s),
        "barline_f": beat_f(labelled_s[numbers == 1], bar_lines_s, first_s, last_s),
    }
