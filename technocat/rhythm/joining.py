"""One pulse from those of several regions.

Each region keeps its own bars, from the one that holds its first sound. Its last bar is cut or stretched to end where
the next region's first begins.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from technocat.model.laid_bars import FREE, LaidBar
from technocat.model.pulse import Pulse
from technocat.rhythm.tempo_marks import free_tempo, tempo_marks
from technocat.rhythm.timeline import counted_quarters, whole_bars

_EARLY_S = 0.1  # by which a first sound may come before its bar line
_FREE_TIME_WORDS = "Freely"


def joined_pulse(pulses: Sequence[Pulse], starts_s: Sequence[float], end_s: float) -> Pulse:
    """Return laid bars. Each pulse holds from its time in `starts_s` on, and the first from time zero."""
    bars: list[LaidBar] = []
    for pulse, start_s, next_s in zip(pulses, starts_s, [*starts_s[1:], end_s], strict=True):
        own = _laid(pulse, start_s + _EARLY_S if bars else 0.0, next_s)
        if bars := _ending_at(bars, own[0].start_s):
            own[0] = replace(own[0], opens=True)
        bars += own
    beats_s = (*(edge_s for bar in bars for edge_s in bar.edges_s[:-1]), bars[-1].end_s)
    meant_s = tuple(pair for pulse in pulses for pair in pulse.meant_s)
    return Pulse(beats_s, tuple(bar.meter for bar in bars), meant_s=meant_s, bars=tuple(bars))


def _laid(pulse: Pulse, start_s: float, end_s: float) -> list[LaidBar]:
    grids = [bar for bar in whole_bars(pulse, max(start_s, end_s)) if bar.beats[-1].end_s > start_s]
    unit = counted_quarters(pulse.meters)
    edges_s = [(*(beat.start_s for beat in bar.beats), bar.beats[-1].end_s) for bar in grids]
    tempi = [60 * float(bar.meter.quarters / unit) / (at[-1] - at[0]) for bar, at in zip(grids, edges_s, strict=True)]
    if pulse.found:
        numbers, words = tempo_marks(tempi)
    else:  # an empty first bar is not printed
        sounding = next((n for n, at in enumerate(edges_s) if at[-1] > pulse.beats_s[0] + _EARLY_S), 0)
        numbers, words = {0: free_tempo(pulse.beats_s, tempi)}, {sounding: _FREE_TIME_WORDS}
    bars, tempo = [], numbers[0]
    for index, bar in enumerate(grids):
        tempo, divisions = numbers.get(index, tempo), (FREE,) * len(bar.beats)
        bars.append(
            LaidBar(str(bar.meter), edges_s[index], divisions, tempo, float(unit), words.get(index), pulse.swing)
        )
    return bars


def _ending_at(bars: list[LaidBar], end_s: float) -> list[LaidBar]:
    """Return the bars, the last with as many quarters as fit before `end_s`: two or more."""
    while bars:
        *earlier, last = bars
        quarters = round((end_s - last.start_s) * last.tempo * last.tempo_unit / 60)
        if quarters >= 2:
            edges_s = tuple(np.linspace(last.start_s, end_s, quarters + 1).tolist())
            return [*earlier, replace(last, meter=f"{quarters}/4", edges_s=edges_s, divisions=(FREE,) * quarters)]
        bars = earlier
    return bars
