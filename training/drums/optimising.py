"""The training loop of both networks, scheduled by processor time.

Hidden matrices step along their momentum made orthogonal (the Muon method), which needs far fewer steps than Adam.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch import nn

_MATRIX_RATE, _OTHER_RATE = 0.012, 2e-3
_MOMENTUM = 0.93
_DECAY = 0.03
_WARM_UP, _COOL_DOWN = 0.02, 0.7  # shares of the time
_NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)
_CHECKPOINTS = 8


def fit(network: nn.Module, loss: Callable[[], torch.Tensor], minutes: float, path: Path) -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    named = dict(network.named_parameters())
    matrices = [named.pop(name) for name in list(named) if named[name].ndim == 2 and name != "name.weight"]
    momenta = [torch.zeros_like(matrix) for matrix in matrices]
    adam = torch.optim.Adam(named.values())
    start_s, done, losses = time.process_time(), 0.0, []
    for checkpoint in range(1, _CHECKPOINTS + 1):
        while done < checkpoint / _CHECKPOINTS:
            pace = min(done / _WARM_UP, 1, (1 - done) / _COOL_DOWN)
            network.zero_grad()
            (value := loss()).backward()
            nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            adam.param_groups[0]["lr"] = _OTHER_RATE * pace
            adam.step()
            for matrix, momentum in zip(matrices, momenta, strict=True):
                momentum.lerp_(matrix.grad, 1 - _MOMENTUM)
                step = _orthogonal(matrix.grad.lerp(momentum, _MOMENTUM)) + _DECAY * matrix.data
                matrix.data -= _MATRIX_RATE * pace * step
            losses.append(value.item())
            done = (time.process_time() - start_s) / 60 / minutes
        print(f"step {len(losses)}: loss {np.mean(losses[-200:]):.4f}", flush=True)
        np.savez_compressed(path, **{name: value.half().numpy() for name, value in network.state_dict().items()})


def start_from(network: nn.Module, path: Path) -> None:
    with np.load(path) as stored:
        network.load_state_dict({name: torch.from_numpy(stored[name]) for name in stored.files})


def _orthogonal(matrix: torch.Tensor) -> torch.Tensor:
    if len(matrix) > matrix.shape[1]:
        return _orthogonal(matrix.T).T
    linear, cubic, quintic = _NEWTON_SCHULZ
    matrix = matrix / (matrix.norm() + 1e-9)
    for _ in range(4):
        gram = matrix @ matrix.T
        matrix = linear * matrix + (cubic * gram + quintic * gram @ gram) @ matrix
    return matrix
