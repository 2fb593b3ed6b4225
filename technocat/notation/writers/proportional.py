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


def _seconds_a_system(score: ScoreData) -> int:
    return round(_SECONDS_A_SYSTEM[score.paper] * (_LANDSCAPE_FACTOR if score.landscape else 1))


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
            ending = {name: getattr(chord, name) for name in ("glissando", "damped", "let_ring")}
            chords[-1] = replace(chords[-1], length=length, **ending)
        else:
            chords.append(
                replace(chord, heads=tuple(head for head in chord.heads if not head.tied_from) or chord.heads)
            )
    return chords


def _voice(score: ScoreData, part: Part, voice: Voice) -> str:
    words, now, octaves = [], Fraction(0), 0
    for chord in _struck(voice):
        words += [f"r{_length(chord.start - now)}"] * (chord.start > now)
        words += [rf"\ottava #{chord.octave_signs[1]}"] * (chord.octave_signs[1] != octaves)
        words.append(_chord(part, chord))
        now, octaves = chord.start + chord.length, chord.octave_signs[1]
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
    lasts = (first.written or chord.roll or chord.damped) and not (chord.glissando or chord.staccato or rings)
    before += [r"\once \override DurationLine.style = #'zigzag \once \override DurationLine.thickness = #1"] * bool(
        lasts and (chord.roll or chord.trill)
    )
    after = [r"\-"] * bool(lasts) + ["-."] * chord.staccato + ["->"] * chord.accent + head_signs(chord)
    after += [r"\laissezVibrer"] * (chord.let_ring and first.written is not None)
    after += [f"^{DAMP_SIGN}"] * chord.damped
    if words := [quoted(text) for text in (chord.label, part.printed_beater(chord), chord.pedals) if text]:
        after.append(rf"^\markup \small \line {{ {' '.join(words)} }}")
    return " ".join([*before, pitches(chord.heads) + _length(chord.length), *after])
