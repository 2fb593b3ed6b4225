"""The PyTorch twin of `technocat.rhythm.recurrent`, and the loop that trains it."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
import torch
from torch import nn

_DECAY = 0.08
_REPORT_EVERY = 400


class Network(nn.Module):
    def __init__(self, features: int, width: int, memory: int, outputs: int, dropout: float) -> None:
        super().__init__()
        torch.manual_seed(0)
        self.dropout = dropout
        self.entry = nn.Linear(features, width)
        self.memory = nn.LSTM(width, memory, 2, bidirectional=True)
        self.exit = nn.Linear(2 * memory, outputs)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        if self.training:  # whole features go missing, so that no single one is relied on
            features = features * (torch.rand(features.shape[1:]) > self.dropout) / (1 - self.dropout)
        return self.exit(self.memory(self.entry(features).relu())[0])


def train(
    network: Network, seen: Callable[[], torch.Tensor], unseen: Callable[[], torch.Tensor], steps: int, rate: float
) -> Iterator[dict[str, np.ndarray]]:
    """Lower the sum of the losses that `seen` draws. Now and then, print the `unseen` ones and yield the weights."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    optimiser = torch.optim.AdamW(network.parameters(), rate, weight_decay=_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, total_steps=steps, pct_start=0.08)
    for step in range(1, steps + 1):
        network.train()
        losses = seen()
        optimiser.zero_grad()
        losses.sum().backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
        if step % _REPORT_EVERY == 0 or step == steps:
            network.eval()
            with torch.no_grad():
                print(step, "seen", losses.detach().numpy().round(2), "held out", unseen().numpy().round(3), flush=True)
            yield {name: value.numpy().astype(np.float16) for name, value in network.state_dict().items()}
