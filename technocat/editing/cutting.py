"""A section of a piece.

By seconds, a note belongs to where it was played. By bars, it belongs to where it is written, and the section begins
with its earliest note if that was played ahead of the bar line. A note that is held across a cut is parted there.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from technocat.editing.freezing import SAME_S, laid_pulse, with_segments, written_s
from technocat.editing.moving import derived, shifted
from technocat.editing.newcomers import emptied
from technocat.editing.spanners import with_hairpins_cut
from technocat.errors import SettingsError
from technocat.model.dynamics import dynamic_at, level_of
from technocat.model.piece import AnyPiece, Event

_SHORTEST_REST_S = 0.06  # of a note that is cut; less is left with its beginning
_Timed = tuple[Event, float, float]


def section(piece: AnyPiece, from_s: float, to_s: float, *, by_bars: bool) -> AnyPiece:
    if not (from_s < to_s and (by_bars or 0 <= from_s < piece.duration_s)):
        raise SettingsError(
            f"'{piece.title}' lasts {piece.duration_s:g} s, and has no section from {from_s:g} to {to_s:g} s"
        )
    piece, from_s, to_s = derived(piece), round(from_s, 5), round(to_s, 5)
    meant_s = {pair[0]: pair[1] for pair in piece.pulse.meant_s}
    notes: list[_Timed] = [(event, *span_s) for event, span_s in zip(piece.events, written_s(piece), strict=True)]
    for edge_s in (from_s, to_s):
        notes = [part for note in notes for part in parted(note, edge_s)]
    places_s = [(event.onset_s, start_s) for event, start_s, _ in notes]
    places_s += [(segment.onset_s, meant_s.get(segment.onset_s, segment.onset_s)) for segment in piece.segments]

    def is_past(edge_s: float, played_s: float, place_s: float) -> bool:
        return place_s > edge_s - SAME_S if by_bars else played_s >= edge_s

    def is_inside(played_s: float, place_s: float) -> bool:
        return is_past(from_s, played_s, place_s) and not is_past(to_s, played_s, place_s)

    first_s, last_s = (
        max(min([edge_s, *(pair[0] for pair in places_s if is_past(edge_s, *pair))]), 0.0) for edge_s in (from_s, to_s)
    )
    kept = [note for note in notes if is_inside(note[0].onset_s, note[1])]
    low_s = min([from_s, *(start_s for _, start_s, _ in kept)]) + SAME_S
    high_s = max([to_s - SAME_S, *(max(start_s + SAME_S, end_s - SAME_S) for _, start_s, end_s in kept)])
    bars = [bar for bar in piece.pulse.bars if bar.end_s > low_s and bar.start_s < high_s] or piece.pulse.bars[-1:]
    segments = [
        segment if is_inside(segment.onset_s, meant_s.get(segment.onset_s, segment.onset_s)) else None
        for segment in piece.segments
    ]
    last_s = min(last_s, max([piece.duration_s, *(event.onset_s for event, _, _ in kept)]))
    cut = replace(
        with_segments(emptied(piece), segments, with_hairpins_cut(piece, [event for event, _, _ in kept])),
        pulse=laid_pulse(piece.pulse, bars, (pair for pair in meant_s.items() if is_inside(*pair))),
        takes=tuple(
            replace(take, from_s=max(take.from_s, first_s), to_s=min(take.to_s, last_s)) for take in piece.takes
        ),
        duration_s=last_s,
    )
    return shifted(cut, -first_s)


def parted(note: _Timed, edge_s: float) -> list[_Timed]:
    """Return a note with its written start and end, in two parts if it is held across `edge_s`."""
    event, start_s, end_s = note
    ends_s = event.onset_s + event.duration_s
    is_held = event.gesture in ("roll", "held") and min(end_s, ends_s) > edge_s + _SHORTEST_REST_S
    if not is_held or max(start_s, event.onset_s) > edge_s - SAME_S:
        return [note]
    goal = event.end_dynamic or event.dynamic
    reached = dynamic_at(float(np.interp(edge_s, (event.onset_s, ends_s), (level_of(event.dynamic), level_of(goal)))))
    opening = replace(
        event,
        duration_s=round(edge_s - event.onset_s, 5),
        end_dynamic=None if reached == event.dynamic else reached,
        glissando=False,
        slide_to=None,
        let_ring=False,
    )
    rest = replace(
        event,
        onset_s=edge_s,
        duration_s=round(ends_s - edge_s, 5),
        dynamic=reached,
        end_dynamic=None if goal == reached else goal,
        accent=False,
        slurred=False,
        tied=False,
        grace_pitch=None,
        rolled=False,
        segment=None,
        words=None,
        lyric=None,
        resumed=True,
    )
    return [(opening, start_s, edge_s), (rest, edge_s, end_s)]
