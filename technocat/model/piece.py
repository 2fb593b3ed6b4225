"""A piece: events in seconds, with what they were made from. Times count from the start of the target's excerpt."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import pairwise
from operator import is_not
from typing import Literal, TypeVar

from technocat.errors import FormatError, suggest
from technocat.model.dynamics import DYNAMICS, level_of
from technocat.model.ensemble import ORDINARY, Ensemble, TechniqueKey
from technocat.model.fragments import FragmentMatch, Grain
from technocat.model.pulse import Pulse
from technocat.model.scene import SceneSource, sources_for, with_ids
from technocat.model.segment import Segment
from technocat.model.settings import PieceKind, Settings
from technocat.model.spanners.settling import numbered, settled
from technocat.model.spanners.spanner import NoteSpan, Spanner
from technocat.model.takes import SHAPE, Take
from technocat.model.times import check_times

Gesture = Literal["stroke", "damped", "roll", "grace", "held"]
AnyPiece = TypeVar("AnyPiece", bound="PieceData")
Pedal = Literal["down", "held"]


@dataclass(frozen=True)
class Event:
    """One thing that a player does.

    `slurred`, `glissando`, `end_dynamic`, `within_hairpin` and `pedal` say what its piece's `spanners` say. Change
    either, and the other follows.

    Attributes
    ----------
    onset_s : float, in seconds
    instrument, technique : str
        Together, a key of the ensemble's `techniques`. The instrument names the player, as each is in one set-up only.
    dynamic : "ppp", "pp", "p", "mp", "mf", "f", "ff" or "fff"
    gesture : "stroke", "damped", "roll", "grace" or "held"
        A stroke rings freely. A grace stroke is the first half of a flam.
    duration_s : float, in seconds
        When a damped stroke is stopped, or how long a roll or a pitched note goes on.
    accent, ghost : bool
        One dynamic louder, or two softer.
    end_dynamic : str, optional
        Where a hairpin leads.
    beater : str, optional
    sample : str
        The id of the corpus's sound that was chosen for it.
    segment : int, optional
        The index of the target's segment that it stands for.
    pitch : float, optional
        A MIDI number as it sounds, in steps of 0.5. Pitched instruments need one, and the others take none.
    slurred, tied : bool
        From the note before, or to it.
    muted : bool
        Left out of the score.
    locked : bool
        Kept through `redo`, and through a new run in the studio.
    staccato : bool
        A pitched note that is played short.
    glissando : bool
        It slides into the player's next note, if that follows without a rest.
    slide_to : float, optional
        It slides to this pitch, and stops there. The pitch is written as a small note in brackets. A note has this or
        `glissando`: in a piece, the newer replaces the other.
    trill : 0, 1 or 2
        The semitones to the upper note of a trill.
    grace_pitch : float, optional
        A grace note before it.
    resumed : bool
        It is the rest of a note that `Piece.section` cut. `Piece.then` makes the two one again.
    words : str, optional
        Printed over the note, such as "dolce".
    rolled : bool
        Its chord is spread from the bottom up, and has an arpeggio sign.
    pedal : "down" or "held", optional
        The sustaining pedal is pressed afresh with this note, or stays down. It comes up at the next note that has
        neither.
    within_hairpin : bool
        The hairpin of the player's note before goes on through this one, whose own dynamic is then not printed.
    let_ring : bool
        A pitched note that is not damped at its end.
    lyric : str, optional
        Words or a syllable, printed under the note. After a closing "-", the word goes on in the next lyric.
    id : int, optional
        Given by its piece, and kept through every edit. It does not count when events are compared.

    Examples
    --------
    >>> note = technocat.Event(0.5, "violin", dynamic="p", gesture="held", duration_s=2, pitch=69, accent=True)
    >>> note.level  # in steps above ppp
    3
    """

    onset_s: float
    instrument: str
    technique: str = ORDINARY
    dynamic: str = "mf"
    gesture: Gesture = "stroke"
    duration_s: float = 0.0
    accent: bool = False
    ghost: bool = False
    end_dynamic: str | None = None
    beater: str | None = None
    sample: str = ""
    segment: int | None = None
    pitch: float | None = None
    slurred: bool = False
    tied: bool = False
    muted: bool = False
    locked: bool = False
    staccato: bool = False
    glissando: bool = False
    trill: int = 0
    grace_pitch: float | None = None
    resumed: bool = False
    words: str | None = None
    rolled: bool = False
    pedal: Pedal | None = None
    within_hairpin: bool = False
    let_ring: bool = False
    lyric: str | None = None
    slide_to: float | None = None
    id: int | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.id is not None and self.id < 1:
            raise ValueError("an id is a whole number from 1 up")
        check_times(self.onset_s, self.duration_s)
        for pitch in (self.pitch, self.grace_pitch, self.slide_to):
            if pitch is not None and not (0 <= pitch <= 127 and pitch * 2 % 1 == 0):
                raise ValueError("a pitch is a MIDI number from 0 to 127, in whole or half steps")
        if self.trill not in (0, 1, 2):
            raise ValueError("a trill is of 1 or 2 semitones, or 0 for none")
        if self.pitch is None and (self.staccato or self.glissando or self.trill or self.grace_pitch):
            raise ValueError("only a note with a pitch can be staccato, or have a glissando, a trill or a grace pitch")
        if self.pitch is None and self.slide_to is not None:
            raise ValueError("only a note with a pitch can slide to another")
        for dynamic in (self.dynamic, self.end_dynamic or self.dynamic):
            if dynamic not in DYNAMICS:
                raise ValueError(f"'{dynamic}' is not a dynamic; choose from {', '.join(DYNAMICS)}")

    @property
    def key(self) -> TechniqueKey:
        return TechniqueKey(self.instrument, self.technique)

    @property
    def level(self) -> int:
        return level_of(self.dynamic, accent=self.accent, ghost=self.ghost)


@dataclass(frozen=True, repr=False)
class PieceData:
    """`corpus_paths` is empty for the default SoundFont; `corpus_sounds` is set where only part of it was used.

    `regridded` is true once the rhythm settings are no longer those that the events were chosen for.
    """

    target_name: str
    duration_s: float
    settings: Settings
    ensemble: Ensemble
    pulse: Pulse
    events: tuple[Event, ...]
    segments: tuple[Segment, ...] = ()
    matches: tuple[FragmentMatch, ...] = ()
    corpus_paths: tuple[str, ...] = ()
    corpus_sounds: tuple[str, ...] | None = None
    ensemble_from_corpus: bool = False
    regridded: bool = False
    kind: PieceKind = "score"
    grains: tuple[Grain, ...] = ()
    target_path: str | None = None  # for the report and the studio; no score needs it
    takes: tuple[Take, ...] = ()  # in place of the one target, in a piece that was cut or joined
    settled_s: tuple[tuple[float, ...], ...] = ()  # spans that were made again, and that a run in the studio leaves
    scene: tuple[SceneSource, ...] = ()  # the sources that the segments belong to
    spanners: tuple[Spanner, ...] = field(default=(), compare=False)
    next_event_id: int = field(default=1, compare=False)
    _spans: tuple[NoteSpan, ...] = field(default=(), compare=False)  # as spanners and flags were last settled

    def __post_init__(self) -> None:
        check_times(self.duration_s)
        if any(early.onset_s > late.onset_s for early, late in pairwise(self.segments)):
            raise ValueError("segments must be in order of time")
        if any(len(span_s) != 2 for span_s in self.settled_s):
            raise ValueError("settled_s are pairs of times")
        techniques = self.ensemble.techniques
        for event in self.events:
            if event.key not in techniques:
                word, known = event.technique, [name for owner, name in techniques if owner == event.instrument]
                if not known:
                    word, known = event.instrument, list({owner for owner, _ in techniques})
                raise FormatError(f"event at {event.onset_s:g} s: the ensemble has no '{word}'; {suggest(word, known)}")
            if (event.pitch is None) == bool(techniques[event.key].pitches):
                fault = "needs a pitch" if event.pitch is None else "takes no pitch"
                raise FormatError(f"event at {event.onset_s:g} s: '{event.instrument}' {fault}")
        self._settle()

    def _settle(self) -> None:
        first_new_id = max(self.next_event_id, 1)
        with_ids, next_id = numbered(self.events, first_new_id)
        events, spans = settled(with_ids, self.ensemble, self.spanners, self._spans, first_new_id)
        object.__setattr__(self, "next_event_id", next_id)
        # What has not changed stays the same object, by which those who save or draw a piece again know it.
        if not isinstance(self.events, tuple) or any(map(is_not, events, self.events)):
            object.__setattr__(self, "events", events)
        for name, value in (("_spans", spans), ("spanners", tuple(span.spanner for span in spans))):
            if value != getattr(self, name):
                object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        return f"<Piece '{self.title}' for {self.ensemble.name}: {len(self.events)} events in {self.duration_s:.1f} s>"

    @property
    def title(self) -> str:
        return self.target_name if self.settings.title is None else self.settings.title


def spans_of(piece: PieceData) -> tuple[NoteSpan, ...]:
    """Return each of a piece's spanners with all the events under it."""
    return piece._spans


def with_scene(piece: AnyPiece) -> AnyPiece:
    """Return the piece with an id for each segment, and a source for each of their letters."""
    return replace(piece, segments=with_ids(piece.segments), scene=sources_for(piece.segments, piece.scene))


def takes_of(piece: PieceData) -> tuple[Take, ...]:
    """Return the stretches of recordings that a piece was made from.

    Samples that were no file are at hand only as they were shaped.
    """
    if piece.takes or piece.kind != "score":
        return piece.takes
    shape = {name: getattr(piece.settings, name) for name in SHAPE if piece.target_path}
    return (Take(piece.duration_s, 0.0, 0.0, piece.duration_s, piece.target_path, **shape),)
