"""Whether a Score is well formed, and whether its players can play it."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass

from technocat.model.ensemble import Technique
from technocat.model.pitches import pitch_name
from technocat.notation.reading import ReadNote, read_part
from technocat.notation.score import Part, ScoreData
from technocat.playing.percussion import Action, Schedule
from technocat.playing.pitched import chord_rule, faults

_IN_WORDS = {
    "full bars": "the bar is not full",
    "range": "{} is out of range",
    "microtones": "{} needs a quarter-tone that cannot be played",
    "polyphony": "{} are too many notes at once",
    "strings": "{} do not lie on the strings together",
    "span": "{} lie too wide for the hands",
    "glissando": "{} cannot slide so far",
    "breath_s": "no breath is left for {}",
    "stroke_gap_s": "no time to play {}",
    "foot_gap_s": "the foot has no time for {}",
    "move_s": "no time to move between {}",
    "leap_s": "no time to leap to {}",
    "change_s": "no time to change technique for {}",
    "beater_change_s": "no time to change beaters between {}",
    "doubling_s": "no time to change instrument for {}",
    "retune_s": "no time to retune for {}",
    "pedal_s": "no time to change a pedal for {}",
    "damp_s": "no time to damp {}",
    "damps": "{} cannot be damped",
    "roll": "{} cannot be rolled",
    "beaters": "the beaters do not suit {}",
    "hands": "no hand is free for {}",
    "feet": "no foot is free for {}",
    "hands taken by a roll": "the hands are still rolling, between {}",
    "hands taken by a damping": "the hands must first damp, between {}",
    "one stroke at a time on an instrument": "two strokes at once on {}",
    "one note at a time on a line": "{} share a line at once",
    "one technique at a time": "{} need different techniques at once",
}
_MOST_NAMED = 4


@dataclass(frozen=True, repr=False)
class Violation:
    """`rule` is the ensemble file's key where the rule has one. `notes` are the offending notes."""

    rule: str
    player: str
    bar: int
    time_s: float
    notes: tuple[ReadNote, ...] = ()

    def __str__(self) -> str:
        names = (note.technique.label.lower() if note.pitch is None else pitch_name(note.pitch) for note in self.notes)
        named = " and ".join(list(dict.fromkeys(names))[:_MOST_NAMED])
        return f"{self.player}, bar {self.bar}: {_IN_WORDS.get(self.rule, '{}: ' + self.rule).format(named)}"

    def __repr__(self) -> str:
        return f"<{self}>"


def check(score: ScoreData) -> list[Violation]:
    found = [
        one
        for part in score.parts
        for one in (*_unfilled_bars(score, part), *(_unfingerable if part.player.pitched else _unplayable)(score, part))
    ]
    return sorted(found, key=lambda violation: violation.time_s)


def _unfilled_bars(score: ScoreData, part: Part) -> Iterator[Violation]:
    for voice in part.voices:
        for bar, groups in zip(score.bars, voice.bars, strict=True):
            if groups and sum(chord.length for group in groups for chord in group.chords) != bar.length:
                yield Violation("full bars", part.player.name, bar.number, score.seconds(bar.start))


def _unplayable(score: ScoreData, part: Part) -> Iterator[Violation]:
    schedule, starts = Schedule(part.player), [bar.start for bar in score.bars]
    notes: dict[Action, ReadNote] = {}
    for note in read_part(part):
        start_s = score.seconds(note.start)
        end_s = score.seconds(note.end) if note.gesture in ("roll", "damped") else start_s
        action = Action(note.technique, start_s, end_s, note.gesture, note.beater)
        for rule, other in dict(schedule.broken_rules(action)).items():
            bar = score.bars[bisect_right(starts, note.start) - 1]
            yield Violation(
                rule, part.player.name, bar.number, start_s, (notes[other], note) if other in notes else (note,)
            )
        schedule.add(action)
        notes[action] = note


@dataclass(frozen=True)
class _Timed:
    technique: Technique
    pitch: float
    start_s: float
    end_s: float
    note: ReadNote


def _unfingerable(score: ScoreData, part: Part) -> Iterator[Violation]:
    starts, notes = [bar.start for bar in score.bars], read_part(part)
    timed = [
        _Timed(note.technique, note.pitch or 0, score.seconds(note.start), score.seconds(note.end), note)
        for note in notes
        if note.gesture != "grace"
    ]
    found = [(rule, [one.note for one in sounding]) for rule, sounding in faults(part.player.limits, timed)]
    found += [(rule, [note]) for note in notes if (rule := _ornament_rule(note))]
    for rule, offending in found:
        start = offending[-1].start
        bar = score.bars[bisect_right(starts, start) - 1]
        yield Violation(rule, part.player.name, bar.number, score.seconds(start), tuple(offending))


def _ornament_rule(note: ReadNote) -> str | None:
    technique, pitch = note.technique, note.pitch or 0
    if note.slide and (not technique.sustains or abs(note.slide.pitch - pitch) > technique.glissando):
        return "glissando"
    return chord_rule(technique, (pitch + note.trill,)) if note.trill or note.gesture == "grace" else None
