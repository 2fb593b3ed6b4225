"""Keyboard and solo figuration, of which the corpus has little, made by breaking up the chords of a chorale."""

from __future__ import annotations

import numpy as np

from training.rhythm.passage import Passage

# Count, unit and notes a beat.
_SOLO_METERS = ((2, 4, 4), (3, 4, 2), (3, 4, 4), (4, 4, 2), (4, 4, 4), (6, 8, 3), (9, 8, 3), (12, 8, 3))
_SOLO_KEYS = np.arange(55, 86)
_MOST_BARS = 40
_CADENCE_SHARE = 0.15  # of the phrases, that end on a long note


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


def solo_line(chorale: Passage, random: np.random.Generator) -> Passage:
    """One line of even notes with a harmony a bar, as in a study or a partita.

    It wanders through the chord and the scale in strands. A strand begins with a leap, on a beat or on the note after
    one, so that a leap alone does not give the beat away.
    """
    count, unit, a_beat = _SOLO_METERS[random.integers(len(_SOLO_METERS))]
    beats, quarters = (count // 3, 1.5) if unit == 8 else (count, 1.0)
    notes, rows = chorale.notes, []
    chords = [np.sort(notes[(notes[:, 0] <= at) & (notes[:, 1] > at), 2]) for at in range(int(notes[-1, 0]))]
    late_share, stepwise_share, key = random.uniform(0, 0.8), random.uniform(0.1, 0.6), 67
    for bar, chord in enumerate([chord for chord in chords if len(chord) >= 4][:_MOST_BARS]):
        tones = _SOLO_KEYS[np.isin(_SOLO_KEYS % 12, chord % 12)]
        scale = _SOLO_KEYS[np.isin(_SOLO_KEYS % 12, [*notes[:, 2][4 * bar : 4 * bar + 20] % 12, *chord % 12])]
        if bar % 4 == 0 or random.random() < 0.5:  # otherwise the last bar's shape comes again, as in a sequence
            strands = [
                (random.random() < late_share, random.random() < stepwise_share, random.choice([-1, 1]))
                for _ in range(beats)
            ]
        if bar % 4 == 3 and random.random() < _CADENCE_SHARE:
            key = tones[np.abs(tones - key).argmin()]
            rows.append([bar * beats * quarters, (bar + 1) * beats * quarters, key, 0, random.random() < 0.5])
            continue
        for beat, (is_late, is_stepwise, way) in enumerate(strands):
            for place in range(a_beat):
                ladder = scale if is_stepwise and place else tones
                rungs = -way * random.integers(1, 4) if place == is_late else way
                key = ladder[np.clip(np.abs(ladder - key).argmin() + rungs, 0, len(ladder) - 1)]
                if beat == place == 0 and random.random() < 0.4:
                    key = tones[tones % 12 == chord[0] % 12][0]
                start = bar * beats + beat + place / a_beat
                rows.append([start * quarters, (start + 1 / a_beat) * quarters, key, 0, 0])
    return Passage(chorale.work, "solo", count, unit, np.reshape(rows, (-1, 5)))


def _figure(length: int, random: np.random.Generator) -> np.ndarray:
    """Voices, counted from the bass. It tends to begin on an outer one."""
    first = random.choice(4, p=[0.5, 0.1, 0.1, 0.3])
    return (first + np.r_[0, np.cumsum(random.choice([1, 2, 3], length - 1, p=[0.45, 0.2, 0.35]))]) % 4
