"""Further lines around a call or a syllable: its partials, and the other voices of a pack or a flock.

The ridges that the leads leave are tracked, and taken from the loudest down. The few ways of holding one that look
likeliest are written out and judged, and the best is played if it is worth its notes. A new player asks more.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from technocat.hearing.objects.contours import Line, line_of, other_lines
from technocat.model.ensemble import Technique
from technocat.selection.casting.offers import stiffness
from technocat.selection.casting.troupes import Troupe
from technocat.selection.parts import PlayerPart
from technocat.selection.pitched.gestures import STACCATO_S, octaves_into_reach, tones_of
from technocat.selection.pitched.lines import PlayerLine
from technocat.selection.playing_out.figures import Played, Stage
from technocat.selection.playing_out.levels import Span
from technocat.selection.search import Search

_TRIED_STEPS = np.arange(-3, 1)
_MOST_TRIED = 3  # ways, for one line
_NEWCOMER = 0.1  # the share of its gain that a less usual way gives up
_FURTHER_LINE, _NEW_PLAYER = 0.06, 0.1  # as shares of what the source's usual lead gains


def further_lines(
    stage: Stage, troupe: Troupe, leads: Sequence[Played], free: Sequence[PlayerPart], *, struck_too: bool = False
) -> list[Played]:
    """With `struck_too`, a piano or a harp may take a line as well, as a plain note."""
    players = [part for part in free if isinstance(part, PlayerLine)]
    if not leads or troupe.is_steered or not {*players} - {leads[0].part}:
        return []
    search, usual_gain, added = stage.search, stage.usual_gain(leads), []
    ways = [
        (part, technique)
        for part in players
        for technique in part.techniques
        if technique in troupe.allowed and part.reach[technique]
        if technique.sustains or (struck_too and technique in part.mains)
    ]
    contours = [line_of(call, search.aim.layer) for call in troupe.trial.objects]
    for heard in [*other_lines(search.aim.layer, contours), *contours]:
        slots = _slots_of(search, heard)
        start_s, end_s = search.inputs.grid.times_s[list(slots)].tolist()
        idle = {part for part in players if not part.within(start_s, end_s)}
        if not idle or start_s < -STACCATO_S:
            continue
        span, choices = Span.closely(search, start_s, end_s), []
        for part, technique, shift in _likeliest(span, troupe, [way for way in ways if way[0] in idle], heard):
            moved = replace(heard, pitches=heard.pitches + shift)
            tones = tones_of(moved, slots, search.segment_at(start_s), part, technique, plainly=True)
            for tone in tones:
                tone.level = search.phrases.level_at(start_s)
            choices.append(Played(part, stage.cut_to_time(tones, stage.free_until_s(part, tones[0])), follows=True))
        if choices and (played := _play_best(stage, troupe, span, choices, usual_gain * search.price_factor(start_s))):
            added.append(played)
    return added


def _slots_of(search: Search, heard: Line) -> tuple[int, int]:
    grid = search.inputs.grid
    first = min(grid.nearest_slot(heard.start_s), len(grid.times_s) - 2)
    return first, max(grid.nearest_slot(heard.start_s + heard.length_s), first + 1)


def _likeliest(
    span: Span, troupe: Troupe, ways: Sequence[tuple[PlayerLine, Technique]], heard: Line
) -> list[tuple[PlayerLine, Technique, int]]:
    """The few ways to hold a line whose colour is most like what is lacking, each with the octaves that it moves."""
    search, promises = span.search, {}
    shortfall, pitch = span.judge.shortfall(search.mix.sounding(span.rows)), float(np.median(heard.pitches))
    for part, technique in ways:
        if not part.must_change_for(technique):
            reach, shift = search.templates.range(technique), octaves_into_reach(heard.pitches, technique.pitches)
            if shift in (0, -12):
                colour = reach.loudness[[np.abs(reach.pitches - pitch - shift).argmin()]]
                promise = span.judge.promise(shortfall, colour).sum()
                promises[part, technique, shift] = promise * (
                    1 - _effort(troupe, part, technique, pitch + shift, heard)
                )
    return sorted(promises, key=lambda way: -promises[way])[:_MOST_TRIED]


def _effort(troupe: Troupe, part: PlayerLine, technique: Technique, pitch: float, heard: Line) -> float:
    return (
        part.effort(technique, min(pitch, technique.pitches[-1]))
        + _NEWCOMER * (part not in troupe.players)
        + stiffness(technique, np.ptp(heard.pitches))
    )


def _play_best(stage: Stage, troupe: Troupe, span: Span, choices: Sequence[Played], usual_gain: float) -> Played | None:
    changes = span.changes_of_each([choice.tones for choice in choices], _TRIED_STEPS)
    prices = np.array([_FURTHER_LINE + _NEW_PLAYER * (choice.part not in troupe.players) for choice in choices])
    merits = -changes.min(axis=1) - prices * usual_gain
    # The likeliest comes first, and another must be clearly better.
    merits[1:] *= 1 - _NEWCOMER
    for number in (n for n in np.argsort(-merits, kind="stable").tolist() if merits[n] > 0):
        choice = choices[number]
        for tone in choice.tones:
            tone.level = max(tone.level + int(_TRIED_STEPS[changes[number].argmin()]), 0)
        if stage.play(choice.part, choice.tones):
            choice.part.take_up(choice.tones[0].technique)
            troupe.players = list(dict.fromkeys([*troupe.players, choice.part]))
            return choice
    return None
