"""Laying a piece's bars down, so that whatever is then done to it, its notes stay where they are written."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from technocat.errors import SettingsError
from technocat.model.laid_bars import FREE, LaidBar
from technocat.model.piece import AnyPiece, Event, PieceData
from technocat.model.pulse import Pulse
from technocat.model.scene import with_ids
from technocat.model.segment import Segment
from technocat.notation.building.layout import Layout, lay_out
from technocat.notation.building.placing import place_events

SAME_S = 2e-4


def frozen(piece: AnyPiece) -> AnyPiece:
    """Return the piece with its bars laid down.

    Notes that were moved to fit a new grid take the times at which they are written.
    """
    bars, end_s = (
        piece.pulse.bars,
        max([piece.duration_s, *(event.onset_s + event.duration_s for event in piece.events)]),
    )
    is_laid = (
        bars and not piece.regridded and all(FREE not in bar.divisions for bar in bars) and bars[-1].edges_s[-2] > end_s
    )
    if is_laid or (bars and not piece.events):
        return piece
    layout = lay_out(piece)
    times_s, events = layout.timeline.times_s.tolist(), piece.events
    meant_s = {onset_s: times_s[slot] for onset_s, slot in layout.timeline.onset_slots.items()}
    if piece.regridded:
        events = in_order(_at(item.event, times_s[item.first], times_s[item.last]) for item in layout.placed)
        meant_s = {}
    pulse = laid_pulse(piece.pulse, _laid_bars(layout, piece.pulse), meant_s.items())
    return replace(piece, pulse=pulse, events=events, regridded=False)


def _at(event: Event, start_s: float, end_s: float) -> Event:
    start_s = max(start_s, 0)
    return replace(event, onset_s=round(start_s, 5), duration_s=round(max(end_s - start_s, 0), 5))


def _laid_bars(layout: Layout, pulse: Pulse) -> list[LaidBar]:
    divisions, laid, tempo = iter(layout.timeline.divisions), [], layout.bars[0].tempo or 1
    printed = dict(enumerate(layout.bars, layout.first_bar))
    for index, grid in enumerate(layout.timeline.bars):
        slots = tuple(next(divisions) for _ in grid.beats)
        if grid.laid:
            laid.append(replace(grid.laid, divisions=slots))
            continue
        bar, edges_s = printed.get(index), (*(beat.start_s for beat in grid.beats), grid.beats[-1].end_s)
        tempo, words = (bar.tempo or tempo, bar.tempo_words) if bar else (tempo, None)
        laid.append(
            LaidBar(str(grid.meter), edges_s, slots, tempo, float(layout.bars[0].tempo_unit), words, pulse.swing)
        )
    return laid


def laid_pulse(like: Pulse, bars: Sequence[LaidBar], meant_s: Iterable[Sequence[float]]) -> Pulse:
    """Return a pulse of these laid bars. Its beats and meters say what the bars do, for a script that reads them."""
    beats_s = (*(edge_s for bar in bars for edge_s in bar.edges_s[:-1]), bars[-1].end_s)
    pairs = tuple(sorted((pair[0], round(pair[1], 6)) for pair in meant_s))
    try:
        return Pulse(beats_s, tuple(bar.meter for bar in bars), 0.0, bars[0].swing, like.found, pairs, bars=tuple(bars))
    except ValueError as error:
        raise SettingsError(str(error)) from None


def written_s(piece: PieceData) -> list[tuple[float, float]]:
    """Return where each event of a frozen piece is written to begin and to end."""
    timeline, placed = place_events(piece)
    return [(float(timeline.times_s[item.first]), float(timeline.times_s[item.last])) for item in placed]


def bar_span_s(piece: PieceData, bars: str | int | Sequence[int], *, with_silence: bool = False) -> tuple[float, float]:
    """Return when some bars begin and end.

    `bars` is a printed number, or the first and the last, such as (9, 16) or "9-16". `with_silence`, the piece's first
    and last bars take in the silent ones that are not printed.
    """
    layout = lay_out(piece)
    lowest, highest = layout.bars[0].number, layout.bars[-1].number
    words: Sequence[object]
    if isinstance(bars, str):
        words = bars.replace("\u2013", "-").split("-")
    elif isinstance(bars, int):
        words = [bars]
    else:
        words = bars
    numbers = [int(word) for word in map(str, words) if word.strip().isdecimal()]
    if not numbers or len(numbers) != len(words) or (len(numbers) > 2 and not isinstance(bars, range)):
        raise SettingsError(f"bars: '{bars}' is not like 9-16")
    if not lowest <= numbers[0] <= numbers[-1] <= highest:
        raise SettingsError(f"bars: '{piece.title}' has bars {lowest} to {highest}, so not {numbers[0]}-{numbers[-1]}")
    first, last = (layout.timeline.bars[layout.first_bar + number - lowest] for number in (numbers[0], numbers[-1]))
    first = layout.timeline.bars[0] if with_silence and numbers[0] == lowest else first
    last = layout.timeline.bars[-1] if with_silence and numbers[-1] == highest else last
    return first.beats[0].start_s, last.beats[-1].end_s


def in_order(events: Iterable[Event]) -> tuple[Event, ...]:
    return tuple(sorted(events, key=lambda event: event.onset_s))


def with_segments(piece: AnyPiece, segments: Sequence[Segment | None], events: Iterable[Event]) -> AnyPiece:
    """Return the piece with these segments and events.

    The events' numbers count in `segments`, which may be in any order, and hold None for one that goes.
    """
    places = [number for number, segment in enumerate(segments) if segment]
    numbered = with_ids(
        [segment for segment in segments if segment], max((one.id or 0 for one in piece.segments), default=0)
    )
    kept = sorted(
        ((one.onset_s, number, one) for number, one in zip(places, numbered, strict=True)), key=lambda row: row[:2]
    )
    numbers: dict[int | None, int] = {old: new for new, (_, old, _) in enumerate(kept)}
    renumbered = in_order(replace(event, segment=numbers.get(event.segment)) for event in events)
    return replace(piece, segments=tuple(segment for _, _, segment in kept), events=renumbered)


def numbered_on(events: Iterable[Event], by: int) -> list[Event]:
    """Return the events, renumbered for segments that are put after `by` others."""
    return [event if event.segment is None else replace(event, segment=event.segment + by) for event in events]
