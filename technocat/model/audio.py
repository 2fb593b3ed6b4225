"""Samples that travel with their rate."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import soxr

from technocat.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Audio:
    """One channel of sound, shape (frames,), with its rate. `file_rate_hz` is the rate that it was stored at."""

    samples: Floats
    rate_hz: int
    name: str = "audio"
    file_rate_hz: int | None = None
    analyses: dict[str, Floats] = field(default_factory=dict, init=False, repr=False)  # so that stages share one STFT

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz

    @property
    def source_rate_hz(self) -> int:
        return self.file_rate_hz or self.rate_hz

    def resampled(self, rate_hz: int) -> Audio:
        if rate_hz == self.rate_hz:
            return self
        samples = soxr.resample(self.samples.astype(np.float32, copy=False), self.rate_hz, rate_hz)
        return Audio(samples, rate_hz, self.name, self.source_rate_hz)
