"""A Score as one self-contained LilyPond file: title, set-up list, legend and music."""

from __future__ import annotations

import textwrap

from technocat.model.times import clock_text
from technocat.notation.score import Part, ScoreData
from technocat.notation.writers.abjad_score import BAR_COMMENT, abjad_text
from technocat.notation.writers.legend import TRANSPOSED, set_up, signs_used, staff_size_pt
from technocat.notation.writers.lilypond_syntax import (
    DAMP_SIGN,
    SLANTED_SLIDES,
    drum_names,
    drum_tables,
    quoted,
    staff_shape,
)
from technocat.notation.writers.proportional import LAYOUT, proportional_music

_SIGNS = {"damp": DAMP_SIGN.removeprefix(r"\markup "), "ghost": '"( )"'}  # the others are told in words
_GOAL_PLACE = "afterGraceFraction = 15/16  % where in its note a slide's small note stands"
_MOST_SET_UPS, _MOST_ABOVE_THE_MUSIC = 3, 30  # players, and their sounds; more get a front page
_MOST_EMPTY_STAVES = 9  # a larger score shows only who plays in each system
_LAYOUT = r"""
    \context {
      \Score
      \override BarNumber.font-shape = #'italic
      \override BarNumber.padding = #2
      \override MetronomeMark.padding = #1.5
      \override MetronomeMark.outside-staff-horizontal-padding = #2
      \override SpacingSpanner.common-shortest-duration = #(ly:make-moment 1/16)
      \override SpacingSpanner.shortest-duration-space = #2.3
      \override TextScript.whiteout = #2
      \override TextScript.layer = #2
      \override DynamicText.whiteout = #2
      \override DynamicText.layer = #2
      \override DynamicText.extra-spacing-width = #'(-0.8 . 0.8)
      \override Glissando.minimum-length = #5.2
      \override Glissando.minimum-length-after-break = #4
      \override Glissando.springs-and-rods = #ly:spanner::set-spacing-rods
      \override Glissando.thickness = #1.6
      \override Glissando.breakable = ##t
      \override Glissando.after-line-breaking = ##t
      \override Hairpin.minimum-length = #8
      \override Hairpin.minimum-length-after-break = #8
      \override Hairpin.to-barline = ##f
      \override DynamicLineSpanner.staff-padding = #2.5
      \override TupletBracket.bracket-visibility = #'if-no-beam
      \override MultiMeasureRest.expand-limit = #1
      \override Parentheses.font-size = #-3
      \override Parentheses.padding = #0.05
      \override StaffGrouper.staff-staff-spacing.padding = #2.2
      \override RehearsalMark.font-size = #1
      \override RehearsalMark.padding = #1.5
      \override PercentRepeatCounter.font-size = #-3
      skipBars = ##t
      countPercentRepeats = ##t
      repeatCountVisibility = #(every-nth-repeat-count-visible 4)
    }
    \context { \Staff \numericTimeSignature }
    \context { \DrumStaff \numericTimeSignature
      \override TupletBracket.direction = #UP
      \override Script.direction = #UP
    }"""


def lilypond_text(score: ScoreData) -> str:
    several = score.names_staves
    longest = [max(len(getattr(part.player, name)) for part in score.parts) for name in ("name", "short_name")]
    indent_mm, short_indent_mm = (
        round(min(4 + 0.105 * staff_size_pt(score) * letters, 60)) if several else 0 for letters in longest
    )
    turned = "landscape" * score.landscape
    if score.as_heard:
        music, layout = proportional_music(score.as_heard), f"  \\layout {{{LAYOUT}{SLANTED_SLIDES}\n  }}"
    else:
        music, layout = _a_bar_a_line(abjad_text(score)), _layout(score)
    blocks = [
        '\\version "2.24.0"\n\\language "english"',
        f"#(set-global-staff-size {staff_size_pt(score)})",
        *[_GOAL_PLACE] * ("slide" in signs_used(score)),
        f"""\\paper {{
  #(set-paper-size "{score.paper}{turned}")
  top-margin = 12\\mm
  bottom-margin = 12\\mm
  left-margin = 15\\mm
  right-margin = 15\\mm
  indent = {indent_mm:g}\\mm
  short-indent = {short_indent_mm:g}\\mm
  ragged-bottom = ##t
  system-system-spacing.padding = #{7 if several else 3}
  markup-system-spacing.padding = #3
  markup-markup-spacing.padding = #1.6
}}""",
        _header(score),
        *_front_matter(score),
        "\\score {\n" + textwrap.indent(music, "  ") + f"\n{layout}\n}}",
    ]
    return "\n\n".join(blocks) + "\n"


def _header(score: ScoreData) -> str:
    """Return the header block. LilyPond prints `instrument` on every page."""
    fields = {"title": score.title, "subtitle": score.subtitle, "composer": score.composer}
    if score.is_part and score.parts[0].player.name != score.subtitle:
        fields["instrument"] = score.parts[0].player.name
    lines = [f"  {name} = {_wrapped(text)}" for name, text in fields.items() if text or name == "title"]
    return "\n".join(["\\header {", *lines, "  tagline = ##f", "}"])


