"""The spectrogram that the separating network reads. A *cell* is one band of one frame.

Each cell is measured twice: through a short window, which shows attacks, and through a long one, which shows partials.
The network sees both beside the loudest sound nearby, and beside the band's own steady floor, so neither the level of
the file nor its hiss matters.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ, decibels, spectra
from technocat.model.arrays import Floats

CELL_BANDS = 128
CELL_HOP = 640  # samples
CELL_S = CELL_HOP / ANALYSIS_RATE_HZ
CELL_WINDOWS = (2 * CELL_HOP, 4096)
COARSEST_FRAMES = 8  # the network's deepest layers take this many frames as one
_CORNER_HZ = 500  # the bands are evenly spaced under it, and by pitch over it
_NEARBY_STEPS = 16  # of COARSEST_FRAMES, to each side: about 2.5 s
_RANGE_DB = 75.0


@cache
def cell_edges_hz() -> Floats:
    """Band n rises from edge n, peaks at n + 1 and ends at n + 2."""
    return _CORNER_HZ * (np.geomspace(1 + 20 / _CORNER_HZ, 1 + 14500 / _CORNER_HZ, CELL_BANDS + 2) - 1)


def cell_centres_hz() -> Floats:
    return cell_edges_hz()[1:-1]


@cache
def _filters(window: int) -> Floats:
    bins_hz, edges_hz = np.fft.rfftfreq(window, 1 / ANALYSIS_RATE_HZ), cell_edges_hz()
    widths_hz = (edges_hz[2:] - edges_hz[:-2]) / 2
    # A band that is narrower than a bin takes its part of the bins on either side.
    filters = np.maximum(1 - np.abs(bins_hz[:, None] - edges_hz[1:-1]) / np.maximum(widths_hz, bins_hz[1]), 0)
    return np.asarray(filters / filters.sum(axis=0) * widths_hz / bins_hz[1], np.float32)


def cell_power(samples: Floats, frames: range) -> Floats:
    """Measure the cells of some frames, in shape (frames, CELL_BANDS, windows). Frame n is centred on n * CELL_HOP."""
    by_window = []
    for window in CELL_WINDOWS:
        blocks = spectra(samples, CELL_HOP, window, frames)
        by_window.append(np.concatenate([(block.real**2 + block.imag**2) @ _filters(window) for block in blocks]))
    return np.stack(by_window, axis=2)


def network_input(power: Floats) -> Floats:
    """Describe each cell by four numbers of about -1 to 1. The frames are a multiple of COARSEST_FRAMES."""
    steps = power[:, :, 0].reshape(-1, COARSEST_FRAMES, CELL_BANDS).mean(axis=1)
    nearby = sliding_window_view(np.pad(steps, ((_NEARBY_STEPS,) * 2, (0, 0)), "symmetric"), 2 * _NEARBY_STEPS + 1, 0)
    floor = np.partition(nearby, _NEARBY_STEPS // 2, axis=2)[:, :, _NEARBY_STEPS // 2]  # the lower quartile
    silence = (nearby.max(axis=(1, 2)) * 10 ** (-_RANGE_DB / 10) + 1e-30)[:, None]
    floor, silence = (np.repeat(values, COARSEST_FRAMES, axis=0) for values in (floor, silence))
    short_db, long_db, floor_db = (decibels(cells / silence, 1) for cells in (power[:, :, 0], power[:, :, 1], floor))
    heights = np.broadcast_to(np.linspace(-1, 1, CELL_BANDS, dtype=np.float32), short_db.shape)
    return np.stack([short_db / 25 - 1.5, long_db / 25 - 1.5, np.tanh((short_db - floor_db) / 20), heights], axis=2)
