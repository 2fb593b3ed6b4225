"""A Score as abjad objects. All calls to abjad are here, in forms that work from 3.19 to 3.31."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

import abjad

from technocat.ensemble import Technique
from technocat.notation.lilypond_syntax import drum_names, drum_tables, duration, quoted
from technocat.notation.score import Bar, Chord, Group, Head, Part, Score

DAMP_SIGN = r'\markup \fontsize #-3 \musicglyph "scripts.coda"'
BAR_COMMENT = "% bar "
# Leaves are never made from strings: abjad would build its whole LilyPond parser first.
_BY_FACTORY = hasattr(abjad.Rest, "from_duration")
Names = Mapping[Technique, str]


def abjad_score(score: Score) -> Any:
    staves = [_staff(score, part, number) for number, part in enumerate(score.parts, 1)]
    return abjad.Score([abjad.StaffGroup(staves, name="Players")] if len(staves) > 1 else staves, name="Score")


def abjad_text(score: Score) -> str:
    return str(abjad.lilypond(abjad_score(score)))


def _staff(score: Score, part: Part, number: int) -> Any:
    names, modes = drum_names(part), []
    # Users' text goes in as literals only: abjad rewrites the values of settings, and could end a string early.
    player_names = [
        rf"\set Staff.{setting} = \markup {_text(name)}"
        for setting, name in (("instrumentName", part.player.name), ("shortInstrumentName", part.player.short_name))
        if len(score.parts) > 1
    ]
    for index, voice in enumerate(part.voices):
        leaves = list(_voice(score, part, index, names, leads=number == 1 and index == 0))
        context = abjad.Voice(leaves, lilypond_type="DrumVoice", name=f"Part {number} voice {index + 1}")
        two = len(part.voices) > 1
        direction = {"up": r"\voiceOne", "down": r"\voiceTwo"}[voice.stems] if two else r"\stemUp"
        _literal(context, [direction, r"\autoBeamOff", r"\dynamicDown", *(() if index else player_names)], "opening")
        modes.append(abjad.Container([context]))
        _literal(modes[-1], r"\drummode", "before")
    staff = abjad.Staff(modes, lilypond_type="DrumStaff", name=f"Part {number}", simultaneous=True)
    for name, value in drum_tables(part).items():
        setattr(abjad.setting(staff), name, value)
    return staff


def _voice(score: Score, part: Part, number: int, names: Names, *, leads: bool) -> Iterator[Any]:
    index = 0
    while index < len(score.bars):
        bar, groups, count = score.bars[index], part.voices[number].bars[index], score.long_rests.get(index, 1)
        components = [component for group in groups for component in _group(group, names)]
        if not groups:
            shown = number == 0 and part.rests_in(index)
            components = [
                _silence(abjad.MultimeasureRest if shown else abjad.Skip, Fraction(4), bar.length * count / 4)
            ]
        marks = _bar_marks(score, index, leads=leads) if number == 0 else []
        _literal(components[0], [f"{BAR_COMMENT}{bar.number}", *marks], "absolute_before")
        last = components[-1]
        index += count
        _literal(last, [r'\bar ":|."' if score.repeats else r'\bar "|."'] * (index == len(score.bars)) + ["|"], "after")
        yield from components


def _bar_marks(score: Score, index: int, *, leads: bool) -> list[str]:
    bar: Bar = score.bars[index]
    marks = [rf"\time {bar.meter}"] if score.shows_meter(index) else []
    if index == 0 and score.repeats:
        marks.append(r'\bar ".|:"')
    if bar.pickup:
        marks.append(rf"\partial {duration(bar.length)}")
    if leads and bar.tempo:
        swing = '"Swing" ' if score.swing and index == 0 else ""
        marks.append(rf"\tempo {swing}{duration(bar.tempo_unit)} = {bar.tempo}")
    return marks


def _group(group: Group, names: Names) -> list[Any]:
    leaves = [_leaf(chord, names) for chord in group.chords]
    for run in group.beams:
        abjad.attach(abjad.StartBeam(), leaves[run[0]])
        abjad.attach(abjad.StopBeam(), leaves[run[-1]])
    return [abjad.Tuplet(f"{group.tuplet[0]}:{group.tuplet[1]}", leaves)] if group.tuplet else leaves


def _leaf(chord: Chord, names: Names) -> Any:
    if not chord.heads:
        return _silence(abjad.Rest, chord.value)
    leaf = _sounded(chord.heads, chord.value, names)
    if chord.graces:
        grace = _sounded(chord.graces, Fraction(1, 2), names)
        abjad.attach(abjad.BeforeGraceContainer([grace], command=r"\slashedGrace"), leaf)
    marks = (
        chord.roll and abjad.StemTremolo(max(32, 8 << chord.flags)),
        chord.accent and abjad.Articulation("accent"),
        chord.tied_on and abjad.Tie(),
        chord.let_ring and abjad.LaissezVibrer(),
        chord.dynamic and abjad.Dynamic(chord.dynamic),
        chord.hairpin and abjad.StartHairpin("<" if chord.hairpin == "crescendo" else ">"),
    )
    for mark in filter(None, marks):
        abjad.attach(mark, leaf)
    words = (
        chord.damped and DAMP_SIGN,
        chord.label and rf"\markup \fontsize #-2 {_text(chord.label)}",
        chord.beater and rf"\markup \fontsize #-1 \italic {_text(chord.beater)}",
    )
    for markup in filter(None, words):
        abjad.attach(abjad.Markup(markup), leaf, direction=abjad.UP)
    return leaf


def _sounded(heads: tuple[Head, ...], value: Fraction, names: Names) -> Any:
    make_head = abjad.NoteHead if _BY_FACTORY else abjad.DrumNoteHead
    note_heads = [make_head(names[head.technique], is_parenthesized=head.ghost) for head in heads]
    if len(heads) == 1 and not heads[0].ghost:
        if _BY_FACTORY:
            return abjad.Note.from_duration_and_pitch(_duration(value), names[heads[0].technique])
        return abjad.Note(names[heads[0].technique], _duration(value))
    if _BY_FACTORY:
        return abjad.Chord.from_duration_and_note_heads(_duration(value), note_heads)
    leaf = abjad.Chord([], _duration(value))
    leaf.note_heads.extend(note_heads)
    return leaf


def _silence(kind: Any, value: Fraction, times: Fraction = Fraction(1)) -> Any:
    multiplier = None if times == 1 else (times.numerator, times.denominator)
    if _BY_FACTORY:
        return kind.from_duration(_duration(value), dmp=multiplier)
    return kind(_duration(value), multiplier=multiplier)


def _duration(quarters: Fraction) -> Any:
    return abjad.Duration(quarters.numerator, 4 * quarters.denominator)


def _literal(component: Any, text: str | list[str], site: str) -> None:
    abjad.attach(abjad.LilyPondLiteral(text, site=site), component)


def _text(text: str) -> str:
    """Markup without a percent sign, after which abjad would take the rest for one of its tags and cut it."""
    pieces = r" \char #37 ".join(map(quoted, text.split("%")))
    return rf"\concat {{ {pieces} }}" if "%" in text else pieces
