"""The words of the set-up list and of the key to the signs."""

from __future__ import annotations

from bisect import bisect_left

from technocat.model.ensemble import Technique
from technocat.notation.score import Part, ScoreData

TRANSPOSED = "Transposed score: each part is written as its player reads it."
_SLIDE_MEANING = "small note in brackets: slide to this pitch and stop, without a new attack"
_ORDINALS = ("1st", "2nd", "3rd", "4th", "5th")
_SOLO_PT, _STAFF_PT, _MOST_STAVES = 19, (17, 15, 14, 12, 9), (5, 9, 13, 18)
_SHEET_RATIO = 1.4


def set_up(part: Part) -> str:
    """Return what a player has to bring."""
    played = {technique.instrument for technique in part.techniques}
    names = ", ".join(instrument.name for instrument in part.player.instruments if instrument.id in played)
    return (names or "tacet") + (f" (with {', '.join(part.beaters)})" if part.beaters else "")


def place_in_words(technique: Technique, part: Part) -> str:
    line = part.line_of(technique)
    if part.staff_lines < 5:
        place = f"{('on', 'above', 'below')[line]} the line"
    elif abs(line) <= 4:
        place = f"{_ORDINALS[(line + 4) // 2]} {'space' if line % 2 else 'line'}"
    else:
        side = "above" if line > 0 else "below"
        place = {5: f"{side} staff", 6: f"ledger {side}", 7: f"{side} ledger", 8: f"2nd ledger {side}"}[abs(line)]
    return place if technique.notehead == "normal" else f"{technique.notehead}, {place}"


def signs_used(score: ScoreData) -> dict[str, str]:
    chords = [chord for part in score.parts for voice in part.voices for chord in voice.chords()]
    meanings = {
        "damp": (any(chord.damped for chord in chords), "damp at the end of the note; all others ring on"),
        "ghost": (any(head.ghost for chord in chords for head in chord.heads), "ghost note, two dynamics softer"),
        "flam": (any(head.pitch is None for chord in chords for head in chord.graces), "small slashed note: flam"),
        "roll": (any(chord.roll and chord.heads[0].pitch is None for chord in chords), "slashed stems: roll or shake"),
        "slide": (any(chord.slide_to for chord in chords), _SLIDE_MEANING),
    }
    return {sign: meaning for sign, (used, meaning) in meanings.items() if used}


def staff_size_pt(score: ScoreData) -> int:
    """Return the size at which a system fits the page. A larger sheet has room for more staves, and a wide one less."""
    staves = sum(part.staves for part in score.parts)
    staves_on_a4 = (
        staves * (_SHEET_RATIO if score.landscape else 1) / (_SHEET_RATIO if score.paper in ("a3", "tabloid") else 1)
    )
    return _SOLO_PT if len(score.parts) == 1 else _STAFF_PT[bisect_left(_MOST_STAVES, staves_on_a4)]
