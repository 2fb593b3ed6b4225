"""A small recurrent network that guesses, for each chord, its place in the beat and the bar, and the tempo.

It is two layers of LSTM, each run forwards and backwards over the chords. Once it has begun to count one way it
tends to go on so, right or wrong; so it reads overlapping windows afresh, and their chances are averaged.
`training/rhythm/` makes its weights.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from technocat.model.arrays import Floats
from technocat.rhythm.reading.places import COUNT_CLASSES, STRAY

_WEIGHTS_PATH = Path(__file__).with_name("weights.npz")
_LAYERS = 2
_LEAST_CHANCE = 1e-5
_WINDOW, _HOP = 80, 16  # in chords


@dataclass(frozen=True, eq=False)
class Guesses:
    """Log chances, one row a chord: of each of PLACES or STRAY, of each count class, and of each of LOG_PERIODS."""

    places: Floats
    counts: Floats
    periods: Floats


@cache
def load_weights() -> Mapping[str, Floats]:
    with np.load(_WEIGHTS_PATH, allow_pickle=False) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}


def guess(features: Floats) -> Guesses:
    length = min(_WINDOW, len(features))
    firsts = np.unique(np.r_[0 : len(features) - length : _HOP, len(features) - length])
    windows = np.arange(length)[:, None] + firsts
    shares = np.sin(np.pi * (np.arange(length) + 0.5) / length)[:, None, None]
    means = []
    for logits in np.split(_logits(features[windows]), [STRAY + 1, STRAY + 1 + COUNT_CLASSES], axis=2):
        odds = np.exp(logits - logits.max(axis=2, keepdims=True))
        sums = np.zeros((len(features), logits.shape[2]))
        np.add.at(sums, windows, shares * odds / odds.sum(axis=2, keepdims=True))
        means.append(np.log(sums / sums.sum(axis=1, keepdims=True) + _LEAST_CHANCE))
    return Guesses(*means)


def _logits(features: Floats) -> Floats:
    """Every array from here on has the shape (chords, windows, values)."""
    weights = load_weights()
    values = np.maximum(features @ weights["entry.weight"].T + weights["entry.bias"], 0)
    for layer in range(_LAYERS):
        backwards = _remembered(values[::-1], f"l{layer}_reverse")[::-1]
        values = np.concatenate([_remembered(values, f"l{layer}"), backwards], axis=2)
    return values @ weights["exit.weight"].T + weights["exit.bias"]


def _remembered(values: Floats, name: str) -> Floats:
    weights = load_weights()
    feedback = weights[f"memory.weight_hh_{name}"].T
    inputs = values @ weights[f"memory.weight_ih_{name}"].T
    inputs += weights[f"memory.bias_ih_{name}"] + weights[f"memory.bias_hh_{name}"]
    outputs = np.zeros((*values.shape[:2], len(feedback)), np.float32)
    output = cell = np.zeros(outputs.shape[1:], np.float32)
    for step, rows in enumerate(inputs):
        gates = (rows + output @ feedback).reshape(len(rows), 4, -1).swapaxes(0, 1)
        admit, keep, _, release = 0.5 + 0.5 * np.tanh(gates / 2)
        cell = keep * cell + admit * np.tanh(gates[2])
        outputs[step] = output = release * np.tanh(cell)
    return outputs
