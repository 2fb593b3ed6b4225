"""Two pieces as one: one after the other, or one over the other."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import get_args

import numpy as np

from technocat.editing.forces import with_players_of
from technocat.editing.freezing import SAME_S, frozen, laid_pulse, numbered_on, with_segments, written_s
from technocat.editing.moving import derived, shifted
from technocat.editing.newcomers import emptied, with_ids_apart
from technocat.editing.sections import with_settings_in_takes
from technocat.editing.sources import lettered_on
from technocat.editing.spanners import with_hairpins_joined, without_loose_ends
from technocat.errors import warn
from technocat.model.ensemble import Difficulty
from technocat.model.laid_bars import FREE, LaidBar
from technocat.model.piece import AnyPiece, Event, PieceData
from technocat.model.scene import sources_for

_MOST_PAUSE_BEATS = 12


def one_after_another(first: AnyPiece, second: PieceData, pause_s: float = 0.0) -> AnyPiece:
    """Return the two pieces, one after the other.

    The second begins with a new bar, unless it is the rest of the first, and so goes on within the same grid.
    """
    first, second = with_settings_in_takes(derived(first)), with_settings_in_takes(derived(second))
    last_s = max((max(start_s + SAME_S, end_s - SAME_S) for start_s, end_s in written_s(first)), default=-np.inf)
    if not (
        goes_on := not pause_s
        and _is_the_rest(second, first)
        and _goes_on(first, second.pulse.bars[0].shifted(first.duration_s), last_s)
    ):
        first, second = without_loose_ends(first), without_loose_ends(lettered_on(_without_lead_in(second), first))
    ends_s = [bar.end_s for bar in first.pulse.bars if bar.start_s < last_s or bar.end_s < first.duration_s + SAME_S]
    line_s = max(ends_s, default=first.pulse.bars[0].end_s)
    by_s = first.duration_s if goes_on else line_s + pause_s - second.pulse.bars[0].start_s
    second = shifted(second, round(by_s, 5))
    opening, *others = second.pulse.bars
    before = [bar for bar in first.pulse.bars if bar.start_s < opening.start_s - pause_s - SAME_S]
    if pause_s:
        before.append(_pause(before[-1], pause_s))
    opening = replace(opening, opens=opening.opens or not goes_on)
    piece, second = with_players_of(_as_hard_as(first, second), second)
    early, late = with_hairpins_joined(piece, second)
    events = _mended(early, numbered_on(with_ids_apart(late, early), len(first.segments)))
    return replace(
        with_segments(emptied(piece, second), first.segments + second.segments, events),
        pulse=laid_pulse(first.pulse, [*before, opening, *others], first.pulse.meant_s + second.pulse.meant_s),
        takes=first.takes + second.takes,
        scene=sources_for((), second.scene + first.scene),
        duration_s=second.duration_s,
    )


def _pause(before: LaidBar, length_s: float) -> LaidBar:
    """Return a silent bar of that length, in beats about as long as those before it."""
    beats = int(np.clip(round(length_s * before.tempo * before.tempo_unit / 60), 1, _MOST_PAUSE_BEATS))
    edges_s = tuple(np.linspace(before.end_s, before.end_s + length_s, beats + 1).round(6).tolist())
    return LaidBar(f"{beats}/4", edges_s, (1,) * beats, before.tempo, before.tempo_unit, f"G.P., {length_s:g} s")


def _as_hard_as(piece: AnyPiece, other: PieceData) -> AnyPiece:
    """Return the piece at the harder of the two difficulties.

    A whole piece is checked at one difficulty, which is that of its hardest section.
    """
    hardest = max(piece.settings.difficulty, other.settings.difficulty, key=get_args(Difficulty).index)
    return replace(piece, settings=replace(piece.settings, difficulty=hardest))


def _is_the_rest(second: PieceData, first: PieceData) -> bool:
    """Return whether a recording of the first piece runs on in the second, as it does after a cut."""
    if not first.takes or not second.takes:
        return True
    return any(
        early.path == late.path and abs(early.at_s - first.duration_s - late.at_s) < 10 * SAME_S
        for early in first.takes
        for late in second.takes
    )


def _goes_on(first: PieceData, opening: LaidBar, last_note_s: float) -> bool:
    """Return whether the first piece has that very bar, or a bar line there with no note after it."""
    for bar in first.pulse.bars:
        if abs(bar.start_s - opening.start_s) < SAME_S and bar.start_s < last_note_s:
            is_same = (bar.meter, bar.divisions) == (opening.meter, opening.divisions)
            return is_same and np.allclose(bar.edges_s, opening.edges_s, rtol=0, atol=SAME_S)
    lines_s = [first.pulse.bars[-1].end_s, *(bar.start_s for bar in first.pulse.bars)]
    return any(abs(line_s - opening.start_s) < SAME_S for line_s in lines_s)


def _without_lead_in(piece: PieceData) -> PieceData:
    """Return the piece without the silent bar in which its recording happens to begin."""
    opening, *others = piece.pulse.bars
    is_silent = all(start_s > opening.end_s - SAME_S for start_s, _ in written_s(piece))
    if not (others and is_silent and opening.start_s < -SAME_S):
        return piece
    return replace(piece, pulse=laid_pulse(piece.pulse, others, piece.pulse.meant_s))


def _mended(before: list[Event], after: list[Event]) -> list[Event]:
    """Return the events of both, in which a note that a cut had parted is one again."""
    events = list(before)
    for rest in after:
        for number, event in enumerate(before if rest.resumed else ()):
            ends_there = abs(event.onset_s + event.duration_s - rest.onset_s) < SAME_S
            if ends_there and (event.key, event.pitch, event.gesture) == (rest.key, rest.pitch, rest.gesture):
                goal = event.end_dynamic if rest.within_hairpin else rest.end_dynamic or rest.dynamic
                events[number] = replace(
                    event,
                    duration_s=round(rest.onset_s + rest.duration_s - event.onset_s, 5),
                    end_dynamic=None if goal == event.dynamic else goal,
                    glissando=rest.glissando,
                    slide_to=rest.slide_to,
                    let_ring=rest.let_ring,
                )
                break
        else:
            events.append(rest)
    return events


def one_over_another(under: AnyPiece, over: PieceData, at_s: float) -> AnyPiece:
    """Return the two pieces at once.

    The piece that lies under keeps its bars and its notes. The other keeps its times, and is written into those.
    """
    under, over = derived(under), lettered_on(shifted(derived(over), at_s), under)
    under, over = with_settings_in_takes(under), with_settings_in_takes(over)
    edges_s = np.sort(np.ravel(written_s(under)))

    def with_room(bar: LaidBar) -> LaidBar:
        inside = [
            np.ptp(np.searchsorted(edges_s, (start_s + SAME_S, end_s - SAME_S)))
            for start_s, end_s in pairwise(bar.edges_s)
        ]
        return replace(
            bar, divisions=tuple(slots if used else FREE for slots, used in zip(bar.divisions, inside, strict=True))
        )

    pulse = laid_pulse(under.pulse, [with_room(bar) for bar in under.pulse.bars], ())
    over = frozen(replace(over, pulse=pulse, regridded=True))
    piece, over = with_players_of(_as_hard_as(under, over), over, busy={event.instrument for event in under.events})
    events, names = with_ids_apart(over.events, under.events), {player.name for player in under.ensemble.players}
    if doubled := [
        p.name for p in piece.ensemble.players if p.name not in names and p.name.rpartition(" (")[0] in names
    ]:
        warn(
            f"both pieces need the same players at once, so there are now {len(piece.ensemble.players)}, "
            f"with {', '.join(doubled)}; give each piece its own part of the ensemble to avoid that"
        )
    return replace(
        with_segments(
            emptied(piece, over),
            under.segments + over.segments,
            [*under.events, *numbered_on(events, len(under.segments))],
        ),
        pulse=laid_pulse(under.pulse, over.pulse.bars, under.pulse.meant_s),
        takes=under.takes + over.takes,
        scene=sources_for((), over.scene + under.scene),
        duration_s=max(under.duration_s, over.duration_s),
    )
