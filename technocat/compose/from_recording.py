"""`compose`: from a recording to a piece."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from technocat.analysis.descriptors import PAPER_DESCRIPTORS, Descriptors, OwnDescriptor
from technocat.analysis.spectrogram import RATE_HZ
from technocat.analysis.target import Target, levelled
from technocat.audio import Audio, Floats, read_audio
from technocat.compose import stages
from technocat.compose.forces import CorpusSource, gather_forces
from technocat.compose.results import Piece
from technocat.corpus.analyse import Progress, no_progress
from technocat.corpus.library import Corpus
from technocat.corpus.palette import Palette
from technocat.corpus.redescribe import redescribed
from technocat.ensemble_file import EnsembleSource
from technocat.errors import AudioError, SettingsError, suggest, warn
from technocat.label_files import with_label_files
from technocat.piece import Event, Pulse, Segment
from technocat.rhythm.timeline import lay_timeline, onset_weights
from technocat.selection.canvas import distance_db
from technocat.selection.fragments import FragmentSpace
from technocat.selection.recognition import with_own_onsets
from technocat.selection.request import Grid, Request
from technocat.settings import PieceKind, Settings, options_of

Recording = str | os.PathLike[str] | Audio
_STAGES = ("segment", "describe", "quantize", "select")


def compose(
    target: Recording,
    *,
    ensemble: EnsembleSource | None = None,
    corpus: CorpusSource = None,
    progress: Progress = no_progress,
    **options: Any,
) -> Piece:
    """Choose what an ensemble should play to sound like `target`.

    `ensemble` is a name, a TOML file or a list of instruments; without one it is "percussion", or with a `corpus`,
    one made from that corpus. `options` are the fields of `Settings`, named as on the command line, and any of the
    stages `segment`, `describe`, `quantize` and `select`, each a function to use in place of technocat's own.
    """
    return alternatives(target, 1, ensemble=ensemble, corpus=corpus, progress=progress, **options)[0]


def alternatives(
    target: Recording,
    count: int,
    *,
    ensemble: EnsembleSource | None = None,
    corpus: CorpusSource = None,
    progress: Progress = no_progress,
    **options: Any,
) -> list[Piece]:
    """Up to `count` different versions, the closest first. Each avoids, stroke by stroke, what led in the others."""
    replaced = {name: options.pop(name) for name in _STAGES if name in options}
    inputs = input_paths(target, ensemble, options.get("onsets"), options.get("beats"))
    settings, own = read_options("score", options)
    progress("Reading", 0, 1)
    session = Session(
        excerpt(target, settings), ensemble, corpus, settings, own, spend_audio=True, progress=progress, **replaced
    )
    pieces: list[Piece] = []
    for _ in range(count):
        piece = session.version(pieces)
        if any(piece.events == other.events for other in pieces):
            warn(f"the ensemble allows only {len(pieces)} different versions")
            break
        pieces.append(
            replace(
                piece,
                target_path=None if isinstance(target, Audio) else str(inputs[0]),
                _inputs=inputs + input_paths(session.palette.corpus),
            )
        )
    return sorted(pieces, key=session.distance) if count > 1 and not session.palette.ensemble.pitched else pieces


def read_options(kind: PieceKind, options: Mapping[str, Any]) -> tuple[Settings, dict[str, OwnDescriptor]]:
    """The settings, and the composer's own functions among the descriptors, by name."""
    for name in options:
        if name not in options_of(kind):
            raise SettingsError(f"a {kind} has no option '{name}'; {suggest(name, options_of(kind))}")
    options, own = with_label_files(dict(options)), {}
    if isinstance(options.get("descriptors"), list | tuple):
        own = {getattr(one, "__name__", "own"): one for one in options["descriptors"] if callable(one)}
        if len(own) < sum(map(callable, options["descriptors"])):
            raise SettingsError("descriptors: two functions have the same name")
        options["descriptors"] = [
            getattr(one, "__name__", "own") if callable(one) else one for one in options["descriptors"]
        ]
    return Settings().changed(**options), own


def input_paths(*inputs: object) -> tuple[Path, ...]:
    """The files among a run's inputs that an output could be mistaken for."""
    named = [Path(one).absolute() for one in inputs if isinstance(one, str | os.PathLike)]
    sounds = {sound.source.path for one in inputs if isinstance(one, Corpus) for sound in one}
    return (*named, *sorted(path for path in sounds if path.stem.lower() in ("preview", "mosaic", "loop", "texture")))


def excerpt(target: Recording, settings: Settings) -> Audio:
    if not isinstance(target, Audio):
        return read_audio(target, rate_hz=RATE_HZ, start_s=settings.start, end_s=settings.end)
    first, last = (None if s is None else round(s * target.rate_hz) for s in (settings.start, settings.end))
    samples = np.asarray(target.samples, np.float32)[first:last]
    if samples.ndim != 1 or not np.isfinite(samples).all() or not len(samples) or not np.ptp(samples):
        raise AudioError(f"{target.name}: the samples must be one channel of finite numbers, and not silent")
    return Audio(samples - samples.mean(), target.rate_hz, target.name, target.file_rate_hz).resampled(RATE_HZ)


