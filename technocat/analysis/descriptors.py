"""The paper's descriptors, 13 MFCC and RMS, averaged over each attack and each decay."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from technocat.analysis.spectrogram import BANDS, HOP_S, decibels
from technocat.audio import Floats
from technocat.piece import Segment

MFCC_COUNT = 13
DESCRIPTOR_NAMES = (*(f"mfcc_{n}" for n in range(MFCC_COUNT)), "rms")
_RANGE_DB = 80.0


@cache
def _cosines() -> Floats:
    """The orthonormal DCT-II."""
    basis = np.cos(np.pi / BANDS * np.outer(np.arange(BANDS) + 0.5, np.arange(MFCC_COUNT))) * np.sqrt(2 / BANDS)
    basis[:, 0] /= np.sqrt(2)
    return np.asarray(basis, np.float32)


def frame_descriptors(power: Floats) -> Floats:
    """Shape (frames, 14), from a mel spectrogram."""
    floor = power.max() * 10 ** (-_RANGE_DB / 10)
    blocks = np.array_split(power, len(power) // 8192 + 1)
    mfcc = np.concatenate([decibels(np.maximum(block, floor)) @ _cosines() for block in blocks])
    return np.column_stack([mfcc, np.sqrt(power.sum(axis=1))])


def fragment_means(frames: Floats, segments: Sequence[Segment], hop_s: float = HOP_S) -> Floats:
    """Shape (segments, 2, descriptors): the mean over each attack, then over each decay."""

    def mean(start_s: float, end_s: float) -> Floats:
        first = min(round(start_s / hop_s), len(frames) - 1)
        result: Floats = frames[first : max(round(end_s / hop_s), first + 1)].mean(axis=0)
        return result

    return np.array([[mean(one.onset_s, one.peak_s), mean(one.peak_s, one.end_s)] for one in segments])
