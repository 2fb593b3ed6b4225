"""Fit the network, with PyTorch: python -m training.rhythm.fit WORK [STEPS] [START.npz]

It imports nothing from technocat, so that it runs where only PyTorch and numpy are installed.
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
import torch
from torch import nn

_WEIGHTS_PATH = Path(__file__).parents[2] / "technocat/rhythm/reading/weights.npz"
_HEADS = (25, 10, 32)  # places, counts, periods
_HEAD_SHARES = (1.0, 1.5, 0.4)
_WIDTH, _MEMORY = 96, 64
_BATCH, _CHORDS = 24, 80
_RATE, _DECAY, _DROPOUT = 5e-3, 0.08, 0.1
_USUAL_STEPS = 5000
_REPORT_EVERY = 400


class Network(nn.Module):
    def __init__(self, features: int) -> None:
        super().__init__()
        self.entry = nn.Linear(features, _WIDTH)
        self.memory = nn.LSTM(_WIDTH, _MEMORY, 2, bidirectional=True)
        self.exit = nn.Linear(2 * _MEMORY, sum(_HEADS))

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        if self.training:  # whole features go missing, so that no single one is relied on
            features = features * (torch.rand(features.shape[1:]) > _DROPOUT) / (1 - _DROPOUT)
        return self.exit(self.memory(self.entry(features).relu())[0])


def losses(network: Network, stored: dict, firsts: np.ndarray) -> torch.Tensor:
    rows = firsts + np.arange(_CHORDS)[:, None]
    logits = network(torch.from_numpy(stored["features"][rows]).float()).flatten(0, 1).split(_HEADS, dim=1)
    labels = torch.from_numpy(stored["labels"][rows]).flatten(0, 1).T
    return torch.stack([nn.functional.cross_entropy(*pair) for pair in zip(logits, labels, strict=True)])


def start_from(network: Network, path: Path) -> None:
    """Earlier weights, which may know fewer features."""
    weights = {name: torch.from_numpy(value).float() for name, value in np.load(path).items() if name != "prior"}
    new_features = network.entry.in_features - weights["entry.weight"].shape[1]
    weights["entry.weight"] = nn.functional.pad(weights["entry.weight"], (0, new_features))
    network.load_state_dict(weights)


def fit(work: Path, steps: int, start: Path | None) -> None:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    random = np.random.default_rng(0)
    examples, held_out = (dict(np.load(work / f"{name}.npz")) for name in ("examples", "held-out"))
    network = Network(examples["features"].shape[1])
    rate = _RATE * min(steps / _USUAL_STEPS, 1)
    if start:
        start_from(network, start)
    optimiser = torch.optim.AdamW(network.parameters(), rate, weight_decay=_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, total_steps=steps, pct_start=0.08)
    for step in range(1, steps + 1):
        # Half of the rows begin where a performance does.
        firsts = random.choice(examples["firsts"][:-20], _BATCH)
        firsts[::2] = random.integers(len(examples["labels"]) - _CHORDS, size=_BATCH // 2)
        seen = losses(network.train(), examples, firsts)
        optimiser.zero_grad()
        (seen @ torch.tensor(_HEAD_SHARES)).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
        if step % _REPORT_EVERY == 0 or step == steps:
            with torch.no_grad():
                unseen = losses(network.eval(), held_out, held_out["firsts"][:-10:2])
            print(step, "seen", seen.detach().numpy().round(2), "held out", unseen.numpy().round(3), flush=True)
            weights = {name: value.numpy().astype(np.float16) for name, value in network.state_dict().items()}
            np.savez_compressed(_WEIGHTS_PATH, prior=examples["prior"].astype(np.float16), **weights)


if __name__ == "__main__":
    fit(
        Path(sys.argv[1]),
        int(sys.argv[2]) if len(sys.argv) > 2 else _USUAL_STEPS,
        Path(sys.argv[3]) if len(sys.argv) > 3 else None,
    )
