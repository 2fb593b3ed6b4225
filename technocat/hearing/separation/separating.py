"""What the network says of a whole recording, a block at a time.

The frames are laid out from the recording's loudest instant, and not from its start. So a file that begins a few
milliseconds later gives the network the very same cells.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from technocat.analysis.loudness import LOUDNESS_EXPONENT, as_loudness
from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ
from technocat.hearing.separation.cells import CELL_HOP, CELL_S, COARSEST_FRAMES, cell_power, network_input
from technocat.hearing.separation.network import run_network
from technocat.model.arrays import Floats
from technocat.model.cores import in_parallel

_BLOCK_FRAMES, _MARGIN_FRAMES = 1280, 128  # the margin is heard for its context, and thrown away
_INSTANT, _CUT_SAMPLES = 640, 2560  # in samples: a moment, and how far the click of a cut reaches into the cells
_CUT_LEVEL = 0.1  # of the last second's level, that the last moment has if the sound is cut off
_Cells = tuple[NDArray[np.float16], NDArray[np.uint8], NDArray[np.int8]]


@dataclass(frozen=True, eq=False)
class Separation:
    """Frame 0 is centred on the sample `origin`, which is at or before the start. Values are small, as hours are long.

    `loudness` has shape (frames, bands), and is 1 at most. `shares` has a last axis as well, with the network's shares
    from 0 to 255. `embeddings` has half the frames and half the bands, and a length of 127.
    """

    origin: int
    loudness: NDArray[np.float16]
    shares: NDArray[np.uint8]
    embeddings: NDArray[np.int8]

    def frame_of(self, times_s: Floats | float) -> Floats:
        return np.asarray((times_s - self.origin / ANALYSIS_RATE_HZ) / CELL_S)

    def blocks(self) -> list[slice]:
        return [slice(first, first + _BLOCK_FRAMES) for first in range(0, len(self.loudness), _BLOCK_FRAMES)]

    def notes_share(self) -> float:
        """How much of what is heard as music has notes, and is not drumming alone."""
        weights, shares = self.loudness[::4].astype(np.float32) ** 2, self.shares[::4]
        return float(np.sum(weights * shares[:, :, -1]) / (np.sum(weights * shares[:, :, -2]) + 1e-30))

    def power_shares(self, frames: slice) -> Floats:
        """Each of HEARD_KINDS' share of each cell's power. They add up to 1."""
        powers = _POWERS[self.shares[frames, :, :-1]]
        return np.asarray(powers / powers.sum(axis=2, keepdims=True))


_POWERS = ((np.arange(256, dtype=np.float32) + 0.5) / 256) ** np.float32(1 / LOUDNESS_EXPONENT)


def separate(samples: Floats) -> Separation:
    stride = COARSEST_FRAMES * CELL_HOP
    lead = -_loudest_instant(samples) % stride
    frames = -(-(lead + len(samples) + CELL_HOP) // stride) * COARSEST_FRAMES
    # Even a short recording is halved, for the second core.
    blocks = max(-(-frames // _BLOCK_FRAMES), 1 + (frames > 6 * _MARGIN_FRAMES))
    edges = (np.linspace(0, frames // COARSEST_FRAMES, blocks + 1).astype(int) * COARSEST_FRAMES).tolist()
    peak = max(float(samples.max()), -float(samples.min()), 1e-20)
    sounding = _uncut(samples)

    def heard(block: int) -> _Cells:
        first, last = max(edges[block] - _MARGIN_FRAMES, 0), min(edges[block + 1] + _MARGIN_FRAMES, frames)
        start = first * CELL_HOP - lead
        own = np.pad(samples[max(start, 0) : last * CELL_HOP - lead] / np.float32(peak), (max(-start, 0), 0))
        power = cell_power(own, range(last - first))
        uncut = slice(max((sounding.start - start) // CELL_HOP, 0), max((sounding.stop - start) // CELL_HOP, 0))
        return heard_cells(power, slice(edges[block] - first, edges[block + 1] - first), uncut)

    return Separation(-lead, *(np.concatenate(parts) for parts in zip(*in_parallel(heard, range(blocks)), strict=True)))


def heard_cells(power: Floats, kept: slice, uncut: slice = slice(None)) -> _Cells:
    """Run the network on some cells, and pack what it says of the frames that are `kept`.

    Beyond the `uncut` frames it is shown their mirror image, as the start of a recording is not that of its noise.
    """
    shown = np.arange(len(power))
    if len(inside := shown[uncut]) > COARSEST_FRAMES:
        shown = np.pad(inside, (inside[0], len(power) - 1 - inside[-1]), "reflect")
    shares, embeddings = run_network(network_input(power[shown]))
    own_embeddings = np.rint(embeddings[kept.start // 2 : kept.stop // 2] * 127).astype(np.int8)
    return as_loudness(power[kept, :, 0]).astype(np.float16), (shares[kept] * 255.9).astype(np.uint8), own_embeddings


def _uncut(samples: Floats) -> range:
    """The samples that are clear of the cut at the end of the sound, and of that at its start if it is steady there."""
    sounds = samples != 0
    first, last = int(sounds.argmax()), len(samples) - int(sounds[::-1].argmax())
    opening = samples[first : first + ANALYSIS_RATE_HZ]
    levels = opening[: len(opening) // _INSTANT * _INSTANT].reshape(-1, _INSTANT).std(axis=1)
    is_steady = len(levels) > 1 and levels[0] < 2 * np.median(levels)
    # A sound that dies away by itself is not cut.
    closing = samples[max(last - ANALYSIS_RATE_HZ, 0) : last]
    is_cut = closing[-_INSTANT:].std() > _CUT_LEVEL * closing.std()
    start = first + _CUT_SAMPLES if is_steady else -ANALYSIS_RATE_HZ
    return range(start, last - _CUT_SAMPLES if is_cut else 2 * len(samples))


def _loudest_instant(samples: Floats) -> int:
    """The sample around which there is most energy. The candidates are looked for coarsely first."""
    stretches = samples[: len(samples) // _INSTANT * _INSTANT].reshape(-1, _INSTANT)
    best = (0.0, 0)
    for stretch in np.argsort(-np.vecdot(stretches, stretches))[:16].tolist():
        first = max((stretch - 2) * _INSTANT, 0)
        energy = np.convolve(samples[first : (stretch + 3) * _INSTANT] ** 2, np.hanning(_INSTANT), "same")
        best = max(best, (float(energy.max()), first + int(energy.argmax())))
    return best[1]
