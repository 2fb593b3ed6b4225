"""A staff that shows the main events of the tape. It is printed small, and nobody plays it."""

from __future__ import annotations

from bisect import bisect, insort
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

import numpy as np

from technocat.files.text import printable
from technocat.model.ensemble import Instrument, Player, Technique
from technocat.model.piece import PieceData
from technocat.model.segment import Segment
from technocat.notation.building.layout import Layout
from technocat.notation.building.values import write_bars
from technocat.notation.score import Chord, Head, Part, ScoreData, Voice

_Score = TypeVar("_Score", bound=ScoreData)
_TAPE = Technique("tape", "ordinary", "Tape", notehead="x")
_CLOSEST_S = 1.0  # between two cues
_LEAST_SHARE = 0.3  # of the salience of the loud events around
_AROUND_S = 10.0


def tape_part(piece: PieceData, layout: Layout, quarters: Sequence[Fraction]) -> Part:
    """Return the staff. Each cue has the name or the letter of its source, where that is not the one before."""
    end, chords = layout.bars[-1].start + layout.bars[-1].length, dict[Fraction, Chord]()
    source = None
    names: dict[str | None, str] = {one.letter: printable(one.label) for one in piece.scene if one.label}
    for segment in _main_events(piece.segments):
        start = quarters[layout.timeline.nearest_slot(segment.onset_s)]
        if 0 <= start < end and start not in chords:
            label = names.get(segment.source, segment.source) if segment.source != source else None
            chords[start], source = Chord(start, Fraction(0), Fraction(0), (Head(_TAPE),), label=label), segment.source
    voice = Voice("up", write_bars(list(chords.values()), layout.bars), is_cue=True)
    player = Player("Tape", "Tape", (Instrument("tape", (_TAPE,)),))
    return Part(player, (voice,), number=len(piece.ensemble.players) + 1)


def _main_events(segments: Sequence[Segment]) -> list[Segment]:
    """Return the most salient, in order of time, with room between them."""
    onsets_s, saliences = np.array([(segment.onset_s, segment.salience) for segment in segments]).reshape(-1, 2).T
    chosen: list[Segment] = []
    for segment in sorted(segments, key=lambda segment: -segment.salience):
        place = bisect(chosen, segment.onset_s, key=lambda other: other.onset_s)
        has_room = all(abs(other.onset_s - segment.onset_s) >= _CLOSEST_S for other in chosen[max(place - 1, 0) :][:2])
        if has_room and segment.salience >= _LEAST_SHARE * saliences[abs(onsets_s - segment.onset_s) < _AROUND_S].max():
            insort(chosen, segment, key=lambda other: other.onset_s)
    return chosen


def with_tape_staff(score: _Score) -> _Score:
    """Return the score as it is printed, with the tape under its last staff."""
    if not score.tape:
        return score
    heard = score.as_heard and with_tape_staff(score.as_heard)
    return replace(score, parts=(*score.parts, score.tape), tape=None, as_heard=heard)
