"""Whether a Score is well formed, and whether its players can play it."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass

from technocat.model.dynamics import ACCENT_STEPS
from technocat.model.ensemble import Technique
from technocat.model.pitches import pitch_name
from technocat.notation.reading import ReadNote, read_part
from technocat.notation.score import Part, ScoreData
from technocat.playing.chairs import other_staves, too_near
from technocat.playing.idiom import can_slide, can_trill, is_plucked_string, level_range
from technocat.playing.percussion import Action, Schedule
from technocat.playing.pitched import chord_rule, faults

_IN_WORDS = {
    "full bars": "the bar is not full",
    "range": "{} is out of range",
    "microtones": "{} needs a quarter-tone that cannot be played",
    "polyphony": "{} are too many notes at once",
    "strings": "{} do not lie on the strings together",
    "span": "{} lie too wide for the hands",
    "glissando": "{} cannot make that slide",
    "harmonic": "no string has {} as a harmonic",
    "harmonic_s": "no time to find the harmonic {}",
    "trill": "{} is too short for a trill, or its technique has none",
    "slur": "{} is plucked, and cannot be slurred",
    "register": "{} cannot be played at that dynamic",
    "phrase_s": "pizzicato and arco change again too soon, at {}",
    "chair": "no time to go to the other instrument for {}",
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
        fault
        for part in score.parts
        for fault in (
            *_unfilled_bars(score, part),
            *_out_of_reach(score, part),
            *(_unfingerable if part.player.pitched else _unplayable)(score, part),
        )
    ]
    return sorted(found, key=lambda violation: violation.time_s)


def _unfilled_bars(score: ScoreData, part: Part) -> Iterator[Violation]:
    for voice in part.voices:
        for bar, groups in zip(score.bars, voice.bars, strict=True):
            if groups and sum(chord.length for group in groups for chord in group.chords) != bar.length:
                yield Violation("full bars", part.player.name, bar.number, score.seconds(bar.start))


def _out_of_reach(score: ScoreData, part: Part) -> Iterator[Violation]:
    """Yield the strokes of a percussionist who is at their keyboard."""
    others = other_staves(part.player, [other.player for other in score.parts]) if not part.player.pitched else []
    if others:
        notes, starts = read_part(part), [bar.start for bar in score.bars]
        busy_s = [_span_s(score, note) for other in score.parts if other.player in others for note in read_part(other)]
        for note, is_near in zip(
            notes, too_near(part.player, [_span_s(score, note) for note in notes], busy_s), strict=True
        ):
            if is_near:
                bar = score.bars[bisect_right(starts, note.start) - 1]
                yield Violation("chair", part.player.name, bar.number, score.seconds(note.start), (note,))


def _span_s(score: ScoreData, note: ReadNote) -> tuple[float, float]:
    return score.seconds(note.start), score.seconds(note.start if note.gesture in ("stroke", "grace") else note.end)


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
    found = [(rule, [held.note for held in sounding]) for rule, sounding in faults(part.player.limits, timed)]
    found += [
        (rule, [note])
        for note in notes
        if (rule := _idiom_rule(note, score.seconds(note.end) - score.seconds(note.start)))
    ]
    for rule, offending in found:
        start = offending[-1].start
        bar = score.bars[bisect_right(starts, start) - 1]
        yield Violation(rule, part.player.name, bar.number, score.seconds(start), tuple(offending))


def _reaches(technique: Technique, pitch: float) -> bool:
    return technique.pitches[0] <= pitch <= technique.pitches[-1]


def _idiom_rule(note: ReadNote, length_s: float) -> str | None:
    technique, pitch, levels = note.technique, note.pitch or 0, [level for _, level in note.levels]
    softest, loudest = level_range(technique, pitch)
    if note.slide and not (_reaches(technique, note.slide.pitch) and can_slide(technique, pitch, note.slide.pitch)):
        return "glissando"
    if note.trill and not can_trill(technique, length_s):
        return "trill"
    if note.slurred and is_plucked_string(technique):
        return "slur"
    if note.gesture != "grace" and not softest <= min(levels) <= max(levels) <= loudest + ACCENT_STEPS:
        return "register"
    return chord_rule(technique, (pitch + note.trill,)) if note.trill or note.gesture == "grace" else None
