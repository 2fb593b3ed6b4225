"""One thing that was heard in a recording."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from string import ascii_uppercase
from typing import Literal

from technocat.model.times import check_times

CONTOUR_STEP_S = 0.02
CLEAR_DB = 10.0  # an onset this strong is heard as one, whatever lies under it
NOTE_STRENGTH_DB = 12.0
SOURCE_NAMES = tuple(letter * rounds for rounds in range(1, 9) for letter in ascii_uppercase)  # after Z come AA and BB
Shape = Literal["stroke", "note", "call", "resonance", "wash"]


class Register(IntEnum):
    """The places in a segment's `rise_db`."""

    BASS = 0
    BODY = 1
    NOISE = 2
    HIGH = 3


@dataclass(frozen=True)
class Segment:
    """One sound object of the target: its attack runs from onset to peak, its decay from peak to end.

    Attributes
    ----------
    onset_s, peak_s, end_s : float, in seconds
        In that order, from the start of the target's excerpt.
    strength_db : float
        How sharply it begins.
    level_db : float
        Its level, from the target's loudest moment.
    rise_db : four floats
        What it adds in the bass, body, noise and high registers, from the target's loudest moment.
    pitch : float, optional
        A MIDI number, if it has a pitch. Pitched objects may overlap.
    slurred : bool
        Whether it is joined to the note before.
    salience : float, from 0 to 1
        The loudness that it adds, against the recording's most salient object.
    heard_s : float, in seconds, optional
        How long it stands out from the bed. That may be past the next onset.
    band_hz : two floats, optional
        The lowest and the highest frequency at which it stands out.
    contour : floats, optional
        Its pitch every 0.02 s from the onset, if it is a call or a partial and not a note.
    weight : float, from 0.1 to 10
        It is matched as if it were so many times as strong.
    source : str, optional
        The letter of the source that it belongs to. Steady sound has none. One that is given is kept.
    shape : "stroke", "note", "call", "resonance" or "wash", optional
        Where several segments are heard as one thing, such as a bark, only the main one has a shape.
    harmonic_change : float, optional
        How much the chord and the bass change at its onset, from 0 to 2. It helps to place bar lines.
    id : int, optional
        It is unique in its piece, and stays through cuts, joins and `redo`.

    Examples
    --------
    >>> technocat.Segment(onset_s=1.0, peak_s=1.02, end_s=1.5).shifted(-0.5).peak_s
    0.52
    """

    onset_s: float
    peak_s: float
    end_s: float
    strength_db: float = 40.0
    level_db: float = 0.0
    rise_db: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    pitch: float | None = None
    slurred: bool = False
    salience: float = 1.0
    heard_s: float | None = None
    band_hz: tuple[float, ...] | None = None
    contour: tuple[float, ...] | None = None
    weight: float = 1.0
    source: str | None = None
    shape: Shape | None = None
    harmonic_change: float | None = None
    id: int | None = None

    def __post_init__(self) -> None:
        check_times(self.onset_s, self.end_s)
        if not self.onset_s <= self.peak_s <= self.end_s:
            raise ValueError("a segment's onset, peak and end must come in that order")
        if len(self.rise_db) != len(Register) or max(map(abs, (*self.rise_db, self.level_db, self.strength_db))) > 400:
            raise ValueError("a segment needs four rises, and levels within 400 dB")
        if self.source is not None and self.source not in SOURCE_NAMES:
            raise ValueError(f"a segment's source is a capital letter, not '{self.source}'")
        if not 0.1 <= self.weight <= 10:
            raise ValueError("a segment's weight is from 0.1 to 10")
        if not 0 <= self.salience <= 1 or len(self.band_hz or (0, 0)) != 2:
            raise ValueError("a segment's salience is from 0 to 1, and its band is two frequencies")

    @property
    def is_note(self) -> bool:
        return self.pitch is not None and self.contour is None

    def shifted(self, by_s: float) -> Segment:
        """Return the same segment `by_s` seconds later. No time falls below 0."""
        onset_s, peak_s, end_s = (
            max(round(time_s + by_s, 5), 0.0) for time_s in (self.onset_s, self.peak_s, self.end_s)
        )
        return replace(self, onset_s=onset_s, peak_s=peak_s, end_s=end_s)
