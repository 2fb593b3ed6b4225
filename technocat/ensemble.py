"""Instruments, players and their limits, as values."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Literal

Notehead = Literal["normal", "x", "circle-x", "triangle", "diamond", "slash", "square"]
Match = Literal["sound", "strokes", "nearest"]
Difficulty = Literal["easy", "medium", "virtuoso"]
Role = Literal["kick", "snare", "hi-hat", "tom", "ride", "crash", "side-stick"]

ORDINARY = "ordinary"
LOWEST_LINE, HIGHEST_LINE = -7, 8
_TIME_SCALES: dict[Difficulty, float] = {"easy": 2.0, "medium": 1.0, "virtuoso": 0.7}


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

    def __post_init__(self) -> None:
        for key, low, high in (
            ("line", LOWEST_LINE, HIGHEST_LINE),
            ("midi_key", 1, 127),
            ("roll_rate_hz", 2, 40),
            ("soundfont_program", 0, 127),
            ("soundfont_key", 0, 127),
        ):
            if not low <= (getattr(self, key) or 0) <= high:
                raise ValueError(f"{key} must be from {low} to {high}, not {getattr(self, key)}")
        if not self.beaters:
            raise ValueError("beaters must name at least one")

    @property
    def key(self) -> tuple[str, str]:
        return self.instrument, self.name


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

    def __post_init__(self) -> None:
        for field in fields(self):
            if not 0 <= getattr(self, field.name) <= 3600:
                raise ValueError(f"{field.name} must be from 0 to 3600, not {getattr(self, field.name)}")

    def at(self, difficulty: Difficulty) -> Limits:
        times = [field.name for field in fields(self) if field.name.endswith("_s")]
        return replace(self, **{name: getattr(self, name) * _TIME_SCALES[difficulty] for name in times})


@dataclass(frozen=True)
class Player:
    """One musician, one staff. Within a player, no two techniques share a MIDI key or a notehead on a line."""

    name: str
    short_name: str
    instruments: tuple[Instrument, ...]
    limits: Limits = Limits()

    @cached_property
    def techniques(self) -> tuple[Technique, ...]:
        return tuple(technique for instrument in self.instruments for technique in instrument.techniques)


@dataclass(frozen=True)
class Ensemble:
    name: str
    players: tuple[Player, ...]
    match: Match = "sound"
    description: str = ""

    @cached_property
    def techniques(self) -> dict[tuple[str, str], Technique]:
        return {technique.key: technique for player in self.players for technique in player.techniques}

    def at(self, difficulty: Difficulty) -> Ensemble:
        players = tuple(replace(player, limits=player.limits.at(difficulty)) for player in self.players)
        return replace(self, players=players)
