"""A click track as sound."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from technocat.notation.clicks import clicks, count_in_s
from technocat.notation.score import ScoreData
from technocat.render.mixing import OUTPUT_RATE_HZ, Sounding, write_mix

_BAR_HZ, _BEAT_HZ = 1760, 1175
_LENGTH_S, _DECAY_S, _PEAK = 0.06, 0.012, 0.8


def write_click(path: Path, score: ScoreData) -> None:
    times_s, lead_s = np.arange(_LENGTH_S * OUTPUT_RATE_HZ) / OUTPUT_RATE_HZ, count_in_s(score)
    beat, bar = (
        (_PEAK * np.sin(2 * np.pi * hertz * times_s) * np.exp(-times_s / _DECAY_S)).astype(np.float32)
        for hertz in (_BEAT_HZ, _BAR_HZ)
    )
    soundings = [
        Sounding(bar if click.opens_bar else beat, round((click.time_s + lead_s) * OUTPUT_RATE_HZ), len(beat))
        for click in clicks(score)
    ]
    write_mix(path, soundings)
