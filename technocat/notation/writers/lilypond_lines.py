"""The lines under a part's staves, as LilyPond music: its lyrics and its pedal. Each keeps its own time."""

from __future__ import annotations

import textwrap
from fractions import Fraction
from itertools import pairwise

from technocat.notation.score import Lyric, Part, ScoreData
from technocat.notation.writers.lilypond_syntax import markup_text

_LAST_LIFT = Fraction(1, 16)
_PEDAL_STYLE = (
    r"\set pedalSustainStyle = #'mixed",
    # It keeps to its own staff, and is not centred between that and the next player's.
    r"\override VerticalAxisGroup.staff-affinity = #UP",
    r"\override VerticalAxisGroup.nonstaff-unrelatedstaff-spacing.padding = #2.5",
)
_LONGEST_LYRIC = 48  # letters in a row; more might not fit a system


def lines_under(score: ScoreData, part: Part) -> list[tuple[str, list[str]]]:
    """Return each line's kind of context, and its music."""
    lines = [("Lyrics", _lyrics(score, part))] if part.lyrics else []
    return lines + ([("Dynamics", _pedalling(part))] if part.pedalling else [])


def _lyrics(score: ScoreData, part: Part) -> list[str]:
    """Lyrics have lengths of their own, so that ties, slurs and beams cannot move them to other notes."""
    starts = [*part.lyrics, score.bars[-1].start + score.bars[-1].length]
    words = [rf"\skip 4*{starts[0]}"] if starts[0] else []
    for (start, end), lyric in zip(pairwise(starts), part.lyrics.values(), strict=True):
        words.append(f"{_lyric(lyric)} 4*{end - start}" + " --" * lyric.goes_on)
    spacing = [
        r"\override LyricText.font-size = #0",
        r"\override LyricSpace.minimum-distance = #1.2",
        r"\override LyricHyphen.minimum-distance = #1.2",
    ]
    return [r"\lyricmode {", *spacing, *words, "}"]


def _lyric(lyric: Lyric) -> str:
    """A syllable is centred under its note, and a phrase begins there. In markup, a tilde is not a tie."""
    rows = " ".join(map(markup_text, textwrap.wrap(lyric.text, _LONGEST_LYRIC)))
    alignment = r"\once \override LyricText.self-alignment-X = #LEFT " * lyric.is_phrase
    return rf"{alignment}\markup \left-column {{ {rows} }}"


def _pedalling(part: Part) -> list[str]:
    """Return a bracket for each press. A change of pedal is a notch in it."""
    downs, ups = (set(edges) for edges in zip(*part.pedalling, strict=True))
    edges = sorted({Fraction(0)} | downs | ups)
    edges[-1] -= _LAST_LIFT  # LilyPond cannot end a bracket on the final bar line
    skips = [
        f"s4*{end - start}" + r" \sustainOff" * (start in ups) + r" \sustainOn" * (start in downs)
        for start, end in pairwise(edges)
    ]
    return [*_PEDAL_STYLE, *skips, rf"s4*{_LAST_LIFT} \sustainOff"]
