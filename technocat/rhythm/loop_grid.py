"""The whole bars of a loop, and their steps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from technocat.errors import SettingsError
from technocat.model.arrays import Floats
from technocat.model.meter import Meter
from technocat.model.piece import Segment
from technocat.model.settings import Settings
from technocat.rhythm.pulse import find_pulse
from technocat.rhythm.timeline import lay_timeline

_SLACK_BEATS = 0.12
_USUAL_TEMPO = 115.0


@dataclass(frozen=True, eq=False)
class LoopGrid:
    """`steps_s` lie in the recording, and end with the last bar line. `duration_s` is that of the steady loop."""

    meter: Meter
    tempo: float
    steps_s: Floats
    duration_s: float


def loop_grid(segments: Sequence[Segment], duration_s: float, settings: Settings, name: str) -> LoopGrid:
    if settings.meter and len(settings.meter) > 1:
        raise SettingsError("a loop has one meter")
    pulse = find_pulse(segments, settings)
    meter = Meter.parse(pulse.meters[0])
    a_bar = float(meter.quarters / meter.counted_quarters)
    beat_s = 60 / settings.tempo if settings.tempo else float(np.mean(np.diff(pulse.beats_s)))
    if not pulse.found and not settings.tempo:  # too short to show a pulse: taken to be a power of two of bars
        beat_s = duration_s / a_bar / 2 ** max(round(np.log2(duration_s / a_bar * _USUAL_TEMPO / 60)), 0)
    if (
        not settings.meter
        and not meter.compound
        and not _whole(duration_s / beat_s, a_bar)
        and _whole(duration_s / beat_s, 4)
    ):
        meter, a_bar = Meter(4, 4), 4.0
    if _whole(duration_s / beat_s, a_bar) and (segments[0].onset_s < 0.05 or not pulse.found):
        # A file that was cut as a loop gives its bar lines and its exact tempo itself.
        bars = round(duration_s / beat_s / a_bar)
        lines_s = np.linspace(0, duration_s, bars + 1)
        beat_s = beat_s if settings.tempo else duration_s / bars / a_bar
    else:
        timeline = lay_timeline(replace(pulse, meters=(str(meter),)), {}, duration_s, complexity=0.5, tuplets=())
        lines_s = np.array([bar.beats[0].start_s for bar in timeline.bars] + [timeline.times_s[-1]])
        slack_s = _SLACK_BEATS * beat_s
        lines_s = lines_s[
            (lines_s > segments[0].onset_s - a_bar * beat_s / 4)
            & (lines_s > -slack_s)
            & (lines_s < duration_s + slack_s)
        ]
        beat_s = beat_s if settings.tempo else 60 / round(60 / beat_s)
    if len(lines_s) - 1 < (settings.bars or 1) or not 20 <= 60 / beat_s <= 400:
        found = f"{max(len(lines_s) - 1, 0)} whole bar{'s' * (len(lines_s) != 2)} of {meter} at {60 / beat_s:.0f}"
        options = "--bars, " * bool(settings.bars) + "--tempo and --meter"
        raise SettingsError(f"{name}: it holds {found}, and the loop needs {settings.bars or 1}; check {options}")
    lines_s = lines_s[: (settings.bars or len(lines_s)) + 1]
    steps_a_bar = max(round(a_bar * (settings.grid or (3 if meter.compound or pulse.swing else 4))), 1)
    steps = np.arange((len(lines_s) - 1) * steps_a_bar + 1)
    steps_s = np.interp(steps / steps_a_bar, np.arange(len(lines_s)), lines_s)
    return LoopGrid(meter, 60 / beat_s, steps_s, round((len(lines_s) - 1) * a_bar * beat_s, 6))


def _whole(beats: float, a_bar: float) -> bool:
    return beats > a_bar / 2 and abs(beats - a_bar * round(beats / a_bar)) < _SLACK_BEATS
