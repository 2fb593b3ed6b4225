"""Instruments, players and their limits, as values."""

from __future__ import annotations

import builtins
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Literal, NamedTuple

from technocat.model.pitches import parse_pitch

Notehead = Literal["normal", "x", "circle-x", "triangle", "diamond", "slash", "square"]
Sign = Literal["", "circle", "plus", "snap"]
Match = Literal["sound", "strokes", "nearest"]
Difficulty = Literal["easy", "medium", "virtuoso"]
Clef = Literal["treble", "treble-8", "alto", "tenor", "bass"]
Role = Literal["kick", "snare", "hi-hat", "tom", "ride", "crash", "side-stick"]

SECTIONS = ("woodwind", "brass", "percussion", "voice", "fretted", "keyboard", "strings")  # in score order
ORDINARY = "ordinary"
LOWEST_LINE, HIGHEST_LINE = -7, 8
_TIME_SCALES: dict[Difficulty, float] = {"easy": 2.0, "medium": 1.0, "virtuoso": 0.7}


class TechniqueKey(NamedTuple):
    """Names a technique within an ensemble."""

    instrument: str
    technique: str


@dataclass(frozen=True)
class Technique:
    """One way of sounding one instrument: a notehead on a line. Line 0 is the middle one, 1 the space above it."""

    instrument: str
    name: str
    label: str
    family: str = "other"
    line: int = 0
    notehead: Notehead = "normal"
    midi_key: int = 76
    musicxml_sound: str = "drum.group"
    rings: bool = False
    damps: bool = False
    roll: Literal["none", "roll", "shake"] = "none"
    roll_rate_hz: float = 16.0
    beaters: tuple[str, ...] = ("sticks",)
    limb: Literal["hand", "foot"] = "hand"
    role: Role | None = None
    stops: str | None = None  # a technique of the same instrument that this one cuts short
    soundfont_program: int = 0
    soundfont_key: int | None = None  # midi_key by default; 0 where the default SoundFont has no such sound
    aliases: tuple[str, ...] = ()
    samples: str | None = None  # the instrument whose samples it plays, where that is another

    # Pitched instruments only. Pitches are as they sound; `transposition` is the sounding less the written pitch.
    range: tuple[str, ...] = ()
    transposition: int = 0
    clefs: tuple[Clef, ...] = ("treble",)
    staves: int = 1
    text: str = ""
    sustains: bool = False
    tremolo: bool = False
    microtones: bool = False
    midi_program: int = 0
    polyphony: int = 1
    span: int = 12
    strings: tuple[str, ...] = ()
    drums: int = 0
    breath_s: float = 0.0
    change_s: float = 0.0
    glissando: int = 0  # the semitones that it can slide over
    sign: Sign = ""  # over each note
    pedals: bool = False  # a harp's seven

    def __post_init__(self) -> None:
        for key, low, high in (
            ("line", LOWEST_LINE, HIGHEST_LINE),
            ("midi_key", 1, 127),
            ("roll_rate_hz", 2, 40),
            ("soundfont_program", 0, 127),
            ("soundfont_key", 0, 127),
            ("midi_program", 0, 127),
            ("transposition", -36, 36),
            ("staves", 1, 2),
            ("polyphony", 1, 10),
            ("drums", 0, 10),
            ("glissando", 0, 48),
        ):
            if not low <= (getattr(self, key) or 0) <= high:
                raise ValueError(f"{key} must be from {low} to {high}, not {getattr(self, key)}")
        if not self.beaters or not self.clefs:
            raise ValueError("beaters and clefs must name at least one")
        if (
            None in map(parse_pitch, self.range + self.strings)
            or (self.range and len(self.range) != 2)
            or (self.range and not self.pitches)
        ):
            raise ValueError("range is a lowest and a highest note, and strings are notes, each like C#4")

    def __hash__(self) -> int:
        return hash(self.key)

    @cached_property
    def pitches(self) -> builtins.range:
        """The MIDI pitches that it can sound; none for unpitched percussion."""
        lowest, highest = (parse_pitch(name) or 0 for name in self.range) if self.range else (0, -1)
        return builtins.range(max(lowest, 0), min(highest, 127) + 1)

    @property
    def can_roll(self) -> bool:
        return self.roll != "none" and self.limb == "hand" and not self.pitches

    @cached_property
    def open_strings(self) -> tuple[int, ...]:
        return tuple(sorted(parse_pitch(name) or 0 for name in self.strings))

    @cached_property
    def key(self) -> TechniqueKey:
        return TechniqueKey(self.instrument, self.name)