def _front_matter(score: ScoreData) -> list[str]:
    set_ups = [part for part in score.parts if not (part.player.pitched or part.is_tape)]
    blocks = [] if score.is_part else [_paragraph(*line.split(": ", 1)) for line in score.cast]
    blocks += [_paragraph(*TRANSPOSED.split(": "))] * (score.transposes and not score.is_part)
    blocks += [_legend(part) for part in set_ups]
    meanings = signs_used(score).items()
    if signs := [rf"\line {{ {_SIGNS.get(sign, '')} {quoted(meaning)} }}" for sign, meaning in meanings]:
        blocks.append(rf"\markup \fontsize #-2 \wordwrap {{ {_spaced(signs)} }}")
    if score.tacet:
        blocks.append(_paragraph("Tacet", ", ".join(score.tacet)))
    if len(set_ups) > _MOST_SET_UPS or sum(len(part.techniques) for part in set_ups) > _MOST_ABOVE_THE_MUSIC:
        spaced = [text for block in blocks for text in (r"\markup \vspace #1", block)]
        title = _wrapped(score.title).removeprefix(r"\markup ")
        return [*spaced, r"\pageBreak", rf"\markup \fill-line {{ \fontsize #4 \bold {title} }}"]
    return blocks


def _layout(score: ScoreData) -> str:
    contexts = [_LAYOUT + SLANTED_SLIDES]
    if sum(part.staves for part in score.parts) > _MOST_EMPTY_STAVES:
        contexts += [rf"    \context {{ \{name} \RemoveEmptyStaves }}" for name in ("Staff", "DrumStaff")]
    if score.recording_s:
        times = " ".join(f'"({clock_text(time_s)})"' for time_s in score.clock_s)
        contexts.append(
            rf"""    % Beside each system's bar number stands its time in the performance.
    \context {{
      \Score
      \override BarNumber.self-alignment-X = #LEFT
      barNumberVisibility = #all-bar-numbers-visible
      barNumberFormatter = #(let ((clock #({times})))
        (lambda (number place . rest)
          (define bar (if (negative? (ly:moment-main place)) 0 number))
          (make-line-markup (list
            (if (zero? bar) "" (number->string bar))
            (make-upright-markup (make-smaller-markup
              (vector-ref clock (max 0 (min (- bar {score.bars[0].number}) {len(score.bars) - 1})))))))))
    }}"""
        )
    return "  \\layout {" + "\n".join(contexts) + "\n  }"


def _paragraph(heading: str, text: str) -> str:
    words = " ".join(map(quoted, text.split()))
    return rf"\markup \fontsize #-1 \wordwrap {{ \bold {quoted(heading + ':')} {words} }}"


def _spaced(markups: list[str]) -> str:
    return r" \hspace #3 ".join(markups)


def _wrapped(text: str, letters: int = 60) -> str:
    lines = textwrap.wrap(text, letters)
    return quoted(text) if len(lines) < 2 else rf"\markup \center-column {{ {' '.join(map(quoted, lines))} }}"


def _legend(part: Part) -> str:
    """Return the player's set-up in words, and a staff that names each line and notehead."""
    heading = _paragraph(part.player.name, set_up(part))
    if not part.techniques:
        return heading
    notes = []
    for technique, name in drum_names(part).items():
        if technique not in part.techniques:
            continue
        lines = " ".join(map(quoted, textwrap.wrap(technique.label, 12) or [""]))
        notes.append(rf"{name}4_\markup \pad-x #1 \center-column {{ {lines} }}")
    styles = "drumStyleTable = " + drum_tables(part)["drumStyleTable"]
    settings, notes_text = ("\n      ".join(rows) for rows in (styles.split("\n"), notes))
    return rf"""{heading}
\markuplist \score-lines {{
  \new DrumStaff \with {{
      {settings}
      \magnifyStaff #3/4
      \omit TimeSignature \omit Stem \omit BarLine
      \override TextScript.self-alignment-X = #CENTER
      \override TextScript.parent-alignment-X = #CENTER
      \override TextScript.staff-padding = #3.5
      \override TextScript.font-size = #-1
      \override TextScript.baseline-skip = #1.7
  }} \drummode {{
      \time 1/4 \textLengthOn {" ".join(staff_shape(part))}
      {notes_text}
  }}
  \layout {{ indent = 0 short-indent = 0 ragged-right = ##t \context {{ \Score \omit BarNumber }} }}
}}"""


def _a_bar_a_line(text: str) -> str:
    """Return the text with a bar on each line. abjad gives every note and mark a line of its own."""
    lines: list[str] = []
    number = None
    for line in text.split("\n"):
        if line.strip().startswith(BAR_COMMENT):
            number = line.strip().removeprefix(BAR_COMMENT)
            lines.append(line[: line.index("%")][:-1])
        elif number is None:
            lines.append(line)
        elif line.strip() == "|":
            lines[-1] += f" | % {number}"
            number = None
        else:
            lines[-1] += " " + line.strip()
    return "\n".join(lines)
