"""A Score as a Standard MIDI File: a track of tempi and meters, then one for each part."""

from __future__ import annotations

import io
from collections.abc import Sequence
from fractions import Fraction

from mido import Message, MetaMessage, MidiFile, MidiTrack

from technocat.model.dynamics import midi_velocity
from technocat.notation.reading import read_part
from technocat.notation.score import Part, ScoreData
from technocat.notation.writers.channels import channels

TICKS = 3360  # a quarter, in which every tuplet is whole
_GRACE_TICKS = TICKS // 16
_BEND_A_SEMITONE = 4096
Timed = tuple[int, int, Message | MetaMessage]  # tick, order within the tick, message


def midi_bytes(score: ScoreData) -> bytes:
    """A roll is one long note, as it is on the page."""
    conductor: list[Timed] = []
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
            _track(part.player.name, _notes(part, channel))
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


def _notes(part: Part, channel: int) -> list[Timed]:
    timed: list[Timed] = []
    program, bend = None, 0
    ends: dict[int, int] = {}  # by key, the index of its last note-off
    for note in read_part(part):
        start, end, key = _ticks(note.start), _ticks(note.end), note.technique.midi_key
        if note.pitch is not None:
            key = int(note.pitch)
            if note.technique.midi_program != program:
                program = note.technique.midi_program
                timed.append((start, 1, Message("program_change", channel=channel, program=program)))
            if round(note.pitch % 1 * _BEND_A_SEMITONE) != bend:
                bend = round(note.pitch % 1 * _BEND_A_SEMITONE)
                timed.append((start, 1, Message("pitchwheel", channel=channel, pitch=bend)))
        if note.gesture == "grace":
            start, end = max(start - _GRACE_TICKS, 0), start
        if key in ends and timed[ends[key]][0] > start:
            timed[ends[key]] = (start, *timed[ends[key]][1:])
        timed.append((start, 1, Message("note_on", channel=channel, note=key, velocity=midi_velocity(note.level))))
        timed.append((end, int(end == start), Message("note_off", channel=channel, note=key)))
        ends[key] = len(timed) - 1
    return timed


def _track(name: str, timed: list[Timed]) -> MidiTrack:
    track, now = MidiTrack([MetaMessage("track_name", name=name)]), 0
    for tick, _, message in sorted(timed, key=lambda item: item[:2]):
        message.time, now = tick - now, tick
        track.append(message)
    return track
