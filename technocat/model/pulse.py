"""A piece's beats and bar lines, in seconds."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

from technocat.model.laid_bars import LaidBar
from technocat.model.meter import Meter
from technocat.model.times import check_times


@dataclass(frozen=True)
class Pulse:
    """Where the beats and bar lines fall. The `quantize` stage returns one.

    Attributes
    ----------
    beats_s : tuple of float, in seconds
        At least two, rising, from 0.05 to 60 seconds apart.
    meters : tuple of str
        They repeat bar by bar.
    first_bar_quarters : float
        Where the first of those bars begins, in quarters from the first beat.
    swing : float, from 0.2 to 0.8, optional
        Where in the beat a written off-beat eighth falls.
    found : bool
        False for a grid laid over free time.
    meant_s : tuple of pairs, in seconds
        The onsets of notes, each with the time on these beats at which it is to be written.
    other_tempo, other_pickup : float, optional
        Where the reading is in doubt, the `tempo` or `pickup` setting that gives the other one.
    bars : tuple
        In a piece that was cut, joined or made again, every bar as it is laid down. They overrule the beats and meters.

    Examples
    --------
    >>> waltz = technocat.Pulse((0.0, 0.5), meters=("3/4",))
    >>> piece = technocat.compose("drums.wav", corpus="samples", quantize=lambda segments, settings: waltz)
    >>> str(piece.notate().bars[0].meter)
    '3/4'
    """

    beats_s: tuple[float, ...]
    meters: tuple[str, ...] = ("4/4",)
    first_bar_quarters: float = 0.0
    swing: float | None = None
    found: bool = True
    meant_s: tuple[tuple[float, ...], ...] = ()
    other_tempo: float | None = None
    other_pickup: float | None = None
    bars: tuple[LaidBar, ...] = ()

    def __post_init__(self) -> None:
        if len(self.beats_s) < 2 or any(not 0.05 <= late - early <= 60 for early, late in pairwise(self.beats_s)):
            raise ValueError("a pulse needs at least two beats, in order and from 0.05 to 60 seconds apart")
        check_times(abs(self.beats_s[0]), abs(self.beats_s[-1]), abs(self.first_bar_quarters))
        if not [Meter.parse(text) for text in self.meters] or not 0.2 <= (self.swing or 0.5) <= 0.8:
            raise ValueError("a pulse needs a meter, and swing from 0.2 to 0.8")
        if any(abs(early.end_s - late.start_s) > 1e-3 for early, late in pairwise(self.bars)):
            raise ValueError("each of a pulse's bars must begin where the one before ends")
        if any(len(pair) != 2 for pair in self.meant_s):
            raise ValueError("a pulse's meant_s are pairs of times")
        check_times(*(abs(time_s) for pair in self.meant_s for time_s in pair))
