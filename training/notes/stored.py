"""A labelled clip as it is kept on disk."""

from __future__ import annotations

import pickle
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from technocat.model.arrays import Floats

STEPS_PER_DB = 2.5


@dataclass(frozen=True)
class Clip:
    kind: str
    depths: NDArray[np.uint8]  # (frames, views, bins), in steps below the loudest sound nearby
    notes: Floats  # rows of start, end, pitch and whether slurred

    def levels_db(self, frames: slice = slice(None)) -> Floats:
        return self.depths[frames] * np.float32(-1 / STEPS_PER_DB)


def load_clips(paths: Iterable[str | Path]) -> list[Clip]:
    return [clip for path in paths for clip in pickle.loads(Path(path).read_bytes())]
