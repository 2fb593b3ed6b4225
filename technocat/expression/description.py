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
_SILENCE_S = 0.25  # a longer gap is a rest, whatever the score says
_CLEAN_BELOW_COST = 0.25  # the fit of a note that is clear enough to be a sample
_TEMPO_REACH_NOTES = 12  # on each side, for the local tempo
_MOST_DURATION_RATIO = 3  # beyond this, or its inverse, the alignment is likelier wrong than the player free

# Pitch within a note.
_LOWEST_HZ = 55
_PITCH_PLACES = np.linspace(0.15, 0.85, 11)  # shares of the sustain at which it is read
_PITCH_LEAD_S = 0.01  # the tracker compares each window with what follows it
_PITCHED_PERIODICITY = 0.8
_STEADY_SHARE = 0.8  # of those readings, within a semitone of the written pitch

# Pitch between two notes.
_STEP_REACH_S, _STEP_HOP_S = 0.06, 0.01
_LEAST_STEP_SEMITONES = 0.5
_ON_THE_WAY = (0.15, 0.85)  # shares of the interval

# Notes that were heard without the score.
_ONSET_SLACK_S = 0.04
_CLEAR_CONFIDENCE = 0.85
_SAME_PITCH_SEMITONES = 0.7
_WIDEST_ORNAMENT_SEMITONES = 4.5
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
    """Return what was done with each note that was aligned.

    A note lasts to the next unless a silence follows. The bends of its envelope part it into attack, sustain and
    release. Pitch and colour are read in the sustain, legato between one sustain and the next, and timing against the
    local tempo.
    """
    written, starts_s = alignment.notes, alignment.onsets_s
    next_starts_s = np.append(starts_s[1:], np.inf)
    silent_after = rests_after(written) | (next_starts_s - alignment.ends_s > _SILENCE_S)
    ends_s = np.where(silent_after, alignment.ends_s, next_starts_s)
    envelope = envelope_of(audio.samples, audio.rate_hz)
    firsts, lasts = (
        np.minimum(np.round(times_s / ENVELOPE_HOP_S).astype(int), len(envelope)) for times_s in (starts_s, ends_s)
    )
    bounds = np.array([sustain_bounds(envelope[a:b]) for a, b in zip(firsts, lasts, strict=True)]) + firsts[:, None]
    sustain_firsts, sustain_lasts = bounds.T
    sustains_s = bounds * ENVELOPE_HOP_S
    sustain_from_s, sustain_to_s = sustains_s.T
    levels = np.array([np.sqrt(np.mean(envelope[a:b] ** 2)) for a, b in zip(firsts, lasts, strict=True)])
    colours = Descriptors(("centroid", "tilt")).matrix(audio, sustains_s)
    pitches, steady = _pitches(audio, sustains_s, np.array([note.pitch for note in written]))
    durations, onsets = _timing(np.array([note.start for note in written]), slots(written), starts_s, ends_s[-1])
    notes = []
    for n, group in enumerate(articulation_groups(silent_after)):
        sustain, joined = envelope[sustain_firsts[n] : sustain_lasts[n] + 1] / levels[n], not silent_after[n]
        slope = np.polyfit(np.linspace(0, 1, len(sustain)), sustain, 1)[0]
        alteration, ornament_step = _alteration(alignment, n, ends_s[n])
        shape = (sustain[0], len(sustain) / (lasts[n] - firsts[n]), slope, *colours[n])
        measures = {
            "start_s": starts_s[n],
            "sustain_from_s": sustain_from_s[n],
            "sustain_to_s": sustain_to_s[n],
            "end_s": max(ends_s[n], sustain_to_s[n]),
            "pitch": pitches[n],
            "duration": durations[n],
            "onset": onsets[n],
            "energy": levels[n] / np.exp(np.log(levels).mean()),
            "legato": detachment(envelope[sustain_lasts[n] : sustain_firsts[n + 1] + 1]) if joined else 1,
            "step": pitches[n + 1] - pitches[n] if joined else 0,
            "step_s": _step_s(audio, starts_s[n + 1], pitches[n], pitches[n + 1]) if joined else 0,
            "ornament_step": ornament_step,
        }
        clear = steady[n] and alignment.fits[n] < _CLEAN_BELOW_COST
        notes.append(
            PlayedNote(
                recording=recording,
                level=float(levels[n]),
                shape=tuple(round(float(value), 4) for value in shape),
                group=group,
                clean=bool(clear and not alteration and not written[n].lower_pitches),
                alteration=alteration,
                cluster=0,
                **{name: round(float(value), 4) for name, value in measures.items()},
            )
        )
    return notes


