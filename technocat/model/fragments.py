"""Fragments of sound: those that were matched, and those that were placed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from technocat.model.ensemble import TechniqueKey
from technocat.model.segment import Segment
from technocat.model.times import check_times

FragmentKind = Literal["ATT", "DEC"]


def _check_variant(variant: int) -> None:
    if not 0 <= variant < 45:
        raise ValueError("variants are numbered from 0 to 44")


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
        check_times(self.length_samples / self.rate_hz)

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
        check_times(self.at_s, self.start_s, self.length_s, self.fade_in_s, self.fade_out_s)
        _check_variant(self.variant)
        note = self.font_note or (0, 0, 0, 0)
        if len(note) != 4 or not 0 <= min(note) <= max(note[0] - 1, *note[1:]) < 128 or abs(self.semitones) > 48:
            raise ValueError("a grain's font note or transposition is out of range")
