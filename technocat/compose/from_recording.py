"""`compose`: from a recording to a piece."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from technocat.analysis.spectrogram import RATE_HZ
from technocat.analysis.target import Target, levelled
from technocat.audio import Audio, Floats, read_audio
from technocat.compose import stages
from technocat.compose.forces import CorpusSource, gather_forces
from technocat.compose.results import Piece
from technocat.corpus.analyse import Progress, no_progress
from technocat.corpus.palette import Palette
from technocat.corpus.redescribe import redescribed
from technocat.ensemble import Ensemble
from technocat.errors import AudioError, SettingsError
from technocat.label_files import with_label_files
from technocat.piece import Event, Pulse, Segment
from technocat.rhythm.timeline import lay_timeline, onset_weights
from technocat.selection.fragments import FragmentSpace
from technocat.selection.request import Grid, Request
from technocat.settings import Settings


def compose(
    target: str | os.PathLike[str] | Audio,
    *,
    ensemble: str | os.PathLike[str] | Ensemble | None = None,
    corpus: CorpusSource = None,
    segment: Callable[[Audio, Settings], Iterable[Segment]] = stages.segment,
    describe: Callable[[Audio, Sequence[Segment], Settings], Floats] = stages.describe,
    quantize: Callable[[Sequence[Segment], Settings], Pulse] = stages.quantize,
    select: Callable[[Request], Iterable[Event]] = stages.select,
    progress: Progress = no_progress,
    **options: Any,
) -> Piece:
    """Choose what an ensemble should play to sound like `target`.

    `ensemble` is a name, a TOML file or a list of instruments; without one it is "percussion", or with a `corpus`,
    one made from that corpus. `options` are the fields of `Settings`, named as on the command line.
    """
    named = (target, ensemble, options.get("onsets"), options.get("beats"))
    inputs = tuple(Path(name).absolute() for name in named if isinstance(name, str | os.PathLike))
    settings = Settings().changed(**with_label_files(options))
    progress("Reading", 0, 1)
    audio = _excerpt(target, settings)
    palette = gather_forces(ensemble, corpus, paper=settings.preset == "paper", progress=progress)
    progress("Listening", 0, 1)
    audio = levelled(audio, palette.loudest_db)
    segments = tuple(sorted(segment(audio, settings), key=lambda one: one.onset_s))
    if not segments:
        raise SettingsError(f"{audio.name}: the segment stage found nothing")
    analysed = Target(audio, segments, describe(audio, segments, settings))
    if describe is not stages.describe:
        described = redescribed(palette.corpus, lambda sound, one: describe(sound, [one], settings)[0])
        palette = Palette(described, palette.ensemble)
    pulse = quantize(segments, settings)
    duration_s = round(audio.duration_s, 4)
    request = Request(analysed, palette, _grid(pulse, segments, duration_s, settings), settings, progress)
    events = tuple(select(request))
    return Piece(
        target_name=audio.name,
        duration_s=duration_s,
        settings=settings,
        ensemble=palette.ensemble,
        pulse=pulse,
        events=events,
        segments=segments,
        matches=FragmentSpace(analysed, palette).matches(
            settings.start, None if request.match == "nearest" else events
        ),
        corpus_paths=palette.corpus.paths,
        corpus_sounds=tuple(sound.id for sound in palette.corpus) if palette.corpus.filtered else None,
        ensemble_from_corpus=ensemble is None and corpus is not None and bool(palette.corpus.paths),
        _corpus=palette.corpus,
        _inputs=inputs + tuple({sound.source.path for sound in palette.corpus if sound.source.path.suffix == ".wav"}),
    )


def _excerpt(target: str | os.PathLike[str] | Audio, settings: Settings) -> Audio:
    if not isinstance(target, Audio):
        return read_audio(target, rate_hz=RATE_HZ, start_s=settings.start, end_s=settings.end)
    first, last = (None if s is None else round(s * target.rate_hz) for s in (settings.start, settings.end))
    samples = np.asarray(target.samples, np.float32)[first:last]
    if samples.ndim != 1 or not np.isfinite(samples).all() or not len(samples) or not np.ptp(samples):
        raise AudioError(f"{target.name}: the samples must be one channel of finite numbers, and not silent")
    return Audio(samples - samples.mean(), target.rate_hz, target.name, target.file_rate_hz).resampled(RATE_HZ)


def _grid(pulse: Pulse, segments: Sequence[Segment], duration_s: float, settings: Settings) -> Grid:
    onsets = onset_weights(segments, pulse_found=pulse.found)
    timeline = lay_timeline(pulse, onsets, duration_s, complexity=settings.complexity, tuplets=settings.tuplets)
    slots = tuple(timeline.onset_slots[one.onset_s] for one in segments)
    return Grid(timeline.times_s, timeline.beat_slots, slots, pulse.found)
