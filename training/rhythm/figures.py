"""Keyboard and solo figuration, of which the corpus has little, made by breaking up the chords of a chorale."""

from __future__ import annotations

import numpy as np

from training.rhythm.passage import Passage


def figured(chorale: Passage, random: np.random.Generator) -> Passage:
    """One figure of even notes runs through each beat's chord: alone, or under the tune, or over the bass."""
    a_beat = int(random.choice([2, 3, 4, 6], p=[0.15, 0.35, 0.4, 0.1]))
    dotted = a_beat % 3 == 0 and random.random() < 0.75
    notes, figure = chorale.notes, _figure(a_beat, random)
    texture = random.choice(["alone", "tune", "bass", "both"])
    kept_parts = {"alone": [], "tune": [0], "bass": [notes[:, 3].max()], "both": [0, notes[:, 3].max()]}[texture]
    rows = notes[np.isin(notes[:, 3], kept_parts)]
    if a_beat % 3 == 0:  # an off-beat eighth becomes the last of three
        rows[:, :2] = np.floor(rows[:, :2]) + np.interp(rows[:, :2] % 1, (0, 0.25, 0.5, 0.75), (0, 1 / 3, 2 / 3, 5 / 6))
    running, restless = [], random.uniform(0, 0.6)
    for beat in range(int(np.ceil(notes[0, 0])), int(notes[-1, 0])):
        chord = np.sort(notes[(notes[:, 0] <= beat) & (notes[:, 1] > beat), 2])
        if len(chord) < 4:
            continue
        voices = _figure(a_beat, random) if random.random() < restless else figure
        keys = chord[voices] + 12 * (voices == 0) * (texture != "tune")
        if random.random() < restless:  # a scale from the figure's first note
            scale = np.flatnonzero(np.isin(np.arange(128) % 12, notes[np.abs(notes[:, 0] - beat) < 3, 2] % 12))
            keys = scale[np.searchsorted(scale, keys[0]) + random.choice([-1, 1]) * np.arange(a_beat)]
        running += [[beat + n / a_beat, beat + (n + 1) / a_beat, key, 1, 0] for n, key in enumerate(keys)]
    rows = np.vstack([rows, np.reshape(running, (-1, 5))]) * ([1.5, 1.5, 1, 1, 1] if dotted else 1)
    count = chorale.count if chorale.count == 3 else int(random.choice([2, 4], p=[0.5, 0.5] if dotted else [0.2, 0.8]))
    return Passage(chorale.work, "figured", *((3 * count, 8) if dotted else (count, 4)), rows[np.argsort(rows[:, 0])])


def _figure(length: int, random: np.random.Generator) -> np.ndarray:
    """Voices, counted from the bass. It tends to begin on an outer one."""
    first = random.choice(4, p=[0.5, 0.1, 0.1, 0.3])
    return (first + np.r_[0, np.cumsum(random.choice([1, 2, 3], length - 1, p=[0.45, 0.2, 0.35]))]) % 4
