"""The part of a recording that is to be scored."""

from __future__ import annotations

import numbers
import os
from pathlib import Path

import numpy as np

from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ
from technocat.errors import AudioError, warn
from technocat.files.audio import is_longer_than, one_channel, read_audio
from technocat.files.channels import mixed_down
from technocat.hearing.shaping import shaped
from technocat.model.audio import Audio
from technocat.model.settings import Settings

Recording = str | os.PathLike[str] | Audio | tuple[np.ndarray, int]
_MOST_CHANNELS = 64
_SAME_S = 0.01


def excerpt(target: Recording, settings: Settings) -> Audio:
    """Shaped, and at the rate of analysis."""
    if isinstance(target, tuple) and len(target) == 2 and isinstance(target[0], np.ndarray):
        target = Audio(*target)
    if isinstance(target, Audio):
        audio = _of_an_array(target, settings)
        _warn_of_late_labels(audio, settings)
        return shaped(audio, settings)
    # What is transposed down needs the frequencies that the analysis would lose.
    rate_hz = None if settings.transpose < 0 else ANALYSIS_RATE_HZ
    audio = read_audio(target, rate_hz=rate_hz, start_s=settings.start, end_s=settings.end, channel=settings.channel)
    _warn_of_late_labels(audio, settings)
    return shaped(audio, settings)


def lasts_over(target: Recording, limit_s: float) -> bool:
    if isinstance(target, str | os.PathLike):
        return is_longer_than(Path(target), limit_s)
    samples, rate_hz = target if isinstance(target, tuple) else (target.samples, target.rate_hz)
    return bool(max(np.shape(samples)) > limit_s * rate_hz)


def _warn_of_late_labels(audio: Audio, settings: Settings) -> None:
    """Those that the composer has cut off with `end` are not meant to be used."""
    end_s = settings.start + audio.duration_s
    for name, times_s in (("onsets", settings.onsets or ()), ("beats", settings.beats or ())):
        late = sum(time_s > end_s for time_s in times_s)
        if late and (settings.end is None or end_s < settings.end - _SAME_S):
            warn(f"{name}: {late} of {len(times_s)} lie past the end of {audio.name}, at {end_s:.1f} s")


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
    frames = one_channel(frames.reshape(len(frames), -1), settings.channel, target.name)
    mono = frames[:, 0] - frames.mean() if frames.shape[1] == 1 else mixed_down(frames, round(target.rate_hz))
    if not np.ptp(mono):
        raise AudioError(f"{target.name}: the samples are silent")
    return Audio(mono, round(target.rate_hz), target.name, target.file_rate_hz)
