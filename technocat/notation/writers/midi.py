"""A Score as a Standard MIDI File: a track of tempi and meters, then one for each part."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np
from mido import Message, MetaMessage, MidiFile, MidiTrack

from technocat.corpus.palette import roll_times_s
from technocat.model.arrays import Floats
from technocat.model.dynamics import FULL_LEVEL, STEP_DB, midi_value
from technocat.model.ensemble import TechniqueKey
from technocat.notation.clicks import clicks, count_in_s
from technocat.notation.playing_out import TimedNote, played_out
from technocat.notation.reading import read_part
from technocat.notation.score import Part, ScoreData
from technocat.notation.writers.channels import DRUM_CHANNEL, drum_keys, outlets

TICKS = 3360  # a quarter, in which every tuplet is whole
_GRACE_TICKS = TICKS // 16
_BAR_KEY, _BEAT_KEY = 76, 77
_LONGEST_QUARTER_S = 10.0
_FULL_BEND = 8192
_SUSTAIN, _PRESSED = 64, 127
_PEDAL_LAG_TICKS = 10  # the pedal goes down after the keys, so that the chord before is cleared
_USUAL_BEND_SEMITONES = 2
_BEND_A_SEMITONE = _FULL_BEND // _USUAL_BEND_SEMITONES
_BEND_STEP_S = 0.012
_SET_BEND_RANGE = ((101, 0), (100, 0))  # controllers that select it; 6 and 38 then take semitones and cents
_VOLUME, _EXPRESSION = 7, 11
_USUAL_VOLUME_DB = -4.0  # a channel opens at 100, which leaves room for a soft instrument to be turned up
_FULL_LEVEL_DB = -2.5
_SWELL_STEP_S = 0.04
Balance = Mapping[TechniqueKey, float]
Timed = tuple[int, int, Message | MetaMessage]  # tick, order within the tick, message


def midi_bytes(score: ScoreData, balance_db: Balance | None = None) -> bytes:
    """Return the score as the preview plays it: rolls stroke by stroke, and hairpins on the expression controller.

    `balance_db` says by how much the preview turns each technique up or down.
    """
    tracks, found = [_track(score.title, _conductor(score))], outlets(score)
    for part, (port, channel) in zip(score.parts, found, strict=True):
        timed = (_pitched_notes if part.player.pitched else _strokes)(score, part, channel, balance_db or {})
        ports: list[Timed] = [(0, -1, MetaMessage("midi_port", port=port))] * any(outlet.port for outlet in found)
        tracks.append(_track(part.player.name, ports + _lyrics(part) + timed))
    return _file(tracks)


def _conductor(score: ScoreData) -> list[Timed]:
    timed: list[Timed] = []
    for index, bar in enumerate(score.bars):
        if bar.key and (index == 0 or score.changes_key(index)):
            timed.append((_ticks(bar.start), 0, MetaMessage("key_signature", key=bar.key.tonic + "m" * bar.key.minor)))
        if score.shows_meter(index) or score.bars[index - 1].pickup:
            timed.append((_ticks(bar.start), 0, _time_signature(bar.length, bar.meter.unit)))
        if bar.letter:
            timed.append((_ticks(bar.start), 1, MetaMessage("marker", text=bar.letter)))
    timed += [(_ticks(start), 1, _tempo(tempo)) for start, tempo in score.tempi]
    return [*timed, (_ticks(score.bars[-1].start + score.bars[-1].length), 2, MetaMessage("end_of_track"))]


def _lyrics(part: Part) -> list[Timed]:
    """A space follows the end of each word, which is how a player program tells words from syllables."""
    return [
        (_ticks(start), 1, MetaMessage("lyrics", text=lyric.text + ("" if lyric.goes_on else " ")))
        for start, lyric in part.lyrics.items()
    ]


def _time_signature(quarters: Fraction, unit: int) -> MetaMessage:
    unit = unit if quarters * unit % 4 == 0 else 4
    return MetaMessage("time_signature", numerator=int(quarters * unit / 4), denominator=unit)


def _tempo(quarters_a_minute: float) -> MetaMessage:
    return MetaMessage("set_tempo", tempo=min(round(6e7 / quarters_a_minute), 0xFFFFFF))


def click_bytes(score: ScoreData) -> bytes:
    """Return the score's bars and tempi after the count-in, on wood blocks.

    It begins when the click track's sound does.
    """
    given, meter = clicks(score), score.bars[0].meter
    timed: list[Timed] = []
    if silence_s := given[0].time_s + count_in_s(score):  # the recording runs for so long before the count-in
        quarters = math.ceil(silence_s / _LONGEST_QUARTER_S)
        timed += [(0, 0, _time_signature(Fraction(1), 4)), (0, 1, _tempo(60 * quarters / silence_s))]
    else:
        quarters = 0
    opening, shift = quarters * TICKS, _ticks(quarters - given[0].start)
    timed.append((opening, 0, _time_signature(meter.quarters, meter.unit)))
    timed.append((opening, 1, _tempo(60 * float(given[0].start) / (given[0].time_s - score.start_s))))
    # The count-in has filled the pick-up's bar.
    timed += [
        (tick + shift, order, message)
        for tick, order, message in _conductor(score)
        if tick or message.type == "set_tempo"
    ]
    keys = _Keys(DRUM_CHANNEL)
    for click in given:
        start = _ticks(click.start) + shift
        keys.press(_BAR_KEY if click.opens_bar else _BEAT_KEY, start, start + _GRACE_TICKS, FULL_LEVEL)
    return _file([_track(score.title, timed), _track("Click", keys.timed)])


def midi_of_timed_notes(name: str, notes: Sequence[tuple[float, float, float, int]], program: int) -> bytes:
    """Return a MIDI file of one line of (start in seconds, end, pitch, velocity), at the default tempo of 120."""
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


def _knots(score: ScoreData) -> tuple[list[float], list[int]]:
    """Return seconds and their ticks, between which time runs evenly."""
    starts = [start for start, _ in score.tempi] + [score.bars[-1].start + score.bars[-1].length]
    return [score.seconds(start) for start in starts], [_ticks(start) for start in starts]


def _strokes(score: ScoreData, part: Part, channel: int, balance_db: Balance) -> list[Timed]:
    """Return a percussion part's messages. All drums share a channel, so their balance is in their velocities."""
    keys, drums, knots = _Keys(channel), drum_keys(part), _knots(score)
    for note in read_part(part):
        start, end, key = _ticks(note.start), _ticks(note.end), note.technique.key
        if note.gesture == "grace":
            start, end = max(start - _GRACE_TICKS, 0), start
        if note.gesture != "roll":
            keys.press(drums[note.technique], start, end, note.level + balance_db.get(key, 0) / STEP_DB)
            continue
        times_s = roll_times_s(note.technique, score.seconds(note.start), score.seconds(note.end))
        levels = np.interp(times_s, [score.seconds(at) for at, _ in note.levels], [level for _, level in note.levels])
        levels += balance_db.get(rolled(key), 0) / STEP_DB
        ticks = [start, *np.interp(times_s[1:], *knots).round().astype(int).tolist(), end]
        for (first, last), level in zip(pairwise(ticks), levels.tolist(), strict=True):
            keys.press(drums[note.technique], first, last, level)
    return keys.timed


