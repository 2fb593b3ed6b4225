"""The note network's input: for every key, the sound at its partials.

Stacking the partials (Bittner et al., 2017) makes a note look the same at any pitch, so one small network serves every
key. The places an octave and a twelfth below, and a fifth above, show whether the key is only another note's partial.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from technocat.hearing.pitched.spectra import BINS, BINS_PER_SEMITONE, KEYS, MEDIUM, PEAKS, SHORT
from technocat.model.arrays import Floats, Integers

REFERENCE_FRAMES = 125  # to each side
_QUIETEST_REFERENCE_DB = -100.0
_RANGE_DB = 72.0
_UNIT_DB = 36.0
_CHANGE_GAIN = 3.0
_MULTIPLES = (1 / 3, 1 / 2, 1, 3 / 2, 2, 3, 4, 5, 6, 7, 8, 9, 10)
_MEDIUM_CHANGE, _SHORT_CHANGE = 3, 4
_BINS_AROUND = {PEAKS: (-1, 0, 1), MEDIUM: (-1, 0, 1), SHORT: (0,), _MEDIUM_CHANGE: (0,), _SHORT_CHANGE: (0,)}


def _stacked_cells() -> Integers:
    """Shape (KEYS, KEY_FEATURES): where each feature lies in a frame's rows. The empty bin BINS stands for none."""
    centres = BINS_PER_SEMITONE * np.arange(KEYS) + 1
    columns = []
    for row, around in _BINS_AROUND.items():
        for multiple in _MULTIPLES:
            for step in around:
                bins = centres + round(12 * BINS_PER_SEMITONE * np.log2(multiple)) + step
                columns.append(row * (BINS + 1) + np.where((bins >= 0) & (bins < BINS), bins, BINS))
    return np.stack(columns, axis=1)


_CELLS = _stacked_cells()
KEY_FEATURES = _CELLS.shape[1]


def relative_levels_db(spectra_db: Floats) -> Floats:
    """Against the loudest partial within a few seconds, so that a soft passage is heard as well as a loud one."""
    loudest_db = np.maximum(spectra_db[:, MEDIUM].max(axis=1), _QUIETEST_REFERENCE_DB)
    padded_db = np.pad(loudest_db, REFERENCE_FRAMES, mode="edge")
    reference_db = sliding_window_view(padded_db, 2 * REFERENCE_FRAMES + 1).max(axis=1)
    return np.asarray(spectra_db - reference_db[:, None, None])


def network_input(levels_db: Floats, keys: slice = slice(None)) -> Floats:
    """Shape (frames, keys, KEY_FEATURES)."""
    rows = np.zeros((len(levels_db), len(_BINS_AROUND), BINS + 1), np.float32)
    rows[:, :_MEDIUM_CHANGE, :BINS] = np.maximum(levels_db + _RANGE_DB, 0) / _UNIT_DB
    rows[1:-1, _MEDIUM_CHANGE] = _CHANGE_GAIN * (rows[2:, MEDIUM] - rows[:-2, MEDIUM])
    rows[1:, _SHORT_CHANGE] = _CHANGE_GAIN * (rows[1:, SHORT] - rows[:-1, SHORT])
    return np.take(rows.reshape(len(rows), -1), _CELLS[keys], axis=1)
