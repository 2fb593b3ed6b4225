"""Playing out resonances: each stroke rings on through the next, and the players who are free hold its partials."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from technocat.playing.sustaining import has_sustaining_pedal
from technocat.selection.casting.roles import FigureRole
from technocat.selection.casting.troupes import Troupe
from technocat.selection.parts import PlayerPart
from technocat.selection.playing_out.figures import Played, Stage, one_note
from technocat.selection.playing_out.holding import hold
from technocat.selection.playing_out.levels import Span
from technocat.selection.search import Search
from technocat.selection.tones import Tone

_RUNG_OUT_S = 2.0


def play_resonances(stage: Stage, troupe: Troupe, free: Sequence[PlayerPart]) -> None:
    """A drone has no strokes, and is only held."""
    placed = stage.place(troupe, _ringing) if troupe.trial.shape == "resonance" else []
    stage.set_levels(_as_chords(placed))
    if not troupe.is_steered:
        placed = [played for played in placed if played.is_lead or _stays(stage, played)]
    if stage.search.kind_of(troupe.source) != "music":
        is_pitched = stage.search.inputs.palette.ensemble.pitched  # then a roll would only blur the partials
        hold(stage.search, [part for part in free if part.player.pitched or not is_pitched], troupe.wished)
    stage.set_levels(_as_chords(placed))
    _let_ring(placed)


def _as_chords(placed: Sequence[Played]) -> list[Played]:
    """The notes that a player strikes together have one level."""
    chords: dict[object, Played] = {}
    for played in placed:
        (tone,) = played.tones
        chords.setdefault(
            tone if tone.can_swell else (played.part, tone.start_s), Played(played.part, [])
        ).tones.append(tone)
    return list(chords.values())


def _stays(stage: Stage, played: Played) -> bool:
    """Leave out a note that adds nothing to all that rings."""
    stage.take_back(played)
    gain = -Span.around(stage.search, played.tones).changes(played.tones, np.zeros(1, int))[0]
    return gain > 0 and stage.play(played.part, played.tones)


def _ringing(search: Search, segment: int, role: FigureRole) -> list[Tone]:
    (tone,) = one_note(search, segment, role)
    if has_sustaining_pedal(role.technique):
        tone.pedal, tone.staccato = "held", False
    if not role.technique.sustains and tone.length_s > _RUNG_OUT_S:  # it rings on by itself
        grid = search.inputs.grid
        tone.end_s = float(
            grid.times_s[grid.beat_slots[np.abs(grid.times_s[grid.beat_slots] - tone.start_s - _RUNG_OUT_S).argmin()]]
        )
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
