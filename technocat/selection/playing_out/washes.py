"""Playing out a wash: some players hold its floor, and all swell with it and strike what stands out of it.

The floor is held first, as if it were all there is, so each player keeps one sound. No sound of theirs is quite its
colour, and to chase that would only add changes that the wash does not have. So the aim then becomes what they hold,
with the wash's own rises and falls on top of it.
"""

from __future__ import annotations

from collections.abc import Sequence

from technocat.selection.casting.troupes import Troupe
from technocat.selection.parts import PlayerPart
from technocat.selection.playing_out.figures import Stage
from technocat.selection.playing_out.holding import hold
from technocat.selection.playing_out.strokes import fit_strokes

_MOST_DRUMMERS = (
    3  # on the floor, and one is always left for what moves. Steady pitches are poor noise, so one will do.
)


def play_wash(stage: Stage, troupes: Sequence[Troupe], free: Sequence[PlayerPart]) -> None:
    """The strokes are written first, so that the hands are there for them, and judged again over what is held."""
    search, wished = stage.search, troupes[0].wished
    placed = {troupe: stage.place(troupe) for troupe in troupes if troupe.trial.shape != "wash"}
    strikers = {played.part for own in placed.values() for played in own}
    has_other_drummer = any(not part.player.pitched for part in free if part not in strikers)
    holders = [part for part in free if part not in strikers or not has_other_drummer]

    search.aim_at(search.aim.floor)
    most = 1 if search.aim.is_pitched else min(max(len(free) - 1, 1), _MOST_DRUMMERS)
    floor = hold(search, holders, wished, most=most)
    search.aim_at(search.aim.over(search.mix.played_loudness()))
    search.add_to_mix([tone for own in (floor, *placed.values()) for played in own for tone in played.tones])
    for troupe, own in placed.items():
        placed[troupe] = fit_strokes(stage, troupe, own)
    stage.set_levels(floor, may_stop=False)
    hold(search, free, wished)
    stage.set_levels([played for own in placed.values() for played in own])
