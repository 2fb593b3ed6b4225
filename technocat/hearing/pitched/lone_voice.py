"""The notes of one voice alone, from its pitch curve.

A singer slides, scoops and wavers, and the network is often torn between two keys, or between one note and two. Where
nothing else sounds, not even a hall, the waveform's period gives the pitch exactly. So the line tracker chooses
the onsets of such a phrase again, all together, from those that the network offers.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from technocat.analysis.line import (
    FEWEST_STEPS,
    FREE_SEMITONES,
    HIGHEST_VOICE,
    LASTING_STEPS,
    Start,
    cut_line,
    pitch_curve,
)
from technocat.hearing.pitched.activity import MARGIN_FRAMES, Activity
from technocat.hearing.pitched.decoding import SILENT_CHANCE, HeardNote, end_frame_of, held_note
from technocat.hearing.pitched.onsets import Onset
from technocat.hearing.pitched.spectra import LOWEST_KEY, NOTE_FRAME_S, STANDARD_TUNING_HZ
from technocat.model.arrays import Booleans, Floats
from technocat.model.audio import Audio

_REST_FRAMES = 16
_ENTRY_FRAMES = 100
_ENTRY_CONFIDENCE = 0.5
_ENTRY_DB = 10.0  # the most under the note that follows
_LONGEST_OVERLAP_FRAMES = 5
_MOST_OVERLAP_SHARE = 0.1
_LEAST_PERIODICITY = 0.75
_LEAST_AGREEING_SHARE = 0.85
_AGREEING_SEMITONES = 1.5
_LEAST_CONFIDENCE = 0.03
_MOST_BEND = 0.65  # semitones from the network's pitch; further off, the note before is pulling the period


def with_lone_voice(
    notes: Sequence[HeardNote], onsets: Sequence[Onset], activity: Activity, audio: Audio, tuning_hz: float
) -> list[HeardNote]:
    """Return the notes in order of time, with those of every phrase for one voice alone heard again."""
    heard: list[HeardNote] = []
    curve = np.full(len(activity.onset), np.nan)
    stop = 0
    for phrase in _phrases(notes):
        spans = [_frames(note) for note in phrase]
        before = range(max(spans[0].start - _ENTRY_FRAMES, stop), spans[0].start)
        first = max(spans[0].start - _REST_FRAMES // 2, 0)
        stop = min(max(span.stop for span in spans) + _REST_FRAMES // 2, len(curve))
        again: list[HeardNote] = []
        if _is_one_line(phrase):
            sounding = activity.any_sounding[first:stop] > SILENT_CHANCE
            curve[first:stop] = _curve(audio, tuning_hz, range(first, stop), sounding)
            if _follows(phrase, curve):
                own = [onset for onset in onsets if first <= onset.frame < stop]
                if len(before) > LASTING_STEPS:
                    opening = _curve(audio, tuning_hz, before, np.ones(len(before), bool))
                    if entry := _entry(activity, opening, before, phrase[0]):
                        curve[entry.frame : before.stop] = opening[entry.frame - before.start :]
                        own = [entry, *(onset for onset in own if onset.frame > entry.frame)]
                again = list(_notes(activity, own, curve[:stop]))
        heard += again or phrase
    return heard


def _frames(note: HeardNote) -> slice:
    return slice(*(round(time_s / NOTE_FRAME_S) + MARGIN_FRAMES for time_s in (note.start_s, note.end_s)))


def _phrases(notes: Sequence[HeardNote]) -> list[list[HeardNote]]:
    phrases: list[list[HeardNote]] = []
    silent_from = -_REST_FRAMES
    for note in notes:
        if _frames(note).start - silent_from >= _REST_FRAMES:
            phrases.append([])
        phrases[-1].append(note)
        silent_from = max(silent_from, _frames(note).stop)
    return phrases


def _is_one_line(phrase: Sequence[HeardNote]) -> bool:
    """Whether the notes lie in a singer's range and hardly overlap."""
    starts, stops = np.array([(_frames(note).start, _frames(note).stop) for note in phrase]).T
    overlaps = np.maximum(np.minimum(np.maximum.accumulate(stops)[:-1], stops[1:]) - starts[1:], 0)
    return bool(
        max(note.pitch for note in phrase) < HIGHEST_VOICE
        and overlaps.max(initial=0) <= _LONGEST_OVERLAP_FRAMES
        and overlaps.sum() <= _MOST_OVERLAP_SHARE * (stops - starts).sum()
    )


def _curve(audio: Audio, tuning_hz: float, frames: range, sounding: Booleans) -> Floats:
    """Return the pitch in each frame against the tuning, or NaN where there is none."""
    times_s = (np.array(frames) - MARGIN_FRAMES) * NOTE_FRAME_S
    pitches = pitch_curve(audio, times_s, sounding & (times_s >= 0), _LEAST_PERIODICITY)
    return np.asarray(pitches - 12 * np.log2(tuning_hz / STANDARD_TUNING_HZ))


def _entry(activity: Activity, opening: Floats, frames: range, following: HeardNote) -> Onset | None:
    """Return the onset of a steady tone that leads from silence into a phrase.

    If such a tone is low and lies between the keys, the network takes it for hum.
    """
    pitch = float(np.median(opening[-LASTING_STEPS:-FEWEST_STEPS]))
    steady = np.abs(opening[:-FEWEST_STEPS] - pitch) < FREE_SEMITONES
    length = int(np.argmin(steady[::-1]))  # 0 if it never began
    if length < LASTING_STEPS or pitch > HIGHEST_VOICE:
        return None
    frame, key = frames.stop - FEWEST_STEPS - length, round(pitch) - LOWEST_KEY
    if following.level_db - np.median(activity.level_db[frame : frames.stop, key]) > _ENTRY_DB:
        return None
    return Onset(frame, key, 0.0, frame, pitch, _ENTRY_CONFIDENCE)


def _follows(phrase: Sequence[HeardNote], curve: Floats) -> bool:
    """Whether the curve agrees with the phrase nearly throughout, and with every note that lasts."""
    agreeing = [np.abs(curve[_frames(note)] - note.pitch) < _AGREEING_SEMITONES for note in phrase]
    every_note = all(2 * frames.sum() > len(frames) for frames in agreeing if len(frames) >= LASTING_STEPS)
    throughout = np.concatenate(agreeing)
    return every_note and bool(throughout.sum() > _LEAST_AGREEING_SHARE * len(throughout))


def _notes(activity: Activity, onsets: Sequence[Onset], curve: Floats) -> Iterator[HeardNote]:
    onsets = [onset for onset in onsets if onset.confidence > _LEAST_CONFIDENCE]
    starts = [Start(one.frame, float(np.log(one.confidence / (1 - one.confidence))), one.pitch) for one in onsets]
    line = cut_line(curve, starts)
    limits = [*(starts[sung.start].step for sung in line[1:]), len(curve)]
    for sung, limit in zip(line, limits, strict=False):
        onset = onsets[sung.start]
        note = held_note(activity, onset, max(sung.stop, end_frame_of(activity, onset, limit)))
        yield replace(note, pitch=sung.pitch) if abs(sung.pitch - note.pitch) < _MOST_BEND else note
