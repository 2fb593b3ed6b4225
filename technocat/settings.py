"""Every option that shapes a piece, declared once with its default, bounds and help. The CLI is built from this."""

from __future__ import annotations

import numbers
import typing
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

from technocat.ensemble import Difficulty, Match
from technocat.errors import FormatError, SettingsError, suggest
from technocat.fields import convert
from technocat.meter import Meter

NOTATION_OPTIONS = ("tempo", "meter", "complexity", "tuplets", "beats", "title", "paper")  # need no new matching


def _option(default: Any, group: str, metavar: str | None, text: str, bounds: tuple[float, float] | None = None) -> Any:
    return field(default=default, metadata={"group": group, "metavar": metavar, "help": text, "bounds": bounds})


@dataclass(frozen=True)
class Settings:
    start: float = _option(0.0, "Target", "S", "Begin this many seconds into the recording.", (0, 1e6))
    end: float | None = _option(None, "Target", "S", "Stop at this second of the recording.", (0, 1e6))
    onsets: tuple[float, ...] | None = _option(
        None, "Target", "FILE", "Your own onsets, as Audacity or Sonic Visualiser labels.", (0, 1e6)
    )
    preset: Literal["paper"] | None = _option(
        None, "Matching", None, "The source paper's method: librosa analysis and nearest fragments."
    )
    match: Match | None = _option(
        None,
        "Matching",
        None,
        "Sound closest, name the drums, or take the nearest fragments. [default: the ensemble's]",
    )
    density: float = _option(0.5, "Matching", "0..1", "Few notes (0) or the closest sound (1).", (0, 1))
    difficulty: Difficulty = _option("medium", "Matching", None, "Scales the time that players need.")
    seed: int = _option(0, "Matching", "N", "Decides between choices that are about as good.", (0, 2**63))
    tempo: float | None = _option(None, "Rhythm", "BPM", "Beats a minute. [default: found]", (20, 400))
    meter: tuple[str, ...] | None = _option(
        None, "Rhythm", "4/4", "A meter, or a comma list that repeats bar by bar. [default: found]"
    )
    complexity: float = _option(0.5, "Rhythm", "0..1", "Easy to read (0) or exact in time (1).", (0, 1))
    tuplets: tuple[int, ...] = _option((3, 5, 6, 7), "Rhythm", "LIST", "The tuplets allowed, or 'none'.", (2, 8))
    beats: tuple[float, ...] | None = _option(
        None, "Rhythm", "FILE", "Your own beats, as Audacity or Sonic Visualiser labels.", (0, 1e6)
    )
    title: str | None = _option(None, "Page", "TEXT", "The title. [default: the recording's name]")
    paper: Literal["a4", "letter"] = _option("a4", "Page", None, "The paper size.")

    def __post_init__(self) -> None:
        for option in fields(self):
            value, bounds = getattr(self, option.name), option.metadata["bounds"]
            for number in () if value is None or not bounds else value if isinstance(value, tuple) else (value,):
                if not bounds[0] <= number <= bounds[1]:
                    raise SettingsError(f"{option.name} must be from {bounds[0]:g} to {bounds[1]:g}, not {number:g}")
        if self.end is not None and self.end <= self.start:
            raise SettingsError(f"end ({self.end:g} s) must be later than start ({self.start:g} s)")
        if self.meter is not None and not [Meter.parse(text) for text in self.meter]:
            raise SettingsError("meter: the list is empty")
        if self.beats is not None and self.tempo is not None:
            raise SettingsError("give tempo or beats, not both: beats fix the tempo")
        if self.preset == "paper" and self.match not in (None, "nearest"):
            raise SettingsError(f"the paper preset takes the nearest fragments, so it cannot match by {self.match}")

    def changed(self, **options: Any) -> Settings:
        """These settings with some replaced. Lists may be given as comma-separated text."""
        hints = typing.get_type_hints(Settings)
        for name in options:
            if name not in hints:
                raise SettingsError(f"there is no option '{name}'; {suggest(name, hints)}")
        try:
            return replace(self, **{k: convert(hints[k], _plain(k, v), k) for k, v in options.items()})
        except FormatError as error:
            raise SettingsError(str(error)) from None


def _plain(name: str, value: Any) -> Any:
    """The same value from the command line, numpy or a script, as the plain types of a settings file."""
    if name in ("meter", "tuplets") and isinstance(value, str):
        words = [] if value.strip().lower() == "none" else value.replace(",", " ").split()
        return [int(word) if name == "tuplets" and word.isdecimal() else word for word in words]
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain("", item) for item in value]
    return float(value) if isinstance(value, numbers.Real) and not isinstance(value, int) else value
