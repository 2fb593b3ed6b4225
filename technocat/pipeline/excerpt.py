"""The part of a recording that is to be scored."""

from __future__ import annotations

import os

import numpy as np

from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ
from technocat.errors import AudioError
from technocat.files.audio import read_audio
from technocat.model.audio import Audio
from technocat.model.settings import Settings

Recording = str | os.PathLike[str] | Audio


def excerpt(target: Recording, settings: Settings) -> Audio:
    if not isinstance(target, Audio):
        return read_audio(target, rate_hz=ANALYSIS_RATE_HZ, start_s=settings.start, end_s=settings.end)
    first, last = (None if s is None else round(s * target.rate_hz) for s in (settings.start, settings.end))
    samples = np.asarray(target.samples, np.float32)[first:last]
    if samples.ndim != 1 or not np.isfinite(samples).all() or not len(samples) or not np.ptp(samples):
        raise AudioError(f"{target.name}: the samples must be one channel of finite numbers, and not silent")
    return Audio(samples - samples.mean(), target.rate_hz, target.name, target.file_rate_hz).resampled(ANALYSIS_RATE_HZ)
