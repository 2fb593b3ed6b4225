"""Which new notes can be played among those that stay."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from technocat.editing.freezing import SAME_S, written_s
from technocat.model.ensemble import Player, Technique
from technocat.model.piece import Event, PieceData
from technocat.playing.percussion import Action, Schedule
from technocat.playing.pitched import faults

_BEARING_S = 30.0  # no rule looks further


@dataclass(frozen=True)
class _Note:
    technique: Technique
    pitch: float
    start_s: float
    end_s: float
    event: Event

    @property
    def action(self) -> Action:
        return Action(
            self.technique, self.start_s, self.end_s, self.event.gesture, self.event.beater or self.technique.beaters[0]
        )


def playable_among(piece: PieceData, staying: Sequence[Event], new: Sequence[Event]) -> list[Event]:
    """Return those of `new` that break no rule. `piece` is frozen, and gives the bars and the players."""
    notes = _notes(piece, (*staying, *new))
    old, fresh = [note for note in notes[: len(staying)] if not note.event.muted], notes[len(staying) :]
    silenced = [note for note in notes[: len(staying)] if note.event.muted]
    fresh = [note for note in fresh if not any(_is_the_same(note, other) for other in silenced)]
    kept: list[_Note] = []
    for player in piece.ensemble.at(piece.settings.difficulty).players:
        if own := [note for note in fresh if note.technique in player.techniques]:
            near = [note for note in old if own[0].start_s - _BEARING_S < note.start_s < own[-1].end_s + _BEARING_S]
            kept += (_fingered if player.pitched else _struck)(
                player, [note for note in near if note.technique in player.techniques], own
            )
    return [note.event for note in kept]


def playable_instead(piece: PieceData, index: int, others: Sequence[Event]) -> list[bool]:
    """Return, for each of `others`, whether it could be played in the place of the event at `index`."""
    notes, answers = _notes(piece, piece.events), []
    old, players = notes.pop(index), piece.ensemble.at(piece.settings.difficulty).players
    for event in others:
        technique = piece.ensemble.techniques[event.key]
        player = next(candidate for candidate in players if technique in candidate.techniques)
        end_s = old.start_s + (old.end_s - old.start_s or event.duration_s) * bool(event.duration_s)
        near = [note for note in notes if abs(note.start_s - old.start_s) < _BEARING_S and not note.event.muted]
        own = [note for note in near if note.technique in player.techniques]
        note = _Note(technique, event.pitch or 0, old.start_s, end_s, event)
        answers.append(bool((_fingered if player.pitched else _struck)(player, own, [note])))
    return answers


def _notes(piece: PieceData, events: tuple[Event, ...]) -> list[_Note]:
    spans_s, techniques = written_s(replace(piece, events=events)), piece.ensemble.techniques
    return [
        _Note(techniques[event.key], event.pitch or 0, *span_s, event)
        for event, span_s in zip(events, spans_s, strict=True)
    ]


def _is_the_same(note: _Note, other: _Note) -> bool:
    return note.technique.instrument == other.technique.instrument and abs(note.start_s - other.start_s) < SAME_S


def _struck(player: Player, old: list[_Note], new: list[_Note]) -> list[_Note]:
    schedule, kept = Schedule(player), []
    for note in old:
        schedule.add(note.action)
    for note in new:
        if next(schedule.broken_rules(note.action), None) is None:
            schedule.add(note.action)
            kept.append(note)
    return kept


def _fingered(player: Player, old: list[_Note], new: list[_Note]) -> list[_Note]:
    """Return the new notes that the player can add to the old.

    While the new notes add a fault, the one that is nearest to it goes.
    """

    def broken(notes: list[_Note]) -> set[tuple[str, float]]:
        ordered = sorted(notes, key=lambda note: note.start_s)
        return {(rule, sounding[-1].start_s) for rule, sounding in faults(player.limits, ordered)}

    before, kept = broken(old), list(new)
    while kept and (added := broken(old + kept) - before):
        at_s = min(time_s for _, time_s in added)
        kept.remove(min(kept, key=lambda note: (note.start_s > at_s + SAME_S, abs(note.start_s - at_s))))
    return kept
