"""Lets librosa compile in one process at a time.

numba caches a generalised ufunc on disk in two halves. Two processes that compile one at once, as a cluster's workers
do, can mix their halves, and every later run then ends in a segmentation fault. librosa 0.11 compiles these on import,
and librosa 1 on the first call.
"""

from __future__ import annotations

import functools
import importlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import ModuleType

import platformdirs

_COMPILED_ON_IMPORT = ("util.utils", "core.audio", "core.pitch", "effects", "feature.spectral", "onset")


def lock_path() -> Path:
    # Not under TECHNOCAT_CACHE: runs with different stores still share one installed librosa.
    return platformdirs.user_cache_path("technocat", appauthor=False) / "librosa.lock"


@contextmanager
def compile_lock() -> Iterator[None]:
    from filelock import FileLock

    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):  # a home that takes no lock must not stop the run
            lock_path().parent.mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(lock_path()))
        yield


@functools.cache
def load_librosa() -> ModuleType:
    with compile_lock():
        for name in _COMPILED_ON_IMPORT:
            importlib.import_module(f"librosa.{name}")
    return importlib.import_module("librosa")
