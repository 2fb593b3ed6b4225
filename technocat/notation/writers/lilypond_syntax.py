"""Small pieces of LilyPond: text, durations, and a staff's table of drums."""

from __future__ import annotations

from fractions import Fraction
from itertools import chain

from technocat.files.text import printable
from technocat.model.ensemble import Technique
from technocat.model.keys import Key
from technocat.notation.score import CUE, Chord, Part
from technocat.notation.spelling import Written
from technocat.notation.writers.channels import drum_keys

# LilyPond's own names for General MIDI keys 35 to 81, and the names that it has to spare.
_GENERAL_MIDI = """
    acousticbassdrum bassdrum sidestick snare handclap electricsnare lowfloortom hihat highfloortom pedalhihat lowtom
    openhihat lowmidtom himidtom crashcymbal hightom ridecymbal chinesecymbal ridebell tambourine splashcymbal cowbell
    crashcymbalb vibraslap ridecymbalb hibongo lobongo mutehiconga hiconga loconga hitimbale lotimbale hiagogo loagogo
    cabasa maracas shortwhistle longwhistle shortguiro longguiro claves hiwoodblock lowoodblock mutecuica opencuica
    mutetriangle triangle
""".split()  # noqa: SIM905
_SPARE = """
    hisidestick losidestick acousticsnare closedhihat halfopenhihat crashcymbala ridecymbala mutehibongo openhibongo
    mutelobongo openlobongo muteloconga openhiconga openloconga guiro opentriangle
""".split()  # noqa: SIM905
STYLES = {"normal": "default", "x": "cross", "circle-x": "xcircle", "square": "la"}
DAMP_SIGN = r'\markup \fontsize #-3 \musicglyph "scripts.coda"'
GOAL_STYLE = r"\once \omit Stem \tweak Parentheses.font-size #-2 \parenthesize"
# Longer than other glissandi, as it must stop short of the bracket.
_LINE_TO_A_GOAL = r"-\tweak minimum-length #5.7 -\tweak bound-details.right.padding #0.7 \glissando"
SLANTED_SLIDES = r"""
    \context {
      \Score
      % A slide that only changes the accidental is tilted, or it would hide in a line of the staff.
      \override Glissando.extra-dy = #(lambda (line)
        (define (pitch side)
          (ly:event-property (event-cause (ly:spanner-bound (ly:grob-original line) side)) 'pitch))
        (if (= (ly:pitch-steps (pitch LEFT)) (ly:pitch-steps (pitch RIGHT)))
          (if (ly:pitch<? (pitch LEFT) (pitch RIGHT)) 0.7 -0.7)
          0))
    }"""
HAIRPINS = {"crescendo": "<", "diminuendo": ">"}
CLEF_NAMES = {"treble-8": '"treble_8"'}
_TRILL_ACCIDENTALS = {-1: r"\flat", -0.5: r"\semiflat", 0: r"\natural", 0.5: r"\semisharp", 1: r"\sharp"}
_TECHNIQUE_SIGNS = {"circle": r"\flageolet", "plus": r"\stopped", "snap": r"\snappizzicato"}


def head_signs(chord: Chord) -> list[str]:
    """Return what follows a note: its glissando, its arpeggio, the sign of its technique, and its trill."""
    signs, head = [r"\glissando"] if chord.glissando else [], chord.heads[0]
    signs += [_LINE_TO_A_GOAL] if chord.slide_to else []
    signs += [r"\arpeggio"] * chord.rolled
    if (sign := head.technique.sign) and not head.touch and (sign == "circle" or not chord.tied_from):
        signs.append(_TECHNIQUE_SIGNS[sign])
    if chord.trill and chord.trill.written and not chord.tied_from:
        accidental = _TRILL_ACCIDENTALS[chord.trill.written.alter]
        signs.append(rf'^\markup \concat {{ \musicglyph "scripts.trill" \hspace #1.2 \raise #1 \teeny {accidental} }}')
    return signs


def quoted(text: str) -> str:
    """Return a string in which nothing is code."""
    return '"' + printable(text).replace("\\", "\\\\").replace('"', '\\"') + '"'


def markup_text(text: str) -> str:
    """Return markup without a percent sign, after which abjad would take the rest for one of its tags and cut it."""
    pieces = r" \char #37 ".join(map(quoted, text.split("%")))
    return rf"\concat {{ {pieces} }}" if "%" in text else pieces


def duration(quarters: Fraction) -> str:
    dotted = quarters.numerator == 3 or quarters == 6
    plain = 4 / (quarters * Fraction(2, 3) if dotted else quarters)
    if plain.denominator == 1 and plain.numerator.bit_count() == 1:
        return f"{plain}{'.' * dotted}"
    return f"4*{quarters}"


def _keys(part: Part) -> dict[Technique, int]:
    return drum_keys(part) | ({CUE: CUE.midi_key} if any(voice.is_cue for voice in part.voices) else {})


def drum_names(part: Part) -> dict[Technique, str]:
    named = {technique: _GENERAL_MIDI[key - 35] for technique, key in _keys(part).items() if 35 <= key <= 81}
    free = (name for name in chain(_SPARE, _GENERAL_MIDI) if name not in named.values())
    return {technique: named.get(technique) or next(free) for technique in _keys(part)}


def drum_tables(part: Part) -> dict[str, str]:
    """Return the staff's settings: where each drum stands, how it looks, and which key it sounds."""
    names = drum_names(part)
    styles = [f"  ({name} {STYLES.get(t.notehead, t.notehead)} #f {part.line_of(t)})" for t, name in names.items()]
    keys = [f"  ({names[t]} . ,(ly:make-pitch -5 0 {Fraction(key, 2)}))" for t, key in _keys(part).items()]
    return {
        "drumStyleTable": "\n".join(["#(alist->hash-table '(", *styles, "))"]),
        "drumPitchTable": "\n".join(["#(alist->hash-table `(", *keys, "))"]),
    }


def staff_shape(part: Part) -> list[str]:
    if part.staff_lines == 5:
        return []
    return [
        rf"\override Staff.StaffSymbol.line-count = #{part.staff_lines}",
        r"\override Staff.BarLine.bar-extent = #'(-1.5 . 1.5)",
    ]


def key_text(key: Key) -> str:
    tonic = key.tonic[0].lower() + key.tonic[1:].replace("#", "s").replace("b", "f")
    return rf"\key {tonic} \{key.mode}"


def pitch_text(written: Written) -> str:
    accidental = {-1: "f", -0.5: "qf", 0: "", 0.5: "qs", 1: "s", 2: "ss"}[written.alter]
    return written.step.lower() + accidental + "'" * (written.octave - 3) + "," * (3 - written.octave)
