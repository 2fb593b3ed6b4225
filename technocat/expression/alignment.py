"""Aligning a written melody to its recording, whichever repeats were taken."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from technocat.analysis.spectrogram import mel_power
from technocat.errors import FormatError
from technocat.expression.frame_costs import FRAME_S, PITCHES, frame_costs
from technocat.expression.melody import Melody
from technocat.expression.retiming import FrameEvidence, retimed
from technocat.expression.scores.lines import MelodyNote
from technocat.hearing.onsets import detect_onsets
from technocat.hearing.pitched import HeardNote, hear_notes
from technocat.hearing.pitched.spectra import STANDARD_TUNING_HZ
from technocat.model.arrays import Floats, Integers
from technocat.model.audio import Audio

_STAGES = 5  # states that a note passes through, and so its fewest frames
_MOST_CELLS = 4 * 10**8  # notes times frames; each takes a byte

# A frame costs 0 where the sound repeats exactly at a pitch, and about 1 where it does not.
_WORST_COST = 0.8  # so that a few noisy frames do not push a note out of its place
_SILENCE_COST = 0.6
_SKIP_COST = 3.0  # of leaving out a repeat
_ONSET_REWARD = 1.5  # for beginning a note where an onset was heard
_CLEAR_ONSET_DB = 6  # an onset this strong earns all of the reward
_REWARD_SPREAD = (0.5, 1, 0.5)  # over neighbouring frames, as an onset may be a frame out
_SETTLING_FRAMES = 1  # from the start of a heard note until the frames show its pitch
_IN_TUNE_SEMITONES = 0.3

# Whether a recording is of its score at all.
_FIT_PERCENTILE = 25  # of a note's frame costs, so that its attack and release do not count
_HEARD_BELOW_COST = 0.45
_LEAST_HEARD_SHARE = 0.7
_SAME_ONSET_S = 0.15
_MOST_UNWRITTEN_SHARE = 0.55  # of the notes that were heard

# The bits in which a frame records how each note's states were reached.
_FROM_SILENCE, _BY_SKIP, _HELD, _RESTED = 1, 2, 4, 8


@dataclass(frozen=True, eq=False)
class Alignment:
    """`notes` are those that were played, with their starts counted on as played.

    `heard` were found without the score.
    """

    notes: tuple[MelodyNote, ...]
    onsets_s: Floats
    ends_s: Floats
    fits: Floats
    heard: list[HeardNote]


def align(audio: Audio, melody: Melody) -> Alignment:
    """Return where each written note was played.

    Each frame has a cost for each written pitch, after the recording's tuning is allowed for, and a reward for
    beginning a note if an onset is heard there. The cheapest path through the notes in order gives their times. The
    recording is refused if too few notes fit their frames, or if too many heard notes begin where no written one does.
    Last, the onsets are `retimed` with the written lengths in view.
    """
    if len(melody.notes) * audio.duration_s / FRAME_S > _MOST_CELLS:
        raise FormatError(f"{audio.name}: too long to align in one go; give it as several recordings with their scores")
    mismatch = FormatError(
        f"{audio.name} does not match its score, {melody.name}: too few of the written notes are heard, in order"
    )
    costs, transcribed = frame_costs(audio), hear_notes(audio)
    tuned = PITCHES - 12 * np.log2(transcribed.tuning_hz / STANDARD_TUNING_HZ)
    heard = _of_the_line(transcribed.notes, costs, tuned)
    chords = sorted({(note.pitch, *note.lower_pitches) for note in melody.notes})
    near = [np.abs(tuned[:, None] - chord).min(axis=1) <= _IN_TUNE_SEMITONES for chord in chords]
    by_chord = np.column_stack([costs[:, columns].min(axis=1, initial=_WORST_COST) for columns in near])
    columns = np.array([chords.index((note.pitch, *note.lower_pitches)) for note in melody.notes])
    rewards = np.zeros(len(costs) + 1 + _SETTLING_FRAMES)
    onsets_s, strengths_db = detect_onsets(mel_power(audio))
    rewards[np.round(onsets_s / FRAME_S).astype(int)] = _ONSET_REWARD * np.minimum(strengths_db / _CLEAR_ONSET_DB, 1)
    rewards[[round(note.start_s / FRAME_S) + _SETTLING_FRAMES for note in heard]] += _ONSET_REWARD
    evidence = FrameEvidence(by_chord, np.convolve(rewards, _REWARD_SPREAD, "same"), _SILENCE_COST, _STAGES)
    path = _best_path(by_chord, columns, evidence.rewards, _skips(melody))
    if path is None:
        raise mismatch
    indices, firsts, lasts = path
    fits = _fits(by_chord, columns[indices], firsts, lasts)
    unwritten = [not (np.abs(firsts * FRAME_S - note.start_s) < _SAME_ONSET_S).any() for note in heard]
    heard_share, unwritten_share = np.mean(fits < _HEARD_BELOW_COST), np.mean(unwritten or [True])
    if heard_share < _LEAST_HEARD_SHARE or unwritten_share > _MOST_UNWRITTEN_SHARE:
        raise mismatch
    notes, start = [], 0.0
    for index in indices.tolist():
        note = melody.notes[index]
        notes.append(replace(note, start=start))
        start += melody.notes[index + 1].start - note.start if index + 1 < len(melody.notes) else note.length
    firsts, lasts = retimed(evidence, columns[indices], np.array([note.start for note in notes]), firsts, lasts)
    fits = _fits(by_chord, columns[indices], firsts, lasts)
    return Alignment(tuple(notes), firsts * FRAME_S, lasts * FRAME_S, fits, heard)


def _of_the_line(notes: Sequence[HeardNote], costs: Floats, pitches: Floats) -> list[HeardNote]:
    """Return the notes at whose pitch the whole sound repeats, unlike those of an accompaniment or an echo.

    The confidence of each is how well it does so.
    """
    line = []
    for note in notes:
        frames = costs[int(note.start_s / FRAME_S) : int(note.end_s / FRAME_S) + 1]
        cost = float(np.median(frames[:, np.abs(pitches - note.pitch) <= _IN_TUNE_SEMITONES].min(axis=1, initial=1)))
        if cost < _SILENCE_COST:
            line.append(replace(note, confidence=1 - cost))
    return line


def _fits(by_chord: Floats, columns: Integers, firsts: Integers, lasts: Integers) -> Floats:
    """Return, for each note, how unlike its written pitch it sounds at its clearest."""
    spans = zip(columns, firsts, lasts, strict=True)
    return np.array([np.percentile(by_chord[first:last, column], _FIT_PERCENTILE) for column, first, last in spans])


def _skips(melody: Melody) -> Integers:
    """Return pairs (from, to): after a note, the melody may go on from where that note comes round again."""
    places = defaultdict(list)
    for index, note in enumerate(melody.notes):
        places[note.origin].append(index)
    pairs = [(a, b) for found in places.values() for a, b in pairwise(found)]
    return np.array(pairs, int).reshape(-1, 2)


def _best_path(
    by_chord: Floats, columns: Integers, rewards: Floats, skips: Integers
) -> tuple[Integers, Integers, Integers] | None:
    """Return the played notes' indices, first frames and frames past their last.

    If they do not fit in the recording, return None. This is Viterbi on a chain, where each state has too few ways in
    to need a matrix of them. A note passes through _STAGES states, a frame each, may hold the last, and may then rest.
    The next note follows the last stage or the rest, of this note or of the same note before a repeat. Each frame keeps
    those choices as bits, and the path is read back from them.
    """
    count = len(columns)
    # Rows: the stages of a note, and the silence after it. Column 0 is the silence before the first note.
    total = np.full((_STAGES + 1, count + 1), np.inf)
    last_stage, silence = _STAGES - 1, _STAGES
    total[silence, 0] = 0
    skipped_from = np.arange(count + 1)
    skipped_from[skips[:, 1] + 1] = skips[:, 0] + 1
    choices = np.zeros((len(by_chord), count + 1), np.uint8)

    def leaving() -> tuple[Floats, Integers]:
        """Return, for each note, the least cost of being done with it, and the bits that say how."""
        own = np.minimum(total[last_stage], total[silence])
        from_silence = np.where(total[silence] < total[last_stage], _FROM_SILENCE, 0)
        skipping = own[skipped_from] + _SKIP_COST
        skip = skipping < own
        return np.where(skip, skipping, own), np.where(skip, _BY_SKIP | from_silence[skipped_from], from_silence)

    for frame, row in enumerate(by_chord):
        left, how = leaving()
        held = np.where(total[last_stage] <= total[last_stage - 1], _HELD, 0)
        rested = np.where(total[silence] <= total[last_stage], _RESTED, 0)
        choices[frame] = how | held | rested
        # From the last state to the first, so that each reads the frame before.
        total[silence] = np.minimum(total[silence], total[last_stage]) + _SILENCE_COST
        total[last_stage] = np.minimum(total[last_stage], total[last_stage - 1])
        total[1:last_stage] = total[: last_stage - 1].copy()
        total[0, 1:] = left[:-1] - rewards[frame]
        total[:silence, 1:] += row[columns]
    left, how = leaving()
    if not np.isfinite(left[-1]):
        return None
    found: list[tuple[int, int, int]] = []
    note, step, frame = count, int(how[-1]), len(by_chord) - 1
    while True:
        if step & _BY_SKIP:
            note = int(skipped_from[note])
        if not note:
            indices, firsts, lasts = np.array(found[::-1]).T
            return indices, firsts, lasts
        if step & _FROM_SILENCE:
            while choices[frame, note] & _RESTED:
                frame -= 1
            frame -= 1
        end = frame + 1
        while choices[frame, note] & _HELD:
            frame -= 1
        frame -= _STAGES - 1
        found.append((note - 1, frame, end))
        step = int(choices[frame, note - 1] & (_FROM_SILENCE | _BY_SKIP))
        note, frame = note - 1, frame - 1
