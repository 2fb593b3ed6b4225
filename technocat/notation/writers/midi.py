"""A Score as a Standard MIDI File: a track of tempi and meters, then one for each part."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from mido import Message, MetaMessage, MidiFile, MidiTrack

from technocat.model.dynamics import midi_velocity
from technocat.notation.playing_out import played_out
from technocat.notation.reading import read_part
from technocat.notation.score import Part, ScoreData
from technocat.notation.writers.channels import channels

TICKS = 3360  # a quarter, in which every tuplet is whole
_GRACE_TICKS = TICKS // 16
_FULL_BEND = 8192
_USUAL_BEND_SEMITONES = 2
_BEND_A_SEMITONE = _FULL_BEND // _USUAL_BEND_SEMITONES
_BEND_STEP_S = 0.012
_SET_BEND_RANGE = ((101, 0), (100, 0))  # controllers that select it; 6 and 38 then take semitones and cents
Timed = tuple[int, int, Message | MetaMessage]  # tick, order within the tick, message


def midi_bytes(score: ScoreData) -> bytes:
    """A roll is one long note, as it is on the page."""
    conductor: list[Timed] = []
    if score.key:
        conductor.append((0, 0, MetaMessage("key_signature", key=score.key.tonic + "m" * score.key.minor)))
    for index, bar in enumerate(score.bars):
        if score.shows_meter(index) or score.bars[index - 1].pickup:
            count = int(bar.length * bar.meter.unit / 4) if bar.length * bar.meter.unit % 4 == 0 else None
            count, unit = (count, bar.meter.unit) if count else (int(bar.length), 4)
            conductor.append((_ticks(bar.start), 0, MetaMessage("time_signature", numerator=count, denominator=unit)))
    for start, tempo in score.tempi:
        conductor.append((_ticks(start), 1, MetaMessage("set_tempo", tempo=min(round(6e7 / tempo), 0xFFFFFF))))
    conductor.append((_ticks(score.bars[-1].start + score.bars[-1].length), 2, MetaMessage("end_of_track")))
    tracks = [
        _track(score.title, conductor),
        *(
            _track(part.player.name, (_pitched_notes if part.player.pitched else _strokes)(score, part, channel))
            for part, channel in zip(score.parts, channels(score), strict=True)
        ),
    ]
    return _file(tracks)


def midi_of_timed_notes(name: str, notes: Sequence[tuple[float, float, float, int]], program: int) -> bytes:
    """One line of (start in seconds, end, pitch, velocity), at MIDI's default tempo of 120."""
    timed: list[Timed] = [(0, 0, Message("program_change", program=program))]
    for start_s, end_s, pitch, velocity in notes:
        start, end = round(2 * start_s * TICKS), round(2 * end_s * TICKS)
        timed.append((start, 1, Message("pitchwheel", pitch=round(pitch % 1 * _BEND_A_SEMITONE))))
        timed.append((start, 1, Message("note_on", note=int(pitch), velocity=velocity)))
        timed.append((end, 0, Message("note_off", note=int(pitch))))
    return _file([_track(name, timed)])


def _file(tracks: list[MidiTrack]) -> bytes:
    data = io.BytesIO()
    MidiFile(ticks_per_beat=TICKS, tracks=tracks, charset="utf-8").save(file=data)
    return data.getvalue()


def _ticks(quarters: Fraction) -> int:
    return round(quarters * TICKS)


def _strokes(_: ScoreData, part: Part, channel: int) -> list[Timed]:
    keys = _Keys(channel)
    for note in read_part(part):
        start, end = _ticks(note.start), _ticks(note.end)
        if note.gesture == "grace":
            start, end = max(start - _GRACE_TICKS, 0), start
        keys.press(note.technique.midi_key, start, end, note.level)
    return keys.timed


def _pitched_notes(score: ScoreData, part: Part, channel: int) -> list[Timed]:
    """Quarter-tones, glissandi and trills are pitch bends. The range of the bend is widened if a slide needs it."""
    notes = sorted((one for note in read_part(part) for one in played_out(note, score)), key=lambda one: one.start_s)
    widest = max((abs(bend + note.pitch % 1) for note in notes for _, bend in note.bends), default=0)
    bend_range, keys = max(math.ceil(widest), _USUAL_BEND_SEMITONES), _Keys(channel)
    if bend_range > _USUAL_BEND_SEMITONES:
        for control, value in (*_SET_BEND_RANGE, (6, bend_range), (38, 0)):
            keys.timed.append((0, 0, Message("control_change", channel=channel, control=control, value=value)))
    starts = [start for start, _ in score.tempi] + [score.bars[-1].start + score.bars[-1].length]
    knots = [score.seconds(start) for start in starts], [_ticks(start) for start in starts]
    program, wheel = None, 0
    for note in notes:
        start, end = (round(float(np.interp(time_s, *knots))) for time_s in (note.start_s, note.end_s))
        if note.technique.midi_program != program:
            program = note.technique.midi_program
            keys.timed.append((start, 1, Message("program_change", channel=channel, program=program)))
        times_s = np.arange(note.start_s, note.end_s, _BEND_STEP_S) if note.bends else np.array([note.start_s])
        bends = np.interp(times_s, *np.transpose(note.bends or [(0, 0)])) + note.pitch % 1
        for tick, bend in zip(np.interp(times_s, *knots).tolist(), bends.tolist(), strict=True):
            if (turned := min(round(bend / bend_range * _FULL_BEND), _FULL_BEND - 1)) != wheel:
                wheel = turned
                keys.timed.append((round(tick), 1, Message("pitchwheel", channel=channel, pitch=wheel)))
        keys.press(int(note.pitch), start, end, note.levels[0][1])
    return keys.timed


class _Keys:
    """One channel's messages. A key that is still down is let go before it is pressed again."""

    def __init__(self, channel: int) -> None:
        self.channel = channel
        self.timed: list[Timed] = []
        self._releases: dict[int, int] = {}  # by key, the index of its last note-off

    def press(self, key: int, start: int, end: int, level: float) -> None:
        timed, release = self.timed, self._releases.get(key)
        if release is not None and timed[release][0] > start:
            timed[release] = (start, *timed[release][1:])
        timed.append((start, 1, Message("note_on", channel=self.channel, note=key, velocity=midi_velocity(level))))
        timed.append((end, int(end == start), Message("note_off", channel=self.channel, note=key)))
        self._releases[key] = len(timed) - 1


def _track(name: str, timed: list[Timed]) -> MidiTrack:
    track, now = MidiTrack([MetaMessage("track_name", name=name)]), 0
    for tick, _, message in sorted(timed, key=lambda item: item[:2]):
        message.time, now = tick - now, tick
        track.append(message)
    return track
