"""Playing out resonances: each stroke rings on through the next, and the players who are free hold its partials."""

from __future__ import annotations

from collections.abc import Sequence

from technocat.playing.sustaining import has_sustaining_pedal
from technocat.selection.casting.roles import FigureRole
from technocat.selection.casting.troupes import Troupe
from technocat.selection.parts import PlayerPart
from technocat.selection.playing_out.figures import Played, Stage, one_note
from technocat.selection.playing_out.holding import hold
from technocat.selection.search import Search
from technocat.selection.tones import Tone

_RUNG_OUT_S = 2.0


def play_resonances(stage: Stage, troupe: Troupe, free: Sequence[PlayerPart]) -> None:
    """A drone has no strokes, and is only held."""
    placed = stage.place(troupe, _ringing) if troupe.trial.shape == "resonance" else []
    stage.set_levels(placed)
    _let_ring(placed)
    if stage.search.kind_of(troupe.source) != "music":
        is_pitched = stage.search.inputs.palette.ensemble.pitched  # then a roll would only blur the partials
        hold(stage.search, [part for part in free if part.player.pitched or not is_pitched], troupe.wished)


def _ringing(search: Search, segment: int, role: FigureRole) -> list[Tone]:
    (tone,) = one_note(search, segment, role)
    if has_sustaining_pedal(role.technique):
        tone.pedal, tone.staccato = "held", False
    return [tone]


def _let_ring(placed: Sequence[Played]) -> None:
    """The pedal goes down afresh once all has rung out, and a note before a rest is left to ring."""
    for played in placed:
        (tone,), part = played.tones, played.part
        if tone.pedal and not any(earlier.pedal for earlier in part.within(tone.start_s - _RUNG_OUT_S, tone.start_s)):
            tone.pedal = "down"
        is_last = all(later.start_s < tone.end_s for later in part.within(tone.end_s, tone.end_s + _RUNG_OUT_S))
        rings = tone.pedal or (tone.technique.rings and tone.technique.family != "strings")
        tone.let_ring = bool(rings and is_last and tone.technique.pitches)
