"""Playing out resonances: each stroke rings on through the next, and the players who are free hold its partials."""

from __future__ import annotations

from collections import Counter, defaultdict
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

_KEPT_NOTES = 3  # of the chord that leads a stroke
_RUNG_OUT_S = 2.0


def play_resonances(stage: Stage, troupe: Troupe, free: Sequence[PlayerPart]) -> None:
    """A drone has no strokes, and is only held."""
    placed = stage.place(troupe, _ringing) if troupe.trial.shape == "resonance" else []
    stage.set_levels(_as_chords(placed))
    if not troupe.is_steered:
        placed = _without_needless(stage, placed)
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
        moment = tone if tone.can_swell else (played.part, tone.start_s)
        chords.setdefault(moment, Played(played.part, [])).tones.append(tone)
    return list(chords.values())


def _without_needless(stage: Stage, placed: Sequence[Played]) -> list[Played]:
    """Leave out a player's pitch if, over all its strokes, it adds nothing to all else that rings."""
    leads = {(played.part, played.tones[0].start_s) for played in placed if played.is_lead}
    by_pitch, kept, sizes = defaultdict[object, list[Played]](list), [], Counter[object]()
    for played in placed:
        sizes[chord := (played.part, played.tones[0].start_s)] += 1
        if chord in leads and sizes[chord] <= _KEPT_NOTES:
            kept.append(played)
        else:
            by_pitch[played.part, played.tones[0].pitch].append(played)
    for strokes in by_pitch.values():
        if sum(_gain(stage.search, played.tones) for played in strokes) > 0:
            kept += strokes
        else:
            for played in strokes:
                stage.take_back(played)
    return sorted(kept, key=lambda played: played.tones[0].start_s)


def _gain(search: Search, tones: Sequence[Tone]) -> float:
    search.remove_from_mix(tones)
    change = Span.around(search, tones).changes(tones, np.zeros(1, int))[0]
    search.add_to_mix(tones)
    return -float(change)


def _ringing(search: Search, segment: int, role: FigureRole) -> list[Tone]:
    (tone,), grid = one_note(search, segment, role), search.inputs.grid
    if has_sustaining_pedal(role.technique):
        tone.pedal, tone.staccato = "held", False
    if not role.technique.sustains and tone.length_s > _RUNG_OUT_S:  # it rings on by itself
        beats_s = grid.times_s[grid.beat_slots]
        beats_s = beats_s[beats_s > tone.start_s]
        tone.end_s = min(tone.end_s, float(beats_s[np.abs(beats_s - tone.start_s - _RUNG_OUT_S).argmin()]))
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
