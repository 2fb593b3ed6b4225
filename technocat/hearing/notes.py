"""Segmentation for sustained sound: a new object at a change of pitch as well as of energy."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from technocat.analysis.partials import fine_spectrum, fundamentals, power_spectrum
from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ, HOP_S, frame_at, mel_power, spectra
from technocat.hearing.melody import SungNote, find_notes
from technocat.hearing.onsets import detect_onsets, running_max
from technocat.hearing.segmentation import segment_spectrogram
from technocat.model.arrays import Floats
from technocat.model.audio import Audio
from technocat.model.piece import Segment

_STEP_S = 0.02
_SIDE_STEPS = 7  # a change is judged between this much before it and after it, which spans a cycle of vibrato
_LEAST_CHANGE = 0.2
_CLEAR_ONSET_DB = 6.0
_SHORTEST_S = 0.18
_LONGEST_S = 1.6
_NOTE_STRENGTH_DB = 12.0


def segment_notes(audio: Audio) -> tuple[Segment, ...]:
    """The notes of a single line, each with its pitch; or else the spans over which the spectrum holds still."""
    audio = audio.resampled(ANALYSIS_RATE_HZ)
    power, notes = mel_power(audio), find_notes(audio)
    if _is_one_line(audio, notes):
        measured = segment_spectrogram(power, [round(note.start_s, 4) for note in notes])
        limits_s = [*(note.start_s for note in notes[1:]), np.inf]
        return tuple(
            replace(
                segment,
                peak_s=min(segment.peak_s, end_s),
                end_s=end_s,
                strength_db=_NOTE_STRENGTH_DB,
                pitch=round(float(note.pitch), 2),
                slurred=bool(note.slurred),
            )
            for segment, note, limit_s in zip(measured, notes, limits_s, strict=True)
            for end_s in [round(float(limit_s if limit_s - note.end_s < 0.08 else note.end_s), 4)]
        )
    starts = _starts(audio, power)
    return tuple(
        replace(segment, strength_db=starts[at])
        for at, segment in zip(starts, segment_spectrogram(power, list(starts)), strict=True)
    )


def _is_one_line(audio: Audio, notes: list[SungNote]) -> bool:
    """Most of the sound is clearly periodic, and where it is, one fundamental explains it: a chord repeats too."""
    envelope = np.sqrt(mel_power(audio).sum(axis=1))
    clear = [note for note in notes if note.periodicity > 0.8]
    if sum(envelope[frame_at(note.start_s) : frame_at(note.end_s)].sum() for note in clear) < 0.6 * envelope.sum():
        return False
    tried, shares = clear[:: len(clear) // 40 + 1], []
    for note in tried:
        power = power_spectrum(audio, note.start_s + (note.end_s - note.start_s) / 3, note.end_s)
        found, _ = fundamentals(power)
        harmonic = [
            share for pitch, share in found.items() if min(abs(pitch - note.pitch - step) for step in (0, 12)) < 0.8
        ]
        shares.append(sum(harmonic) > 0.85 * sum(found.values()) or not found)
    return bool(np.average(shares, weights=[note.end_s - note.start_s for note in tried]) > 0.45)


def _starts(audio: Audio, power: Floats) -> dict[float, float]:
    """Times in order, with their strengths.

    Sound that goes on unchanged is cut too, so that its swells are followed.
    """
    envelope = power.sum(axis=1)
    onsets_s, strengths_db = detect_onsets(power)
    proposed = [
        (float(db), float(time_s)) for time_s, db in zip(onsets_s, strengths_db, strict=True) if db > _CLEAR_ONSET_DB
    ]
    for time_s in _changes_s(audio).tolist():
        near = np.flatnonzero(np.abs(onsets_s - time_s) < 0.06)
        proposed.append((_CLEAR_ONSET_DB, float(onsets_s[near[strengths_db[near].argmax()]]) if len(near) else time_s))
    proposed.append((0.0, float(np.argmax(envelope > envelope.max() * 1e-4)) * HOP_S))
    taken, kept = np.zeros(len(power) + 1, bool), {}
    for strength_db, time_s in sorted(proposed, reverse=True):
        frame, reach = frame_at(time_s), frame_at(_SHORTEST_S if strength_db < 2 * _CLEAR_ONSET_DB else _SHORTEST_S / 2)
        if not taken[max(frame - reach, 0) : frame + reach].any():
            taken[min(frame, len(power))] = True
            kept[round(time_s, 4)] = round(strength_db, 1)
    for start_s, end_s in pairwise([*sorted(kept), audio.duration_s]):
        kept |= dict.fromkeys(
            np.linspace(start_s, end_s, int((end_s - start_s) / _LONGEST_S) + 2)[1:-1].round(4).tolist(), 0.0
        )
    return dict(sorted(kept.items()))


def _changes_s(audio: Audio) -> Floats:
    """Where partials appear that were not there just before."""
    levels = np.concatenate(
        [fine_spectrum(np.abs(block) ** 2) for block in spectra(audio.samples, round(_STEP_S * ANALYSIS_RATE_HZ), 4096)]
    )
    sums = np.cumsum(np.pad(np.sqrt(levels), ((_SIDE_STEPS + 2, _SIDE_STEPS + 1), (0, 0))), axis=0, dtype=np.float64)
    spans = sums[_SIDE_STEPS:] - sums[:-_SIDE_STEPS]
    before, after = spans[: len(levels)], spans[_SIDE_STEPS + 3 :][: len(levels)]
    before = np.maximum(before, np.maximum(np.roll(before, 1, axis=1), np.roll(before, -1, axis=1)) * 0.8)
    total = np.linalg.norm(after, axis=1)
    change = np.linalg.norm(np.maximum(after - 1.6 * before, 0), axis=1) / (total + 0.02 * total.max() + 1e-30)
    peaks = np.flatnonzero((change > _LEAST_CHANGE) & (change == running_max(change, _SIDE_STEPS)))
    # The share that is new peaks while the change is still ahead; the change itself is where the spectrum moves most.
    motion = np.linalg.norm(np.maximum(np.diff(np.sqrt(levels), axis=0, append=0), 0), axis=1)
    return np.array([(peak + 0.5 + motion[peak : peak + _SIDE_STEPS].argmax()) * _STEP_S for peak in peaks])
