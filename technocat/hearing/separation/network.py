"""Running the separating network, a small U-Net (Ronneberger et al. 2015). `training/separation/` has its twin.

On the way down, each level halves the frames and the bands. At the bottom, all bands are taken together, and dilated
convolutions reach about three seconds each way. On the way up, each level gets back the detail that it had.
It says two things of every cell: how much of its loudness each kind of sound has, and, as in deep clustering (Hershey
et al. 2016), an *embedding*: a direction that is alike in the cells of one source, and unlike in those of two.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from technocat.files.arrays import read_weights
from technocat.model.arrays import Floats

LEVEL_WIDTHS = (12, 32, 64, 96)
DILATIONS = (1, 2, 4, 8)
_WEIGHTS = Path(__file__).with_name("weights.npz")


def run_network(features: Floats) -> tuple[Floats, Floats]:
    """Return each cell's shares of loudness, and a unit embedding for every two frames and two bands.

    The shares are those of HEARD_KINDS, and then that of music's notes without its drums.
    """
    values = np.maximum(_convolved("entry", features), 0)
    details: list[Floats] = []
    for level in range(1, len(LEVEL_WIDTHS)):
        details.append(values)
        frames, bands, _ = values.shape
        squares: Floats = (
            values.reshape(frames // 2, 2, bands // 2, -1).swapaxes(1, 2).reshape(frames // 2, bands // 2, -1)
        )
        values = _refined(f"falling{level}", _linear(f"down{level}", squares))
    moments = _context(values)
    values = _refined("bottom", values + _linear("spread", moments)[:, None])
    for level in reversed(range(1, len(LEVEL_WIDTHS))):
        if level == 1:
            embeddings, outline = _linear("embedding", values), _linear("outline", values)
        frames, bands, _ = values.shape
        squares = _linear(f"up{level}", values).reshape(frames, bands, 2, -1).swapaxes(1, 2)
        values = _refined(f"rising{level}", squares.reshape(2 * frames, 2 * bands, -1) + details.pop())
    # The coarser levels have a direct say, as they know best what is sounding at all.
    outline += _linear("verdict", moments).repeat(len(outline) // len(moments), axis=0)[:, None]
    logits = _linear("shares", values) + outline.repeat(2, axis=0).repeat(2, axis=1)
    shares = 0.5 + 0.5 * np.tanh(logits / 2)
    return shares, embeddings / np.sqrt(np.vecdot(embeddings, embeddings) + 1e-12)[:, :, None]


def _context(values: Floats) -> Floats:
    """What each moment learns from all bands, and from the seconds around it."""
    moments = _linear("gather", values.reshape(len(values), -1))
    for dilation in DILATIONS:
        padded = np.pad(moments, ((dilation, dilation), (0, 0)))
        around = np.hstack([padded[: len(moments)], moments, padded[2 * dilation :]])
        moments = moments + np.maximum(_linear(f"context{dilation}", around), 0)
    return moments


def _refined(name: str, values: Floats) -> Floats:
    return values + np.maximum(_convolved(name, values), 0)


def _convolved(name: str, values: Floats) -> Floats:
    """A convolution over three frames and three bands, as one matrix product."""
    frames, bands, _ = values.shape
    squares = sliding_window_view(np.pad(values, ((1, 1), (1, 1), (0, 0))), (3, 3), (0, 1))
    return _linear(name, squares.transpose(0, 1, 3, 4, 2).reshape(frames, bands, -1))


def _linear(name: str, values: Floats) -> Floats:
    weights = read_weights(_WEIGHTS)
    products = values.reshape(-1, values.shape[-1]) @ weights[f"{name}.weight"].T
    products += weights[f"{name}.bias"]
    return products.reshape(*values.shape[:-1], -1)
