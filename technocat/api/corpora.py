"""`load_corpus`."""

from __future__ import annotations

import os

from technocat.corpus.analyse import Progress, no_progress
from technocat.corpus.cluster import on_cluster
from technocat.corpus.default import default_corpus
from technocat.corpus.library import Corpus
from technocat.corpus.scan import scan_corpus
from technocat.files.ensembles import EnsembleSource, load_ensemble
from technocat.pipeline.palettes import DEFAULT_ENSEMBLE


def load_corpus(
    *paths: str | os.PathLike[str],
    ensemble: EnsembleSource | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Corpus:
    """Scan sample libraries. Without paths, the default SoundFont's sounds for `ensemble`.

    `scheduler` is the address of a Dask cluster to analyse them on.
    """
    with on_cluster(scheduler):
        if paths:
            return scan_corpus(paths, ensemble=load_ensemble(ensemble) if ensemble else None, progress=progress)
        return default_corpus(load_ensemble(ensemble or DEFAULT_ENSEMBLE), progress=progress)
