"""From a Piece to a Score.

A Piece has events at times in seconds. `layout.py` puts them on the slots of a timeline, which are the places where a
note can be written, and lays out the bars. Each player's events then become a part, in `pitched_parts.py` or, for
percussion, `parts.py`. `notation/writers/` turns the Score into MusicXML, LilyPond and MIDI.
"""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import replace
from typing import TypeVar

import numpy as np

from technocat.errors import warn
from technocat.files.text import printable
from technocat.model.laid_bars import LaidBar
from technocat.model.piece import PieceData, takes_of
from technocat.model.pulse import Pulse
from technocat.model.sources import cast_in_words
from technocat.model.takes import SHAPE
from technocat.notation.building.fermatas import with_fermatas
from technocat.notation.building.layout import Layout, lay_out
from technocat.notation.building.lyrics import with_lyrics
from technocat.notation.building.own_words import with_own_words
from technocat.notation.building.parts import write_part
from technocat.notation.building.pitched_parts import write_pitched_part
from technocat.notation.building.placing import Placed
from technocat.notation.building.tape_cues import tape_part
from technocat.notation.building.tonality import keys_of
from technocat.notation.score import Part, ScoreData, TimingError
from technocat.rhythm.tempo import playback_tempi
from technocat.rhythm.timeline import Timeline

AnyScore = TypeVar("AnyScore", bound=ScoreData)
WrittenParts = dict[int, tuple[object, Part]]  # by player's number: what a part was written from, and the part
_FINEST_DIVISION = 8
_INTO_THE_BAR_S = 1.0  # a take that ends sooner belongs to the bar before


def notate(
    piece: PieceData, kind: type[AnyScore], layout: Layout | None = None, earlier: WrittenParts | None = None
) -> AnyScore:
    """Return the score of a piece, as an instance of `kind`.

    A caller who notates a piece again and again passes the same `earlier` each time. The parts are cached in it, so
    that those which have not changed are not written again.
    """
    layout = layout or lay_out(piece)
    timeline, placed, bars = layout.timeline, layout.placed, layout.bars
    first_beat, last_slot = layout.first_beat, layout.last_slot
    heard = [item for item in placed if not item.event.muted]
    if piece.kind == "loop":
        heard = [replace(item, last=min(item.last, last_slot + 1)) for item in heard if item.first <= last_slot]
    origin = timeline.beats[first_beat].start
    beats = slice(first_beat, sum(beat.start - origin < bars[-1].start + bars[-1].length for beat in timeline.beats))
    quarters = [position - origin for position in timeline.quarters]
    if piece.kind == "loop" and quarters[last_slot + 1] != bars[-1].start + bars[-1].length:
        warn(f"'{piece.title}' does not fill whole bars of {bars[-1].meter}, so the score is longer than the loop")
    players = piece.ensemble.at(piece.settings.difficulty).players
    tempi = playback_tempi(timeline.beats[beats], timeline.divisions[beats])
    transposes = any(technique.transposition % 12 for technique in piece.ensemble.techniques.values())
    lines = [bisect_left(quarters, bar.start) for bar in bars]
    keys = keys_of(piece, [timeline.times_s[slot] for slot in lines])
    bars = tuple(replace(bar, key=key) for bar, key in zip(bars, keys, strict=True))
    holds = [hold.last_beat - origin for hold in layout.holds]
    if earlier is None:
        earlier = {}
    parts = []
    concert_pitch = piece.settings.concert_pitch
    for number, player in enumerate(players, 1):
        instruments = {instrument.id for instrument in player.instruments}
        own = [item for item in heard if item.event.instrument in instruments]
        cache_key = player, own, timeline.quarters, origin, bars, concert_pitch, holds
        if earlier.get(number, (None,))[0] != cache_key:
            if player.pitched:
                part = write_pitched_part(player, own, quarters, bars, concert_pitch=concert_pitch)
            else:
                part = write_part(player, own, quarters, bars)
            part = with_lyrics(with_own_words(part, own, quarters), own, quarters)
            part = with_fermatas(part, holds)
            earlier[number] = cache_key, replace(part, number=number)
        parts.append(earlier[number][1])
    forces = players[0].name if len(players) == 1 and players[0].pitched else piece.ensemble.name
    subtitle = forces if piece.settings.subtitle is None else printable(piece.settings.subtitle)
    if concert_pitch and transposes:
        subtitle += " (score in C)"
    score = kind(
        title=printable(piece.title),
        subtitle=subtitle,
        composer=printable(piece.settings.composer or ""),
        bars=bars,
        parts=tuple(parts),
        tempi=tuple((position - origin, tempo) for position, tempo in tempi),
        start_s=timeline.beats[first_beat].start_s,
        target_duration_s=piece.duration_s,
        swing=any(bar.feel for bar in bars),
        repeats=piece.kind == "loop",
        concert_pitch=piece.settings.concert_pitch,
        paper=piece.settings.paper,
        timing_error=_timing_error(placed, timeline),
        key=keys[0],
        landscape=piece.settings.landscape,
        as_heard=_as_heard(piece) if piece.settings.notation == "proportional" else None,
        tape=tape_part(piece, layout, quarters) if piece.settings.tape_cues else None,
        cast=tuple(map(printable, cast_in_words(piece))),
    )
    return replace(score, recording_s=_in_the_recording_s(piece, [score.seconds(bar.start) for bar in bars]))


def _as_heard(piece: PieceData) -> ScoreData:
    """Return the piece in bars of one second, on slots too fine to hear."""
    end_s = max(piece.duration_s, *(event.onset_s + event.duration_s for event in piece.events))
    first = LaidBar("4/4", (0.0, 0.25, 0.5, 0.75, 1.0), (_FINEST_DIVISION,) * 4, 240)
    pulse = Pulse((0.0, 0.25), bars=tuple(first.shifted(second) for second in range(int(end_s) + 3)))
    settings = replace(piece.settings, notation=None, key="none")
    unquantized = replace(piece, pulse=pulse, settings=settings, regridded=True, segments=(), kind="score")
    layout = lay_out(unquantized, whole_bars=True)
    return notate(replace(unquantized, segments=piece.segments), ScoreData, layout)


def _in_the_recording_s(piece: PieceData, lines_s: list[float]) -> tuple[float, ...]:
    """Return each bar line's time in the recording, by the take that is heard there, or else the nearest."""
    takes = takes_of(piece)
    if takes and not piece.takes:
        takes = (replace(takes[0], **{name: getattr(piece.settings, name) for name in SHAPE}),)
    nearest = (
        min(takes, key=lambda take: max(take.from_s - at_s, at_s + _INTO_THE_BAR_S - take.to_s, 0))
        for at_s in lines_s
        if takes
    )
    return tuple(take.recording_s(line_s) for take, line_s in zip(nearest, lines_s, strict=False))


def _timing_error(placed: list[Placed], timeline: Timeline) -> TimingError:
    """Return the mean and the greatest distance between an onset and the time at which it is written."""
    slots = {item.event.onset_s: item.first for item in placed if item.event.onset_s in timeline.onset_slots}
    errors_s = np.abs(timeline.times_s[list(slots.values())] - list(slots)) if slots else np.zeros(1)
    return TimingError(round(float(errors_s.mean()), 4), round(float(errors_s.max()), 4))
