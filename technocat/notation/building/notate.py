"""From a Piece to a Score."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

import numpy as np

from technocat.errors import SettingsError, warn
from technocat.files.text import printable
from technocat.model.piece import PieceData, Segment
from technocat.notation.building.fermatas import with_fermatas
from technocat.notation.building.parts import write_part
from technocat.notation.building.pitched_parts import write_pitched_part
from technocat.notation.building.placing import Placed, place_events
from technocat.notation.building.tonality import key_of
from technocat.notation.score import Bar, ScoreData, TimingError
from technocat.rhythm.sections import section_starts
from technocat.rhythm.tempo import playback_tempi
from technocat.rhythm.tempo_marks import Hold, find_holds, tempo_marks
from technocat.rhythm.timeline import Timeline, counted_quarters

AnyScore = TypeVar("AnyScore", bound=ScoreData)
_SHORTEST_BAR_S = 0.01
_LETTERS = "ABCDEFGHJKLMNOPQRSTUVWXYZ"  # I is left out, as it looks like a 1


def notate(piece: PieceData, kind: type[AnyScore]) -> AnyScore:
    """The score runs from the beat of the first note to the bar of the last."""
    if not piece.events:
        raise SettingsError(
            f"'{piece.title}' has no events to write down" + "; give it an ensemble" * (piece.kind == "texture")
        )
    timeline, placed = place_events(piece)
    heard = [item for item in placed if not item.event.muted]
    first_beat = int(np.searchsorted(timeline.beat_slots, min(item.first for item in placed), "right")) - 1
    last_slot = max(max(item.last - 1, item.first) for item in placed)
    if piece.kind == "loop":  # all of its bars, silent or not
        first_beat, last_slot = 0, timeline.nearest_slot(piece.duration_s) - 1
        heard = [replace(item, last=min(item.last, last_slot + 1)) for item in heard if item.first <= last_slot]
    origin = timeline.beats[first_beat].start
    struck = sorted({item.first for item in placed if not item.event.tied})
    holds = find_holds([timeline.quarters[slot] for slot in struck], timeline.times_s[struck])
    bars = _bars(piece, timeline, origin, timeline.quarters[last_slot], holds)
    beats = slice(first_beat, sum(beat.start - origin < bars[-1].start + bars[-1].length for beat in timeline.beats))
    quarters = [position - origin for position in timeline.quarters]
    if piece.kind == "loop" and quarters[last_slot + 1] != bars[-1].start + bars[-1].length:
        warn(f"'{piece.title}' does not fill whole bars of {bars[-1].meter}, so the score is longer than the loop")
    players = piece.ensemble.at(piece.settings.difficulty).players
    tempi = playback_tempi(timeline.beats[beats], timeline.divisions[beats])
    transposes = any(technique.transposition % 12 for technique in piece.ensemble.techniques.values())
    key = key_of(piece)
    parts = [
        write_pitched_part(player, heard, quarters, bars, key, concert_pitch=piece.settings.concert_pitch)
        if player.pitched
        else write_part(player, heard, quarters, bars)
        for player in players
    ]
    forces = players[0].name if len(players) == 1 and players[0].pitched else piece.ensemble.name
    subtitle = forces if piece.settings.subtitle is None else printable(piece.settings.subtitle)
    parts = [with_fermatas(part, [hold.last_beat - origin for hold in holds]) for part in parts]
    score = kind(
        title=printable(piece.title),
        subtitle=subtitle + " (score in C)" * (piece.settings.concert_pitch and transposes),
        composer=printable(piece.settings.composer or ""),
        bars=bars,
        parts=tuple(replace(part, number=number) for number, part in enumerate(parts, 1)),
        tempi=tuple((position - origin, tempo) for position, tempo in tempi),
        start_s=timeline.beats[first_beat].start_s,
        target_duration_s=piece.duration_s,
        swing=piece.pulse.swing is not None,
        repeats=piece.kind == "loop",
        concert_pitch=piece.settings.concert_pitch,
        paper=piece.settings.paper,
        timing_error=_timing_error(placed, timeline),
        key=key,
    )
    lines_s = [score.seconds(bar.start) for bar in bars]
    recording_s = tuple(piece.settings.start + max(line_s, 0) for line_s in lines_s) if piece.kind == "score" else ()
    return replace(score, bars=_lettered(bars, lines_s, piece), recording_s=recording_s)


def _lettered(bars: tuple[Bar, ...], lines_s: list[float], piece: PieceData) -> tuple[Bar, ...]:
    """After Z come AA and BB."""
    heard = piece.segments or [Segment(*(one.onset_s,) * 3, pitch=one.pitch) for one in piece.events]
    lettered, skipped = list(bars), int(bars[0].pickup)
    for number, index in enumerate(section_starts(heard, lines_s[skipped:])):
        rounds, place = divmod(number, len(_LETTERS))
        lettered[index + skipped] = replace(bars[index + skipped], letter=_LETTERS[place] * (rounds + 1))
    return tuple(lettered)


def _bars(
    piece: PieceData, timeline: Timeline, origin: Fraction, last_note: Fraction, holds: list[Hold]
) -> tuple[Bar, ...]:
    grids = [bar for bar in timeline.bars if bar.beats[-1].start >= origin and bar.beats[0].start <= last_note]
    unit = counted_quarters(piece.pulse.meters)
    bars, bar_tempi = [], []
    for number, grid in enumerate(grids, 0 if grids[0].beats[0].start < origin else 1):
        line, end = grid.beats[0].start, grid.beats[0].start + grid.meter.quarters
        bars.append(Bar(number, max(line, origin) - origin, end - max(line, origin), grid.meter))
        length_s = grid.beats[-1].end_s - grid.beats[0].start_s - sum(hold.extra_s_in(line, end) for hold in holds)
        bar_tempi.append(60 * float(grid.meter.quarters / unit) / max(length_s, _SHORTEST_BAR_S))
    numbers, words = tempo_marks(bar_tempi)
    if piece.settings.tempo:
        numbers, words = {0: round(piece.settings.tempo)}, {}
    elif not piece.pulse.found:  # its beats lean to meet the phrases, which is no change of tempo
        numbers, words = {0: max(round(float(np.median(bar_tempi))), 1)}, {}
    duplets = bool({2, 4, 8} & set(piece.settings.tuplets))
    return tuple(
        replace(bar, tempo=numbers.get(index), tempo_unit=unit, duplets=duplets, tempo_words=words.get(index))
        for index, bar in enumerate(bars)
    )


def _timing_error(placed: list[Placed], timeline: Timeline) -> TimingError:
    slots = {item.event.onset_s: item.first for item in placed if item.event.onset_s in timeline.onset_slots}
    errors_s = np.abs(timeline.times_s[list(slots.values())] - list(slots)) if slots else np.zeros(1)
    return TimingError(round(float(errors_s.mean()), 4), round(float(errors_s.max()), 4))
