"""A piece's bars, with their tempo marks and rehearsal letters, and its events on their slots."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from technocat.errors import SettingsError
from technocat.model.piece import PieceData
from technocat.model.segment import Segment
from technocat.notation.building.placing import Placed, place_events
from technocat.notation.score import Bar, Feel
from technocat.rhythm.sections import section_starts
from technocat.rhythm.tempo_marks import Hold, find_holds, free_tempo, tempo_marks
from technocat.rhythm.timeline import BarGrid, Timeline, counted_quarters

_SHORTEST_BAR_S = 0.01
_LETTERS = "ABCDEFGHJKLMNOPQRSTUVWXYZ"  # I is left out, as it looks like a 1


@dataclass(frozen=True)
class Layout:
    """The score runs from the timeline's `first_beat`, in its bar `first_bar`, to the bar of its `last_slot`."""

    timeline: Timeline
    placed: list[Placed]
    first_beat: int
    first_bar: int
    last_slot: int
    holds: list[Hold]
    bars: tuple[Bar, ...]


def lay_out(piece: PieceData, *, whole_bars: bool = False) -> Layout:
    """Return the bars from the beat of the first note, or with `whole_bars` from time zero, to the bar of the last.

    A loop has all of its bars, silent or not.
    """
    if not piece.events:
        raise SettingsError(
            f"'{piece.title}' has no events to write down" + "; give it an ensemble" * (piece.kind == "texture")
        )
    timeline, placed = place_events(piece)
    first_beat = int(np.searchsorted(timeline.beat_slots, min(item.first for item in placed), "right")) - 1
    if whole_bars:
        first_beat = 0
    last_slot = max(max(item.last - 1, item.first) for item in placed)
    if piece.kind == "loop":
        first_beat, last_slot = 0, timeline.nearest_slot(piece.duration_s) - 1
    origin = timeline.beats[first_beat].start
    struck = sorted({item.first for item in placed if not item.event.tied} | {last_slot + 1})
    holds = find_holds([timeline.quarters[slot] for slot in struck], timeline.times_s[struck])
    first_bar = sum(bar.beats[-1].start < origin for bar in timeline.bars)
    grids = [bar for bar in timeline.bars[first_bar:] if bar.beats[0].start <= timeline.quarters[last_slot]]
    bars = _plain_bars(piece, grids, origin)
    bars = _as_laid(bars, grids) if piece.pulse.bars else _with_tempi(bars, grids, piece, holds)
    return Layout(timeline, placed, first_beat, first_bar, last_slot, holds, _lettered(bars, grids, piece))


def _plain_bars(piece: PieceData, grids: list[BarGrid], origin: Fraction) -> list[Bar]:
    """Return the bars with their meters and changes of feel, but no tempo marks. A pick-up is bar 0."""
    duplets, bars, swung = bool({2, 4, 8} & set(piece.settings.tuplets)), [], False
    for number, grid in enumerate(grids, 0 if grids[0].beats[0].start < origin else 1):
        start, end = max(grid.beats[0].start, origin), grid.beats[0].start + grid.meter.quarters
        swings = (grid.laid or piece.pulse).swing is not None
        feel: Feel | None = None
        if swings != swung:
            feel = "Swing" if swings else "Straight"
        bars.append(Bar(number, start - origin, end - start, grid.meter, duplets=duplets, feel=feel))
        swung = swings
    return bars


def _with_tempi(bars: list[Bar], grids: list[BarGrid], piece: PieceData, holds: list[Hold]) -> list[Bar]:
    """Return the bars with tempo marks, from how long each one lasts."""
    unit, bar_tempi = counted_quarters(piece.pulse.meters), []
    for grid in grids:
        line, end = grid.beats[0].start, grid.beats[0].start + grid.meter.quarters
        length_s = grid.beats[-1].end_s - grid.beats[0].start_s - sum(hold.extra_s_in(line, end) for hold in holds)
        bar_tempi.append(60 * float(grid.meter.quarters / unit) / max(length_s, _SHORTEST_BAR_S))
    numbers, words = tempo_marks(bar_tempi)
    if piece.settings.tempo:
        numbers, words = {0: round(piece.settings.tempo)}, {}
    elif not piece.pulse.found:  # its beats lean to meet the phrases, which is no change of tempo
        numbers, words = {0: free_tempo(piece.pulse.beats_s, bar_tempi)}, {}
    return [replace(bar, tempo=numbers.get(n), tempo_unit=unit, tempo_words=words.get(n)) for n, bar in enumerate(bars)]


def _as_laid(bars: list[Bar], grids: list[BarGrid]) -> list[Bar]:
    """Return the bars with the tempo marks that an edited piece has kept for them."""
    marked, before = [], None
    for bar, laid in zip(bars, (grid.laid for grid in grids if grid.laid), strict=True):
        is_new = (laid.tempo, laid.tempo_unit) != before or laid.opens or bar.feel
        unit = Fraction(laid.tempo_unit)
        marked.append(replace(bar, tempo=laid.tempo if is_new else None, tempo_unit=unit, tempo_words=laid.tempo_words))
        before = laid.tempo, laid.tempo_unit
    return marked


def _lettered(bars: list[Bar], grids: list[BarGrid], piece: PieceData) -> tuple[Bar, ...]:
    """Return the bars with a letter at each join, and at the sections between. After Z come AA and BB."""
    heard = piece.segments or [Segment(*(event.onset_s,) * 3, pitch=event.pitch) for event in piece.events]
    joins = [index for index, grid in enumerate(grids) if index and grid.laid and grid.laid.opens]
    starts = list(joins)
    for index in joins:
        bars[index - 1] = replace(bars[index - 1], ends_section=True)
    for first, last in pairwise([int(bars[0].pickup), *joins, len(bars)]):
        lines_s = [grid.beats[0].start_s for grid in grids[first:last]]
        own = [
            segment
            for segment in heard
            if lines_s and lines_s[0] <= segment.end_s and segment.onset_s < grids[last - 1].beats[-1].end_s
        ]
        starts += [first + index for index in section_starts(own, lines_s)]
    for number, index in enumerate(sorted(starts)):
        rounds, place = divmod(number, len(_LETTERS))
        bars[index] = replace(bars[index], letter=_LETTERS[place] * (rounds + 1))
    return tuple(bars)
