"""The one option that is most likely to help a source that is badly served.

Who plays matters far more than any number does, so the players come first: a better one of the ensemble, or else one
more. Only then comes an option that changes how the same players follow it. Nothing is suggested that the composer has
already decided: a source that they have cast, an instrument that they have left out, or a number that they have set.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from statistics import median
from typing import Literal

from technocat.errors import TechnocatError
from technocat.files.ensembles import load_ensemble, shipped_ensembles, shipped_instruments
from technocat.files.text import read_toml
from technocat.model.ensemble import ORDINARY, Ensemble, Technique
from technocat.model.piece import Event, PieceData
from technocat.model.segment import Segment
from technocat.model.settings import Settings
from technocat.model.sources import SoundSource, events_by_source
from technocat.playing.idiom import is_harmonic
from technocat.report.likeness import Comparison
from technocat.report.silence import allowed_techniques

Fault = Literal["follow", "detail", "slides", "partials", "false tone", "body", "silence"]
_WIDE_SLIDE = 6  # semitones; less is a bend
_OUT_OF_REACH = 4  # semitones past the end of a range
_MOSTLY = 0.75
_QUICK_WASH = 0.25  # the quickness from which a wash is rather strokes
_SLIDERS = ("violin", "cello", "double-bass")
_DRUMS = "solo-percussion"
_RAISED = {"density": 0.8, "complexity": 0.9, "sensitivity": 0.8, "background": 0.9}


@dataclass(frozen=True)
class _Case:
    piece: PieceData
    source: SoundSource | None
    measured: Comparison

    @cached_property
    def objects(self) -> dict[int, Segment]:
        letter = self.source and self.source.name
        return {n: one for n, one in enumerate(self.piece.segments) if letter and one.source == letter and one.shape}

    @cached_property
    def events(self) -> list[Event]:
        return events_by_source(self.piece).get(self.source.name, []) if self.source else list(self.piece.events)

    @cached_property
    def leader(self) -> Technique | None:
        """The technique that plays the most of its objects."""
        counts = Counter(key for key, _ in dict.fromkeys((event.key, event.segment) for event in self.events))
        return self.piece.ensemble.techniques[counts.most_common(1)[0][0]] if counts else None

    @cached_property
    def pitch(self) -> float | None:
        pitches = [one.pitch for one in self.objects.values() if one.pitch is not None]
        return median(pitches) if pitches else None

    @cached_property
    def allowed(self) -> list[Technique]:
        return [technique for technique in allowed_techniques(self.piece) if technique.name == ORDINARY]

    @property
    def kind(self) -> str | None:
        return self.source.kind if self.source else None

    @property
    def played_share(self) -> float:
        """Of its objects, by their salience."""
        played = {event.segment for event in self.events}
        total = sum(one.salience for one in self.objects.values())
        return sum(one.salience for n, one in self.objects.items() if n in played) / total if total else 1.0


def suggested_option(
    piece: PieceData, source: SoundSource | None, faults: Sequence[Fault], measured: Comparison
) -> tuple[Fault, str | None]:
    """Return a fault and the option for it, as it is typed. `faults` come worst first, and `source` may be the bed."""
    case = _Case(piece, source, measured)
    for remedies in (_for_music,) if case.kind == "music" else (_other_players, _other_numbers):
        for fault in faults:
            if option := next(filter(None, remedies(case, fault)), None):
                return fault, option
    return faults[0], None


def _for_music(case: _Case, fault: Fault) -> Iterator[str | None]:
    """Music is transcribed, and no number brings it nearer. It can only lack hands for its notes."""
    has_notes = sum(one.is_note for one in case.objects.values()) > len(case.objects) / 2
    has_chords = any(map(_has_chords, case.piece.ensemble.techniques.values()))
    lacks_hands = case.played_share < _MOSTLY or not case.piece.ensemble.pitched
    if has_notes and lacks_hands and not has_chords and fault in ("partials", "follow", "silence"):
        yield _with_another(case, "piano")


def _other_players(case: _Case, fault: Fault) -> Iterator[str | None]:
    """Slides need a string or a voice, partials a piano, and noise and consonants a percussionist."""
    leader, every = case.leader, case.piece.ensemble.techniques.values()
    is_voiced, rings = case.kind in ("calls", "speech"), case.kind == "resonances"
    is_pitched, has_drums = bool(leader and leader.pitches), not all(technique.pitches for technique in every)
    lacks_pitches = fault in ("partials", "silence") and not is_pitched
    lacks_slides = fault == "slides" and not (leader and _slides(leader))
    dies_away = fault in ("follow", "detail") and is_pitched and not (leader and leader.sustains)
    if is_voiced and (lacks_pitches or lacks_slides or dies_away):
        yield _someone_who(case, _slides, _SLIDERS)
    elif (fault == "false tone" and is_pitched) or (fault == "silence" and not rings):
        if not has_drums:
            yield _with_another(case, _DRUMS)
        elif not all(technique.pitches for technique in case.allowed):
            yield _cast(case, "percussion")
    elif lacks_pitches:
        yield _someone_who(case, _has_chords, ["piano"])
    if is_voiced and is_pitched and min(_distance(case, one) for one in every if one.pitches) > _OUT_OF_REACH:
        yield _newcomer(case, ["piccolo", *_SLIDERS])
    if fault in ("follow", "detail"):
        if rings and not any(map(_has_chords, every)):
            yield _with_another(case, "piano")
        elif case.kind in ("speech", "strokes", "wash") and not has_drums:
            yield _with_another(case, _DRUMS)


def _other_numbers(case: _Case, fault: Fault) -> Iterator[str | None]:
    settings, techniques = case.piece.settings, case.piece.ensemble.techniques
    has_quarter_tones = any(techniques[event.key].microtones for event in case.events)
    if fault == "body" or (fault == "follow" and not case.source):
        yield _raised(case, "background")
    if fault in ("slides", "partials") and has_quarter_tones and not (settings.microtones or settings.pitches):
        yield "--microtones"
    if fault == "detail" and case.source and case.kind == "wash" and case.measured.quickness > _QUICK_WASH:
        yield None if settings.shape else f"--shape {case.source.name}=strokes"
    if case.played_share < _MOSTLY or fault == "partials":
        yield _raised(case, "density")
    if fault == "detail" and case.kind in ("wash", "resonances"):
        yield _raised(case, "sensitivity")
    if fault in ("follow", "detail", "slides"):
        yield _raised(case, "complexity")
    yield _raised(case, "density")


def _slides(technique: Technique) -> bool:
    return technique.sustains and technique.glissando >= _WIDE_SLIDE and not is_harmonic(technique)


def _has_chords(technique: Technique) -> bool:
    return technique.staves > 1


def _distance(case: _Case, technique: Technique) -> float:
    """In semitones, from the source's pitch to the technique's range."""
    if case.pitch is None:
        return 0.0
    return max(technique.pitches[0] - case.pitch, case.pitch - technique.pitches[-1], 0)


def _strain(case: _Case, technique: Technique) -> tuple[float, float]:
    """It is least where the source lies in the middle of the range."""
    return _distance(case, technique), abs((case.pitch or 0) - median(technique.pitches))


def _someone_who(case: _Case, is_able: Callable[[Technique], bool], newcomers: Sequence[str]) -> str | None:
    """Cast the able player whose range suits best, or if the ensemble has none, add one of the `newcomers`."""
    if able := [technique for technique in case.allowed if is_able(technique)]:
        return _cast(case, min(able, key=partial(_strain, case)).instrument)
    return None if any(map(is_able, case.piece.ensemble.techniques.values())) else _newcomer(case, newcomers)


def _newcomer(case: _Case, names: Sequence[str]) -> str | None:
    best = min((shipped_instruments()[name].techniques[0] for name in names), key=partial(_strain, case))
    return None if best.key in case.piece.ensemble.techniques else _with_another(case, best.instrument)


def _cast(case: _Case, who: str) -> str | None:
    return None if not case.source or _is_cast_by_hand(case) else f"--cast {case.source.name}={who}"


def _is_cast_by_hand(case: _Case) -> bool:
    names = {name.casefold() for name in (case.source.name, case.source.label) if name} if case.source else set()
    return any(word.strip().casefold() in names for word in case.piece.settings.cast or ())


def _raised(case: _Case, name: str) -> str | None:
    settings = case.piece.settings
    is_set = getattr(settings, name) > getattr(Settings(), name) or getattr(settings, f"{name}_curve", None)
    return None if is_set else f"--{name} {_RAISED[name]}"


def _with_another(case: _Case, newcomer: str) -> str | None:
    """The composer's own samples may have no such instrument, and `only` would keep it silent."""
    if case.piece.corpus_paths or case.piece.settings.only or _is_cast_by_hand(case):
        return None
    typed = _as_typed(case.piece.ensemble)
    with suppress(TechnocatError):
        if typed and load_ensemble(f"{typed},{newcomer}"):
            return f"--ensemble {typed},{newcomer}"
    return None


def _as_typed(ensemble: Ensemble) -> str | None:
    """Return the list of shipped ensembles or instruments that gives these players, if there is one."""
    words = {read_toml(path)["name"]: word for word, path in shipped_ensembles().items()}
    words |= {instrument.name: word for word, instrument in shipped_instruments().items()}
    by_name = [words.get(name, "") for name in ensemble.name.split(", ")]
    by_player = [
        "+".join(instrument.techniques[0].samples or instrument.id for instrument in player.instruments)
        for player in ensemble.players
    ]
    for listed in (by_name, by_player):
        with suppress(TechnocatError):
            if all(listed) and len(load_ensemble(",".join(listed)).techniques) == len(ensemble.techniques):
                return ",".join(listed)
    return None
