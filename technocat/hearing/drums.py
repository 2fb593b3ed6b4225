"""Which drums of a kit were struck at each onset, whatever the kit: a small attention network, run in numpy.

Each onset is judged beside its neighbours, which is how the network adapts to the target's own drums.
`training/` makes the weights.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from technocat.analysis.spectrogram import HOP_S, decibels
from technocat.hearing.onsets import opening_background
from technocat.model.arrays import Floats

DRUMS = ("kick", "snare", "side-stick", "tom", "hi-hat", "ride", "crash", "other", "open", "pedal")
WINDOW_ONSETS = 64
HEADS = 4
LAYERS = 2
WEIGHTS_PATH = Path(__file__).with_name("drum_weights.npz")
BAND_STARTS = (*range(12), *range(12, 48, 2), *range(48, 63, 3))
_SLICE_FRAMES = (-10, -6, -3, -1, 2, 5, 9, 14, 22, 34, 54)
_RANGE_DB = 80.0


def onset_patches(power: Floats, onsets_s: Floats) -> Floats:
    """Shape (onsets, slices, bands), in dB: the sound from 50 ms before each onset to 270 ms after."""
    lead = -_SLICE_FRAMES[0]
    pooled = np.add.reduceat(np.vstack([np.tile(opening_background(power), (lead, 1)), power]), BAND_STARTS, axis=1)
    pooled = np.pad(pooled, ((0, _SLICE_FRAMES[-1] + 1), (0, 0)))
    frames = np.minimum(np.round(onsets_s / HOP_S).astype(int), len(power) - 1) + lead
    slices = [pooled[frames[:, None] + np.arange(first, last)].mean(axis=1) for first, last in pairwise(_SLICE_FRAMES)]
    return decibels(np.stack(slices, axis=1))


def network_input(patches: Floats, onsets_s: Floats) -> Floats:
    """One window of onsets: each one's levels against the window's usual stroke, its rise, and the time around it."""
    levels = np.maximum(patches - patches.max(), -_RANGE_DB)
    struck = levels[:, 3:6].max(axis=1)
    usual = np.percentile(struck, 75, axis=0)
    rise = np.sqrt(np.maximum(struck - levels[:, 1], 0))
    gaps = np.log(np.clip(np.diff(onsets_s, prepend=-9, append=onsets_s[-1] + 9), 0.02, 1) / 0.2)
    columns = [
        (levels - usual).reshape(len(levels), -1) / 20 + 0.7,
        np.tile((usual + 25) / 15, (len(levels), 1)),
        (struck - struck.mean(axis=1, keepdims=True)) / 12,
        rise / 2 - 1.5,
        np.column_stack([gaps[:-1], gaps[1:]]),
    ]
    return np.hstack(columns).astype(np.float32)


def drum_chances(power: Floats, onsets_s: Floats) -> Floats:
    """Shape (onsets, DRUMS), from 0 to 1. The last two say how a hi-hat was played."""
    patches = onset_patches(power, onsets_s)
    total, weight = np.zeros((len(onsets_s), len(DRUMS))), np.zeros((len(onsets_s), 1))
    last = max(len(onsets_s) - WINDOW_ONSETS, 0)
    for first in sorted({*range(0, last, WINDOW_ONSETS // 3), last}):
        window = slice(first, first + WINDOW_ONSETS)
        total[window] += logits(network_input(patches[window], onsets_s[window]), _weights())
        weight[window] += 1
    return np.asarray(1 / (1 + np.exp(-np.clip(total / weight, -30, 30))))


def logits(inputs: Floats, weights: Mapping[str, Floats]) -> Floats:
    def dense(name: str, values: Floats) -> Floats:
        return values @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]

    def normal(values: Floats) -> Floats:
        centred: Floats = values - values.mean(axis=1, keepdims=True)
        return np.asarray(centred / np.sqrt(values.var(axis=1, keepdims=True) + 1e-5))

    state = dense("narrow", np.maximum(dense("wide", inputs), 0))
    order = np.arange(len(inputs))
    distance = np.clip(order[:, None] - order, -8, 8) + 8
    for layer in range(LAYERS):
        query, key, value = (
            dense(f"attend.{layer}", normal(state)).reshape(len(state), 3, HEADS, -1).transpose(1, 2, 0, 3)
        )
        affinity = query @ key.transpose(0, 2, 1) / query.shape[2] ** 0.5 + weights["nearness"][layer][:, distance]
        attention = np.exp(affinity - affinity.max(axis=2, keepdims=True))
        heard = (attention / attention.sum(axis=2, keepdims=True)) @ value
        state = state + dense(f"merge.{layer}", heard.transpose(1, 0, 2).reshape(len(state), -1))
        state = state + dense(f"shrink.{layer}", np.maximum(dense(f"grow.{layer}", normal(state)), 0))
    return dense("name", normal(state))


@cache
def _weights() -> dict[str, Floats]:
    with np.load(WEIGHTS_PATH, allow_pickle=False) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}
