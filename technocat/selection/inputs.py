"""What every way of matching is given, and the form in which each collects its notes."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from technocat.corpus.analyse import Progress, no_progress
from technocat.corpus.palette import Palette
from technocat.hearing.target import Target
from technocat.model.arrays import Floats
from technocat.model.dynamics import dynamic_at, level_of
from technocat.model.ensemble import Match, Player, Technique
from technocat.model.piece import Event, PieceData
from technocat.model.settings import Settings
from technocat.playing.percussion import Action, Schedule
from technocat.selection.fragments.space import FragmentSpace
from technocat.selection.grid import Grid
from technocat.selection.recognition import Recognised

LEVELS = np.arange(-2, 9)  # from a ghost note in ppp to an accent in fff


@dataclass(frozen=True)
class Moment:
    """The segments that are written on one slot; `lead` is the most salient."""

    slot: int
    time_s: float
    segments: tuple[int, ...]
    lead: int


@dataclass(eq=False)
class Note:
    """A note while it is being chosen. `level_costs` says, for each of LEVELS, how much worse it would be there."""

    action: Action
    level: int
    segment: int | None = None
    level_costs: Floats | None = None
    end_level: int | None = None
    dynamic: str | None = None
    accent: bool = False
    ghost: bool = False
    within_hairpin: bool = False

    def mark(self, dynamic: str, *, accent: bool, ghost: bool) -> None:
        self.dynamic, self.accent, self.ghost = dynamic, accent, ghost
        self.level = level_of(dynamic, accent=accent, ghost=ghost)


@dataclass(frozen=True, eq=False)
class SelectionInput:
    """What a `select` stage is given. It returns `Event`s; `Score.check` says whether they can be played.

    Attributes
    ----------
    target : Target
        The recording, its segments and their descriptors.
    palette : Palette
        The ensemble, and the sounds that it has.
    grid : Grid
        The times at which a note can be written.
    settings : Settings
    earlier : tuple
        Under `alternatives`, the versions chosen so far, each with its `events`.
    progress : function
        Takes the name of a step, the count done and the count in all.
    match : "sound", "strokes" or "nearest"
        The settings' way of matching, or else the ensemble's.
    moments : list
        For each slot with segments: its `slot` and `time_s`, its `segments` by index, and the most salient, `lead`.
    players : tuple
        The ensemble's players, with their limits at the settings' difficulty.

    The other fields and the methods serve technocat's own matchers, and may change.

    Examples
    --------
    A kick for each segment that adds more bass than noise, and a snare for the others:

    >>> def kick_or_snare(inputs):
    ...     for moment in inputs.moments:
    ...         segment = inputs.target.segments[moment.lead]
    ...         bass_db, body_db, noise_db, high_db = segment.rise_db
    ...         instrument = "kick-drum" if bass_db > noise_db else "snare-drum"
    ...         yield technocat.Event(segment.onset_s, instrument, dynamic="f", segment=moment.lead)
    >>> piece = technocat.compose("drums.wav", ensemble="drumkit", select=kick_or_snare)
    >>> sorted({event.instrument for event in piece.events}), piece.notate().check()
    (['kick-drum', 'snare-drum'], [])
    """

    target: Target
    palette: Palette
    grid: Grid
    settings: Settings
    space: FragmentSpace
    earlier: tuple[PieceData, ...] = ()
    progress: Progress = no_progress
    known: Recognised = field(default_factory=dict)

    @property
    def match(self) -> Match:
        return self.settings.match or ("nearest" if self.settings.preset == "paper" else self.palette.ensemble.match)

    @cached_property
    def moments(self) -> list[Moment]:
        by_slot: dict[int, list[int]] = {}
        for index, slot in enumerate(self.grid.segment_slots):
            by_slot.setdefault(slot, []).append(index)
        segments = self.target.segments
        return [
            Moment(slot, float(self.grid.times_s[slot]), tuple(held), max(held, key=lambda n: segments[n].salience))
            for slot, held in sorted(by_slot.items())
        ]

    @cached_property
    def players(self) -> tuple[Player, ...]:
        return self.palette.ensemble.at(self.settings.difficulty).players

    def schedules(self) -> dict[str, Schedule]:
        """Return an empty schedule for each player, under the id of each of their instruments."""
        schedules = [Schedule(player) for player in self.players if not player.pitched]
        return {instrument.id: schedule for schedule in schedules for instrument in schedule.player.instruments}

    def leanings(self, techniques: list[Technique]) -> Floats:
        """Return the seed's slight liking for each technique, from -1 to 1."""
        return np.random.default_rng(self.settings.seed).uniform(-1, 1, len(techniques))

    def events(self, notes: list[Note]) -> tuple[Event, ...]:
        """Return the notes as events, in order.

        A note on its segment's slot keeps the time at which it was played; any other has its written time.
        """
        events = []
        for note in notes:
            action, technique = note.action, note.action.technique
            onset_s = max(action.start_s, 0.0)
            if note.segment is not None and self.grid.times_s[self.grid.segment_slots[note.segment]] == action.start_s:
                onset_s = self.target.segments[note.segment].onset_s
            event = Event(
                onset_s=round(onset_s, 5),
                instrument=technique.instrument,
                technique=technique.name,
                dynamic=note.dynamic or dynamic_at(note.level),
                gesture=action.gesture,
                duration_s=round(max(action.end_s - onset_s, 0), 5) if action.end_s > action.start_s else 0.0,
                accent=note.accent,
                ghost=note.ghost,
                end_dynamic=None if note.end_level in (None, note.level) else dynamic_at(note.end_level or 0),
                beater=action.beater,
                sample=self.palette.voicing(technique, note.level).sound.id,
                segment=note.segment,
            )
            events.append(event)
        return tuple(sorted(events, key=lambda event: (event.onset_s, event.instrument, event.technique)))
