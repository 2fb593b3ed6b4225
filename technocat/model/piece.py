"""A piece: events in seconds, with what they were made from. Times count from the start of the target's excerpt."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import pairwise
from typing import Literal

from technocat.errors import FormatError, suggest
from technocat.model.dynamics import DYNAMICS, level_of
from technocat.model.ensemble import ORDINARY, Ensemble, TechniqueKey
from technocat.model.laid_bars import LaidBar
from technocat.model.meter import Meter
from technocat.model.settings import PieceKind, Settings
from technocat.model.takes import SHAPE, Take

Gesture = Literal["stroke", "damped", "roll", "grace", "held"]
FragmentKind = Literal["ATT", "DEC"]
LATEST_S = 24 * 3600.0
CONTOUR_STEP_S = 0.02


def _check_times(*times_s: float) -> None:
    if not all(0 <= time_s <= LATEST_S for time_s in times_s):
        raise ValueError(f"times must be from 0 to {LATEST_S:g} seconds")


def _check_variant(variant: int) -> None:
    if not 0 <= variant < 45:
        raise ValueError("variants are numbered from 0 to 44")


class Register(IntEnum):
    """The places in a segment's `rise_db`."""

    BASS = 0
    BODY = 1
    NOISE = 2
    HIGH = 3


@dataclass(frozen=True)
class Segment:
    """One sound object of the target: its attack runs from onset to peak, its decay from peak to end.

    Attributes
    ----------
    onset_s, peak_s, end_s : float, in seconds
        In that order, from the start of the target's excerpt.
    strength_db : float
        How sharply it begins.
    level_db : float
        Its level, from the target's loudest moment.
    rise_db : four floats
        What it adds in the bass, body, noise and high registers, from the target's loudest moment.
    pitch : float, optional
        A MIDI number, if it has a pitch. Pitched objects may overlap.
    slurred : bool
        Whether it is joined to the note before.
    salience : float, from 0 to 1
        The loudness that it adds, against the recording's most salient object.
    heard_s : float, in seconds, optional
        How long it stands out from the bed. That may be past the next onset.
    band_hz : two floats, optional
        The lowest and the highest frequency at which it stands out.
    contour : floats, optional
        Its pitch every 0.02 s from the onset, if it is a call or a partial and not a note.
    weight : float, from 0.1 to 10
        It is matched as if it were so many times as strong.

    Examples
    --------
    >>> technocat.Segment(onset_s=1.0, peak_s=1.02, end_s=1.5).shifted(-0.5).peak_s
    0.52
    """

    onset_s: float
    peak_s: float
    end_s: float
    strength_db: float = 40.0
    level_db: float = 0.0
    rise_db: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    pitch: float | None = None
    slurred: bool = False
    salience: float = 1.0
    heard_s: float | None = None
    band_hz: tuple[float, ...] | None = None
    contour: tuple[float, ...] | None = None
    weight: float = 1.0

    def __post_init__(self) -> None:
        _check_times(self.onset_s, self.end_s)
        if not self.onset_s <= self.peak_s <= self.end_s:
            raise ValueError("a segment's onset, peak and end must come in that order")
        if len(self.rise_db) != len(Register) or max(map(abs, (*self.rise_db, self.level_db, self.strength_db))) > 400:
            raise ValueError("a segment needs four rises, and levels within 400 dB")
        if not 0.1 <= self.weight <= 10:
            raise ValueError("a segment's weight is from 0.1 to 10")
        if not 0 <= self.salience <= 1 or len(self.band_hz or (0, 0)) != 2:
            raise ValueError("a segment's salience is from 0 to 1, and its band is two frequencies")

    @property
    def is_note(self) -> bool:
        return self.pitch is not None and self.contour is None

    def shifted(self, by_s: float) -> Segment:
        """The same segment `by_s` seconds later. No time falls below 0."""
        onset_s, peak_s, end_s = (
            max(round(time_s + by_s, 5), 0.0) for time_s in (self.onset_s, self.peak_s, self.end_s)
        )
        return replace(self, onset_s=onset_s, peak_s=peak_s, end_s=end_s)


