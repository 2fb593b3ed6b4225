"""What playing out shares among all shapes: getting a source's cues into the players' parts, and their levels.

Leads come first, the most salient first, so that the hands go to what matters most; then understudies, and the further
roles. A note ends in time for the next that its player is cast for.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from technocat.corpus.palette import DAMPING_S
from technocat.model.ensemble import Technique
from technocat.playing.idiom import can_trill
from technocat.selection.casting.roles import Cue, FigureRole
from technocat.selection.casting.troupes import Troupe
from technocat.selection.parts import BREATH_SHARE, PlayerPart
from technocat.selection.pitched.gestures import STACCATO_S
from technocat.selection.playing_out.levels import Span, fit_level
from technocat.selection.playing_out.swells import SHORTEST_SWELL_S, fit_swell
from technocat.selection.search import Search
from technocat.selection.tones import Tone

Writer = Callable[[Search, int, FigureRole], list[Tone]]  # a role's notes at a segment
_FULL_A_SECOND, _CROWDING = 3.3, 3  # over so many notes a second, prices rise by this power
_DECAY_STEPS = -6  # what a long note is taken to fall by, until it has its own hairpins


@dataclass(eq=False)
class Played:
    """One player's notes for one object."""

    part: PlayerPart
    tones: list[Tone]
    is_lead: bool = False
    role: FigureRole | None = None  # as it was cast

    @property
    def follows(self) -> bool:
        return bool(self.role and self.role.follows)


def one_note(search: Search, segment: int, role: FigureRole) -> list[Tone]:
    """A stroke, a roll or a held note, for the role's share of the object's length."""
    grid, heard = search.inputs.grid, search.inputs.target.segments[segment]
    length_s = (heard.heard_s or 0) * role.length_share
    first, last = grid.span(segment, heard.onset_s + length_s)
    start_s = float(grid.times_s[first])
    if role.gesture == "damped":
        last = grid.slot_from(start_s + max(role.part.player.limits.damp_s, length_s - DAMPING_S, 1e-3))
    end_s = start_s if role.gesture == "stroke" else float(grid.times_s[last])
    is_short = role.gesture == "held" and length_s < STACCATO_S and not role.technique.rings
    return [Tone(role.technique, role.pitch, start_s, end_s, segment, role.gesture, staccato=is_short)]


class Stage:
    """It knows from the figures of all `troupes` when each player is due."""

    def __init__(self, search: Search, troupes: Iterable[Troupe]) -> None:
        self.search, grid = search, search.inputs.grid
        self._count = 0  # of the notes played
        self._due: dict[PlayerPart, list[tuple[float, Technique]]] = defaultdict(list)
        cues = (cue for troupe in troupes for cues in troupe.figures.values() for cue in cues)
        for cue in sorted(cues, key=lambda cue: grid.segment_slots[cue.segment]):
            self._due[cue.role.part].append((float(grid.times_s[grid.span(cue.segment, 0)[0]]), cue.role.technique))

    def place(self, troupe: Troupe, write: Writer = one_note) -> list[Played]:
        """Put a troupe's figures into the parts and the mix, at the levels they were cast at. They come in order."""
        segments = self.search.inputs.target.segments
        figures = sorted(filter(None, troupe.figures.values()), key=lambda cues: -segments[cues[0].segment].salience)
        leads = {lead: self._place(lead, lead.role, write) for lead, *_ in figures}
        for lead in [lead for lead, played in leads.items() if not played]:
            leads[lead] = next(filter(None, (self._place(lead, role, write) for role in lead.understudies)), None)
        placed = [replace(played, is_lead=True) for played in leads.values() if played]
        placed += filter(None, (self._place(cue, cue.role, write) for cues in figures for cue in cues[1:]))
        return sorted(placed, key=lambda played: played.tones[0].start_s)

    def free_until_s(self, part: PlayerPart, tone: Tone) -> float:
        """When a note must be over, for the player's breath or for the next that they are cast for."""
        due, limit_s = self._due[part], np.inf
        if (following := bisect_right(due, tone.start_s + 1e-6, key=lambda entry: entry[0])) < len(due):
            limit_s = due[following][0] - part.gap_s(tone.technique, due[following][1])
        return min(limit_s, tone.start_s + (BREATH_SHARE * tone.technique.breath_s or np.inf))

    def play(self, part: PlayerPart, tones: list[Tone]) -> bool:
        """Add notes to a part and to the mix, if they can be played."""
        if not part.play(tones):
            return False
        self.search.add_to_mix(tones)
        self._count += len(tones)
        return True

    def take_back(self, played: Played) -> None:
        self.search.remove_from_mix(played.tones)
        self._count -= len(played.tones)
        for tone in played.tones:
            played.part.remove(tone)

    def cut_to_time(self, tones: list[Tone], limit_s: float) -> list[Tone]:
        """The notes, over by `limit_s`. The first stays in any case."""
        grid = self.search.inputs.grid
        tones = tones[:1] + [tone for tone in tones[1:] if tone.start_s < limit_s - STACCATO_S / 2]
        if (last := tones[-1]).end_s > max(limit_s, last.start_s):
            slot = max(grid.slot_from(limit_s + 2e-6) - 1, grid.slot_from(last.start_s) + 1)
            last.end_s = float(grid.times_s[slot])
            last.trill *= can_trill(last.technique, last.length_s)
        return tones

    def _place(self, cue: Cue, role: FigureRole, write: Writer) -> Played | None:
        """A role that cannot be played as it stands is cut to its first note if held, and is else a plain stroke."""
        plainer = (role, False) if role.gesture == "held" else (replace(role, gesture="stroke"), True)
        for tried, is_whole in dict.fromkeys([(role, True), plainer]):
            if not (tones := write(self.search, cue.segment, tried)):
                return None
            tones = self.cut_to_time(tones, self.free_until_s(role.part, tones[0]) if is_whole else -np.inf)
            for tone in tones:
                tone.level = max(self.search.phrases.level_at(tones[0].start_s) + cue.step, 0)
            if self.swells(tones) and not role.follows:
                tones[0].swell = ((tones[0].start_s, 0), (tones[0].end_s, _DECAY_STEPS))
            if self.play(role.part, tones):
                return Played(role.part, tones, role=role)
        return None

    def crowding(self) -> float:
        """The factor on the price of a further note, which rises once the page is full."""
        return max(self._count / self.search.mix.duration_s / _FULL_A_SECOND, 1) ** _CROWDING

    def swells(self, tones: Sequence[Tone]) -> bool:
        """Whether notes get hairpins. One of the corpus's own samples has its swell in it."""
        is_long = tones[-1].end_s - tones[0].start_s >= SHORTEST_SWELL_S
        return tones[0].can_swell and is_long and not self.search.inputs.known

    def set_levels(self, placed: Iterable[Played], *, may_stop: bool = True) -> None:
        """Give each its level or its hairpins, beside all the others."""
        for played in placed:
            tones = played.tones
            self.search.remove_from_mix(tones)
            if self.swells(tones):
                fit_swell(played.part, tones, may_stop=may_stop)
            else:
                fit_level(Span.around(self.search, tones), tones)
            self.search.add_to_mix(tones)
