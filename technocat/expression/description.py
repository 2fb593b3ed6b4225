"""What a player did with each written note."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from technocat.analysis.descriptors import Descriptors
from technocat.analysis.pitch import track_pitch
from technocat.expression.alignment import Alignment
from technocat.expression.context import articulation_groups, rests_after, slots
from technocat.expression.envelope import ENVELOPE_HOP_S, detachment, envelope_of, sustain_bounds
from technocat.model.arrays import Floats
from technocat.model.audio import Audio

ALTERATIONS = ("none", "ornament", "consolidation", "fragmentation")
_SILENCE_S = 0.25
_TEMPO_REACH_NOTES = 12
_LONGEST_ORNAMENT_S = 0.15


@dataclass(frozen=True)
class PlayedNote:
    """One note of a recording. Only one that is `clean` (alone, whole and at its pitch) is used as a sample.

    `shape` is its attack level, relative sustain length, sustain slope, centroid and tilt. `duration` and `energy` are
    ratios, to the local tempo and to the recording's mean; `onset` is in quarters. `legato`, `step` (semitones) and
    `step_s` describe the transition to the next note.
    """

    recording: int
    start_s: float
    sustain_from_s: float
    sustain_to_s: float
    end_s: float
    pitch: float
    level: float
    shape: tuple[float, ...]
    group: int
    clean: bool
    duration: float
    onset: float
    energy: float
    legato: float
    step: float
    step_s: float
    alteration: int
    ornament_step: float
    cluster: int = 0

    def __post_init__(self) -> None:
        if not 0 <= self.start_s <= self.sustain_from_s < self.sustain_to_s <= self.end_s or self.level <= 0:
            raise ValueError("a note's times must be in order, and its level above zero")


def describe_notes(audio: Audio, alignment: Alignment, recording: int) -> list[PlayedNote]:
    written, starts_s = alignment.notes, alignment.onsets_s
    next_starts_s = np.append(starts_s[1:], np.inf)
    silent_after = rests_after(written) | (next_starts_s - alignment.ends_s > _SILENCE_S)
    ends_s = np.where(silent_after, alignment.ends_s, next_starts_s)
    envelope = envelope_of(audio.samples, audio.rate_hz)
    firsts, lasts = (
        np.minimum(np.round(times_s / ENVELOPE_HOP_S).astype(int), len(envelope)) for times_s in (starts_s, ends_s)
    )
    bounds = np.array([sustain_bounds(envelope[a:b]) for a, b in zip(firsts, lasts, strict=True)]) + firsts[:, None]
    sustains_s = bounds * ENVELOPE_HOP_S
    levels = np.array([np.sqrt(np.mean(envelope[a:b] ** 2)) for a, b in zip(firsts, lasts, strict=True)])
    colours = Descriptors(("centroid", "tilt")).matrix(audio, sustains_s)
    pitches, steady = _pitches(audio, sustains_s, np.array([note.pitch for note in written]))
    durations, onsets = _timing(np.array([note.start for note in written]), slots(written), starts_s, ends_s[-1])
    notes = []
    for n, group in enumerate(articulation_groups(silent_after)):
        sustain, joined = envelope[bounds[n, 0] : bounds[n, 1] + 1] / levels[n], not silent_after[n]
        slope = np.polyfit(np.linspace(0, 1, len(sustain)), sustain, 1)[0]
        alteration, ornament_step = _alteration(alignment, n, ends_s[n])
        shape = (sustain[0], len(sustain) / (lasts[n] - firsts[n]), slope, *colours[n])
        measures = {
            "start_s": starts_s[n],
            "sustain_from_s": sustains_s[n, 0],
            "sustain_to_s": sustains_s[n, 1],
            "end_s": max(ends_s[n], sustains_s[n, 1]),
            "pitch": pitches[n],
            "duration": durations[n],
            "onset": onsets[n],
            "energy": levels[n] / np.exp(np.log(levels).mean()),
            "legato": detachment(envelope[bounds[n, 1] : bounds[n + 1, 0] + 1]) if joined else 1,
            "step": pitches[n + 1] - pitches[n] if joined else 0,
            "step_s": _step_s(audio, starts_s[n + 1], pitches[n], pitches[n + 1]) if joined else 0,
            "ornament_step": ornament_step,
        }
        notes.append(
            PlayedNote(
                recording=recording,
                level=float(levels[n]),
                shape=tuple(round(float(value), 4) for value in shape),
                group=group,
                clean=bool(steady[n] and alignment.fits[n] < 0.25 and not alteration and not written[n].lower_pitches),
                alteration=alteration,
                cluster=0,
                **{name: round(float(value), 4) for name, value in measures.items()},
            )
        )
    return notes


def _pitches(audio: Audio, sustains_s: Floats, written: Floats) -> tuple[Floats, Floats]:
    """Each note's pitch as it was played, and whether it holds it."""
    times_s = sustains_s[:, :1] + np.diff(sustains_s) * np.linspace(0.15, 0.85, 11)
    found, periodicity = (
        row.reshape(times_s.shape) for row in track_pitch(audio, times_s.ravel() - 0.01, lowest_hz=55)
    )
    right = (np.abs(found - written[:, None]) < 1) & (periodicity > 0.8)
    pitches = np.array(
        [row[ok].mean() if ok.any() else pitch for row, ok, pitch in zip(found, right, written, strict=True)]
    )
    return pitches, right.mean(axis=1) > 0.8


