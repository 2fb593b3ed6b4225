"""A piece's sources as a composer reads of them: what each is, and who plays it."""

from __future__ import annotations

from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from statistics import median

from technocat.model.audio import Audio
from technocat.model.ensemble import ORDINARY, Ensemble
from technocat.model.piece import Event, PieceData
from technocat.model.scene import HeardKind, SceneSource, sources_for
from technocat.model.segment import Segment, Shape
from technocat.model.times import clock_text

_REGISTERS, _REGISTER_EDGES_HZ = ("very low", "low", "mid-range", "high", "very high"), (130, 400, 1500, 5000)
_BROAD_OCTAVES = 4.0
_NOUNS = {
    "stroke": ("stroke", "strokes"),
    "note": ("note", "notes"),
    "call": ("call", "calls"),
    "resonance": ("ringing sound", "ringing sounds"),
    "wash": ("swell of noise", "swells of noise"),
}
_NAMED_SHARE = 0.1  # of a source's notes, for an instrument to be named as playing it
_MOST_NAMED = 4


@dataclass(frozen=True)
class SoundSource:
    """The sounds of a recording that a listener would call the same thing.

    Attributes
    ----------
    name : str
        A letter. A is the most salient.
    count : int
        How often it is heard.
    first_s : float, in seconds
    shape : "stroke", "note", "call", "resonance" or "wash"
        That of most of its sounds.
    register : str
        From "very low" to "very high", or "broad".
    typical_s : two floats, in seconds
        Where a typical one of its sounds begins and ends.
    played_by : tuple of str
        In a piece, the instruments that play most of its notes.
    sound : Audio, optional
        From `technocat.sources`, some of its sounds without the other sources, from that typical one on.
    kind : "strokes", "calls", "resonances", "wash", "speech" or "music"
        What it is heard as, which the `shape` option corrects.
    label : str, optional
        The composer's name for it, which serves wherever its letter does.
    stem : Audio, optional
        From `technocat.sources`, all of it without the other sources, as long as the recording.
    description : str

    Examples
    --------
    >>> technocat.SoundSource("A", 6, 1.2, "call", "high", (4.0, 4.3)).description
    '6 high calls, from 0:01'
    """

    name: str
    count: int
    first_s: float
    shape: Shape
    register: str
    typical_s: tuple[float, float]
    played_by: tuple[str, ...] = ()
    sound: Audio | None = field(default=None, compare=False, repr=False)
    kind: HeardKind | None = None
    label: str | None = None
    _stem: Callable[[], Audio] | None = field(default=None, compare=False, repr=False)

    @property
    def stem(self) -> Audio | None:
        return self._stem() if self._stem else None

    @property
    def heading(self) -> str:
        """Its letter, with its label if it has one."""
        return f"{self.name} ({self.label})" if self.label else self.name

    @property
    def description(self) -> str:
        noun, when = _NOUNS[self.shape][self.count > 1], "from" if self.count > 1 else "at"
        if self.kind == "speech":
            return f"speech of {self.count} syllable{'s' * (self.count > 1)}, {when} {clock_text(self.first_s)}"
        if self.kind == "wash" and self.shape == "stroke":
            return f"a wash with {self.count} {self.register} {noun} in it, {when} {clock_text(self.first_s)}"
        if self.kind == "music":
            return f"music of {self.count} {self.register} {noun}, {when} {clock_text(self.first_s)}"
        return f"{self.count} {self.register} {noun}, {when} {clock_text(self.first_s)}"


def sources_in(segments: Sequence[Segment], scene: Sequence[SceneSource]) -> list[SoundSource]:
    """Return the sources in the order of their letters."""
    sounds: dict[str, list[Segment]] = defaultdict(list)
    for segment in segments:
        if segment.source and segment.shape:
            sounds[segment.source].append(segment)
    known = [source for source in sources_for(segments, scene) if source.letter in sounds]
    for letter in (source.letter for source in known if source.kind == "speech"):  # a consonant is no syllable
        sounds[letter] = [sound for sound in sounds[letter] if sound.shape == "call"] or sounds[letter]
    return [replace(_source(one.letter, sounds[one.letter]), kind=one.kind, label=one.label) for one in known]


def _source(name: str, sounds: list[Segment]) -> SoundSource:
    shapes = Counter[Shape]()
    for sound in sounds:
        shapes[sound.shape or "stroke"] += round(100 * sound.salience) + 1
    ((shape, _),) = shapes.most_common(1)
    louder = sorted((sound for sound in sounds if sound.shape == shape), key=lambda sound: -sound.salience)
    louder = sorted(louder[: len(louder) // 2 + 1], key=lambda sound: sound.heard_s or 0)
    typical = louder[len(louder) // 2]
    low_hz, high_hz = (median((sound.band_hz or (1, 1))[edge] for sound in louder) for edge in (0, 1))
    register = _REGISTERS[bisect(_REGISTER_EDGES_HZ, (low_hz * high_hz) ** 0.5)]
    if shape in ("stroke", "wash") and high_hz > low_hz * 2**_BROAD_OCTAVES:
        register = "broad"
    span_s = typical.onset_s, round(typical.onset_s + (typical.heard_s or typical.end_s - typical.onset_s), 4)
    return SoundSource(name, len(sounds), sounds[0].onset_s, shape, register, span_s)


def events_by_source(piece: PieceData) -> dict[str, list[Event]]:
    found = defaultdict(list)
    for event in piece.events:
        is_heard = not (event.muted or event.tied)
        if is_heard and event.segment is not None and event.segment < len(piece.segments):
            found[piece.segments[event.segment].source or ""].append(event)
    return found


def players_in_words(events: Sequence[Event], ensemble: Ensemble) -> tuple[str, ...]:
    """Return the instruments that play most of these events, the busiest first."""
    names = {}
    for player in ensemble.players:
        for instrument in player.instruments:
            is_alone = player.pitched and len(player.instruments) == 1
            for technique in instrument.techniques:
                way = "" if technique.name == ORDINARY else f" ({technique.name.replace('-', ' ')})"
                names[technique.key] = (player.name if is_alone else instrument.name) + way
    counts = Counter(names[event.key] for event in events).most_common(_MOST_NAMED)
    return tuple(name for name, count in counts if count >= _NAMED_SHARE * len(events) or name == counts[0][0])


def is_cast(piece: PieceData) -> bool:
    """Whether its sources were given players. They are not where drums were named or fragments picked."""
    match = piece.settings.match or ("nearest" if piece.settings.preset else piece.ensemble.match)
    return piece.kind == "score" and match == "sound"


def cast_of(piece: PieceData) -> tuple[SoundSource, ...]:
    """Return the sources with their players."""
    if not is_cast(piece):
        return ()
    events = events_by_source(piece)
    return tuple(
        replace(source, played_by=players_in_words(events.get(source.name, ()), piece.ensemble))
        for source in sources_in(piece.segments, piece.scene)
    )


def cast_in_words(piece: PieceData) -> tuple[str, ...]:
    """Return a line for each source. Music alone needs none, unless the composer has cast or named it."""
    sources = cast_of(piece)
    if all(source.kind == "music" and not source.label for source in sources) and not piece.settings.cast:
        return ()
    return tuple(
        f"{source.heading}, {source.description}: {', '.join(source.played_by) or 'not played'}" for source in sources
    )
