"""A troupe: the players of one source, and which roles they can take together."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from technocat.model.arrays import Booleans
from technocat.model.ensemble import Technique
from technocat.playing.pitched import chord_rule
from technocat.selection.casting.roles import Cue, FigureRole
from technocat.selection.casting.trial import Trial
from technocat.selection.parts import PlayerPart

_SAME_SEMITONES = 3
_TOGETHER_S = 0.05


@dataclass(eq=False)
class Troupe:
    """It plays one source's objects of one shape. `figures` has the cues of each object, the lead first.

    `weight` is 1 for the source that is heard most.
    """

    source: str | None
    trial: Trial
    allowed: Collection[Technique]
    weight: float
    must_play: bool = False
    players: list[PlayerPart] = field(default_factory=list)
    figures: dict[int, list[Cue]] = field(default_factory=lambda: defaultdict(list))

    @property
    def roles(self) -> set[FigureRole]:
        return {cue.role for cues in self.figures.values() for cue in cues}

    def overlap(self, other: Troupe) -> float:
        """The share of its worth that lies in objects during which the other sounds."""
        own, theirs = self.trial, other.trial
        latest = np.searchsorted(theirs.onsets_s, own.onsets_s + own.lengths_s + _TOGETHER_S) - 1
        ends_s = np.maximum.accumulate(theirs.onsets_s + theirs.lengths_s)
        meets = (latest >= 0) & (ends_s[latest] > own.onsets_s - _TOGETHER_S)
        return float(np.average(meets, weights=own.worths + 1e-30))

    def has_notes_of(self, roles: Sequence[FigureRole]) -> Booleans:
        """For each role, whether it would look the same on the page as one that the troupe has."""
        own = self.roles
        return np.array([any(_look_alike(role, other) for other in own) for role in roles])

    def has_room_for(self, roles: Sequence[FigureRole]) -> Booleans:
        """Whether each role can be played at each object, together with the roles that its player has there."""
        figures = [tuple(cue.role for cue in self.figures.get(index, ())) for index in self.trial.indices]
        columns = {
            figure: [_go_together(role, [other for other in figure if other.part is role.part]) for role in roles]
            for figure in set(figures)
        }
        return np.array([columns[figure] for figure in figures]).T


def _look_alike(role: FigureRole, other: FigureRole) -> bool:
    if role.follows or other.follows or role.part is not other.part:
        return False
    if role.technique.pitches:
        return abs(role.pitch - other.pitch) <= _SAME_SEMITONES
    return role.technique.instrument == other.technique.instrument


def _go_together(role: FigureRole, others: list[FigureRole]) -> bool:
    if not others or not role.part.takes_chords or role.follows:
        return not others
    if role.technique.pitches:
        pitches = tuple(sorted(one.pitch for one in (role, *others)))
        return all(one.technique is role.technique for one in others) and chord_rule(role.technique, pitches) is None
    hands = sum(1 + (one.gesture == "roll") for one in (role, *others) if one.technique.limb == "hand")
    is_in_use = any(one.technique.instrument == role.technique.instrument for one in others)
    return hands <= role.part.player.limits.hands and not is_in_use
