"""The part of a recording that is to be scored."""

from __future__ import annotations

import numbers
import os

import numpy as np

from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ
from technocat.errors import AudioError
from technocat.files.audio import mixed_down, read_audio
from technocat.hearing.shaping import shaped
from technocat.model.audio import Audio
from technocat.model.settings import Settings

Recording = str | os.PathLike[str] | Audio | tuple[np.ndarray, int]
_MOST_CHANNELS = 64


def excerpt(target: Recording, settings: Settings) -> Audio:
    """Shaped, and at the rate of analysis."""
    if isinstance(target, tuple) and len(target) == 2 and isinstance(target[0], np.ndarray):
        target = Audio(*target)
    if isinstance(target, Audio):
        return shaped(_of_an_array(target, settings), settings)
    # What is transposed down needs the frequencies that the analysis would lose.
    rate_hz = None if settings.transpose < 0 else ANALYSIS_RATE_HZ
    return shaped(read_audio(target, rate_hz=rate_hz, start_s=settings.start, end_s=settings.end), settings)


def _of_an_array(target: Audio, settings: Settings) -> Audio:
    """Channels may run along either axis, and integers count from their own full scale."""
    samples = np.asarray(target.samples)
    if not isinstance(target.rate_hz, numbers.Real) or not 0 < target.rate_hz < np.inf:
        raise AudioError(f"{target.name}: the rate must be a number of hertz above zero, not {target.rate_hz!r:.40}")
    if samples.dtype.kind not in "fiu":
        raise AudioError(f"{target.name}: the samples must be real numbers, not {samples.dtype.name}")
    if not samples.size:
        raise AudioError(f"{target.name}: there are no samples")
    if samples.ndim not in (1, 2) or (samples.ndim == 2 and min(samples.shape) > _MOST_CHANNELS):
        raise AudioError(f"{target.name}: the shape {samples.shape} is not that of frames, or of frames and channels")
    frames = samples.T if samples.ndim == 2 and samples.shape[0] < samples.shape[1] else samples
    first, last = (None if s is None else round(s * target.rate_hz) for s in (settings.start, settings.end))
    if not len(frames[first:last]):
        raise AudioError(f"{target.name}: the start is past its end, at {len(frames) / target.rate_hz:.1f} s")
    frames = frames[first:last].astype(np.float32)
    if broken := frames.size - int(np.isfinite(frames).sum()):
        raise AudioError(f"{target.name}: {broken} samples are not finite numbers")
    frames /= 1 if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max
    mono = frames - frames.mean() if frames.ndim == 1 else mixed_down(frames)
    if not np.ptp(mono):
        raise AudioError(f"{target.name}: the samples are silent")
    return Audio(mono, round(target.rate_hz), target.name, target.file_rate_hz)