@dataclass(frozen=True)
class Event:
    """One thing that a player does.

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
        Kept through a new run in the studio.
    staccato : bool
        A pitched note that is played short.
    glissando : bool
        It slides into the player's next note, if that follows without a rest.
    trill : 0, 1 or 2
        The semitones to the upper note of a trill.
    grace_pitch : float, optional
        A grace note before it.
    resumed : bool
        It is the rest of a note that `Piece.section` cut. `Piece.then` makes the two one again.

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

    def __post_init__(self) -> None:
        _check_times(self.onset_s, self.duration_s)
        for pitch in (self.pitch, self.grace_pitch):
            if pitch is not None and not (0 <= pitch <= 127 and pitch * 2 % 1 == 0):
                raise ValueError("a pitch is a MIDI number from 0 to 127, in whole or half steps")
        if self.trill not in (0, 1, 2):
            raise ValueError("a trill is of 1 or 2 semitones, or 0 for none")
        if self.pitch is None and (self.staccato or self.glissando or self.trill or self.grace_pitch is not None):
            raise ValueError("only a note with a pitch can be staccato, or have a glissando, a trill or a grace pitch")
        for dynamic in (self.dynamic, self.end_dynamic or self.dynamic):
            if dynamic not in DYNAMICS:
                raise ValueError(f"'{dynamic}' is not a dynamic; choose from {', '.join(DYNAMICS)}")

    @property
    def key(self) -> TechniqueKey:
        return TechniqueKey(self.instrument, self.technique)

    @property
    def level(self) -> int:
        return level_of(self.dynamic, accent=self.accent, ghost=self.ghost)


@dataclass(frozen=True)
class Fragment:
    """An attack or a decay, counted in samples of the file that it comes from."""

    source: str
    kind: FragmentKind
    start_samples: int
    length_samples: int
    rate_hz: int

    def __post_init__(self) -> None:
        if self.rate_hz <= 0:
            raise ValueError("rate_hz must be positive")
        _check_times(self.length_samples / self.rate_hz)

    @classmethod
    def of(cls, source: str, kind: FragmentKind, segment: Segment, rate_hz: int, offset_s: float = 0.0) -> Fragment:
        bounds_s = (segment.onset_s, segment.peak_s) if kind == "ATT" else (segment.peak_s, segment.end_s)
        start, end = (round((time_s + offset_s) * rate_hz) for time_s in bounds_s)
        return cls(source, kind, start, end - start, rate_hz)

    @property
    def name(self) -> str:
        return f"{self.start_samples}_{self.source}-{self.kind}_{self.length_samples}"

    @property
    def start_s(self) -> float:
        return self.start_samples / self.rate_hz

    @property
    def duration_s(self) -> float:
        return self.length_samples / self.rate_hz


@dataclass(frozen=True)
class FragmentMatch:
    """One row of the paper's Table 1. `distance` is from 0 to 1; `sample` identifies the sound in the corpus."""

    segment: int
    target: Fragment
    distance: float
    selected: Fragment
    sample: str
    instrument: str
    technique: str
    variant: int = 0  # of an expanded corpus
    gain_db: float | None = None  # that brings it to the target's level; None for a fragment that is used as it is

    def __post_init__(self) -> None:
        _check_variant(self.variant)
        if abs(self.gain_db or 0) > 400:
            raise ValueError("a fragment's gain must be within 400 dB")

    @property
    def key(self) -> TechniqueKey:
        return TechniqueKey(self.instrument, self.technique)


