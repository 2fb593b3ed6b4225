"""`compose`: from a recording to a piece."""

from __future__ import annotations

import os
from dataclasses import fields, replace
from typing import Any

from technocat.api.options import input_paths, lists_options, read_options
from technocat.api.pieces import Piece, live_piece
from technocat.corpus.analyse import Progress, no_progress
from technocat.files.ensembles import EnsembleSource
from technocat.model.settings import options_of
from technocat.pipeline.excerpt import Recording, excerpt
from technocat.pipeline.lettering import Context
from technocat.pipeline.palettes import CorpusSource, gather_palette
from technocat.pipeline.stages import Stages
from technocat.pipeline.way_through import audio_to_pieces


@lists_options(options_of("score"))
def compose(
    target: Recording,
    *,
    ensemble: EnsembleSource | None = None,
    corpus: CorpusSource = None,
    progress: Progress = no_progress,
    **options: Any,
) -> Piece:
    """Choose what an ensemble should play to sound like `target`.

    Parameters
    ----------
    target : path or Audio
        A recording or a video, or samples with their rate, also as the pair that librosa or soundfile returns.
    ensemble : str, path, list of str or Ensemble, optional
        A shipped ensemble such as "drumkit" or "string-quartet", a TOML file, or instruments with a player each.
        Without one it is "percussion", or with a `corpus`, one made from that corpus.
    corpus : path, list of paths or Corpus, optional
        The sample libraries to play from. Without one, the default SoundFont.
    progress : function, optional
        Called with the name of a step, the count done and the count in all.
    segment, describe, quantize, select : function, optional
        A stage to use in place of technocat's own of that name, whose help says what it is given and returns.
    **options
        Those below. Each may also be given as the command line's text, such as `weights="centroid=3,mfcc=1"`.
        `density`, `background` and `complexity` may be curves, such as `[0.2, 0.8]` or `"0:0.2,1:30:0.8"`.
        `onsets` and `beats` are times in the recording, or the path of a label file. `words` are a list of lines, or
        the path of a text file. `descriptors` may hold functions from an `Audio` to an array of shape (frames,) or
        (frames, columns). Unless it is steered otherwise, a match compares "mfcc" and "rms" under "joint" scaling,
        picks the "nearest", and breaks ties by the "join".

    {options}

    Returns
    -------
    Piece
        Events in seconds. Its `notate` gives the score, and its `write` the files.

    Raises
    ------
    TechnocatError
        If a file cannot be used, or an option is unknown, out of bounds or at odds with another.

    Examples
    --------
    >>> piece = technocat.compose("drums.wav", ensemble="drumkit", tempo=120, title="Study")
    >>> piece.events[0].onset_s < 0.05
    True
    >>> [path.name for path in piece.write("study", formats="musicxml")]
    ['score.musicxml']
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
    """Up to `count` different versions. Each casts the sources otherwise, or avoids the others' picks.

    The other arguments are those of `compose`. Percussion versions come closest first, pitched ones in the order in
    which they were chosen. If the ensemble allows fewer than `count`, a `TechnocatWarning` says so.

    Examples
    --------
    >>> first, second = technocat.alternatives("drums.wav", 2, corpus="samples", match="nearest")
    >>> first.events == second.events
    False
    """
    return composed(target, count, options | {"ensemble": ensemble, "corpus": corpus}, progress, with_mosaic=True)


def composed(
    target: Recording, count: int, options: dict[str, Any], progress: Progress, *, with_mosaic: bool
) -> list[Piece]:
    """Return the `alternatives`. The command line spares them the mosaic when it writes no file that shows it."""
    ensemble, corpus = options.pop("ensemble", None), options.pop("corpus", None)
    stages = Stages(**{stage.name: options.pop(stage.name) for stage in fields(Stages) if stage.name in options})
    inputs = input_paths(target, ensemble, *map(options.get, ("onsets", "beats", "words")))
    settings, own_descriptors = read_options("score", options, target)
    progress("Reading", 0, 1)
    audio = excerpt(target, settings)
    palette = gather_palette(ensemble, corpus, paper=settings.preset == "paper", progress=progress)
    versions, prepared = audio_to_pieces(
        audio,
        palette,
        settings,
        stages,
        own_descriptors,
        context=Context(target),
        count=count,
        with_mosaic=with_mosaic,
        spend_audio=True,
        progress=progress,
    )
    return [
        replace(
            live_piece(version, prepared),
            ensemble_from_corpus=ensemble is None and bool(palette.corpus.paths),
            target_path=str(inputs[0]) if isinstance(target, str | os.PathLike) else None,
            _inputs=inputs + input_paths(palette.corpus),
        )
        for version in versions
    ]
