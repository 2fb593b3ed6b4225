"""Train the network of technocat/hearing/drums/namer.py, on the candidates of the trained finder. Needs PyTorch.

python -m training.drums.fit_namer FOLDER MINUTES
"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from technocat.hearing.drums.finder import candidates_s, frame_states
from technocat.hearing.drums.levels import LEVEL_STEP_DB, Levels
from technocat.hearing.drums.namer import (
    DRUMS,
    NAMER_HEADS,
    NAMER_LAYERS,
    REACH_ONSETS,
    WINDOW_ONSETS,
    namer_input,
    onset_frames,
    onset_patches,
)
from technocat.hearing.drums.weights import weights_path
from technocat.model.arrays import Floats
from training.drums.clips import Clip, load_clips, microphone_db
from training.drums.optimising import fit

_WIDTH = 96
_BATCH_ONSETS = 1400
_MOST_WINDOWS = 48
_DROPOUT = 0.1
_STROKE_WEIGHT = 2.0  # against that of each drum
_NO_STROKE_WEIGHT = 0.03  # drums are named on the assumption that one was struck


class Example(NamedTuple):
    patches: Levels
    states: Floats
    onsets_s: Floats
    labels: Floats


class Namer(nn.Module):
    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.wide, self.narrow = nn.Linear(inputs, 160), nn.Linear(160, _WIDTH)
        self.attend, self.merge, self.grow, self.shrink = (
            nn.ModuleList(nn.Linear(a * _WIDTH, b * _WIDTH) for _ in range(NAMER_LAYERS))
            for a, b in ((1, 3), (1, 1), (1, 2), (2, 1))
        )
        self.nearness = nn.Parameter(torch.zeros(NAMER_LAYERS, NAMER_HEADS, 2 * REACH_ONSETS + 1))
        self.name = nn.Linear(_WIDTH, 1 + len(DRUMS))

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        def standardised(values: torch.Tensor) -> torch.Tensor:
            return functional.layer_norm(values, (_WIDTH,))

        state = self.narrow(functional.dropout(self.wide(inputs).relu(), _DROPOUT))
        batch, count, _ = state.shape
        order = torch.arange(count)
        distance = (order[:, None] - order).clamp(-REACH_ONSETS, REACH_ONSETS) + REACH_ONSETS
        for layer in range(NAMER_LAYERS):
            attended = self.attend[layer](standardised(state))
            query, key, value = attended.view(batch, count, 3, NAMER_HEADS, -1).permute(2, 0, 3, 1, 4)
            affinity = query @ key.transpose(2, 3) / query.shape[3] ** 0.5 + self.nearness[layer][:, distance]
            state = state + self.merge[layer]((affinity.softmax(3) @ value).transpose(1, 2).reshape(batch, count, -1))
            state = state + self.shrink[layer](self.grow[layer](standardised(state)).relu())
        return self.name(standardised(state))


def _example(clip: Clip) -> Example | None:
    states = frame_states(clip.levels)
    onsets_s = candidates_s(states)
    if not len(onsets_s):
        return None
    states = states[onset_frames(onsets_s, len(states))]
    return Example(onset_patches(clip.levels, onsets_s), states, onsets_s, clip.labels(onsets_s))


def _window(random: np.random.Generator, example: Example, count: int) -> tuple[Floats, Floats]:
    first = random.integers(len(example.onsets_s) - count + 1)
    patches, states, onsets_s, labels = (column[first : first + count] for column in example)
    patches_db = patches * np.float32(LEVEL_STEP_DB) + microphone_db(random)
    return namer_input(patches_db, states, onsets_s * random.uniform(0.85, 1.15)), labels


def main(folder: str, minutes: str) -> None:
    examples = [example for example in map(_example, load_clips(Path(folder), "train")) if example]
    examples.sort(key=lambda example: len(example.onsets_s))
    random = np.random.default_rng(0)
    torch.manual_seed(0)
    namer = Namer(_window(random, examples[0], 1)[0].shape[1])

    def loss() -> torch.Tensor:
        # Clips with about as many onsets share a batch, so that sparse ones are heard whole and as often as any.
        reach = len(examples) // 30
        first = random.integers(-reach, len(examples))
        alike = examples[max(first, 0) : first + reach + 1]
        count = min(len(alike[0].onsets_s), int(random.choice([WINDOW_ONSETS] * 4 + [12, 32])))
        chosen = random.integers(len(alike), size=min(_BATCH_ONSETS // count, _MOST_WINDOWS))
        windows = [_window(random, alike[number], count) for number in chosen]
        inputs, labels = (torch.from_numpy(np.stack(column)) for column in zip(*windows, strict=True))
        weights = labels[:, :, :1].clamp(min=_NO_STROKE_WEIGHT).repeat(1, 1, labels.shape[2])
        weights[:, :, 0] = _STROKE_WEIGHT
        total = functional.binary_cross_entropy_with_logits(namer(inputs), labels, weights, reduction="sum")
        return total / _BATCH_ONSETS / labels.shape[2]

    fit(namer, loss, float(minutes), weights_path("namer"))


if __name__ == "__main__":
    main(*sys.argv[1:])
