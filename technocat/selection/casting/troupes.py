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

    `weight` is 1 for the source that is heard most, and `wished` is what the composer has cast for it. Casting fills in
    the rest: what a typical lead gains, whether the composer's steering settles each note, and the family of `colours`.
    """

    source: str | None
    trial: Trial
    allowed: Collection[Technique]
    weight: float
    must_play: bool = False
    wished: Collection[Technique] | None = None
    usual_gain: float = 1.0
    is_steered: bool = False
    colours: list[FigureRole] = field(default_factory=list)
    players: list[PlayerPart] = field(default_factory=list)
    figures: dict[int, list[Cue]] = field(default_factory=lambda: defaultdict(list))

    @property
    def roles(self) -> set[FigureRole]:
        return {cue.role for cues in self.figures.values() for cue in cues}

    @property
    def is_in_a_wash(self) -> bool:
        """Whether it plays what stands out of a wash, which needs the other players to hold it."""
        return self.trial.search.kind_of(self.source) == "wash" and self.trial.shape != "wash"

    def overlap(self, other: Troupe) -> float:
        """The share of its worth that lies in objects during which the other sounds."""
        own, theirs = self.trial, other.trial
        latest = np.searchsorted(theirs.onsets_s, own.onsets_s + own.lengths_s + _TOGETHER_S) - 1
        ends_s = np.maximum.accumulate(theirs.onsets_s + theirs.lengths_s)
        meets = (latest >= 0) & (ends_s[latest] > own.onsets_s - _TOGETHER_S)
        return float(np.average(meets, weights=own.weights))

    def has_notes_of(self, other: Troupe, roles: Sequence[FigureRole]) -> Booleans:
        """For each of another troupe's roles, whether it would look the same on the page as one of this troupe's."""
        own = {self._look(role) for role in self.roles}
        gaps = [[abs(at - pitch) for known, at in own if known == place] for place, pitch in map(other._look, roles)]
        return np.array([min(own_gaps, default=np.inf) <= _SAME_SEMITONES for own_gaps in gaps])

    def _look(self, role: FigureRole) -> tuple[object, float]:
        """The staff or the drum, and the usual pitch."""
        if not role.technique.pitches:
            return role.technique.instrument, 0.0
        return role.part, role.pitch + (self.trial.usual_pitch if role.follows else 0)

    def has_room_for(self, roles: Sequence[FigureRole]) -> Booleans:
        """Whether each role can be played at each object, together with the roles that its player has there."""
        figures = [tuple(cue.role for cue in self.figures.get(index, ())) for index in self.trial.indices]
        columns = {
            figure: [self._go_together(role, [one for one in figure if one.part is role.part]) for role in roles]
            for figure in set(figures)
        }
        has_notes = [[bool(voicing) for voicing in role.voicings] or [True] * len(figures) for role in roles]
        return np.asarray(np.array([columns[figure] for figure in figures]).T & has_notes)

    def _go_together(self, role: FigureRole, others: list[FigureRole]) -> bool:
        if not others or not role.part.takes_chords or role.follows or role.voicings:
            return not others
        if role.technique.pitches:
            pitches = tuple(sorted(one.pitch for one in (role, *others)))
            if self.trial.shape == "call":  # a chord would smear its line
                return False
            is_one_way = all(one.technique is role.technique for one in others)
            return is_one_way and chord_rule(role.technique, pitches) is None
        hands = sum(1 + (one.gesture == "roll") for one in (role, *others) if one.technique.limb == "hand")
        is_in_use = any(one.technique.instrument == role.technique.instrument for one in others)
        return hands <= role.part.player.limits.hands and not is_in_use
