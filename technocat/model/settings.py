"""Every option that shapes a piece, declared once with its default, bounds and help. The CLI is built from this."""

from __future__ import annotations

import numbers
import typing
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import cache
from statistics import fmean
from typing import Any, Literal

from technocat.errors import FormatError, SettingsError, suggest
from technocat.model.ensemble import Difficulty, Match
from technocat.model.fields import convert
from technocat.model.forces import allowed_pitches, band_hz, level_span, pitch_span
from technocat.model.keys import parse_key
from technocat.model.marks import marked_boxes, marks_as_text
from technocat.model.meter import Meter
from technocat.model.option_text import fill_in_options
from technocat.model.scene import HEARD_KINDS, HeardKind, check_label
from technocat.model.times import curve_points, seconds_of

Paper = Literal["a4", "letter", "a3", "tabloid"]
PieceKind = Literal["score", "loop", "texture"]
NOTATION_OPTIONS = (
    "tempo",
    "meter",
    "pickup",
    "complexity",
    "tuplets",
    "beats",
    "title",
    "paper",
    "concert_pitch",
    "key",
    "composer",
    "subtitle",
    "landscape",
    "notation",
    "tape_cues",
    "downbeat",
)
BAR_OPTIONS = ("tempo", "meter", "beats", "pickup", "downbeat")
CURVED_OPTIONS = ("density", "background", "complexity")
_LABELS = "as a label file"
_CURVE = "Values spread evenly, or SECONDS:VALUE pairs."


def _option(default: Any, group: str, metavar: str | None, text: str, bounds: tuple[float, float] | None = None) -> Any:
    return field(default=default, metadata={"group": group, "metavar": metavar, "help": text, "bounds": bounds})


def _lists_its_options(settings_class: type[Settings]) -> type[Settings]:
    fill_in_options(settings_class, settings_class, fields(settings_class))
    return settings_class