class Session:
    """One target, analysed for one ensemble, from which any number of versions can be made.

    With `spend_audio` the samples are changed in place, as a copy of an hour is half a gigabyte.
    """

    def __init__(
        self,
        audio: Audio,
        ensemble: EnsembleSource | None,
        corpus: CorpusSource,
        settings: Settings,
        own: Mapping[str, OwnDescriptor] | None = None,
        *,
        spend_audio: bool = False,
        progress: Progress = no_progress,
        segment: Callable[[Audio, Settings], Iterable[Segment]] = stages.segment,
        describe: Callable[[Audio, Sequence[Segment], Settings], Floats] = stages.describe,
        quantize: Callable[[Sequence[Segment], Settings], Pulse] = stages.quantize,
        select: Callable[[Request], Iterable[Event]] = stages.select,
    ) -> None:
        self.settings, self.progress, self.select = settings, progress, select
        self.descriptors: Descriptors | None = Descriptors(stages.descriptor_names(settings), own or {})
        self.palette = gather_forces(ensemble, corpus, paper=settings.preset == "paper", progress=progress)
        self._ensemble_from_corpus = ensemble is None and bool(self.palette.corpus.paths)
        if settings.microtones and not any(one.microtones and one.pitches for one in self.palette.techniques):
            warn(f"no instrument of '{self.palette.ensemble.name}' has quarter-tones, so microtones changes nothing")
        progress("Listening", 0, 1)
        audio = levelled(audio.resampled(RATE_HZ), self.palette.loudest_db, in_place=spend_audio)
        by_notes = self.palette.ensemble.pitched and settings.segmentation is None and settings.onsets is None
        segments = tuple(
            sorted(
                segment(audio, replace(settings, segmentation="notes") if by_notes else settings),
                key=lambda one: one.onset_s,
            )
        )
        if not segments:
            raise SettingsError(f"{audio.name}: the segment stage found nothing")
        if by_notes and segment is stages.segment and len(self.palette.ensemble.players) > 1:
            segments = with_own_onsets(audio, segments, self.palette)
        if describe is not stages.describe:
            if self.descriptors.names != PAPER_DESCRIPTORS or settings.expand:
                raise SettingsError("a describe stage of your own takes the place of descriptors, weights and expand")
            described = redescribed(self.palette.corpus, lambda sound, one: describe(sound, [one], settings)[0])
            self.palette = Palette(described, self.palette.ensemble)
        described_by = (
            stages.describe(audio, segments, settings, own)
            if describe is stages.describe
            else describe(audio, segments, settings)
        )
        if self.descriptors.names == PAPER_DESCRIPTORS and not settings.expand and not own:
            self.descriptors = None  # every sound has these in the store already
        self.target = Target(audio, segments, described_by)
        self.pulse = quantize(segments, settings)
        self.duration_s = round(audio.duration_s, 4)

    def request(self, earlier: Sequence[Piece] = ()) -> Request:
        settings, segments = self.settings, self.target.segments
        onsets = onset_weights(segments, pulse_found=self.pulse.found)
        timeline = lay_timeline(
            self.pulse, onsets, self.duration_s, complexity=settings.complexity, tuplets=settings.tuplets
        )
        slots = tuple(timeline.onset_slots[one.onset_s] for one in segments)
        grid = Grid(timeline.times_s, timeline.beat_slots, slots, self.pulse.found)
        space = FragmentSpace(self.target, self.palette, settings, self.descriptors, earlier, self.progress)
        return Request(self.target, self.palette, grid, settings, space, tuple(earlier), self.progress)

    def version(self, earlier: Sequence[Piece] = ()) -> Piece:
        request, corpus = self.request(earlier), self.palette.corpus
        events = tuple(self.select(request))
        picked = request.match == "nearest" or bool(self.settings.steered_by)
        return Piece(
            target_name=self.target.audio.name,
            duration_s=self.duration_s,
            settings=self.settings,
            ensemble=self.palette.ensemble,
            pulse=self.pulse,
            events=events,
            segments=self.target.segments,
            matches=request.space.matches(None if picked else events),
            corpus_paths=corpus.paths,
            corpus_sounds=tuple(sound.id for sound in corpus) if corpus.filtered else None,
            ensemble_from_corpus=self._ensemble_from_corpus,
            _corpus=corpus,
            _audio=self.target.audio,
        )

    def distance(self, piece: Piece) -> float:
        """By the measure that the piece was matched by."""
        request = self.request()
        if request.match == "nearest":
            return float(np.mean([match.distance for match in piece.matches]))
        return distance_db(request, piece.events)
