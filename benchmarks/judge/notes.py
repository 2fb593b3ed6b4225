"""A pitched score against labelled notes."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from scipy import sparse

from benchmarks.judge.beats import judge_beats
from benchmarks.judge.effort import reading_load
from benchmarks.judge.musicxml import read_score
from benchmarks.judge.times import MOST_OFFSET_S

_WINDOW_S = 0.1
_CLOSE_WINDOW_S = 0.04  # decides among offsets that match equally many notes
_WINDOW_SEMITONES = 0.5
_OFFSET_STEP_S = 0.02


def judge_notes(times_s: np.ndarray, keys: list[float], track: str) -> dict:
    """Note F at the best constant offset; `track`.notes holds seconds and MIDI pitch. A doubled note counts once."""
    reference_s, reference_pitches = np.loadtxt(track + ".notes", ndmin=2).T[:2]
    times_s, pitches = np.unique(np.c_[times_s, np.array(keys, dtype=float)], axis=0).T
    same_pitch = np.abs(reference_pitches[:, None] - pitches) <= _WINDOW_SEMITONES
    gaps_s = reference_s[:, None] - times_s

    def hits(offset_s: float, window_s: float = _WINDOW_S) -> int:
        pairs = sparse.csr_matrix(same_pitch & (np.abs(gaps_s - offset_s) <= window_s))
        return int((sparse.csgraph.maximum_bipartite_matching(pairs) >= 0).sum())

    offsets_s = reference_s.min() - times_s.min() + np.arange(-MOST_OFFSET_S, MOST_OFFSET_S, _OFFSET_STEP_S)
    offset_s = float(max(offsets_s, key=lambda one: (hits(one), hits(one, _CLOSE_WINDOW_S))))
    return {"note_f": 2 * hits(offset_s) / (len(reference_s) + len(times_s)), "offset_s": offset_s}


def judge_melody(musicxml: Path, track: str) -> dict:
    """`track`.key, if there is one, holds the number of sharps."""
    score = read_score(musicxml)
    result = judge_notes(*score.struck(), track)
    if Path(track + ".beats").exists():
        onsets_s = np.loadtxt(track + ".notes", ndmin=2)[:, 0]
        result |= judge_beats(score, track, result["offset_s"], onsets_s.min(), onsets_s.max())
    if Path(track + ".key").exists():
        sharps = int(Path(track + ".key").read_text())
        result["key_right"] = float((score.fifths or 0) % 12 == sharps % 12)
    return result | reading_load(score)