def rolled(key: TechniqueKey) -> TechniqueKey:
    """Return the key under which a balance holds that of one stroke of a roll."""
    return TechniqueKey(key.instrument, f"{key.technique} rolled")


def _expression(note: TimedNote) -> tuple[Floats, list[int]]:
    """Return times in seconds, and the expression at each, for a note that is struck at its loudest level."""
    times_s, levels = np.transpose(note.levels)
    steps_s = np.arange(note.start_s, note.end_s, _SWELL_STEP_S) if np.ptp(levels) else times_s[:1]
    return steps_s, [midi_value(STEP_DB * (level - note.loudest)) for level in np.interp(steps_s, times_s, levels)]


def _pitched_notes(score: ScoreData, part: Part, channel: int, balance_db: Balance) -> list[Timed]:
    """Return a pitched part's messages.

    Quarter-tones, glissandi and trills are pitch bends. The range of the bend is widened if a slide needs it.
    """
    notes = sorted(
        (played for note in read_part(part) for played in played_out(note, score)), key=lambda note: note.start_s
    )
    widest = max((abs(bend + note.pitch % 1) for note in notes for _, bend in note.bends), default=0)
    bend_range, keys = max(math.ceil(widest), _USUAL_BEND_SEMITONES), _Keys(channel)
    if bend_range > _USUAL_BEND_SEMITONES:
        for control, value in (*_SET_BEND_RANGE, (6, bend_range), (38, 0)):
            keys.timed.append((0, 0, Message("control_change", channel=channel, control=control, value=value)))
    knots, program, wheel = _knots(score), None, 0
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
        keys.control(_VOLUME, start, midi_value(_USUAL_VOLUME_DB + balance_db.get(note.technique.key, 0)))
        for time_s, value in zip(*_expression(note), strict=True):
            keys.control(_EXPRESSION, round(float(np.interp(time_s, *knots))), value)
        keys.press(int(note.pitch), start, end, note.loudest)
    for down, up in part.pedalling:
        keys.control(_SUSTAIN, _ticks(down) + _PEDAL_LAG_TICKS, _PRESSED)
        keys.control(_SUSTAIN, _ticks(up), 0)
    return keys.timed


class _Keys:
    """One channel's messages. A key that is still down is let go before it is pressed again."""

    def __init__(self, channel: int) -> None:
        self.channel = channel
        self.timed: list[Timed] = []
        self._releases: dict[int, int] = {}  # by key, the index of its last note-off
        self._controls: dict[int, int] = {}

    def control(self, controller: int, tick: int, value: int) -> None:
        if self._controls.get(controller) != value:
            self._controls[controller] = value
            self.timed.append(
                (tick, 1, Message("control_change", channel=self.channel, control=controller, value=value))
            )

    def press(self, key: int, start: int, end: int, level: float) -> None:
        timed, release = self.timed, self._releases.get(key)
        if release is not None and timed[release][0] > start:
            timed[release] = (start, *timed[release][1:])
        velocity = midi_value(_FULL_LEVEL_DB + STEP_DB * (level - FULL_LEVEL))
        timed.append((start, 1, Message("note_on", channel=self.channel, note=key, velocity=velocity)))
        timed.append((end, int(end == start), Message("note_off", channel=self.channel, note=key)))
        self._releases[key] = len(timed) - 1


def _track(name: str, timed: list[Timed]) -> MidiTrack:
    track, now = MidiTrack([MetaMessage("track_name", name=name)]), 0
    for tick, _, message in sorted(timed, key=lambda item: item[:2]):
        message.time, now = tick - now, tick
        track.append(message)
    return track