@_lists_its_options
@dataclass(frozen=True)
class Settings:
    """Every option that shapes a piece, checked. Stages are given one, and a piece keeps its own as `settings`.

    `compose`, `loop` and `texture` take the fields as keywords, and say what a steering option of None stands for.

    {options}

    Examples
    --------
    >>> settings = technocat.Settings(tempo=90, meter=("3/4",))
    >>> settings.tempo, settings.density
    (90, 0.5)
    """

    start: float = _option(0.0, "Target", "S", "Begin at this time of the recording, such as 90 or 1:30.", (0, 1e6))
    end: float | None = _option(None, "Target", "S", "Stop at this time of the recording.", (0, 1e6))
    onsets: tuple[float, ...] | None = _option(None, "Target", "FILE", f"Your own onsets, {_LABELS}.", (0, 1e6))
    segmentation: Literal["onsets", "notes", "beats", "fixed"] | None = _option(
        None, "Target", None, "Cut all of the target in this way. [default: each source as suits it]"
    )
    segment_length: float | None = _option(
        None, "Target", "S", "Of fixed segments. [default: 0.25; in a texture, 0.666]", (0.05, 30)
    )

    preset: Literal["paper"] | None = _option(None, "Matching", None, "The source paper's method, on librosa.")
    match: Match | None = _option(
        None,
        "Matching",
        None,
        "Sound closest, name the drums, or take the nearest fragments. [default: the ensemble's]",
    )
    density: float = _option(0.5, "Matching", "0..1", "Few notes (0) or the closest sound (1); or a curve.", (0, 1))
    difficulty: Difficulty = _option("medium", "Matching", None, "Scales the time that players need.")
    seed: int = _option(0, "Matching", "N", "Decides random picks, and between choices as good.", (0, 2**63))
    microtones: bool = _option(False, "Matching", None, "Use quarter-tones, on instruments that have them.")
    expand: bool = _option(False, "Matching", None, "Add 44 transposed and filtered variants of each sound to mosaics.")

    tempo: float | None = _option(None, "Rhythm", "BPM", "Beats a minute. [default: found]", (20, 400))
    meter: tuple[str, ...] | None = _option(
        None, "Rhythm", "4/4", "A meter, or a comma list that repeats bar by bar. [default: found]"
    )
    complexity: float = _option(0.5, "Rhythm", "0..1", "Easy to read (0) or exact in time (1); or a curve.", (0, 1))
    tuplets: tuple[int, ...] = _option((3, 5, 6, 7), "Rhythm", "LIST", "The tuplets allowed, or 'none'.", (2, 8))
    beats: tuple[float, ...] | None = _option(None, "Rhythm", "FILE", f"Your own beats, {_LABELS}.", (0, 1e6))

    title: str | None = _option(None, "Page", "TEXT", "The title. [default: the recording's name]")
    paper: Paper = _option("a4", "Page", None, "The paper size.")
    concert_pitch: bool = _option(False, "Page", None, "Write the score as it sounds. Parts stay transposed.")

    descriptors: tuple[str, ...] | None = _option(None, "Steering", "LIST", "What is compared, such as mfcc,flux.std.")
    similarity: Literal["timbre", "melody", "loudness", "rhythm"] | None = _option(
        None, "Steering", None, "Descriptors and weights by name."
    )
    weights: dict[str, float] | None = _option(None, "Steering", "NAME=W,...", "How much each descriptor counts.")
    prefer: tuple[str, ...] | None = _option(None, "Steering", "A:B=N", "A counts N times B (1/9 to 9); repeatable.")
    scaling: Literal["joint", "corpus", "separate"] | None = _option(
        None, "Steering", None, "Min-max over both, by the corpus's deviation, or each by its own."
    )
    pick: Literal["nearest", "random", "viterbi"] | None = _option(None, "Steering", None, "How a fragment is picked.")
    neighbours: int | None = _option(None, "Steering", "K", "Pick at random among the K nearest.", (1, 10**6))
    radius: float | None = _option(None, "Steering", "D", "Pick at random within this distance.", (0, 1))
    threshold: float | None = _option(None, "Steering", "D", "Leave silent what has no match this near.", (0, 1))
    taboo: int | None = _option(None, "Steering", "N", "Do not use a sound again within N picks.", (0, 1000))
    ties: Literal["join", "first"] | None = _option(None, "Steering", None, "Break ties by the best join, or not.")
    continuity: float | None = _option(
        None, "Steering", "W", "The weight of joins under Viterbi. [default: 1]", (0, 100)
    )
    attack: dict[str, Any] | None = _option(None, "Steering", "OPTION=VALUE", "Steer attacks alone; repeatable.")
    decay: dict[str, Any] | None = _option(None, "Steering", "OPTION=VALUE", "Steer decays alone; repeatable.")

    bars: int | None = _option(None, "Loop", "N", "How many bars to take. [default: all whole ones]", (1, 1000))
    grid: int | None = _option(None, "Loop", "N", "Steps a beat. [default: 4; with swing or in 6/8, 3]", (1, 8))
    variety: float = _option(0.0, "Loop", "0..1", "The closest sounds (0) or any (1).", (0, 1))
    envelope_attack: float = _option(0.001, "Loop", "S", "Each unit's fade-in.", (0, 5))
    envelope_decay: float | None = _option(None, "Loop", "S", "Each unit dies away within this time.", (0.01, 30))

    duration: float | None = _option(None, "Texture", "S", "The length. [default: the references']", (0.1, 14400))
    model: Literal["histogram", "mixture", "kernel"] = _option(
        "mixture", "Texture", None, "How descriptors are modelled."
    )
    clusters: int = _option(1, "Texture", "N", "Kinds of sound, with Markov transitions between them.", (1, 32))
    morph: tuple[str, ...] | None = _option(None, "Texture", "CURVE", f"From 0, the first reference, up. {_CURVE}")
    layers: tuple[str, ...] = _option(("1",), "Texture", "CURVE", f"The density, from 1 to 10. {_CURVE}")
    crossfade: float = _option(0.2, "Texture", "S", "The overlap of two units.", (0.005, 15))

    # New options go last, as a program may give the others by position.
    background: float = _option(
        0.5, "Matching", "0..1", "The steady sound behind what happens: none (0) or all (1); or a curve.", (0, 1)
    )
    tuning: float | None = _option(
        None, "Target", "HZ", "The recording's A above middle C. [default: found]", (380, 500)
    )
    key: str | None = _option(
        None, "Page", "KEY", "The key as it sounds, such as Bb or 'F# minor', or 'none'. [default: found]"
    )
    pickup: float | None = _option(
        None, "Rhythm", "BEATS", "The beats before the first bar line. [default: found]", (0, 32)
    )
    composer: str | None = _option(None, "Page", "TEXT", "The composer's name. [default: none]")
    subtitle: str | None = _option(None, "Page", "TEXT", "The line under the title. [default: the ensemble's name]")
    stretch: float = _option(1.0, "Shape", "N", "Make the recording N times as long, at the same pitch.", (0.1, 64))
    transpose: float = _option(0.0, "Shape", "N", "Move the recording by N semitones, at the same speed.", (-48, 48))
    reverse: bool = _option(False, "Shape", None, "Play the recording backwards.")
    band: str | None = _option(None, "Shape", "LOW:HIGH", "Keep only these frequencies of the recording, in hertz.")
    sensitivity: float = _option(0.5, "Target", "0..1", "Only the plainest onsets (0) or the faintest too (1).", (0, 1))
    decay_threshold: float = _option(40.0, "Target", "DB", "A decay ends when it has fallen so far.", (3, 90))
    shortest: float = _option(0.0, "Target", "S", "No object is shorter than this.", (0, 30))
    without: tuple[str, ...] | None = _option(None, "Forces", "LIST", "Instruments and techniques to leave out.")
    only: tuple[str, ...] | None = _option(None, "Forces", "LIST", "The only instruments or techniques to use.")
    range: dict[str, str] | None = _option(
        None, "Forces", "NAME=LOW:HIGH", "An instrument's notes as they sound, such as violin=G3:E6; repeatable."
    )
    dynamics: str | None = _option(None, "Forces", "SOFT:LOUD", "The softest and the loudest dynamic, such as pp:mf.")
    pitches: tuple[str, ...] | None = _option(
        None, "Forces", "LIST", "The notes to keep to, such as C,D,E,G,A, or a scale, such as 'D dorian'."
    )
    tutti: bool = _option(False, "Forces", None, "Use every player.")
    joins: Literal["spectrum", "pitch"] | None = _option(
        None, "Steering", None, "What makes a good join, for ties and Viterbi. [default: spectrum]"
    )
    # `changed` fills these in when the option itself is given a curve. The option then holds the curve's mean.
    density_curve: tuple[str, ...] | None = _option(None, "Curve", "CURVE", "The density over time.")
    background_curve: tuple[str, ...] | None = _option(None, "Curve", "CURVE", "The background over time.")
    complexity_curve: tuple[str, ...] | None = _option(None, "Curve", "CURVE", "The complexity over time.")
    sources: int | None = _option(None, "Target", "N", "How many sources to hear. [default: found]", (1, 26))
    cast: dict[str, str] | None = _option(
        None, "Forces", "SOURCE=PLAYER", "Who plays a source, such as A=oboe, B=cello:pizzicato or C=none; repeatable."
    )
    landscape: bool = _option(False, "Page", None, "Turn the paper on its side.")
    notation: Literal["bars", "proportional"] | None = _option(
        None, "Page", None, "In bars, or with space for time. MusicXML stays in bars. [default: bars]"
    )
    tape_cues: bool = _option(False, "Page", None, "Add a staff that shows the main events of the tape.")
    channel: int | None = _option(None, "Target", "N", "Hear only this channel, from 1. [default: all]", (1, 1024))
    downbeat: float | None = _option(
        None, "Rhythm", "S", "A time of the recording at which a bar begins. [default: found]", (0, 1e6)
    )
    name: dict[str, str] | None = _option(None, "Sources", "SOURCE=NAME", "Name a source, such as A=crows; repeatable.")
    shape: dict[str, HeardKind] | None = _option(
        None, "Sources", "SOURCE=SHAPE", f"Hear a source as {', '.join(HEARD_KINDS[:-1])} or music; repeatable."
    )
    merge: dict[str, str] | None = _option(
        None, "Sources", "SOURCE=INTO", "Make one source a part of another, such as C=A; repeatable."
    )
    teach: dict[str, str] | None = _option(
        None,
        "Sources",
        "NAME=FROM-TO",
        "All that sounds like this span is that source: crows=1.2-1.8, or with a band, crows=1-2@900:4000; repeatable.",
    )
    words: tuple[str, ...] | None = _option(
        None,
        "Words",
        "FILE",
        "A text file of what is said, to print under the notes. With start or end, just the words of that excerpt.",
    )

    def __post_init__(self) -> None:
        for option in fields(self):
            value, bounds = getattr(self, option.name), option.metadata["bounds"]
            if value is None or not bounds:
                continue
            for number in value if isinstance(value, tuple) else (value,):
                if not bounds[0] <= number <= bounds[1]:
                    raise SettingsError(f"{option.name} must be from {bounds[0]:g} to {bounds[1]:g}, not {number}")
        if self.end is not None and self.end <= self.start:
            raise SettingsError(f"end ({self.end:g} s) must be later than start ({self.start:g} s)")
        if self.meter is not None and not [Meter.parse(text) for text in self.meter]:
            raise SettingsError("meter: the list is empty")
        for value, parse in (
            (self.key, parse_key),
            (self.band, band_hz),
            (self.dynamics, level_span),
            (self.pitches, allowed_pitches),
        ):
            if value is not None:
                parse(value)  # type: ignore[arg-type]
        for instrument, text in (self.range or {}).items():
            pitch_span(instrument, text)
        for label in (*(self.name or {}).values(), *(self.teach or {})):
            check_label(label)
        for label, text in (self.teach or {}).items():
            marked_boxes(label, text)
        if self.words is not None and not any(map(str.isalnum, "".join(self.words))):
            raise SettingsError("words: there are none in the text")
        for name in CURVED_OPTIONS:
            curve_points(name, getattr(self, f"{name}_curve") or ["0"], 0, 1)
        if self.reverse and (self.onsets is not None or self.beats is not None):
            raise SettingsError("give reverse or your own onsets and beats, not both: backwards, they would be ends")
        if self.beats is not None and self.tempo is not None:
            raise SettingsError("give tempo or beats, not both: beats fix the tempo")
        if self.onsets is not None and self.segmentation not in (None, "onsets"):
            raise SettingsError(f"give onsets or segmentation '{self.segmentation}', not both")
        if self.preset == "paper" and self.match not in (None, "nearest"):
            raise SettingsError(f"the paper preset takes the nearest fragments, so it cannot match by {self.match}")

    def changed(self, **options: Any) -> Settings:
        """Return these settings with some replaced. Any value may be given as the command line's text.

        Examples
        --------
        >>> technocat.Settings().changed(tuplets="3,5").tuplets
        (3, 5)
        """
        hints = option_types()
        for name in options:
            if name not in hints:
                raise SettingsError(f"there is no option '{name}'; {suggest(name, hints)}")
        if options.get("beats") is not None or options.get("pickup") is not None:  # they place the bars anew
            options = {"downbeat": None} | options
        if options.get("teach") is not None:
            options["teach"] = marks_as_text(options["teach"])
        for name in set(CURVED_OPTIONS) & set(options):
            options |= _number_or_curve(name, options[name], options.get(f"{name}_curve"))
        for name in (option.name for option in fields(self) if option.metadata["metavar"] == "S"):
            if isinstance(options.get(name), str):
                with suppress(ValueError):
                    options[name] = seconds_of(options[name])
        # In words, a comma parts no list.
        plain = {name: (_lines(v) if name == "words" else _plain(hints[name], v)) for name, v in options.items()}
        try:
            return replace(self, **{name: convert(hints[name], value, name) for name, value in plain.items()})
        except FormatError as error:
            raise SettingsError(str(error)) from None

    @property
    def steered_by(self) -> list[str]:
        """The steering options that were given."""
        return [name for name in options_in("Steering") if getattr(self, name) is not None]


