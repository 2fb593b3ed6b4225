"""Writing the cues of a source into the players' parts.

Leads come first, the most salient first, so that the hands go to what matters most; then understudies, and the further
roles. A note ends in time for the next that its player is cast for. Last, each is given its level.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from technocat.corpus.palette import DAMPING_S
from technocat.model.ensemble import Technique
from technocat.playing.idiom import can_trill
from technocat.playing.sustaining import has_sustaining_pedal
from technocat.selection.casting.roles import Cue, FigureRole
from technocat.selection.parts import PlayerPart
from technocat.selection.pitched.gestures import STACCATO_S, gesture_of, octaves_into_reach, tones_of
from technocat.selection.pitched.lines import PlayerLine
from technocat.selection.playing_out.levels import SHORTEST_SWELL_S, fit_level, fit_swell
from technocat.selection.search import Search
from technocat.selection.tones import Tone

_RUNG_OUT_S = 2.0
_BREATH_SHARE = 0.8
_DECAY_STEPS = -6  # what a long note is taken to fall by, until it has its own hairpins


class FigurePlayer:
    """It knows from the `cues` of all sources when each player is due."""

    def __init__(self, search: Search, cues: Iterable[Cue]) -> None:
        self._search, self._grid = search, search.inputs.grid
        self._played: list[tuple[PlayerPart, list[Tone]]] = []
        self._due: dict[PlayerPart, list[tuple[int, Technique]]] = defaultdict(list)
        for cue in sorted(cues, key=lambda cue: self._slot(cue.segment)):
            self._due[cue.role.part].append((self._slot(cue.segment), cue.role.technique))

    def play(self, figures: Iterable[Sequence[Cue]]) -> None:
        """Play one source's figures into the search's mix, and set their levels."""
        segments, self._played = self._search.inputs.target.segments, []
        figures = sorted(figures, key=lambda cues: -segments[cues[0].segment].salience)
        for lead in [lead for lead, *_ in figures if not self._play(lead, lead.role)]:
            any(self._play(lead, role) for role in lead.understudies)
        for cue in (cue for cues in figures for cue in cues[1:]):
            self._play(cue, cue.role)
        onsets_s = sorted(segments[cues[0].segment].onset_s for cues in figures)
        for part, tones in sorted(self._played, key=lambda played: played[1][0].start_s):
            following = bisect_right(onsets_s, segments[tones[0].segment].onset_s)
            if tones[0].pedal and not any(
                earlier.pedal for earlier in part.within(tones[0].start_s - _RUNG_OUT_S, tones[0].start_s)
            ):
                tones[0].pedal = "down"
            self._set_levels(part, tones, onsets_s[following] if following < len(onsets_s) else np.inf)

    def _slot(self, segment: int) -> int:
        return min(self._grid.segment_slots[segment], len(self._grid.times_s) - 2)

    def _play(self, cue: Cue, role: FigureRole) -> bool:
        """A role that cannot be played as it stands is cut to its first note if held, and is else a plain stroke."""
        due, limit_s = self._due[role.part], np.inf
        if (following := bisect_right(due, self._slot(cue.segment), key=lambda entry: entry[0])) < len(due):
            limit_s = self._grid.times_s[due[following][0]] - role.part.gap_s(role.technique, due[following][1])
        plainer = (role, -np.inf) if role.gesture == "held" else (replace(role, gesture="stroke"), limit_s)
        for tried, until_s in dict.fromkeys([(role, limit_s), plainer]):
            if role.part.play(tones := self._tones(cue, tried, until_s)):
                if len(tones) == 1 and self._swells(tones[0]):
                    tones[0].swell = ((tones[0].start_s, 0), (tones[0].end_s, _DECAY_STEPS))
                self._search.add_to_mix(tones)
                self._played.append((role.part, tones))
                return True
        return False

    def _tones(self, cue: Cue, role: FigureRole, limit_s: float) -> list[Tone]:
        """A role's notes at an object, if possible over by `limit_s`."""
        grid, heard = self._grid, self._search.inputs.target.segments[cue.segment]
        first = self._slot(cue.segment)
        start_s, length_s = float(grid.times_s[first]), (heard.heard_s or 0) * role.length_share
        last = max(grid.nearest_slot(heard.onset_s + length_s), first + 1)
        if role.follows and isinstance(role.part, PlayerLine):
            shift = role.pitch + octaves_into_reach(np.array(heard.contour) + role.pitch, role.technique.pitches)
            tones = tones_of(gesture_of(heard, first, last, grid), cue.segment, role.part, role.technique, shift)
        else:
            if role.gesture == "damped":
                last = grid.slot_from(start_s + max(role.part.player.limits.damp_s, length_s - DAMPING_S, 1e-3))
            end_s = start_s if role.gesture == "stroke" else float(grid.times_s[last])
            is_short = role.gesture == "held" and length_s < STACCATO_S and not role.technique.rings
            tones = [Tone(role.technique, role.pitch, start_s, end_s, cue.segment, role.gesture, staccato=is_short)]
            if heard.shape == "resonance" and has_sustaining_pedal(role.technique):
                tones[0].pedal, tones[0].staccato = "held", False
        if role.technique.breath_s:
            limit_s = min(limit_s, start_s + _BREATH_SHARE * role.technique.breath_s)
        tones = tones[:1] + [tone for tone in tones[1:] if tone.start_s < limit_s - STACCATO_S / 2]
        tones[-1].glissando = False
        for tone in tones:
            tone.level = max(self._search.phrases.level_at(start_s) + cue.step, 0)
            if tone.end_s > max(limit_s, tone.start_s):
                last_slot = max(grid.slot_from(limit_s + 2e-6) - 1, grid.slot_from(tone.start_s) + 1)
                tone.end_s = float(grid.times_s[last_slot])
                tone.trill *= can_trill(tone.technique, tone.length_s)
        return tones

    def _swells(self, tone: Tone) -> bool:
        """Whether a note gets hairpins. One of the corpus's own samples has its swell in it."""
        is_long = bool(tone.swell) or tone.length_s >= SHORTEST_SWELL_S
        return tone.can_swell and is_long and not self._search.inputs.known

    def _set_levels(self, part: PlayerPart, tones: list[Tone], next_s: float) -> None:
        search, is_long = self._search, tones[-1].end_s - tones[0].start_s >= SHORTEST_SWELL_S
        for group in [[tone] for tone in tones] if is_long else [tones]:
            search.remove_from_mix(group)
            if len(group) == 1 and self._swells(group[0]):
                fit_swell(part, group[0], may_stop=group[0] is tones[-1])
            else:
                fit_level(search, group, next_s if len(group) == len(tones) else np.inf)
            search.add_to_mix(group)