@dataclass(frozen=True)
class Instrument:
    """`techniques` opens with the ordinary one, which carries the instrument's name as its label."""

    id: str
    techniques: tuple[Technique, ...]

    @property
    def name(self) -> str:
        return self.techniques[0].label


@dataclass(frozen=True)
class Limits:
    """What one player can do, at medium difficulty."""

    hands: int = 2
    feet: int = 2
    stroke_gap_s: float = 0.07
    foot_gap_s: float = 0.09
    move_s: float = 0.11
    beater_change_s: float = 1.5
    damp_s: float = 0.12
    leap_s: float = 0.08
    breathing_s: float = 0.2
    retune_s: float = 3.0
    doubling_s: float = 4.0
    pedal_s: float = 0.5

    def __post_init__(self) -> None:
        for field in fields(self):
            if not 0 <= getattr(self, field.name) <= 3600:
                raise ValueError(f"{field.name} must be from 0 to 3600, not {getattr(self, field.name)}")

    def at(self, difficulty: Difficulty) -> Limits:
        times = [field.name for field in fields(self) if field.name.endswith("_s")]
        return replace(self, **{name: getattr(self, name) * _TIME_SCALES[difficulty] for name in times})


@dataclass(frozen=True)
class Player:
    """One musician, one staff. Within a player, no two techniques share a MIDI key or a notehead on a line.

    A percussionist with both a keyboard and drums is two of these, which have the same `chair`.
    """

    name: str
    short_name: str
    instruments: tuple[Instrument, ...]
    limits: Limits = Limits()
    chair: str | None = None

    @cached_property
    def techniques(self) -> tuple[Technique, ...]:
        return tuple(technique for instrument in self.instruments for technique in instrument.techniques)

    @property
    def pitched(self) -> bool:
        """Then all of the player's instruments are. One who has several doubles."""
        return bool(self.techniques[0].pitches)

    @property
    def section(self) -> str:
        family = self.techniques[0].family
        return family if self.pitched and family in SECTIONS else "percussion"


@dataclass(frozen=True)
class Ensemble:
    """Players, with their instruments and limits. `load_ensemble` makes one.

    Attributes
    ----------
    name, description : str
    players : tuple
        In score order. Each has a `name`, `instruments`, `techniques` and `limits`.
    match : "sound", "strokes" or "nearest"
        How it is matched unless the `match` option is given.
    techniques : dict
        By (instrument, technique), every way in which it can sound.
    pitched : bool
        Whether any player has a pitched instrument.

    Examples
    --------
    >>> kit = technocat.load_ensemble("drumkit")
    >>> kit.match, ("snare-drum", "ordinary") in kit.techniques
    ('strokes', True)
    """

    name: str
    players: tuple[Player, ...]
    match: Match = "sound"
    description: str = ""

    @cached_property
    def techniques(self) -> dict[TechniqueKey, Technique]:
        return {technique.key: technique for player in self.players for technique in player.techniques}

    @cached_property
    def pitched(self) -> bool:
        return any(player.pitched for player in self.players)

    def at(self, difficulty: Difficulty) -> Ensemble:
        """Return the same players, with the times in their limits scaled.

        The factor is 2 for "easy", 1 for "medium" and 0.7 for "virtuoso".
        """
        players = tuple(replace(player, limits=player.limits.at(difficulty)) for player in self.players)
        return replace(self, players=players)
