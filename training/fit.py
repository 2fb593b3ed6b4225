"""Train the network of technocat/analysis/drums.py. Needs PyTorch.

python -m training.fit STEPS MIXES.npz...
"""

from __future__ import annotations

import sys

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from technocat.hearing.drums import DRUMS, HEADS, LAYERS, WEIGHTS_PATH, WINDOW_ONSETS, network_input
from technocat.model.arrays import Floats

_WIDTH = 96
_BATCH = 24
Example = tuple[Floats, Floats, Floats]


class Network(nn.Module):
    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.wide, self.narrow = nn.Linear(inputs, 2 * _WIDTH), nn.Linear(2 * _WIDTH, _WIDTH)
        self.attend, self.merge, self.grow, self.shrink = (
            nn.ModuleList(nn.Linear(a * _WIDTH, b * _WIDTH) for _ in range(LAYERS))
            for a, b in ((1, 3), (1, 1), (1, 2), (2, 1))
        )
        self.nearness = nn.Parameter(torch.zeros(LAYERS, HEADS, 17))
        self.name = nn.Linear(_WIDTH, len(DRUMS))

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        def normal(values: torch.Tensor) -> torch.Tensor:
            return functional.layer_norm(values, (_WIDTH,))

        state = self.narrow(self.wide(inputs).relu())
        batch, count, _ = state.shape
        distance = (torch.arange(count)[:, None] - torch.arange(count)).clamp(-8, 8) + 8
        for layer in range(LAYERS):
            query, key, value = (
                self.attend[layer](normal(state)).view(batch, count, 3, HEADS, -1).permute(2, 0, 3, 1, 4)
            )
            affinity = query @ key.transpose(2, 3) / query.shape[3] ** 0.5 + self.nearness[layer][:, distance]
            state = state + self.merge[layer]((affinity.softmax(3) @ value).transpose(1, 2).reshape(batch, count, -1))
            state = state + self.shrink[layer](self.grow[layer](normal(state)).relu())
        return self.name(normal(state))


def _window(random: np.random.Generator, example: Example, count: int) -> tuple[Floats, Floats]:
    """Part of a mix, as another microphone and codec would give it."""
    first = random.integers(len(example[1]) - count + 1)
    patches, times_s, struck = (column[first : first + count] for column in example)
    bands = np.arange(patches.shape[2])
    colour = np.interp(bands, np.linspace(0, bands[-1], 8), random.normal(0, 2.5, 8)) + random.normal(0, 1, len(bands))
    colour[:2] -= random.exponential(2) * np.array([1, 0.4])
    if random.random() < 0.3:
        colour -= np.clip(bands - random.uniform(30, bands[-1]), 0, 3) * random.uniform(5, 30)
    flicker = random.standard_normal(patches.shape, "f") * 0.7
    return network_input(patches.astype("f") + colour.astype("f") + flicker, times_s), struck


def main(steps: str, *paths: str) -> None:
    examples: list[Example] = []
    for path in paths:
        with np.load(path) as stored:
            cuts = np.cumsum(stored["lengths"])[:-1]
            examples += zip(*(np.split(stored[name], cuts) for name in ("patches", "times_s", "struck")), strict=True)
    lengths = np.array([len(example[1]) for example in examples])
    random = np.random.default_rng(0)
    torch.manual_seed(0)
    network = Network(_window(random, examples[0], 2)[0].shape[1])
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 2e-3, total_steps=int(steps), pct_start=0.05)
    for step in range(int(steps)):
        count = int(random.choice([3, 10, 20, 28, 36, 44, 52, WINDOW_ONSETS]))
        windows = [_window(random, examples[n], count) for n in random.choice(np.flatnonzero(lengths >= count), _BATCH)]
        inputs, struck = (torch.from_numpy(np.stack(column)) for column in zip(*windows, strict=True))
        loss = functional.binary_cross_entropy_with_logits(network(inputs), struck)
        optimiser.zero_grad()
        (loss * count / WINDOW_ONSETS).backward()
        optimiser.step()
        schedule.step()
        if step % 1000 == 999 or step == int(steps) - 1:
            print(step + 1, round(loss.item(), 3))
            np.savez_compressed(WEIGHTS_PATH, **{k: v.half().numpy() for k, v in network.state_dict().items()})


if __name__ == "__main__":
    main(*sys.argv[1:])