def in_piece_s(recording_s: tuple[float, ...], settings: Settings) -> list[float]:
    """Return times of the recording as times of the piece, in order."""
    return sorted({round((time_s - settings.start) * settings.stretch, 4) for time_s in recording_s})


def _number_or_curve(name: str, value: Any, curve: Any) -> dict[str, Any]:
    points = _plain(tuple[str, ...], value)
    if not points or (len(points) == 1 and ":" not in str(points[0])):
        return {f"{name}_curve": curve}
    return {name: round(fmean(curve_points(name, list(map(str, points)), 0, 1)[1]), 4), f"{name}_curve": points}


@cache
def option_types() -> dict[str, Any]:
    return typing.get_type_hints(Settings)


def required_type(kind: Any) -> Any:
    """Return `X | None` as X."""
    return typing.get_args(kind)[0] if type(None) in typing.get_args(kind) else kind


def options_in(*groups: str) -> list[str]:
    return [option.name for option in fields(Settings) if option.metadata["group"] in groups]


HEARING_OPTIONS = (
    "segmentation",
    "segment_length",
    "tuning",
    "sensitivity",
    "decay_threshold",
    "shortest",
    "sources",
    "transpose",
    "band",
    "preset",
)
REMAKING_OPTIONS = tuple(
    name
    for name in dict.fromkeys(
        (*options_in("Matching", "Forces", "Steering"), *HEARING_OPTIONS, "complexity", "tuplets")
    )
    if name != "sources"  # they are those of the whole piece
)
SOURCE_OPTIONS = tuple(options_in("Target", "Sources", "Shape"))
CHORD_OPTIONS = tuple(
    name
    for name in ("start", "end", "channel", "transpose", "band", "seed", "microtones", *options_in("Forces", "Page"))
    if name != "cast"
)


