"""From a recording to a score that players can play. `__all__` is the public API; each name loads on first use."""

from __future__ import annotations

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

from technocat.version import __version__

if TYPE_CHECKING:
    from technocat.audio import Audio, read_audio
    from technocat.compose.forces import load_corpus
    from technocat.compose.from_recording import alternatives, compose
    from technocat.compose.loop import loop, loops
    from technocat.compose.performing import Performance, learn, perform
    from technocat.compose.results import Piece, Score, load_piece
    from technocat.compose.stages import describe, quantize, segment, select
    from technocat.compose.texture import texture, texture_model
    from technocat.corpus.library import Corpus
    from technocat.ensemble import Ensemble
    from technocat.ensemble_file import load_ensemble
    from technocat.errors import TechnocatError, TechnocatWarning
    from technocat.expression.performer import Performer, load_performer
    from technocat.piece import Event, Pulse, Segment
    from technocat.settings import Settings
    from technocat.settings_file import read_settings
    from technocat.texture.model import TextureModel, load_texture_model

__all__ = [
    "Audio",
    "Corpus",
    "Ensemble",
    "Event",
    "Performance",
    "Performer",
    "Piece",
    "Pulse",
    "Score",
    "Segment",
    "Settings",
    "TechnocatError",
    "TechnocatWarning",
    "TextureModel",
    "__version__",
    "alternatives",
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
    "texture",
    "texture_model",
]

_HOMES = {
    "audio": ("Audio", "read_audio"),
    "compose.forces": ("load_corpus",),
    "compose.from_recording": ("alternatives", "compose"),
    "compose.loop": ("loop", "loops"),
    "compose.texture": ("texture", "texture_model"),
    "settings_file": ("read_settings",),
    "texture.model": ("TextureModel", "load_texture_model"),
    "compose.performing": ("Performance", "learn", "perform"),
    "expression.performer": ("Performer", "load_performer"),
    "compose.results": ("Piece", "Score", "load_piece"),
    "compose.stages": ("describe", "quantize", "segment", "select"),
    "corpus.library": ("Corpus",),
    "ensemble": ("Ensemble",),
    "ensemble_file": ("load_ensemble",),
    "errors": ("TechnocatError", "TechnocatWarning"),
    "piece": ("Event", "Pulse", "Segment"),
    "settings": ("Settings",),
}


class _Package(ModuleType):
    def __getattr__(self, name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")

    def __setattr__(self, name: str, value: Any) -> None:
        # Importing the subpackage `compose` or `texture` would otherwise put it in the place of its function.
        if not (name in __all__ and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return list(__all__)


sys.modules[__name__].__class__ = _Package
