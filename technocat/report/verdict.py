"""The verdict on a preview, which the summary, the report and the studio all give.

Each respect of `likeness.py` is turned into a mark from 0 to 5, and counts as far as the recording has that thing:
quick detail where there are quick changes, slides where calls or speech move, partials where it is tonal, and false
tone where it is noise. The lowest mark decides the words, so that one good figure cannot hide a bad one. Each source is
marked in the same way, at the times and in the bands of its own objects. The marks' edges are set by judgement.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from technocat.analysis.analysis import Analysis
from technocat.model.audio import Audio
from technocat.model.cores import side_by_side
from technocat.model.piece import PieceData
from technocat.model.scene import letter_of
from technocat.model.segment import Segment
from technocat.model.sources import SoundSource, cast_of, is_cast
from technocat.report.advice import Fault, suggested_option
from technocat.report.likeness import Comparison, Traits, likeness, traits_of

JUDGED_S = 300.0  # of a longer recording, only the beginning is compared
_GRADES = ("hardly", "loosely", "in outline", "closely", "very closely")  # for marks from 0, 1, 2, 3 and 4
_LOOSELY, _IN_OUTLINE, _CLOSELY, _FULL = 1, 2, 3, 5
# The figures that get the marks 0 to 5.
_EDGES: dict[Fault, tuple[float, ...]] = {
    "follow": (0, 0.25, 0.45, 0.65, 0.8, 1),
    "detail": (0, 0.15, 0.35, 0.6, 0.78, 1),
    "slides": (-0.1, 0.05, 0.2, 0.45, 0.65, 1),
    "partials": (0, 0.25, 0.45, 0.65, 0.8, 1),
    "false tone": (0.6, 0.45, 0.3, 0.18, 0.1, 0),
    "body": (0.4, 0.6, 0.75, 0.88, 0.95, 1),
}
# From where each begins to count, to where it counts in full.
_QUICKNESS, _TONE, _TRAVEL_SEMITONES, _SALIENCE = (0.08, 0.18), (0.2, 0.33), (0.7, 2.0), (0.0, 0.5)
_NOISE_TONE, _STEADY_CHANGE = (0.4, 0.25), (0.22, 0.14)
_OWN_ENVELOPES = 0.25  # of what transcribed notes lack in follow, that is forgiven
_SHOWN_FROM = 0.3  # a figure that counts for less is not printed
_FIGURE_NAMES: dict[Fault, str] = {
    "detail": "quick detail",
    "slides": "slides",
    "partials": "pitches",
    "body": "steady sound",
}
_FAULTS: dict[Fault, str] = {
    "follow": "it does not rise and fall as in the recording",
    "detail": "its quick detail is blurred",
    "slides": "its slides are not followed",
    "partials": "its pitches are missed",
    "false tone": "its noise is played as pitches",
    "body": "its steady sound is not held",
    "silence": "nobody plays it",
}


@dataclass(frozen=True)
class Verdict:
    """`worst` is the heading of the source that is worst served. There is no `fault` if all is well."""

    grade: str
    figures: dict[Fault, float]
    is_too_pitched: bool = False
    worst: str | None = None
    fault: Fault | None = None
    option: str | None = None

    def lines(self, subject: str = "it") -> list[str]:
        others = [f"{self.figures[key]:.2f} for {name}" for key, name in _FIGURE_NAMES.items() if key in self.figures]
        listed = " and ".join(filter(None, [", ".join(others[:-1]), *others[-1:]]))
        figures = f"{self.figures['follow']:.2f}, " + (f"with {listed}, " if listed else "") + "where a copy has 1"
        lines = [f"{subject} follows what happens in the recording {self.grade} ({figures})"]
        if self.is_too_pitched and self.fault != "false tone":
            lines[0] += ", and gives pitches to noise"
        if self.fault:
            advice = f"; try {self.option}" if self.option else ""
            lines.append(f"{self.worst} is served worst: {_FAULTS[self.fault]}{advice}")
        elif self.worst:
            lines.append(f"{self.worst} is served worst, but still closely")
        return lines

    def sentences(self) -> str:
        """For a page. No full stop follows an option, as it would be copied with it."""
        return ". ".join(line[0].upper() + line[1:] for line in self.lines("the preview")) + "." * (not self.option)


@dataclass(frozen=True)
class _Marking:
    source: SoundSource | None
    measured: Comparison
    counts: dict[Fault, float]  # from 0 to 1
    importance: float = 1.0

    @property
    def heading(self) -> str:
        return self.source.heading if self.source else "the background"

    @property
    def figures(self) -> dict[Fault, float]:
        return {fault: getattr(self.measured, fault.replace(" ", "_")) or 0.0 for fault in self.counts}

    @property
    def marks(self) -> dict[Fault, float]:
        if self.source and not self.source.played_by:
            return {"silence": 0.0}
        marks = {}
        for fault, figure in self.figures.items():
            marks[fault] = _FULL - self.counts[fault] * _FULL * (1 - _ramp(figure, _EDGES[fault]))
        if self.counts["body"] > _SHOWN_FROM:  # hardly anything happens, so there is little to follow
            marks["follow"] = max(marks["follow"], _IN_OUTLINE)
        return marks

    @property
    def mark(self) -> float:
        return min(self.marks.values())

    @property
    def faults(self) -> list[Fault]:
        """The worst first."""
        marks = self.marks
        return sorted((fault for fault in marks if marks[fault] < _CLOSELY), key=marks.__getitem__)


def verdict_on(piece: PieceData, target: Analysis, preview: Audio) -> Verdict:
    length_s = min(target.audio.duration_s, JUDGED_S)
    objects = [segment for segment in piece.segments if segment.source and segment.onset_s < length_s]
    with_slides = _sliding(piece, objects) > 0
    wanted, played = side_by_side(
        lambda: traits_of(_beginning(target), length_s, with_slides=with_slides),
        lambda: traits_of(_beginning(Analysis(preview)), length_s, with_slides=with_slides),
    )
    measured = likeness(wanted, played)
    whole = _Marking(None, measured, _counts(piece, objects, measured))
    sources = _marked_sources(piece, objects, wanted, played, measured)
    sources.sort(key=lambda one: (_FULL - one.mark) * one.importance, reverse=True)
    figures = {fault: max(figure, 0) for fault, figure in whole.figures.items() if whole.counts[fault] > _SHOWN_FROM}
    verdict = Verdict(_grade(whole, sources), figures, is_too_pitched="false tone" in whole.faults)
    return _with_blame(verdict, piece, whole, sources) if is_cast(piece) else verdict


def _grade(whole: _Marking, sources: Sequence[_Marking]) -> str:
    """What follows the recording at all follows it loosely, and nothing is close while a main source is lost."""
    mark = min(whole.marks["follow"], max(whole.mark, _LOOSELY))
    is_one_lost = any(one.importance == 1 and one.mark < _IN_OUTLINE for one in sources)
    return _GRADES[min(int(mark), _IN_OUTLINE if is_one_lost else len(_GRADES) - 1)]


def _with_blame(verdict: Verdict, piece: PieceData, whole: _Marking, sources: Sequence[_Marking]) -> Verdict:
    """`sources` come worst first. A fault that none of them has is the bed's."""
    blamed = next((one for one in sources if one.faults), whole)
    if not blamed.faults:
        return replace(verdict, worst=sources[0].heading if len(sources) > 1 else None)
    if blamed is whole and len(sources) < len(cast_of(piece)):  # it lacks what the composer has left out
        return verdict
    fault, option = suggested_option(piece, blamed.source, blamed.faults, blamed.measured)
    is_only_music = bool(piece.scene) and all(source.kind == "music" for source in piece.scene)
    if is_only_music and not option:  # what remains is the difference between instruments
        return verdict
    return replace(verdict, worst=blamed.heading, fault=fault, option=option)


