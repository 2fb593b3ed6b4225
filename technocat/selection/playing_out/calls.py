"""Playing out calls: one player follows each call's contour, and others take up its partials and its fellows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from technocat.hearing.objects.contours import line_of
from technocat.selection.casting.roles import FigureRole
from technocat.selection.casting.troupes import Troupe
from technocat.selection.parts import PlayerPart
from technocat.selection.pitched.gestures import octaves_into_reach, tones_of
from technocat.selection.pitched.lines import PlayerLine
from technocat.selection.playing_out.figures import Stage, one_note
from technocat.selection.playing_out.further_lines import further_lines
from technocat.selection.playing_out.strokes import fit_strokes
from technocat.selection.search import Search
from technocat.selection.tones import Tone


def play_calls(stage: Stage, troupe: Troupe, free: Sequence[PlayerPart]) -> None:
    placed = stage.place(troupe, call_tones)
    lines = [played for played in placed if played.follows]
    stage.set_levels(lines)
    others = fit_strokes(stage, troupe, [played for played in placed if not played.follows])
    others += further_lines(stage, troupe, lines, free)
    stage.set_levels([*others, *lines] if others else [])


def call_tones(search: Search, segment: int, role: FigureRole, *, plainly: bool = False) -> list[Tone]:
    """A role's notes for one call, which moves by octaves, whole, if it lies out of range."""
    if not (role.follows and isinstance(role.part, PlayerLine)):
        return one_note(search, segment, role)
    heard = line_of(search.inputs.target.segments[segment], search.aim.layer)
    shift = role.pitch + octaves_into_reach(heard.pitches + role.pitch, role.technique.pitches)
    slots = search.inputs.grid.span(segment, heard.start_s + heard.length_s)
    return tones_of(
        replace(heard, pitches=heard.pitches + shift), slots, segment, role.part, role.technique, plainly=plainly
    )
