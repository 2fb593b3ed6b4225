"""Pitched notes as they are played: tuned, sustained for as long as they are written, and released."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import soxr

from technocat.corpus.loading import load_sounds
from technocat.corpus.palette import DETACHING_S, RELEASE_S, Palette
from technocat.model.arrays import Floats
from technocat.model.cores import in_parallel
from technocat.model.dynamics import STEP_DB
from technocat.notation.playing_out import TimedNote
from technocat.render.mixing import OUTPUT_RATE_HZ, Sounding

_ATTACK_S = 0.25
_CROSSFADE = OUTPUT_RATE_HZ // 12
_SLUR_SKIP_S, _SLUR_FADE_S = 0.1, 0.03
_MOST_BENT = 7  # semitones; further off, a sample would lose its colour


def pitched_soundings(notes: Sequence[TimedNote], palette: Palette) -> list[Sounding]:
    notes = _as_bowed(notes)
    voicings = [palette.voicing(note.technique, note.loudest, note.pitch, note.end_s - note.start_s) for note in notes]
    samples = load_sounds({voicing.sound for voicing in voicings}, OUTPUT_RATE_HZ)
    tunings = list(dict.fromkeys((voicing.sound.id, voicing.semitones) for voicing in voicings))
    at_pitch = dict(
        zip(tunings, in_parallel(lambda tuning: _tuned(samples[tuning[0]], tuning[1]), tunings), strict=True)
    )
    soundings = []
    for note, voicing, again_s in zip(notes, voicings, _struck_again_s(notes), strict=True):
        whole, start_s, level = at_pitch[voicing.sound.id, voicing.semitones], note.start_s, note.loudest
        start, gain = max(round(start_s * OUTPUT_RATE_HZ), 0), 10 ** (voicing.gain_db / 20)
        length, fade = int((note.end_s - start_s + RELEASE_S) * OUTPUT_RATE_HZ), int(RELEASE_S * OUTPUT_RATE_HZ)
        if note.technique.sustains:
            levels = np.interp(
                np.linspace(start_s, start_s + length / OUTPUT_RATE_HZ, length // 1000 + 2), *np.array(note.levels).T
            )
            gains = 10 ** ((levels - level) * STEP_DB / 20)
            soundings.append(Sounding(partial(_sustained, whole, length, gains, note), start, length, gain, fade))
        elif note.bends:
            soundings.append(Sounding(partial(_bent, whole, len(whole), note), start, len(whole), gain))
        else:
            ring_s = min(again_s - start_s, np.inf if note.technique.rings else note.end_s - start_s) + RELEASE_S
            length = int(min(ring_s * OUTPUT_RATE_HZ, len(whole)))
            soundings.append(Sounding(whole, start, length, gain, fade * (length < len(whole))))
    return soundings


def _struck_again_s(notes: Sequence[TimedNote]) -> list[float]:
    """When each note's string or bar is next struck, which ends its ring. The notes are one player's, in order."""
    following: dict[float, float] = {}
    times_s = []
    for note in reversed(notes):
        times_s.append(following.get(note.pitch, np.inf))
        following[note.pitch] = note.start_s
    return times_s[::-1]


def _as_bowed(notes: Sequence[TimedNote]) -> list[TimedNote]:
    """A note and those that it slides into are one sound. One that is not slurred on is let go a little early."""
    joined: list[TimedNote] = []
    for note in notes:
        if joined and _slides_into(before := joined[-1], note):
            by = note.pitch - before.pitch
            bends = [(at_s, bend + by) for at_s, bend in note.bends or ((note.start_s, 0.0),)]
            joined[-1] = replace(
                before, end_s=note.end_s, levels=before.levels + note.levels, bends=(*before.bends, *bends)
            )
        else:
            joined.append(note)
    slurred_s = {note.start_s for note in joined if note.slurred}
    return [
        replace(note, end_s=max(note.end_s - DETACHING_S, (note.start_s + note.end_s) / 2))
        if note.technique.sustains and note.end_s not in slurred_s
        else note
        for note in joined
    ]


def _slides_into(before: TimedNote, note: TimedNote) -> bool:
    arrives = bool(before.bends) and (before.end_s, before.pitch + before.bends[-1][1]) == (note.start_s, note.pitch)
    is_near = abs(note.pitch - before.pitch) <= _MOST_BENT
    return arrives and is_near and note.slurred and note.technique is before.technique


def _tuned(samples: Floats, semitones: float) -> Floats:
    return np.asarray(soxr.resample(samples, OUTPUT_RATE_HZ * 2 ** (semitones / 12), OUTPUT_RATE_HZ, "MQ"))


def _sustained(samples: Floats, length: int, gains: Floats, note: TimedNote) -> Floats:
    """Return a sample held for `length`.

    `gains` are spread evenly over the note. A slurred note begins past the sample's attack.
    """
    if note.slurred and len(samples) > 4 * _SLUR_SKIP_S * OUTPUT_RATE_HZ:
        samples = samples[int(_SLUR_SKIP_S * OUTPUT_RATE_HZ) :] * np.minimum(
            np.arange(len(samples) - int(_SLUR_SKIP_S * OUTPUT_RATE_HZ), dtype=np.float32)
            / (_SLUR_FADE_S * OUTPUT_RATE_HZ),
            1,
        )
    held = _bent(samples, length, note) if note.bends else _looped(samples, length)
    return held * np.interp(np.arange(len(held)), np.linspace(0, length, len(gains)), gains).astype(np.float32)


def _bent(samples: Floats, length: int, note: TimedNote) -> Floats:
    """Return the sample read faster or slower, as its pitch rises and falls."""
    semitones = np.interp(note.start_s + np.arange(length) / OUTPUT_RATE_HZ, *np.transpose(note.bends))
    places = np.cumsum(2 ** (semitones / 12)) - 1
    held = _looped(samples, int(places[-1]) + 2) if note.technique.sustains else samples
    return np.asarray(np.interp(places, np.arange(len(held)), held, right=0), np.float32)


def _looped(samples: Floats, length: int) -> Floats:
    """Return the steady middle of a sample, repeated for as long as is needed.

    Each join is made where the waves agree.
    """
    levels = np.sqrt((samples[: len(samples) // 2205 * 2205].reshape(-1, 2205) ** 2).mean(axis=1))
    end = (
        min(int(np.flatnonzero(levels > 0.6 * np.median(levels)).max(initial=0)) * 2205, int(0.8 * len(samples)))
        if len(levels)
        else 0
    )
    first = min(int(_ATTACK_S * OUTPUT_RATE_HZ), end // 3)
    if length <= end or end - first < 4 * _CROSSFADE:
        return samples[:length]
    tail = samples[end - _CROSSFADE : end]
    first += int(np.correlate(samples[first : first + _CROSSFADE + 1500], tail).argmax())
    cycle, fade = samples[first : end - _CROSSFADE].copy(), np.linspace(0, 1, _CROSSFADE, dtype=np.float32)
    # A sample that fades is levelled, or the note would pulse with each turn.
    cycle *= np.geomspace(
        np.linalg.norm(tail) / (np.linalg.norm(cycle[:_CROSSFADE]) + 1e-12) + 1e-12, 1, len(cycle), dtype=np.float32
    )
    cycle[:_CROSSFADE] = cycle[:_CROSSFADE] * fade + tail * (1 - fade)
    return np.concatenate([samples[: end - _CROSSFADE], np.tile(cycle, (length - end) // len(cycle) + 2)])[:length]
