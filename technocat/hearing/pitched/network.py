"""The note network, run in numpy; `training/notes/` makes its weights.

Every key has a small state in every frame, and the same weights serve all keys. Each block looks a little further
along time, and then lets some of its channels reach every other key with a weight for each interval. That is how a key
learns that it is the octave of a sounding note, or that the line has moved on and only the room still rings.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from technocat.hearing.pitched.spectra import KEYS
from technocat.model.arrays import Floats

WEIGHTS_PATH = Path(__file__).with_name("weights.npz")
ONSET, SOUNDING, SLURRED, DEVIATION = range(4)
OUTPUTS = 4
BLOCK_REACHES = (1, 2, 4, 8, 3, 1)  # frames to each side


def network_output(features: Floats, weights: Mapping[str, Floats] | None = None) -> Floats:
    """Shape (frames, KEYS, OUTPUTS): three logits, and the semitones from the key to the pitch of its note."""
    layers = weights or _weights()

    def dense(name: str, values: Floats) -> Floats:
        rows = values.reshape(-1, values.shape[2]) @ layers[f"{name}.weight"].T
        rows += layers[f"{name}.bias"]
        return rows.reshape(len(values), KEYS, -1)

    state = dense("narrow", np.maximum(dense("wide", features) + layers["register"], 0))
    intervals = np.arange(KEYS)[:, None] - np.arange(KEYS) + KEYS - 1
    for block, reach in enumerate(BLOCK_REACHES):
        padded = np.pad(state, ((reach, reach), (0, 0), (0, 0)))
        around = np.concatenate([padded[: -2 * reach], state, padded[2 * reach :]], axis=2)
        heard = np.maximum(dense(f"blocks.{block}.along_time", around), 0)
        by_interval = layers[f"blocks.{block}.by_interval"]
        sent = np.ascontiguousarray(heard[:, :, : len(by_interval)].transpose(2, 0, 1))
        received = (sent @ np.take(by_interval, intervals, axis=1)).transpose(1, 2, 0)
        state += dense(f"blocks.{block}.merge", np.concatenate([heard, received], axis=2))
    return dense("answer", np.maximum(dense("last", state), 0))


@cache
def _weights() -> dict[str, Floats]:
    with np.load(WEIGHTS_PATH, allow_pickle=False) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}
