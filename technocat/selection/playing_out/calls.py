"""Playing out calls: one player follows each call's contour, and others take up its partials and its fellows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from technocat.hearing.objects.contours import line_of
from technocat.selection.casting.roles import FigureRole
from technocat.selection.casting.troupes import Troupe
from technocat.selection.parts import PlayerPart
from technocat.selection.pitched.gestures import octaves_into_reach, tones_of
from technocat.selection.pitched.lines import PlayerLine
from technocat.selection.playing_out.figures import Played, Stage, one_note
from technocat.selection.playing_out.further_lines import further_lines
from technocat.selection.playing_out.levels import Span
from technocat.selection.playing_out.strokes import fit_strokes
from technocat.selection.search import Search
from technocat.selection.tones import Tone

_OTHER_LENGTH = 0.05  # of what a call gains, that it must gain besides


def play_calls(stage: Stage, troupe: Troupe, free: Sequence[PlayerPart]) -> None:
    write = partial(call_tones, around=troupe.trial.usual_pitch if troupe.trial.is_one_sound else None)
    placed = stage.place(troupe, write)
    lines = [played for played in placed if played.follows]
    fit_lengths(stage, lines, write)
    stage.set_levels(lines)
    others = fit_strokes(stage, troupe, [played for played in placed if not played.follows])
    others += further_lines(stage, troupe, lines, free)
    stage.set_levels([*others, *lines] if others else [])


def fit_lengths(
    stage: Stage, lines: Sequence[Played], write: Callable[[Search, int, FigureRole, int], list[Tone]]
) -> None:
    """A short call seldom ends on a slot, so it is tried a slot shorter and longer."""
    for played in (played for played in lines if not stage.swells(played.tones)):
        assert played.role is not None
        first, choices = played.tones[0], [played.tones]
        stage.take_back(played)
        for more_slots in (-1, 1):
            tones = write(stage.search, first.segment, played.role, more_slots)
            choices.append(stage.cut_to_time(tones, stage.free_until_s(played.part, first)))
            for tone in tones:
                tone.level = first.level
        span = Span.around(stage.search, choices[-1])
        gains = -span.changes_of_each(choices, np.arange(-2, 2)).min(axis=1)
        gains[0] += _OTHER_LENGTH * abs(gains[0])
        played.tones = next(choices[n] for n in np.argsort(-gains).tolist() if stage.play(played.part, choices[n]))


def call_tones(
    search: Search,
    segment: int,
    role: FigureRole,
    more_slots: int = 0,
    *,
    plainly: bool = False,
    around: float | None = None,
) -> list[Tone]:
    """A role's notes for one call, which moves by octaves, whole, if it lies out of range.

    A sound that is the same each time keeps to the octave `around` one pitch, whichever partial was heard.
    """
    if not (role.follows and isinstance(role.part, PlayerLine)):
        return one_note(search, segment, role)
    heard = line_of(search.inputs.target.segments[segment], search.aim.layer)
    shift = role.pitch + (12 * round((around - heard.usual_pitch) / 12) if around else 0)
    shift += octaves_into_reach(heard.pitches + shift, role.technique.pitches)
    first, last = search.inputs.grid.span(segment, heard.start_s + heard.length_s)
    slots = first, min(max(last + more_slots, first + 1), len(search.inputs.grid.times_s) - 1)
    return tones_of(
        replace(heard, pitches=heard.pitches + shift), slots, segment, role.part, role.technique, plainly=plainly
    )