def _marked_sources(
    piece: PieceData, objects: Sequence[Segment], wanted: Traits, played: Traits, whole: Comparison
) -> list[_Marking]:
    """Those that the composer has left out are not marked."""
    sources = cast_of(piece)
    known = {name.casefold() for source in piece.scene for name in (source.letter, source.label) if name}
    cast = {word: who for word, who in (piece.settings.cast or {}).items() if word.strip().casefold() in known}
    left_out = {letter_of(word, piece.scene) for word, who in cast.items() if who.strip().lower() == "none"}
    markings = []
    for source in sources:
        own = [segment for segment in objects if segment.source == source.name]
        if own and source.name not in left_out:
            measured = likeness(wanted, played, own) if len(sources) > 1 else whole
            counts = _counts(piece, own, measured)
            if len(sources) > 1:  # another source may sound in its bands
                counts["partials"] *= source.kind not in ("strokes", "wash")
            importance = _ramp(max(segment.salience for segment in own), _SALIENCE)
            markings.append(_Marking(source, measured, counts, importance))
    return markings


def _counts(piece: PieceData, objects: Sequence[Segment], measured: Comparison) -> dict[Fault, float]:
    """Return how far each respect counts. Other instruments shape a note otherwise, and that is no fault."""
    notes = _share([one.is_note for one in objects], objects)
    return {
        "follow": 1 - _OWN_ENVELOPES * notes,
        "detail": _ramp(measured.quickness, _QUICKNESS) * (1 - notes),
        "slides": _sliding(piece, objects),
        "partials": _ramp(measured.tone, _TONE) * is_cast(piece),
        "false tone": _ramp(measured.tone, _NOISE_TONE),
        "body": _ramp(measured.change, _STEADY_CHANGE),
    }


def _sliding(piece: PieceData, objects: Sequence[Segment]) -> float:
    """Return from 0 to 1 how much of these objects is calls or speech whose pitch moves."""
    voiced = {source.letter for source in piece.scene if source.kind in ("calls", "speech")}
    travels = [float(np.ptp(one.contour)) if one.contour and one.source in voiced else 0.0 for one in objects]
    moving = _share([_ramp(travel, _TRAVEL_SEMITONES) for travel in travels], objects)
    return min(2 * moving, 1.0)


def _share(values: Sequence[float], objects: Sequence[Segment]) -> float:
    """Return the mean of a value for each object, by their salience."""
    saliences = [one.salience for one in objects]
    return float(np.average(values, weights=saliences)) if sum(saliences) else 0.0


def _ramp(value: float, edges: Sequence[float]) -> float:
    """Return 0 at the first of the edges and 1 at the last, in even steps. They may rise or fall."""
    direction = np.sign(edges[-1] - edges[0])
    return float(np.interp(direction * value, direction * np.array(edges), np.linspace(0, 1, len(edges))))


def _beginning(analysis: Analysis) -> Analysis:
    audio = analysis.audio
    if audio.duration_s <= JUDGED_S:
        return analysis
    return Analysis(Audio(audio.samples[: round(JUDGED_S * audio.rate_hz)], audio.rate_hz))
