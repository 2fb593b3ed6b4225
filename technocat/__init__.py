"""From a recording to a score that players can play. `__all__` is the public API; each name loads on first use."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from technocat.version import __version__

if TYPE_CHECKING:
    from technocat.api.chords import ChordChoices, chord
    from technocat.api.composing import alternatives, compose
    from technocat.api.corpora import load_corpus
    from technocat.api.listening import sources
    from technocat.api.looping import loop, loops
    from technocat.api.performing import Performance, learn, perform
    from technocat.api.pieces import Piece, Score, load_piece
    from technocat.api.texturing import texture, texture_model
    from technocat.corpus.library import Corpus
    from technocat.corpus.palette import Palette
    from technocat.errors import TechnocatError, TechnocatWarning
    from technocat.expression.performer import Performer, load_performer
    from technocat.files.audio import read_audio
    from technocat.files.ensembles import load_ensemble
    from technocat.files.settings import read_settings
    from technocat.hearing.target import Target
    from technocat.model.audio import Audio
    from technocat.model.ensemble import Ensemble
    from technocat.model.piece import Event
    from technocat.model.pulse import Pulse
    from technocat.model.segment import Segment
    from technocat.model.settings import Settings
    from technocat.model.sources import SoundSource
    from technocat.model.spanners.spanner import Spanner
    from technocat.pipeline.stages import describe, quantize, segment, select
    from technocat.selection.grid import Grid
    from technocat.selection.inputs import SelectionInput
    from technocat.textures.model import TextureModel, load_texture_model

__all__ = [
    "Audio",
    "ChordChoices",
    "Corpus",
    "Ensemble",
    "Event",
    "Grid",
    "Palette",
    "Performance",
    "Performer",
    "Piece",
    "Pulse",
    "Score",
    "Segment",
    "SelectionInput",
    "Settings",
    "SoundSource",
    "Spanner",
    "Target",
    "TechnocatError",
    "TechnocatWarning",
    "TextureModel",
    "__version__",
    "alternatives",
    "chord",
    "compose",
    "describe",
    "learn",
    "load_corpus",
    "load_ensemble",
    "load_performer",
    "load_piece",
    "load_texture_model",
    "loop",
    "loops",
    "perform",
    "quantize",
    "read_audio",
    "read_settings",
    "segment",
    "select",
    "sources",
    "texture",
    "texture_model",
]

_HOMES = {
    "api.chords": ("ChordChoices", "chord"),
    "api.composing": ("alternatives", "compose"),
    "api.corpora": ("load_corpus",),
    "api.listening": ("sources",),
    "api.looping": ("loop", "loops"),
    "api.performing": ("Performance", "learn", "perform"),
    "api.pieces": ("Piece", "Score", "load_piece"),
    "api.texturing": ("texture", "texture_model"),
    "corpus.library": ("Corpus",),
    "corpus.palette": ("Palette",),
    "errors": ("TechnocatError", "TechnocatWarning"),
    "expression.performer": ("Performer", "load_performer"),
    "files.audio": ("read_audio",),
    "files.ensembles": ("load_ensemble",),
    "files.settings": ("read_settings",),
    "hearing.target": ("Target",),
    "model.audio": ("Audio",),
    "model.ensemble": ("Ensemble",),
    "model.piece": ("Event",),
    "model.pulse": ("Pulse",),
    "model.segment": ("Segment",),
    "model.settings": ("Settings",),
    "model.sources": ("SoundSource",),
    "model.spanners.spanner": ("Spanner",),
    "pipeline.stages": ("describe", "quantize", "segment", "select"),
    "selection.grid": ("Grid",),
    "selection.inputs": ("SelectionInput",),
    "textures.model": ("TextureModel", "load_texture_model"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
