"""The score as played: a function of the Score and the corpus, and of nothing else."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from technocat.corpus.loading import load_sounds
from technocat.corpus.palette import DAMPING_S, FLAM_LEAD_S, Palette, Voicing, ring_ends_s, roll_times_s
from technocat.errors import CorpusError
from technocat.notation.playing_out import played_out
from technocat.notation.reading import ReadNote, read_part
from technocat.notation.score import ScoreData
from technocat.render.mixing import OUTPUT_RATE_HZ, Sounding, write_mix
from technocat.render.pitched import pitched_soundings


def write_preview(path: Path, score: ScoreData, palette: Palette) -> None:
    notes = [note for part in score.parts for note in read_part(part)]
    if missing := sorted({note.technique.label for note in notes if note.technique.key not in palette.sounds}):
        raise CorpusError(f"{path.name}: the corpus has no sound for {', '.join(missing)}")
    pitched = pitched_soundings(
        [one for note in notes if note.pitch is not None for one in played_out(note, score)], palette
    )
    notes = [note for note in notes if note.pitch is None]
    ends_s = ring_ends_s([(n.technique, score.seconds(n.start), score.seconds(n.end), n.gesture) for n in notes])
    strokes = [
        (*stroke, end_s) for note, end_s in zip(notes, ends_s, strict=True) for stroke in _strokes(note, score, palette)
    ]
    samples = load_sounds({voicing.sound for voicing, _, _ in strokes}, OUTPUT_RATE_HZ)
    soundings = pitched
    for voicing, start_s, end_s in strokes:
        whole = samples[voicing.sound.id]
        length = int(min(len(whole), (end_s - start_s + DAMPING_S) * OUTPUT_RATE_HZ))
        fade = int(DAMPING_S * OUTPUT_RATE_HZ) if length < len(whole) else 0
        # A first beat may lie a few milliseconds before the recording; its attack must not be lost.
        start = max(round(start_s * OUTPUT_RATE_HZ), 0)
        soundings += [Sounding(whole, start, length, 10 ** (voicing.gain_db / 20), fade)] * (length > 0)
    write_mix(path, soundings, round(score.target_duration_s * OUTPUT_RATE_HZ), exactly=score.repeats)


def _strokes(note: ReadNote, score: ScoreData, palette: Palette) -> Iterator[tuple[Voicing, float]]:
    start_s = score.seconds(note.start)
    if note.gesture != "roll":
        yield palette.voicing(note.technique, note.level), start_s - FLAM_LEAD_S * (note.gesture == "grace")
        return
    times_s = roll_times_s(note.technique, start_s, score.seconds(note.end))
    levels = np.interp(times_s, [score.seconds(at) for at, _ in note.levels], [level for _, level in note.levels])
    for time_s, level in zip(times_s.tolist(), levels.tolist(), strict=True):
        yield palette.roll_voicing(note.technique, level), time_s
