"""Imports librosa in one process at a time.

librosa's modules compile with numba when first imported. Two processes that do so at once, as a cluster's workers do,
mix their halves of numba's disk cache, and every later run then ends in a segmentation fault.
"""

from __future__ import annotations

import functools
import importlib
from contextlib import ExitStack, suppress
from pathlib import Path
from types import ModuleType

import platformdirs

_COMPILED_ON_IMPORT = ("util.utils", "core.audio", "core.pitch", "effects", "feature.spectral", "onset")


def lock_path() -> Path:
    # Not under TECHNOCAT_CACHE: runs with different stores still share one installed librosa.
    return platformdirs.user_cache_path("technocat", appauthor=False) / "librosa.lock"


@functools.cache
def load_librosa() -> ModuleType:
    from filelock import FileLock

    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):  # a home that takes no lock must not stop the run
            lock_path().parent.mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(lock_path()))
        for name in _COMPILED_ON_IMPORT:
            importlib.import_module(f"librosa.{name}")
    return importlib.import_module("librosa")
