"""The objects of music: its notes, its drummer's strokes, and any other clear attack."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from technocat.analysis.analysis import Analysis
from technocat.errors import warn
from technocat.hearing.acuity import Acuity
from technocat.hearing.drums import hear_strokes
from technocat.hearing.pitched import HeardNote, hear_notes
from technocat.hearing.segmentation import segment_spectrogram
from technocat.model.cores import side_by_side
from technocat.model.segment import CLEAR_DB, NOTE_STRENGTH_DB, Segment

_SHORTEST_S = 0.045
_TOGETHER_S, _CHORD_S = 0.05, 0.08
_NOTICED_HZ = 2.5
_RINGING_S = 1.0


def notes_and_strokes(analysis: Analysis, tuning_hz: float | None, acuity: Acuity) -> list[Segment]:
    """Pitches count from the recording's own tuning, unless one is given. Without notes there is nothing."""
    heard, drums = side_by_side(lambda: hear_notes(analysis.audio, tuning_hz), lambda: hear_strokes(analysis))
    notes = _note_segments(analysis, [note for note in heard.notes if note.end_s - note.start_s >= _SHORTEST_S])
    if not notes:
        return []
    if tuning_hz is None and abs(heard.tuning_hz - 440) > _NOTICED_HZ:
        name = analysis.audio.name
        warn(f"{name} is tuned to A = {heard.tuning_hz:.0f} Hz, and its notes are named from that; see --tuning")
    onsets_s = np.array([segment.onset_s for segment in (*notes, *drums)])
    starts_s, ends_s = np.array([(note.onset_s - _CHORD_S, note.end_s + _RINGING_S) for note in notes]).T
    others = [
        segment
        for segment in segment_spectrogram(analysis.power, None, acuity)
        if np.abs(onsets_s - segment.onset_s).min() > _TOGETHER_S
        and (segment.strength_db >= CLEAR_DB or not ((starts_s < segment.onset_s) & (segment.onset_s < ends_s)).any())
    ]
    return list(acuity.noticed(sorted([*notes, *drums, *others], key=lambda segment: segment.onset_s)))


def _note_segments(analysis: Analysis, notes: Sequence[HeardNote]) -> list[Segment]:
    """The notes of one chord begin together, though players do not."""
    chords: list[list[HeardNote]] = []
    for note in notes:
        opening = chords[-1][0] if chords else None
        if opening and note.start_s - opening.start_s < _CHORD_S and opening.end_s > note.start_s + _TOGETHER_S:
            chords[-1].append(note)
        else:
            chords.append([note])
    starts_s = [round(max(float(np.mean([note.start_s for note in chord])), 0), 4) for chord in chords]
    onsets_s = sorted(set(starts_s))
    measured = dict(zip(onsets_s, segment_spectrogram(analysis.power, onsets_s), strict=True)) if notes else {}
    return [
        replace(
            measured[start_s],
            peak_s=min(measured[start_s].peak_s, end_s),
            end_s=end_s,
            strength_db=NOTE_STRENGTH_DB,
            level_db=round(note.level_db, 1),
            pitch=round(note.pitch, 2),
            slurred=bool(note.slurred),
        )
        for chord, start_s in zip(chords, starts_s, strict=True)
        for note in chord
        for end_s in [round(max(note.end_s, start_s + 0.01), 4)]
    ]
