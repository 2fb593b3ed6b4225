"""Settings for speed that concern the whole process, which a library must leave to its caller."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from contextlib import suppress

_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD = -1, -2, -3  # glibc's names for mallopt
_MB = 2**20


def tune_for_speed() -> None:
    """Before numpy is imported."""
    # The matrices here are small, and its own threads cost them more than they give.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)  # a score is many small objects that all stay alive
    atexit.register(gc.freeze)  # and need not be searched for cycles on the way out
    sys.setswitchinterval(0.001)  # or a thread that is in numpy waits long for each turn
    if sys.platform == "linux":
        import ctypes

        # Freed arrays are kept for the next ones, not handed back to the system and cleared again.
        with suppress(OSError, AttributeError):
            for setting, size_mb in ((_TRIM_THRESHOLD, 128), (_TOP_PAD, 32), (_MMAP_THRESHOLD, 32)):
                ctypes.CDLL(None).mallopt(setting, size_mb * _MB)