@dataclass(frozen=True)
class Grain:
    """One unit of a loop or texture: `length_s` of a file from its `start_s`, placed at `at_s`.

    An empty `path` is the default SoundFont; `font_note` is a bank, program, key and velocity.
    """

    at_s: float
    path: str
    start_s: float
    length_s: float
    distance: float = 0.0
    gain: float = 1.0
    fade_in_s: float = 0.0
    fade_out_s: float = 0.0
    dies_away: bool = False
    variant: int = 0
    semitones: float = 0.0
    font_note: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        _check_times(self.at_s, self.start_s, self.length_s, self.fade_in_s, self.fade_out_s)
        _check_variant(self.variant)
        note = self.font_note or (0, 0, 0, 0)
        if len(note) != 4 or not 0 <= min(note) <= max(note[0] - 1, *note[1:]) < 128 or abs(self.semitones) > 48:
            raise ValueError("a grain's font note or transposition is out of range")


@dataclass(frozen=True)
class Pulse:
    """Where the beats and bar lines fall. The `quantize` stage returns one.

    Attributes
    ----------
    beats_s : tuple of float, in seconds
        At least two, rising, from 0.05 to 60 seconds apart.
    meters : tuple of str
        They repeat bar by bar.
    first_bar_quarters : float
        Where the first of those bars begins, in quarters from the first beat.
    swing : float, from 0.2 to 0.8, optional
        Where in the beat a written off-beat eighth falls.
    found : bool
        False for a grid laid over free time.
    meant_s : tuple of pairs, in seconds
        The onsets of notes, each with the time on these beats at which it is to be written.
    other_tempo, other_pickup : float, optional
        Where the reading is in doubt, the `tempo` or `pickup` setting that gives the other one.
    bars : tuple
        In a piece that was cut, joined or made again, every bar as it is laid down. They overrule the beats and meters.

    Examples
    --------
    >>> waltz = technocat.Pulse((0.0, 0.5), meters=("3/4",))
    >>> piece = technocat.compose("drums.wav", corpus="samples", quantize=lambda segments, settings: waltz)
    >>> str(piece.notate().bars[0].meter)
    '3/4'
    """

    beats_s: tuple[float, ...]
    meters: tuple[str, ...] = ("4/4",)
    first_bar_quarters: float = 0.0
    swing: float | None = None
    found: bool = True
    meant_s: tuple[tuple[float, ...], ...] = ()
    other_tempo: float | None = None
    other_pickup: float | None = None
    bars: tuple[LaidBar, ...] = ()

    def __post_init__(self) -> None:
        if len(self.beats_s) < 2 or any(not 0.05 <= late - early <= 60 for early, late in pairwise(self.beats_s)):
            raise ValueError("a pulse needs at least two beats, in order and from 0.05 to 60 seconds apart")
        _check_times(abs(self.beats_s[0]), abs(self.beats_s[-1]), abs(self.first_bar_quarters))
        if not [Meter.parse(text) for text in self.meters] or not 0.2 <= (self.swing or 0.5) <= 0.8:
            raise ValueError("a pulse needs a meter, and swing from 0.2 to 0.8")
        if any(abs(early.end_s - late.start_s) > 1e-3 for early, late in pairwise(self.bars)):
            raise ValueError("each of a pulse's bars must begin where the one before ends")
        if any(len(pair) != 2 for pair in self.meant_s):
            raise ValueError("a pulse's meant_s are pairs of times")
        _check_times(*(abs(time_s) for pair in self.meant_s for time_s in pair))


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

    def __post_init__(self) -> None:
        _check_times(self.duration_s)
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

    def __repr__(self) -> str:
        return f"<Piece '{self.title}' for {self.ensemble.name}: {len(self.events)} events in {self.duration_s:.1f} s>"

    @property
    def title(self) -> str:
        return self.target_name if self.settings.title is None else self.settings.title


def takes_of(piece: PieceData) -> tuple[Take, ...]:
    """Samples that were no file are at hand only as they were shaped."""
    if piece.takes or piece.kind != "score":
        return piece.takes
    shape = {name: getattr(piece.settings, name) for name in SHAPE if piece.target_path}
    return (Take(piece.duration_s, 0.0, 0.0, piece.duration_s, piece.target_path, **shape),)
