"""Proportional notation as LilyPond music: space is time, with a tick each second.

It is written from a Score whose bars last a second each. Notes that are tied there become one notehead without a stem,
and a line shows how long it lasts; the line is jagged for a roll, a tremolo or a trill. Every system holds the same
number of seconds.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from technocat.model.times import clock_text
from technocat.notation.score import Chord, Head, Part, ScoreData, Voice
from technocat.notation.writers.lilypond_lines import lines_under
from technocat.notation.writers.lilypond_syntax import (
    CLEF_NAMES,
    DAMP_SIGN,
    GOAL_STYLE,
    HAIRPINS,
    STYLES,
    drum_names,
    drum_tables,
    head_signs,
    pitch_text,
    quoted,
    staff_shape,
)

_SECONDS_A_SYSTEM = {"a4": 6, "letter": 6, "a3": 10, "tabloid": 10}
_LANDSCAPE_FACTOR = 1.5
_ROOM_FOR_A_HAIRPIN = Fraction(3, 2)  # quarters, of which a second has four
_ROOM_FOR_A_SLIDE, _ROOM_FOR_A_GOAL, _ROOM_FOR_A_CLEF = Fraction(5, 4), Fraction(3, 4), Fraction(3, 4)
_SMALL = r"\once \set fontSize = #-3"
LAYOUT = r"""
    ragged-last = ##t
    \context {
      \Score
      proportionalNotationDuration = #(ly:make-moment 1/8)
      measureBarType = "'"
      \override SpacingSpanner.uniform-stretching = ##t
      \override SpacingSpanner.strict-note-spacing = ##t
      \override SpacingSpanner.strict-grace-spacing = ##t
      \override NonMusicalPaperColumn.line-break-permission = ##f
      \override Hairpin.to-barline = ##f
      \override DynamicLineSpanner.staff-padding = #2.5
      \override DurationLine.thickness = #3
      \override DurationLine.breakable = ##t
      \override DurationLine.minimum-length = #0
      \override Glissando.breakable = ##t
      \override Glissando.thickness = #2
      \override Glissando.bound-details.left.padding = #0.1
      \override Glissando.bound-details.right.padding = #0.1
      \override NoteColumn.ignore-collision = ##t
      \omit BarNumber \omit TimeSignature \omit SpanBar \omit Stem \omit Flag \omit Rest
    }
    \context { \Staff \accidentalStyle forget }
    \context { \Voice \consists Duration_line_engraver \remove Forbid_line_break_engraver }
    \context { \DrumVoice \consists Duration_line_engraver \remove Forbid_line_break_engraver }"""


def proportional_music(score: ScoreData) -> str:
    staves = [line for part in score.parts for line in _staves(score, part)]
    return "\n".join(["<<", _clock(score), *staves, ">>"])


def _length(quarters: Fraction) -> str:
    return f"4*{quarters}"


def _usual_seconds_a_system(score: ScoreData) -> int:
    return round(_SECONDS_A_SYSTEM[score.paper] * (_LANDSCAPE_FACTOR if score.landscape else 1))


def _seconds_a_system(score: ScoreData) -> int:
    """Half as many as usual, if a slide and its small note would not fit before the next note."""
    is_cramped = any(
        chord.slide_to and next_start - chord.start < _ROOM_FOR_A_SLIDE + _ROOM_FOR_A_GOAL
        for part in score.parts
        for voice in part.voices
        for chord, next_start in _with_next_starts(score, voice)
    )
    return _usual_seconds_a_system(score) // (2 if is_cramped else 1)


def _clock(score: ScoreData) -> str:
    each = _seconds_a_system(score)
    seconds = []
    for index, bar in enumerate(score.bars):
        time = quoted(clock_text(score.seconds(bar.start)))
        seconds.append(
            r"\break " * (index > 0 and index % each == 0) + rf"s{_length(bar.length)}^\markup \upright \small {time}"
        )
    return "\\new Dynamics {\n  " + "\n  ".join(seconds) + '\n  \\bar "|."\n}'


def _staves(score: ScoreData, part: Part) -> Iterator[str]:
    lines = [rf"\new {kind} {{ {' '.join(music)} }}" for kind, music in lines_under(score, part)]
    names = ""
    if score.names_staves:
        names = f"instrumentName = {quoted(part.player.name)} shortInstrumentName = {quoted(part.player.short_name)}"
    if not part.player.pitched:
        tables = "\n".join(f"{name} = {value}" for name, value in drum_tables(part).items())
        voices = [rf"\new DrumVoice \drummode {{ {_voice(score, part, voice)} }}" for voice in part.voices]
        yield rf"\new DrumStaff \with {{ {names} {tables} }} << {{ {' '.join(staff_shape(part))} }}"
        yield from (*voices, *_dynamics(score, part, "DrumVoice"), ">>", *lines)
        return
    if part.staves > 1:
        yield rf"\new PianoStaff \with {{ {names} }} <<"
    for staff in range(1, part.staves + 1):
        voices = [rf"\new Voice {{ {_voice(score, part, voice)} }}" for voice in part.on_staff(staff)]
        clefs = _clefs(score, part.on_staff(staff)[0])
        yield rf"\new Staff \with {{ {names if part.staves == 1 else ''} }} << {{ {clefs} }}"
        yield from (*voices, *(_dynamics(score, part, "Voice") if staff == 1 else ()), ">>")
    yield from lines
    if part.staves > 1:
        yield ">>"


def _clefs(score: ScoreData, voice: Voice) -> str:
    words = []
    for index, (bar, clef) in enumerate(zip(score.bars, voice.clefs, strict=True)):
        words += [rf"\clef {CLEF_NAMES.get(clef, clef)}"] * (index == 0 or clef != voice.clefs[index - 1])
        words.append(f"s{_length(bar.length)}")
    return " ".join(words)


def _dynamics(score: ScoreData, part: Part, context: str) -> list[str]:
    """Return the voices that hold the dynamics.

    Notes cannot move apart to make room, so a hairpin that does not fit between its dynamics has a row of its own.
    """
    marks = {mark.start: mark for voice in part.voices for chord in voice.chords() for mark in chord.marks}
    breaks = [bar.start for bar in score.bars[:: _seconds_a_system(score)]]
    signs = {start: f"\\{mark.dynamic}" if mark.dynamic else "" for start, mark in marks.items()}
    cramped: dict[Fraction, str] = {}
    for start, end in pairwise(sorted(marks)):
        if hairpin := marks[start].hairpin:
            edges = [start, *(line for line in breaks if start < line < end), end]
            if min(late - early for early, late in pairwise(edges)) >= _ROOM_FOR_A_HAIRPIN:
                signs[start] += f"\\{HAIRPINS[hairpin]}"
            else:
                cramped |= {start: f"\\{HAIRPINS[hairpin]}", end: r"\!"}
    side = r"\dynamicUp" if part.has_dynamics_above(1) else r"\dynamicDown"
    return [rf"\new {context} {{ {side} {_on_skips(score, row)} }}" for row in (signs, cramped) if row]


def _on_skips(score: ScoreData, signs: dict[Fraction, str]) -> str:
    edges = sorted({Fraction(0), *signs, _end(score)})
    return " ".join(f"s{_length(end - start)}{signs.get(start, '')}" for start, end in pairwise(edges))


def _end(score: ScoreData) -> Fraction:
    return score.bars[-1].start + score.bars[-1].length


def _struck(voice: Voice) -> list[Chord]:
    """Return the chords, each as long as all that is tied to it, and without the heads that are only held."""
    chords: list[Chord] = []
    for chord in (chord for chord in voice.chords() if chord.heads):
        if chord.tied_from and chords:
            length = chord.start + chord.length - chords[-1].start
            ending = {name: getattr(chord, name) for name in ("glissando", "slide_to", "damped", "let_ring")}
            chords[-1] = replace(chords[-1], length=length, **ending)
        else:
            chords.append(
                replace(chord, heads=tuple(head for head in chord.heads if not head.tied_from) or chord.heads)
            )
    return chords


def _with_next_starts(score: ScoreData, voice: Voice) -> list[tuple[Chord, Fraction]]:
    chords = _struck(voice)
    return list(zip(chords, [*(chord.start for chord in chords[1:]), _end(score)], strict=False))


def _slide_lengths(chord: Chord, room: Fraction, scale: Fraction) -> tuple[Fraction, Fraction]:
    """Return the time on the page for a slide's line, and for its small note. `room` reaches to the next note.

    The small note stands where the slide ends. It moves on if the line would be too short to see, and back if it would
    touch the next note. `scale` is the time that a stretch of paper holds, where 1 is usual.
    """
    goal = min(_ROOM_FOR_A_GOAL * scale, room / 3)
    return min(max(chord.length, _ROOM_FOR_A_SLIDE * scale), room - goal), goal


def _voice(score: ScoreData, part: Part, voice: Voice) -> str:
    words, now, octaves = [], Fraction(0), 0
    each, clefs = _seconds_a_system(score), part.on_staff(voice.staff)[0].clefs
    scale = Fraction(each, _usual_seconds_a_system(score))
    # A slide's small note stays on the system, and in the clef, in which its note ends.
    edges = {bar.start: bar.start for bar in score.bars[::each]}  # and where the room before each ends
    for bar, (old, new) in zip(score.bars[1:], pairwise(clefs), strict=False):
        if old != new:
            edges[bar.start] = bar.start - _ROOM_FOR_A_CLEF * scale
    for chord, next_start in _with_next_starts(score, voice):
        words += [f"r{_length(chord.start - now)}"] * (chord.start > now)
        words += [rf"\ottava #{chord.octave_signs[1]}"] * (chord.octave_signs[1] != octaves)
        now, octaves = chord.start + chord.length, chord.octave_signs[1]
        if chord.slide_to and chord.slide_to.written:
            limit = min([next_start, *(end for edge, end in edges.items() if edge >= now)])
            limit = max(limit, chord.start + chord.length / 2)
            line, goal = _slide_lengths(chord, limit - chord.start, scale)
            words.append(_chord(part, replace(chord, length=line)))
            words.append(f"{_SMALL} {GOAL_STYLE} {pitch_text(chord.slide_to.written)}{_length(goal)}")
            now = chord.start + line + goal
        else:
            words.append(_chord(part, chord))
    words += [r"\ottava #0"] * bool(octaves) + [f"r{_length(_end(score) - now)}"] * (now < _end(score))
    return "\n  ".join(words)


def _chord(part: Part, chord: Chord) -> str:
    names, first = {} if part.player.pitched else drum_names(part), chord.heads[0]

    def pitches(heads: tuple[Head, ...]) -> str:
        words = [
            r"\parenthesize " * head.ghost + (pitch_text(head.written) if head.written else names[head.technique])
            for head in heads
        ]
        return "<" + " ".join(words + [rf"{pitch_text(head.touch)}\harmonic" for head in heads if head.touch]) + ">"

    before = [rf"\grace {pitches(chord.graces)}8"] if chord.graces else []
    if first.written and first.technique.notehead != "normal":
        before.append(
            rf"\once \override NoteHead.style = #'{STYLES.get(first.technique.notehead, first.technique.notehead)}"
        )
    rings = chord.let_ring and first.written is not None and not first.technique.sustains and not chord.trill
    slides = chord.glissando or chord.slide_to
    lasts = (first.written or chord.roll or chord.damped) and not (slides or chord.staccato or rings)
    before += [r"\once \override DurationLine.style = #'zigzag \once \override DurationLine.thickness = #1"] * bool(
        lasts and (chord.roll or chord.trill)
    )
    after = [r"\-"] * bool(lasts) + ["-."] * chord.staccato + ["->"] * chord.accent + head_signs(chord)
    after += [r"\laissezVibrer"] * (chord.let_ring and first.written is not None)
    after += [f"^{DAMP_SIGN}"] * chord.damped
    if words := [quoted(text) for text in (chord.label, part.printed_beater(chord), chord.pedals) if text]:
        after.append(rf"^\markup \small \line {{ {' '.join(words)} }}")
    return " ".join([*before, pitches(chord.heads) + _length(chord.length), *after])
