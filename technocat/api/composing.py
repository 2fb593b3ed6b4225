"""`compose`: from a recording to a piece."""

from __future__ import annotations

from dataclasses import fields, replace
from typing import Any

from technocat.api.options import input_paths, read_options
from technocat.api.pieces import Piece, live_piece
from technocat.corpus.analyse import Progress, no_progress
from technocat.files.ensembles import EnsembleSource
from technocat.model.audio import Audio
from technocat.pipeline.excerpt import Recording, excerpt
from technocat.pipeline.palettes import CorpusSource, gather_palette
from technocat.pipeline.stages import Stages
from technocat.pipeline.versions import choose_versions
from technocat.pipeline.way_through import prepare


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
    stages = Stages(**{stage.name: options.pop(stage.name) for stage in fields(Stages) if stage.name in options})
    inputs = input_paths(target, ensemble, options.get("onsets"), options.get("beats"))
    settings, own_descriptors = read_options("score", options)
    progress("Reading", 0, 1)
    audio = excerpt(target, settings)
    palette = gather_palette(ensemble, corpus, paper=settings.preset == "paper", progress=progress)
    prepared = prepare(audio, palette, settings, stages, own_descriptors, spend_audio=True, progress=progress)
    return [
        replace(
            live_piece(version, prepared),
            ensemble_from_corpus=ensemble is None and bool(palette.corpus.paths),
            target_path=None if isinstance(target, Audio) else str(inputs[0]),
            _inputs=inputs + input_paths(palette.corpus),
        )
        for version in choose_versions(prepared, count, stages)
    ]