def options_of(kind: PieceKind) -> list[str]:
    shared = options_in("Matching", "Rhythm", "Page", "Steering")
    if kind == "score":
        return options_in("Target", "Sources", "Shape", "Forces", "Words") + shared
    # Loops and textures are made of whole units, which have no attack and decay of their own.
    shared = [
        name for name in shared if name not in ("attack", "decay", "preset", "beats", "pickup", "downbeat", "joins")
    ]
    return [
        "start",
        "end",
        "channel",
        *shared,
        *(options_in("Loop") if kind == "loop" else ["segment_length", *options_in("Texture")]),
    ]


def _plain(kind: Any, value: Any) -> Any:
    """Return a value from the command line, numpy or a script, as the plain types of a settings file."""
    kind = required_type(kind)
    origin, inner = (
        typing.get_origin(kind),
        next((argument for argument in reversed(typing.get_args(kind)) if argument is not ...), None),
    )
    value = value.tolist() if hasattr(value, "tolist") else value
    if value is None or kind is Any:
        return value
    if origin is tuple:
        rows = value if isinstance(value, list | tuple | range) else [value]
        items = [item for row in rows for item in (_words(row) if isinstance(row, str) else [row])]
        return [_curve_point(item) if inner is str else _plain(inner, item) for item in items]
    if origin is dict and isinstance(value, str | list | tuple):
        rows = [str(row) for row in ([value] if isinstance(value, str) else value)]
        pairs = [pair.partition("=") for row in rows for pair in ([row] if inner is Any else _words(row))]
        return {key.strip(): _plain(inner, text.strip()) for key, _, text in pairs}
    if kind is str and isinstance(value, list | tuple) and len(value) == 2:  # a span, such as (2000, 8000)
        return ":".join(map(str, value))
    if origin is dict and inner is str and isinstance(value, dict):
        return {key: _plain(str, item) for key, item in value.items()}
    if kind in (int, float) and isinstance(value, str):
        try:
            return kind(value)
        except ValueError:
            return value
    return float(value) if isinstance(value, numbers.Real) and not isinstance(value, int) else value


def _lines(value: Any) -> Any:
    return value.splitlines() if isinstance(value, str) else value


def _words(text: str) -> list[str]:
    return [] if text.strip().lower() == "none" else [word.strip() for word in text.split(",") if word.strip()]


def _curve_point(item: Any) -> Any:
    """Return a point of a curve as text.

    Curves are stored as text, but a script may give numbers or (seconds, value) pairs.
    """
    if isinstance(item, list | tuple):
        return ":".join(map(str, item))
    return str(item) if isinstance(item, numbers.Real) else item
