"""What the functions that make a piece do first with their arguments."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

from technocat.analysis.descriptors import OwnDescriptor
from technocat.corpus.library import Corpus
from technocat.errors import SettingsError, suggest
from technocat.files.label_options import with_label_files
from technocat.files.words import with_words_file
from technocat.model.option_text import fill_in_options
from technocat.model.settings import PieceKind, Settings, options_of

_Function = TypeVar("_Function", bound=Callable[..., Any])


def lists_options(names: Collection[str]) -> Callable[[_Function], _Function]:
    """A decorator that lists these fields of Settings where a docstring has the line `{options}`."""

    def decorate(function: _Function) -> _Function:
        fill_in_options(function, Settings, [option for option in fields(Settings) if option.name in names])
        return function

    return decorate


def read_options(
    kind: PieceKind, options: Mapping[str, Any], recording: object = None
) -> tuple[Settings, dict[str, OwnDescriptor]]:
    """The settings, and the composer's own functions among the descriptors, by name."""
    for name in options:
        if name not in options_of(kind):
            raise SettingsError(f"a {kind} has no option '{name}'; {suggest(name, options_of(kind))}")
    options, own = with_words_file(with_label_files(dict(options), recording)), {}
    if isinstance(options.get("descriptors"), list | tuple):
        own = {
            getattr(descriptor, "__name__", "own"): descriptor
            for descriptor in options["descriptors"]
            if callable(descriptor)
        }
        if len(own) < sum(map(callable, options["descriptors"])):
            raise SettingsError("descriptors: two functions have the same name")
        options["descriptors"] = [
            getattr(descriptor, "__name__", "own") if callable(descriptor) else descriptor
            for descriptor in options["descriptors"]
        ]
    return Settings().changed(**options), own


def input_paths(*inputs: object) -> tuple[Path, ...]:
    """The files among a run's inputs that an output could be mistaken for."""
    named = [Path(given).absolute() for given in inputs if isinstance(given, str | os.PathLike)]
    sounds = {sound.source.path for given in inputs if isinstance(given, Corpus) for sound in given}
    return (*named, *sorted(path for path in sounds if path.stem.lower() in ("preview", "mosaic", "loop", "texture")))
