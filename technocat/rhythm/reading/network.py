"""A small recurrent network that guesses, for each chord, its place in the beat and the bar, and the tempo.

It is two layers of LSTM, each run forwards and backwards over the chords. `training/rhythm/` makes its weights.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from technocat.model.arrays import Floats
from technocat.rhythm.reading.places import COUNT_CLASSES, STRAY

WEIGHTS_PATH = Path(__file__).with_name("weights.npz")
_LAYERS = 2


@dataclass(frozen=True, eq=False)
class Guesses:
    """Log chances, one row a chord: of each of PLACES or STRAY, of each count class, and of each of LOG_PERIODS."""

    places: Floats
    counts: Floats
    periods: Floats


@cache
def load_weights() -> Mapping[str, Floats]:
    with np.load(WEIGHTS_PATH, allow_pickle=False) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}


def guess(features: Floats) -> Guesses:
    weights = load_weights()
    values = np.maximum(features @ weights["entry.weight"].T + weights["entry.bias"], 0)
    for layer in range(_LAYERS):
        backwards = _remembered(values[::-1], f"l{layer}_reverse")[::-1]
        values = np.hstack([_remembered(values, f"l{layer}"), backwards])
    logits = values @ weights["exit.weight"].T + weights["exit.bias"]
    heads = np.split(logits, [STRAY + 1, STRAY + 1 + COUNT_CLASSES], axis=1)
    return Guesses(*(head - np.logaddexp.reduce(head, axis=1, keepdims=True) for head in heads))


def _remembered(values: Floats, name: str) -> Floats:
    weights = load_weights()
    feedback = weights[f"memory.weight_hh_{name}"]
    inputs = values @ weights[f"memory.weight_ih_{name}"].T
    inputs += weights[f"memory.bias_ih_{name}"] + weights[f"memory.bias_hh_{name}"]
    outputs = np.zeros((len(values), feedback.shape[1]), np.float32)
    output = cell = np.zeros(feedback.shape[1], np.float32)
    for step, row in enumerate(inputs):
        gates = (row + feedback @ output).reshape(4, -1)
        admit, keep, _, release = 0.5 + 0.5 * np.tanh(gates / 2)
        cell = keep * cell + admit * np.tanh(gates[2])
        outputs[step] = output = release * np.tanh(cell)
    return outputs
