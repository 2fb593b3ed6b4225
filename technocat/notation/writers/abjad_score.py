"""A Score as abjad objects. All calls to abjad are here, in forms that work from 3.19 to 3.31."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Any

import abjad

from technocat.model.ensemble import Technique
from technocat.notation.score import Bar, Chord, Group, Head, Mark, Part, ScoreData, Voice
from technocat.notation.spelling import spell
from technocat.notation.writers.lilypond_lines import lines_under
from technocat.notation.writers.lilypond_syntax import (
    CLEF_NAMES,
    DAMP_SIGN,
    GOAL_STYLE,
    HAIRPINS,
    STYLES,
    drum_names,
    drum_tables,
    duration,
    head_signs,
    key_text,
    markup_text,
    pitch_text,
    quoted,
    staff_shape,
)

_STEM_COMMANDS = {"up": r"\voiceOne", "down": r"\voiceTwo", "auto": r"\oneVoice"}
_CUE_STYLE = [
    r"\set fontSize = #-4",
    r"\override Stem.length-fraction = #0.7",
    r"\override Beam.length-fraction = #0.7",
]
_GOAL_VALUE = Fraction(1, 16)  # a longer one would reach back over a dynamic in LilyPond's own MIDI
_GOAL_AS_A_GRACE = r"\once \omit Flag \once \override NoteHead.extra-spacing-width = #'(0 . 1.2)"
BAR_COMMENT = "% bar "
# Leaves are never made from strings: abjad would build its whole LilyPond parser first.
_BY_FACTORY = hasattr(abjad.Rest, "from_duration")
Names = Mapping[Technique, str]


def abjad_score(score: ScoreData) -> Any:
    staves = [
        (_pitched_staves if part.player.pitched else _staff)(score, part, n) for n, part in enumerate(score.parts, 1)
    ]
    groups = [
        abjad.StaffGroup(staves[run.start : run.stop], name=f"Section {n}") if len(run) > 1 else staves[run.start]
        for n, run in enumerate(score.sections, 1)
    ]
    return abjad.Score(groups, name="Score")


def abjad_text(score: ScoreData) -> str:
    return str(abjad.lilypond(abjad_score(score)))


def _player_names(score: ScoreData, part: Part, context: str) -> list[str]:
    # Users' text goes in as literals only: abjad rewrites the values of settings, and could end a string early.
    names = {"instrumentName": part.player.name, "shortInstrumentName": part.player.short_name}
    return [
        rf"\set {context}.{setting} = \markup {markup_text(name)}"
        for setting, name in names.items()
        if score.names_staves
    ]


def _pitched_staves(score: ScoreData, part: Part, number: int) -> Any:
    contexts: dict[int, list[Any]] = {}  # by staff
    for index, voice in enumerate(part.voices):
        leaves = list(_voice(score, part, index, {}, leads=number == 1 and index == 0))
        context = abjad.Voice(leaves, name=f"Part {number} voice {index + 1}")
        opening = [r"\autoBeamOff"]
        if voice.staff not in contexts:
            opening += [key_text(part.key)] if part.key else []
            opening += [_transposition(part.transposition)] if part.transposition else []
        opening += _CUE_STYLE if voice.is_cue else []
        opening += [] if index else _player_names(score, part, "PianoStaff" if part.staves > 1 else "Staff")
        _literal(context, [*opening, _dynamics_side(part, voice)], "opening")
        contexts.setdefault(voice.staff, []).append(context)
    staves = [
        abjad.Staff(voices, name=f"Part {number} staff {staff}", simultaneous=len(voices) > 1)
        for staff, voices in contexts.items()
    ]
    if len(staves) == 1:
        return _over_its_lines(staves[0], score, part, number)
    staves += _lines(score, part, number)
    grand_staff = abjad.StaffGroup(staves, lilypond_type="PianoStaff", name=f"Part {number}")
    if any(chord.rolled for voice in part.voices for chord in voice.chords()):
        abjad.setting(grand_staff).connectArpeggios = True
    return grand_staff


def _dynamics_side(part: Part, voice: Voice) -> str:
    return r"\dynamicUp" if part.has_dynamics_above(voice.staff) else r"\dynamicDown"


def _lines(score: ScoreData, part: Part, number: int) -> list[Any]:
    contexts = []
    for kind, music in lines_under(score, part):
        contexts.append(abjad.Context(lilypond_type=kind, name=f"Part {number} {kind.lower()}"))
        _literal(contexts[-1], music, "opening")
    return contexts


def _over_its_lines(staff: Any, score: ScoreData, part: Part, number: int) -> Any:
    lines = _lines(score, part, number)
    return abjad.Container([staff, *lines], simultaneous=True) if lines else staff


def _transposition(semitones: int) -> str:
    return rf"\transposition {pitch_text(spell([60 + semitones])[0])}"


def _clef_marks(voice: Voice, index: int) -> list[str]:
    changes = voice.clefs and (index == 0 or voice.clefs[index] != voice.clefs[index - 1])
    return [rf"\clef {CLEF_NAMES.get(voice.clefs[index], voice.clefs[index])}"] if changes else []


def _stem_marks(part: Part, voice: Voice, index: int) -> list[str]:
    stems, before = part.stems_in(voice, index), part.stems_in(voice, index - 1) if index else "auto"
    return [_STEM_COMMANDS[stems]] if part.player.pitched and stems != before else []


def _staff(score: ScoreData, part: Part, number: int) -> Any:
    names, modes = drum_names(part), []
    player_names = _player_names(score, part, "Staff")
    for index, voice in enumerate(part.voices):
        leaves = list(_voice(score, part, index, names, leads=number == 1 and index == 0))
        context = abjad.Voice(leaves, lilypond_type="DrumVoice", name=f"Part {number} voice {index + 1}")
        two = sum(not voice.is_cue for voice in part.voices) > 1
        opening = [_STEM_COMMANDS[voice.stems] if two or voice.is_cue else r"\stemUp", r"\autoBeamOff"]
        opening.append(_dynamics_side(part, voice))
        opening += _CUE_STYLE if voice.is_cue else []
        _literal(context, opening + ([] if index else player_names + staff_shape(part)), "opening")
        modes.append(abjad.Container([context]))
        _literal(modes[-1], r"\drummode", "before")
    staff = abjad.Staff(modes, lilypond_type="DrumStaff", name=f"Part {number}", simultaneous=True)
    for name, value in drum_tables(part).items():
        setattr(abjad.setting(staff), name, value)
    return _over_its_lines(staff, score, part, number)


def _voice(score: ScoreData, part: Part, number: int, names: Names, *, leads: bool) -> Iterator[Any]:
    index, voice = 0, part.voices[number]
    while index < len(score.bars):
        bar, groups, count = score.bars[index], voice.bars[index], score.long_rests.get(index, 1)
        components = [component for group in groups for component in _group(group, part, names)]
        if not groups:
            shown = part.shows_bar_rest(voice, index)
            components = [
                _silence(abjad.MultimeasureRest if shown else abjad.Skip, Fraction(4), bar.length * count / 4)
            ]
        marks = _bar_marks(score, index, leads=leads) if number == 0 else []
        if score.changes_key(index) and voice is part.on_staff(voice.staff)[0]:
            marks += [key_text(key)] if (key := score.written_key(part, index)) else []
        marks += _clef_marks(voice, index) + _stem_marks(part, voice, index)
        if number == 0 and not part.is_tape and part.voices[-1].is_cue and part.voices[-1].bars[index]:
            marks.append(r"\once \override MultiMeasureRest.staff-position = #-4")
        # A grace note comes before its bar's signs in time, so every voice must wait as long, or they print twice.
        waits = _opens_with_a_grace(score, index) and not (groups and groups[0].chords[0].graces)
        marks += [r"\grace s8"] * waits
        times = 1 + next(n for n in range(len(score.bars)) if index + n + 1 not in part.repeated_bars)
        is_repeated = times > 1 and bool(groups)
        marks += [rf"\repeat percent {times} {{"] * is_repeated
        _literal(components[0], [f"{BAR_COMMENT}{bar.number}", *marks], "absolute_before")
        index += times if is_repeated else count
        closing = [r'\bar ":|."' if score.repeats else r'\bar "|."'] * (index == len(score.bars))
        closing = closing or [r'\bar "||"'] * score.bars[index - 1].ends_section
        site = "after" if isinstance(components[-1], abjad.Tuplet) else "absolute_after"  # a tuplet has no other
        _literal(components[-1], ["}"] * is_repeated + closing + ["|"], site)
        yield from components


def _opens_with_a_grace(score: ScoreData, index: int) -> bool:
    return any(
        voice.bars[index][0].chords[0].graces for part in score.parts for voice in part.voices if voice.bars[index]
    )


def _bar_marks(score: ScoreData, index: int, *, leads: bool) -> list[str]:
    bar: Bar = score.bars[index]
    marks = [rf"\time {bar.meter}"] if score.shows_meter(index) else []
    if index == 0 and score.repeats:
        marks.append(r'\bar ".|:"')
    if bar.pickup:
        marks.append(rf"\partial {duration(bar.length)}")
    if leads and bar.letter:
        marks.append(rf"\mark \markup \box \bold {quoted(bar.letter)}")
    words = [markup_text(bar.feel)] if bar.feel else []
    words += [rf"\italic {markup_text(bar.tempo_words)}"] if bar.tempo_words else []
    if leads and (words or bar.tempo):
        text = rf" \markup {{ {' '.join(words)} }}" if words else ""
        marks.append(rf"\tempo{text}" + (f" {duration(bar.tempo_unit)} = {bar.tempo}" if bar.tempo else ""))
    return marks


def _group(group: Group, part: Part, names: Names) -> list[Any]:
    leaves = [_leaf(replace(chord, beater=part.printed_beater(chord)), names) for chord in group.chords]
    for leaf, chord in zip(leaves, group.chords, strict=True):
        if chord.fermata:
            abjad.attach(abjad.Articulation("fermata"), leaf)
        _, octaves, after = chord.octave_signs
        if octaves and not after:
            _literal(leaf, r"\ottava #0", "absolute_after")
    for run in group.beams:
        abjad.attach(_unbound(abjad.StartBeam)(), leaves[run[0]])
        abjad.attach(_unbound(abjad.StopBeam)(), leaves[run[-1]])
    return [abjad.Tuplet(f"{group.tuplet[0]}:{group.tuplet[1]}", leaves)] if group.tuplet else leaves


def _leaf(chord: Chord, names: Names) -> Any:
    if not chord.heads:
        rest = _silence(abjad.Skip if chord.hidden else abjad.Rest, chord.value)
        if commands := _octave_sign(chord) + [_later(mark, chord) for mark in chord.marks]:
            _literal(rest, commands, "before")
        return rest
    leaf = _sounded(chord.heads, chord.value, names)
    if chord.graces:
        grace = _sounded(chord.graces, Fraction(1, 2), names)
        abjad.attach(abjad.BeforeGraceContainer([grace], command=r"\slashedGrace"), leaf)
    if chord.slide_to:
        goal = _sounded((chord.slide_to,), _GOAL_VALUE, names)
        _literal(goal, f"{_GOAL_AS_A_GRACE} {GOAL_STYLE}", "before")
        abjad.attach(abjad.AfterGraceContainer([goal]), leaf)
    if commands := _commands_before(chord):
        _literal(leaf, " ".join(commands), "before")
    if signs := head_signs(chord):
        _literal(leaf, signs, "after")  # nothing else goes there, as abjad would sort it in front of them
    marks = (
        chord.staccato and abjad.Articulation("staccato"),
        chord.roll and abjad.StemTremolo(max(32, 8 << chord.flags)),
        chord.accent and abjad.Articulation("accent"),
        chord.tied_on and _unbound(abjad.Tie)(),
        chord.slur and (_unbound(abjad.StartSlur)() if chord.slur == "start" else _unbound(abjad.StopSlur)()),
        chord.let_ring and abjad.LaissezVibrer(),
        chord.dynamic and _unbound(abjad.Dynamic)(chord.dynamic),
        chord.hairpin and _unbound(abjad.StartHairpin)(HAIRPINS[chord.hairpin]),
    )
    for mark in filter(None, marks):
        abjad.attach(mark, leaf)
    if chord.damped:
        abjad.attach(abjad.Markup(DAMP_SIGN), leaf, direction=abjad.UP)
    size = -1 if chord.heads[0].pitch is None else 0
    words = [markup_text(chord.label)] if chord.label else []
    words += [rf"\italic {markup_text(chord.beater)}"] if chord.beater else []
    if words:
        abjad.attach(
            abjad.Markup(rf"\markup \fontsize #{size} \line {{ {' '.join(words)} }}"), leaf, direction=abjad.UP
        )
    if chord.pedals:
        abjad.attach(abjad.Markup(rf"\markup \fontsize #-1 {markup_text(chord.pedals)}"), leaf, direction=abjad.DOWN)
    return leaf


def _commands_before(chord: Chord) -> list[str]:
    commands = []
    if chord.takes_up:
        commands.append(_transposition(chord.takes_up.transposition))
        commands += [key_text(chord.takes_up.key)] if chord.takes_up.key else []
    if chord.heads[0].written and (shape := chord.heads[0].technique.notehead) != "normal":
        commands.append(rf"\once \override NoteHead.style = #'{STYLES.get(shape, shape)}")
    return commands + _octave_sign(chord) + [_later(mark, chord) for mark in chord.later_marks]


def _octave_sign(chord: Chord) -> list[str]:
    before, octaves, _ = chord.octave_signs
    return [rf"\ottava #{octaves}"] * (octaves != before)


def _later(mark: Mark, chord: Chord) -> str:
    delay = (mark.start - chord.start) * chord.value / chord.length
    signs = [mark.dynamic, mark.hairpin and HAIRPINS[mark.hairpin]]
    return " ".join(rf"\after {duration(delay)} \{sign}" if delay else rf"<>\{sign}" for sign in signs if sign)


def _sounded(heads: tuple[Head, ...], value: Fraction, names: Names) -> Any:
    pitches = [abjad.NamedPitch(pitch_text(head.written)) if head.written else names[head.technique] for head in heads]
    if len(heads) == 1 and not heads[0].ghost and not heads[0].touch:
        if _BY_FACTORY:
            return abjad.Note.from_duration_and_pitch(_duration(value), pitches[0])
        return abjad.Note(pitches[0], _duration(value))
    make_head = abjad.NoteHead if _BY_FACTORY or heads[0].written else _drum_head_class()
    note_heads = [make_head(pitch, is_parenthesized=head.ghost) for pitch, head in zip(pitches, heads, strict=True)]
    for touch in (head.touch for head in heads if head.touch):
        note_heads.append(abjad.NoteHead(abjad.NamedPitch(pitch_text(touch))))
        abjad.tweak(note_heads[-1], r"\tweak style #'harmonic")
    if _BY_FACTORY:
        return abjad.Chord.from_duration_and_note_heads(_duration(value), note_heads)
    leaf = abjad.Chord([], _duration(value))
    leaf.note_heads.extend(note_heads)
    return leaf


@cache
def _drum_head_class() -> type:
    """Return a class for drum heads. abjad 3.19 cannot print a chord of its own drum heads."""
    methods = {"__slots__": (), "_get_chord_string": lambda head: str(head.written_pitch)}
    return type("DrumNoteHead", (abjad.DrumNoteHead,), methods)


def _silence(kind: Any, value: Fraction, times: Fraction = Fraction(1)) -> Any:
    multiplier = None if times == 1 else (times.numerator, times.denominator)
    if _BY_FACTORY:
        return kind.from_duration(_duration(value), dmp=multiplier)
    return kind(_duration(value), multiplier=multiplier)


@cache
def _unbound(indicator: type) -> Any:
    """Return the same mark without a context.

    Otherwise abjad compares each mark of a context with all the others, in square time.
    """
    return type(indicator.__name__, (indicator,), {"context": None, "__slots__": ()})


def _duration(quarters: Fraction) -> Any:
    return abjad.Duration(quarters.numerator, 4 * quarters.denominator)


def _literal(component: Any, text: str | list[str], site: str) -> None:
    abjad.attach(abjad.LilyPondLiteral(text, site=site), component)
