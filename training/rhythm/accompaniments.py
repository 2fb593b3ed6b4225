"""Songs and dances with one chord a bar, of which the corpus has few, made from the harmony of a chorale."""

from __future__ import annotations

import numpy as np

from training.rhythm.passage import Passage

_METERS = {(2, 4): 0.08, (3, 4): 0.3, (4, 4): 0.37, (6, 8): 0.13, (9, 8): 0.07, (12, 8): 0.05}
# The onsets within one beat, as parts of it, and how often each is drawn.
_SIMPLE_CELLS = {(0,): 0.42, (0, 0.5): 0.33, (): 0.09, (0.5,): 0.05, (0, 0.75): 0.04, (0, 0.25, 0.5, 0.75): 0.07}
_DOTTED_CELLS = {(0,): 0.2, (0, 2 / 3): 0.25, (0, 1 / 3, 2 / 3): 0.5, (1 / 3, 2 / 3): 0.05}
_MOST_BARS = 32


def _drawn(odds: dict, random: np.random.Generator) -> tuple:
    return list(odds)[random.choice(len(odds), p=list(odds.values()))]


def _rhythm(beats: int, cells: dict, random: np.random.Generator) -> list[float]:
    usual, sameness = _drawn(cells, random), random.random()
    chosen = [usual if random.random() < sameness else _drawn(cells, random) for _ in range(beats)]
    return [beat + part for beat, cell in enumerate(chosen) for part in cell] or [0]


def accompanied(chorale: Passage, random: np.random.Generator) -> Passage:
    """A tune, one pattern of whole or broken chords, and a bass: all three, or some."""
    count, unit = _drawn(_METERS, random)
    beats, cells, quarters = (count // 3, _DOTTED_CELLS, 1.5) if unit == 8 else (count, _SIMPLE_CELLS, 1.0)
    pattern, tunes = _rhythm(beats, cells, random), [_rhythm(beats, cells, random) for _ in range(3)]
    is_broken, voices = random.random() < 0.6, 1 + np.cumsum(random.choice([1, 1, 2], len(pattern))) % 3
    bass_starts = [0, 2] if beats == 4 and random.random() < 0.4 else [0]
    bass_length = random.choice([1, beats / len(bass_starts)], p=[0.35, 0.65])
    notes, rows = chorale.notes, []
    chords = [np.sort(notes[(notes[:, 0] <= at) & (notes[:, 1] > at), 2]) for at in range(int(notes[-1, 0]))]
    for bar, chord in enumerate([chord for chord in chords if len(chord) >= 4][:_MOST_BARS]):
        line = bar * beats
        rows += [[line + at, line + at + bass_length, chord[0], 2, 0] for at in bass_starts]
        for at, end, voice in zip(pattern, [*pattern[1:], beats], voices, strict=True):
            rows += [[line + at, line + end, key, 1, 0] for key in ([chord[voice]] if is_broken else chord[1:4])]
        tune, key = [0] if bar % 4 == 3 else sorted({0, *tunes[random.integers(3)]}), chord[3] + 12
        scale = np.flatnonzero(np.isin(np.arange(128) % 12, notes[:, 2][bar : bar + 24] % 12))
        for at, end in zip(tune, [*tune[1:], beats], strict=True):
            rows.append([line + at, line + end, key, 0, 0])
            key = scale[
                np.clip(np.searchsorted(scale, key) + random.choice([-2, -1, -1, 0, 1, 1, 2]), 0, len(scale) - 1)
            ]
    table = np.array(sorted(rows)) * [quarters, quarters, 1, 1, 1]
    silent_part = random.choice([-1, 0, 1], p=[0.45, 0.35, 0.2])
    return Passage(chorale.work, "accompanied", count, unit, table[table[:, 3] != silent_part])
