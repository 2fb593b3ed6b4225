"""Aligning a written line to its recording, whichever repeats were taken."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from technocat.analysis.spectrogram import mel_power
from technocat.errors import FormatError
from technocat.expression.melody import Melody, MelodyNote
from technocat.hearing.melody import FRAME_S, PITCHES, SungNote, find_notes, frame_costs
from technocat.hearing.onsets import detect_onsets
from technocat.model.arrays import Floats, Integers
from technocat.model.audio import Audio

_STAGES = 5  # states that a note passes through, and so its fewest frames
_WORST_COST = 0.8
_SILENCE_COST = 0.6
_ONSET_REWARD = 1.5
_SKIP_COST = 3.0
_LEAST_HEARD_SHARE = 0.7
_MOST_CELLS = 4 * 10**8


@dataclass(frozen=True, eq=False)
class Alignment:
    """`notes` are those that were played, with their starts counted on as played.

    `heard` were found without the score.
    """

    notes: tuple[MelodyNote, ...]
    onsets_s: Floats
    ends_s: Floats
    fits: Floats
    heard: list[SungNote]


def align(audio: Audio, line: Melody) -> Alignment:
    """Viterbi over frames, through the notes in order, with a way past each repeat and a silence after each note."""
    if len(line.notes) * audio.duration_s / FRAME_S > _MOST_CELLS:
        raise FormatError(f"{audio.name}: too long to align in one go; give it as several recordings with their scores")
    mismatch = FormatError(
        f"{audio.name} does not match its score, {line.name}: too few of the written notes are heard, in order"
    )
    costs, level_db = frame_costs(audio)
    heard = find_notes(audio, (costs, level_db))
    drift = np.mean(np.exp(2j * np.pi * np.array([note.pitch for note in heard] or [0])))
    tuned = PITCHES - np.angle(drift) / (2 * np.pi) * (abs(drift) > 0.5)
    chords = sorted({(note.pitch, *note.lower_pitches) for note in line.notes})
    near = [np.abs(tuned[:, None] - chord).min(axis=1) <= 0.3 for chord in chords]
    by_chord = np.column_stack([costs[:, columns].min(axis=1, initial=_WORST_COST) for columns in near])
    columns = np.array([chords.index((note.pitch, *note.lower_pitches)) for note in line.notes])
    rewards = np.zeros(len(costs) + 1)
    onsets_s, strengths_db = detect_onsets(mel_power(audio))
    rewards[np.round(onsets_s / FRAME_S).astype(int)] = _ONSET_REWARD * np.minimum(strengths_db / 6, 1)
    rewards[[round(note.start_s / FRAME_S) for note in heard]] += _ONSET_REWARD
    path = _best_path(by_chord, columns, np.convolve(rewards, (0.5, 1, 0.5), "same"), _skips(line))
    if path is None:
        raise mismatch
    indices, firsts, lasts = path
    fits = np.array(
        [np.percentile(by_chord[a:b, columns[n]], 25) for n, a, b in zip(indices, firsts, lasts, strict=True)]
    )
    unexplained = np.mean([not (np.abs(firsts * FRAME_S - note.start_s) < 0.15).any() for note in heard] or [True])
    if np.mean(fits < 0.45) < _LEAST_HEARD_SHARE or unexplained > 0.55:
        raise mismatch
    notes, start = [], 0.0
    for index in indices.tolist():
        note = line.notes[index]
        notes.append(replace(note, start=start))
        start += line.notes[index + 1].start - note.start if index + 1 < len(line.notes) else note.length
    return Alignment(tuple(notes), firsts * FRAME_S, lasts * FRAME_S, fits, heard)


def _skips(line: Melody) -> Integers:
    """Pairs (from, to): after a note, the line may go on from where that note comes round again."""
    places = defaultdict(list)
    for index, note in enumerate(line.notes):
        places[note.origin].append(index)
    pairs = [(a, b) for found in places.values() for a, b in pairwise(found)]
    return np.array(pairs, int).reshape(-1, 2)


def _best_path(
    by_chord: Floats, columns: Integers, rewards: Floats, skips: Integers
) -> tuple[Integers, Integers, Integers] | None:
    """The played notes' indices, first frames and frames past their last; None if they do not fit in the recording."""
    count = len(columns)
    # Rows: the stages of a note, and the silence after it. Column 0 is the silence before the first note.
    total = np.full((_STAGES + 1, count + 1), np.inf)
    total[-1, 0] = 0
    skipped_from = np.arange(count + 1)
    skipped_from[skips[:, 1] + 1] = skips[:, 0] + 1
    choices = np.zeros((len(by_chord), count + 1), np.uint8)

    def leaving() -> tuple[Floats, Integers]:
        own, silent = np.minimum(total[-2], total[-1]), total[-1] < total[-2]
        skip = own[skipped_from] + _SKIP_COST < own
        return np.where(skip, own[skipped_from] + _SKIP_COST, own), np.where(skip, 2 + silent[skipped_from], silent)

    for frame, row in enumerate(by_chord):
        left, how = leaving()
        held, rested = total[-2] <= total[-3], total[-1] <= total[-2]
        choices[frame] = how + 4 * held + 8 * rested
        last, silence = np.minimum(total[-2], total[-3]), np.minimum(total[-1], total[-2])
        total[1:-2] = total[:-3].copy()
        total[0, 1:], total[-2], total[-1] = left[:-1] - rewards[frame], last, silence + _SILENCE_COST
        total[:-1, 1:] += row[columns]
    left, how = leaving()
    if not np.isfinite(left[-1]):
        return None
    found: list[tuple[int, int, int]] = []
    note, step, frame = count, int(how[-1]), len(by_chord) - 1
    while True:
        note = int(skipped_from[note]) if step & 2 else note
        if not note:
            indices, firsts, lasts = np.array(found[::-1]).T
            return indices, firsts, lasts
        if step & 1:
            while choices[frame, note] & 8:
                frame -= 1
            frame -= 1
        end = frame + 1
        while choices[frame, note] & 4:
            frame -= 1
        frame -= _STAGES - 1
        found.append((note - 1, frame, end))
        note, step, frame = note - 1, int(choices[frame, note - 1] & 3), frame - 1