def _timing(quarters: Floats, lengths: Floats, starts_s: Floats, end_s: float) -> tuple[Floats, Floats]:
    """Against a line through the neighbouring onsets, so that a change of tempo is not a deviation of every note."""
    durations, onsets = np.ones(len(quarters)), np.zeros(len(quarters))
    for n, played_s in enumerate(np.diff(starts_s, append=end_s)):
        near = slice(max(n - _TEMPO_REACH_NOTES, 0), n + _TEMPO_REACH_NOTES + 1)
        quarter_s, expected_s = np.polyfit(quarters[near] - quarters[n], starts_s[near], 1)
        durations[n], onsets[n] = played_s / (quarter_s * lengths[n]), (starts_s[n] - expected_s) / quarter_s
    return np.clip(durations, 1 / 3, 3), np.clip(onsets, -1, 1)


def _step_s(audio: Audio, at_s: float, before: float, after: float) -> float:
    """How long the pitch is on its way between two notes."""
    found, _ = track_pitch(audio, at_s + np.arange(-0.06, 0.06, 0.01), lowest_hz=55)
    way = (found - before) / (after - before) if abs(after - before) > 0.5 else np.zeros(1)
    return 0.01 * int(np.sum((way > 0.15) & (way < 0.85)))


def _alteration(alignment: Alignment, index: int, end_s: float) -> tuple[int, float]:
    """By the notes that were heard, without the score, within this one's time; and an ornament's interval."""
    start_s, pitch = alignment.onsets_s[index], alignment.notes[index].pitch
    inside = [
        note for note in alignment.heard if start_s - 0.04 <= note.start_s < end_s - 0.04 and note.periodicity > 0.85
    ]
    same = [note for note in inside if abs(note.pitch - pitch) < 0.7]
    short = [
        note
        for note in inside
        if 0.7 <= abs(note.pitch - pitch) < 4.5 and note.end_s - note.start_s < _LONGEST_ORNAMENT_S
    ]
    if same and short:
        return ALTERATIONS.index("ornament"), round(short[0].pitch - pitch)
    if len(same) > 1:
        return ALTERATIONS.index("fragmentation"), 0
    repeated = index and alignment.notes[index - 1].pitch == pitch
    held_through = any(note.start_s < start_s - 0.04 and note.end_s > (start_s + end_s) / 2 for note in alignment.heard)
    return ALTERATIONS.index("consolidation") if repeated and not inside and held_through else 0, 0
