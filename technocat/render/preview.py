"""The score as played: a function of the Score and the corpus, and of nothing else."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np

from technocat.corpus.loading import load_sounds
from technocat.corpus.palette import DAMPING_S, FLAM_LEAD_S, Palette, Voicing, ring_ends_s, roll_times_s
from technocat.dynamics import STEP_DB
from technocat.errors import CorpusError
from technocat.notation.reading import ReadNote, read_part
from technocat.notation.score import Score
from technocat.render.mixing import RATE_HZ, Sounding, write_mix
from technocat.render.pitched import RELEASE_S, sustained, tuned


def write_preview(path: Path, score: Score, palette: Palette) -> None:
    notes = [note for part in score.parts for note in read_part(part)]
    if missing := sorted({note.technique.label for note in notes if note.technique.key not in palette.sounds}):
        raise CorpusError(f"{path.name}: the corpus has no sound for {', '.join(missing)}")
    pitched = _pitched_soundings([note for note in notes if note.pitch is not None], score, palette)
    notes = [note for note in notes if note.pitch is None]
    ends_s = ring_ends_s([(n.technique, score.seconds(n.start), score.seconds(n.end), n.gesture) for n in notes])
    strokes = [
        (*stroke, end_s) for note, end_s in zip(notes, ends_s, strict=True) for stroke in _strokes(note, score, palette)
    ]
    samples = load_sounds({voicing.sound for voicing, _, _ in strokes}, RATE_HZ)
    soundings = pitched
    for voicing, start_s, end_s in strokes:
        whole = samples[voicing.sound.id]
        length = int(min(len(whole), (end_s - start_s + DAMPING_S) * RATE_HZ))
        fade = int(DAMPING_S * RATE_HZ) if length < len(whole) else 0
        # A first beat may lie a few milliseconds before the recording; its attack must not be lost.
        start = max(round(start_s * RATE_HZ), 0)
        soundings += [Sounding(whole, start, length, 10 ** (voicing.gain_db / 20), fade)] * (length > 0)
    write_mix(path, soundings, round(score.target_duration_s * RATE_HZ), exactly=score.repeats)


def _pitched_soundings(notes: list[ReadNote], score: Score, palette: Palette) -> list[Sounding]:
    voicings = [palette.voicing(note.technique, note.level, note.pitch) for note in notes]
    samples = load_sounds({voicing.sound for voicing in voicings}, RATE_HZ)
    at_pitch = cache(lambda identifier, semitones: tuned(samples[identifier], semitones))
    soundings = []
    for note, voicing in zip(notes, voicings, strict=True):
        whole, start_s = at_pitch(voicing.sound.id, voicing.semitones), score.seconds(note.start)
        start, gain = max(round(start_s * RATE_HZ), 0), 10 ** (voicing.gain_db / 20)
        length, fade = int((score.seconds(note.end) - start_s + RELEASE_S) * RATE_HZ), int(RELEASE_S * RATE_HZ)
        if note.technique.sustains:
            at_s = np.linspace(start_s, start_s + length / RATE_HZ, length // 1000 + 2)
            levels = np.interp(at_s, [score.seconds(at) for at, _ in note.levels], [level for _, level in note.levels])
            gains = 10 ** ((levels - note.level) * STEP_DB / 20)
            soundings.append(
                Sounding(partial(sustained, whole, length, gains, slurred=note.slurred), start, length, gain, fade)
            )
        elif note.technique.rings or length >= len(whole):
            soundings.append(Sounding(whole, start, len(whole), gain))
        else:
            soundings.append(Sounding(whole, start, length, gain, fade))
    return soundings


def _strokes(note: ReadNote, score: Score, palette: Palette) -> Iterator[tuple[Voicing, float]]:
    start_s = score.seconds(note.start)
    if note.gesture != "roll":
        yield palette.voicing(note.technique, note.level), start_s - FLAM_LEAD_S * (note.gesture == "grace")
        return
    times_s = roll_times_s(note.technique, start_s, score.seconds(note.end))
    levels = np.interp(times_s, [score.seconds(at) for at, _ in note.levels], [level for _, level in note.levels])
    for time_s, level in zip(times_s.tolist(), levels.tolist(), strict=True):
        yield palette.roll_voicing(note.technique, level), time_s