def _pitches(audio: Audio, sustains_s: Floats, written: Floats) -> tuple[Floats, Floats]:
    """Return each note's pitch as it was played, and whether it holds it."""
    times_s = sustains_s[:, :1] + np.diff(sustains_s) * _PITCH_PLACES
    found, periodicity = (
        row.reshape(times_s.shape) for row in track_pitch(audio, times_s.ravel() - _PITCH_LEAD_S, lowest_hz=_LOWEST_HZ)
    )
    right = (np.abs(found - written[:, None]) < 1) & (periodicity > _PITCHED_PERIODICITY)
    pitches = np.array(
        [row[ok].mean() if ok.any() else pitch for row, ok, pitch in zip(found, right, written, strict=True)]
    )
    return pitches, right.mean(axis=1) > _STEADY_SHARE


def _timing(quarters: Floats, lengths: Floats, starts_s: Floats, end_s: float) -> tuple[Floats, Floats]:
    """Return each note's deviation in duration and in onset.

    Both are measured against a line through the neighbouring onsets, so that a change of tempo is not a deviation of
    every note.
    """
    durations, onsets = np.ones(len(quarters)), np.zeros(len(quarters))
    for n, played_s in enumerate(np.diff(starts_s, append=end_s)):
        near = slice(max(n - _TEMPO_REACH_NOTES, 0), n + _TEMPO_REACH_NOTES + 1)
        quarter_s, expected_s = np.polyfit(quarters[near] - quarters[n], starts_s[near], 1)
        durations[n], onsets[n] = played_s / (quarter_s * lengths[n]), (starts_s[n] - expected_s) / quarter_s
    return np.clip(durations, 1 / _MOST_DURATION_RATIO, _MOST_DURATION_RATIO), np.clip(onsets, -1, 1)


def _step_s(audio: Audio, at_s: float, before: float, after: float) -> float:
    """Return how long the pitch is on its way between two notes."""
    if abs(after - before) <= _LEAST_STEP_SEMITONES:
        return 0.0
    times_s = at_s + np.arange(-_STEP_REACH_S, _STEP_REACH_S, _STEP_HOP_S)
    found, _ = track_pitch(audio, times_s, lowest_hz=_LOWEST_HZ)
    way = (found - before) / (after - before)
    left, arrived = _ON_THE_WAY
    return _STEP_HOP_S * int(np.sum((way > left) & (way < arrived)))


def _alteration(alignment: Alignment, index: int, end_s: float) -> tuple[int, float]:
    """Return a note's index in ALTERATIONS, and an ornament's interval.

    They go by the notes that were heard, without the score, within this one's time.
    """
    start_s, pitch = alignment.onsets_s[index], alignment.notes[index].pitch
    inside = [
        note
        for note in alignment.heard
        if start_s - _ONSET_SLACK_S <= note.start_s < end_s - _ONSET_SLACK_S and note.confidence > _CLEAR_CONFIDENCE
    ]
    same = [note for note in inside if abs(note.pitch - pitch) < _SAME_PITCH_SEMITONES]
    short = [
        note
        for note in inside
        if _SAME_PITCH_SEMITONES <= abs(note.pitch - pitch) < _WIDEST_ORNAMENT_SEMITONES
        and note.end_s - note.start_s < _LONGEST_ORNAMENT_S
    ]
    if same and short:
        return ALTERATIONS.index("ornament"), round(short[0].pitch - pitch)
    if len(same) > 1:
        return ALTERATIONS.index("fragmentation"), 0
    repeated = index and alignment.notes[index - 1].pitch == pitch
    held_through = any(
        note.start_s < start_s - _ONSET_SLACK_S and note.end_s > (start_s + end_s) / 2 for note in alignment.heard
    )
    if repeated and not inside and held_through:
        return ALTERATIONS.index("consolidation"), 0
    return ALTERATIONS.index("none"), 0
