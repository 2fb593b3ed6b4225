"""Each player's events in order, and which note leads to which."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from technocat.model.ensemble import Ensemble
from technocat.model.spanners.spanner import CHORD_S

if TYPE_CHECKING:
    from technocat.model.piece import Event

_DOUBLE_STOP = 2  # an instrument with more notes at once may play several lines
_NEAR_NOTES = 24  # among which a note's neighbour is looked for
_A_SEMITONE_S = 0.01  # between two lines, a leap of a semitone counts as much as a gap so long


def id_of(event: Event) -> int:
    assert event.id is not None, "a piece numbers its events"
    return event.id


def chords_of(notes: Iterable[Event]) -> list[list[Event]]:
    """Group notes, which are in order of time, by those that are struck together."""
    chords: list[list[Event]] = []
    for note in notes:
        if chords and note.onset_s - chords[-1][0].onset_s < CHORD_S:
            chords[-1].append(note)
        else:
            chords.append([note])
    return chords


class Lines:
    """Events that have ids, and whose flags can be changed. Muted ones keep their places."""

    def __init__(self, events: Sequence[Event], ensemble: Ensemble) -> None:
        self.by_id = {id_of(event): event for event in events}
        self._techniques = ensemble.techniques
        self._players = {one.id: n for n, player in enumerate(ensemble.players) for one in player.instruments}
        self._ids: list[list[int]] = [[] for _ in ensemble.players]
        for event in sorted(events, key=lambda event: (event.onset_s, -(event.pitch or 0))):
            self._ids[self._players[event.instrument]].append(id_of(event))

    def change(self, event: Event, **flags: Any) -> None:
        now = self.by_id[id_of(event)]
        if any(getattr(now, name) != value for name, value in flags.items()):
            self.by_id[id_of(event)] = replace(now, **flags)

    def player_of(self, event: Event) -> int:
        return self._players[event.instrument]

    def each(self) -> list[list[Event]]:
        return [[self.by_id[number] for number in ids] for ids in self._ids]

    def between(self, first: Event, last: Event) -> list[Event]:
        """Return the player's notes from the chord of `first` to that of `last`."""
        ids = self._ids[self.player_of(first)]
        begin = bisect_right(ids, first.onset_s - CHORD_S, key=self._onset_s)
        end = bisect_left(ids, last.onset_s + CHORD_S, key=self._onset_s)
        return [self.by_id[number] for number in ids[begin:end]]

    def later(self, event: Event, count: int | None = None) -> list[Event]:
        """Return the player's notes after the chord of this one."""
        ids = self._ids[self.player_of(event)]
        begin = bisect_left(ids, event.onset_s + CHORD_S, key=self._onset_s)
        return [self.by_id[number] for number in ids[begin : count and begin + count]]

    def before(self, event: Event) -> Event | None:
        """Return the note that leads to this one. On a keyboard, that is the nearest in time and in pitch."""
        ids = self._ids[self.player_of(event)]
        end = bisect_right(ids, event.onset_s - CHORD_S, key=self._onset_s)
        return self._nearest(event, [self.by_id[number] for number in reversed(ids[max(end - _NEAR_NOTES, 0) : end])])

    def after(self, event: Event) -> Event | None:
        """Return the note that this one leads to."""
        return self._nearest(event, self.later(event, _NEAR_NOTES))

    def _onset_s(self, number: int) -> float:
        return self.by_id[number].onset_s

    def _nearest(self, event: Event, others: list[Event]) -> Event | None:
        """`others` lie on one side of the event, the nearest first."""

        def leap(other: Event) -> float:
            return abs((other.pitch or 0) - (event.pitch or 0))

        def distance_s(other: Event) -> float:
            early, late = (other, event) if other.onset_s < event.onset_s else (event, other)
            return abs(late.onset_s - early.onset_s - early.duration_s) + _A_SEMITONE_S * leap(other)

        if self._techniques[event.key].polyphony > _DOUBLE_STOP:
            return min(others, key=lambda other: (distance_s(other), other.muted), default=None)
        chord = [other for other in others if abs(other.onset_s - others[0].onset_s) < CHORD_S]
        return min(chord, key=lambda other: (other.muted, leap(other)), default=None)
