"""From the activity of the keys to notes.

A soft or sliding attack spreads its chance of being an onset over several frames, and a pitch between two keys spreads
it over both. So each peak gathers the chance around it, strongest first. A note then lasts while its key sounds, or
until the key starts again. Its confidence weighs the onset, how surely the key goes on to sound, and whether it was
silent before; `training/notes/calibrate.py` fits those weights.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from technocat.hearing.pitched.activity import LEAD_FRAMES, Activity
from technocat.hearing.pitched.spectra import FRAME_S, KEYS, LOWEST_KEY
from technocat.model.arrays import Floats

_LEAST_PEAK = 0.04
_GATHERED_FRAMES = 3  # to each side
_WHOLE_ONSET = 2.75  # the chances of one sure onset add up to this
_SAME_PITCH_SEMITONES = 0.6
_OPENING_FRAMES = 8
_SHORTEST_FRAMES = 3
_LONGEST_GAP_FRAMES = 4
_SILENT_CHANCE = 0.3
_SEARCH_FRAMES = 100
_LEVEL_PERCENTILE = 80
_CONFIDENCE_WEIGHTS = (2.0, 0.0, 3.0, 0.0, 0.0, 0.0, 0.0, 0.0)
LEAST_CONFIDENCE = 0.45


@dataclass(frozen=True)
class HeardNote:
    start_s: float
    end_s: float
    pitch: float  # MIDI, against the recording's tuning
    level_db: float  # 0 for the loudest note
    confidence: float  # 0 to 1
    slurred: bool  # grows out of the note before, with no attack of its own


@dataclass(frozen=True)
class Onset:
    frame: int
    key: int  # from the lowest
    chance: float
    exact_frame: float


def decode_notes(activity: Activity, least_confidence: float = LEAST_CONFIDENCE) -> list[HeardNote]:
    """In order of time, with levels against full scale."""
    onsets = find_onsets(activity)
    confidences = [float(1 / (1 + np.exp(-evidence(activity, onset) @ _CONFIDENCE_WEIGHTS))) for onset in onsets]
    next_starts = [len(activity.onset)] * KEYS
    notes = []
    for onset, confidence in zip(reversed(onsets), reversed(confidences), strict=True):
        if confidence >= least_confidence:
            notes.append(_note(activity, onset, _end_frame(activity, onset, next_starts[onset.key]), confidence))
            next_starts[onset.key] = onset.frame
    return sorted(notes, key=lambda note: (note.start_s, note.pitch))


def find_onsets(activity: Activity) -> list[Onset]:
    """In order of time."""
    left = activity.onset.copy()
    inner = left[1:-1]
    frames, keys = np.nonzero((inner > _LEAST_PEAK) & (inner >= left[:-2]) & (inner > left[2:]))
    strongest_first = np.argsort(-inner[frames, keys], kind="stable")
    onsets = []
    for frame, key in zip((frames[strongest_first] + 1).tolist(), keys[strongest_first].tolist(), strict=True):
        if left[frame, key] == 0:
            continue
        near = slice(max(frame - _GATHERED_FRAMES, 0), min(frame + _GATHERED_FRAMES + 1, len(left)))
        sharing = [other for other in _neighbours(key) if _same_note(activity, frame, key, other)]
        chances = left[near, sharing].sum(axis=1, dtype=float)
        left[near, sharing] = 0
        exact_frame = float(np.average(np.arange(near.start, near.stop), weights=chances**2))
        onsets.append(Onset(frame, key, float(chances.sum()) / _WHOLE_ONSET, exact_frame))
    return sorted(onsets, key=lambda onset: onset.frame)


def evidence(activity: Activity, onset: Onset) -> Floats:
    """What speaks for and against a note, as the terms of a logistic regression."""
    frame, key = onset.frame, onset.key
    after = activity.sounding[frame : frame + 2 * _OPENING_FRAMES, key].astype(float)
    before = activity.sounding[max(frame - _OPENING_FRAMES, 0) : frame, key].astype(float)
    earlier = activity.onset[max(frame - _OPENING_FRAMES, 0) : max(frame - _GATHERED_FRAMES, 0), key]
    later = activity.onset[frame + _GATHERED_FRAMES + 1 : frame + _OPENING_FRAMES, key]
    rival = max(earlier.max(initial=0), later.max(initial=0))
    terms = (
        np.log(onset.chance),
        onset.chance,
        after[:_OPENING_FRAMES].max(),
        after.mean(),
        before.min(),
        before.mean(),
        rival > activity.onset[frame, key],
        1.0,
    )
    return np.array(terms, float)


def _neighbours(key: int) -> range:
    return range(max(key - 1, 0), min(key + 2, KEYS))


def _same_note(activity: Activity, frame: int, key: int, other: int) -> bool:
    """Whether two keys lean towards one pitch, or the other never sounds in its own right."""
    opening = slice(frame, frame + _OPENING_FRAMES)
    apart = abs(_pitch(activity, opening, key) - _pitch(activity, opening, other))
    return apart < _SAME_PITCH_SEMITONES


def _pitch(activity: Activity, frames: slice, key: int) -> float:
    weights = activity.sounding[frames, key].astype(float) + 1e-6
    return LOWEST_KEY + key + float(weights @ activity.deviation[frames, key] / weights.sum())


def _end_frame(activity: Activity, onset: Onset, limit: int) -> int:
    """The start of the first gap. A neighbouring key counts while it leans towards this one, as in a wide vibrato."""
    keys = _neighbours(onset.key)
    pitch = _pitch(activity, slice(onset.frame, onset.frame + _OPENING_FRAMES), onset.key)
    end = min(onset.frame + _SHORTEST_FRAMES, limit)
    for first in range(end, limit, _SEARCH_FRAMES):
        cells = np.s_[first : min(first + _SEARCH_FRAMES, limit), keys.start : keys.stop]
        agreeing = np.abs(LOWEST_KEY + np.array(keys) + activity.deviation[cells] - pitch) < _SAME_PITCH_SEMITONES
        agreeing[:, onset.key - keys.start] = True
        for frame, chance in enumerate((activity.sounding[cells] * agreeing).sum(axis=1).tolist(), first):
            if chance > _SILENT_CHANCE:
                end = frame + 1
            elif frame - end >= _LONGEST_GAP_FRAMES:
                return end
    return end


def _note(activity: Activity, onset: Onset, end_frame: int, confidence: float) -> HeardNote:
    held = slice(onset.frame, end_frame)
    start_s = max((onset.exact_frame - LEAD_FRAMES) * FRAME_S, 0.0)
    return HeardNote(
        start_s=start_s,
        end_s=max((end_frame - 0.5 - LEAD_FRAMES) * FRAME_S, start_s + FRAME_S),
        pitch=_pitch(activity, held, onset.key),
        level_db=float(np.percentile(activity.level_db[held, onset.key].astype(float), _LEVEL_PERCENTILE)),
        confidence=confidence,
        slurred=bool(activity.slurred[onset.frame, onset.key] > 0.5),
    )
