"""Train the separating network on mixtures of the layers in WORK, into WORK/weights.npz.

python -m training.separation.fit WORK MINUTES [WEIGHTS]

The shares are judged by cross-entropy, weighted by loudness. An embedding is judged by its cosine to the mean embedding
of each source, which should say how much of the cell that source has (after Chen et al. 2017, deep attractors).
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from technocat.analysis.loudness import a_weights, as_loudness
from technocat.hearing.separation.cells import cell_centres_hz, network_input
from technocat.model.scene import HEARD_KINDS
from training import optimising
from training.notes.music import pick
from training.separation.layers import LAYER_FRAMES
from training.separation.mixtures import MOST_SOURCES, Mixer, Mixture
from training.separation.model import Separator

_BATCH_FRAMES = 6 * LAYER_FRAMES
_HEARD = (a_weights(cell_centres_hz()) ** 0.15).astype(np.float32)
_COSINE_SCALE, _EVEN_COSINE = 8.0, 0.5
_LOSS_WEIGHTS = torch.tensor([1.0, 0.5])
_HELD_OUT_BATCHES = 40


def _example(mixture: Mixture) -> tuple[np.ndarray, ...]:
    """The input, each cell's weight, each kind's share of its loudness, and each source's share of its power."""
    total = mixture.sources.sum(axis=0) + 1e-30
    by_kind = np.zeros((len(HEARD_KINDS) + 1, *total.shape), np.float32)
    for kind, power in zip(mixture.kinds, mixture.sources, strict=True):
        by_kind[kind] += power
    by_kind[-1] = by_kind[HEARD_KINDS.index("music")] * mixture.has_notes
    weights = (as_loudness(total) * _HEARD) ** 1.5
    sources = np.zeros((MOST_SOURCES, *total.shape), np.float32)
    sources[: len(mixture.sources)] = mixture.sources / total
    shares = as_loudness(by_kind / total).clip(0, 1).transpose(1, 2, 0)
    return network_input(mixture.power), weights / (weights.mean() + 1e-12), shares, sources


def _batch(mixer: Mixer) -> list[torch.Tensor]:
    frames = pick(mixer.random, (LAYER_FRAMES,) * 6 + (LAYER_FRAMES // 2, LAYER_FRAMES // 4))
    examples = [_example(mixer.mixture(frames)) for _ in range(_BATCH_FRAMES // frames)]
    return [torch.from_numpy(np.array(column, np.float32)) for column in zip(*examples, strict=True)]


def _losses(network: Separator, batch: list[torch.Tensor]) -> torch.Tensor:
    features, weights, shares, sources = batch
    logits, embeddings = network(features)
    misses = functional.binary_cross_entropy_with_logits(logits, shares, reduction="none").sum(dim=3)
    owned = functional.avg_pool2d(sources * weights[:, None], 2).flatten(2)  # (clips, sources, cells)
    embeddings = functional.normalize(embeddings.flatten(1, 2), dim=2)
    centres = functional.normalize(owned @ embeddings, dim=2)
    belonging = _COSINE_SCALE * (centres @ embeddings.transpose(1, 2) - _EVEN_COSINE)
    cell_weights, sizes = owned.sum(dim=1, keepdim=True) + 1e-9, owned.mean(dim=2, keepdim=True)
    wanted = (owned / cell_weights).clamp(0, 1)
    confusions = functional.binary_cross_entropy_with_logits(belonging, wanted, reduction="none")
    # A source of a few short sounds counts nearly as much as one that fills the clip.
    emphasis = (cell_weights + 0.25 * owned / (sizes + 0.02)) * (sizes > 0.003)
    return torch.stack([(misses * weights).mean(), (confusions * emphasis).sum(dim=1).mean()])


def main(work: str, minutes: str, start: str | None = None) -> None:
    network = Separator()
    if start:
        optimising.start_from(network, Path(start))
    seen, unseen = Mixer(Path(work), "train", 1 + bool(start)), Mixer(Path(work), "validation", 0)
    held_out = [_batch(unseen) for _ in range(_HELD_OUT_BATCHES)]
    optimising.fit(
        network,
        lambda: _losses(network, _batch(seen)) @ _LOSS_WEIGHTS,
        lambda: torch.stack([_losses(network, batch) for batch in held_out]).mean(dim=0),
        float(minutes),
        Path(work, "weights.npz"),
        top_pace=0.5,
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
