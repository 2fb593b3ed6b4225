"""An example that a composer marks in a recording: `1.2-1.8`, or with a band in hertz, `1.2-1.8@2000:6000`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real

from technocat.errors import SettingsError
from technocat.model.forces import band_hz
from technocat.model.times import seconds_of

_LONGEST_S = 60


@dataclass(frozen=True)
class MarkedBox:
    start_s: float
    end_s: float
    low_hz: float = 0.0
    high_hz: float = math.inf


def marked_boxes(label: str, text: str) -> list[MarkedBox]:
    """Read one or more examples, joined by plus signs."""
    boxes = []
    for mark in text.split("+"):
        span, has_band, band = mark.partition("@")
        try:
            start_s, end_s = (seconds_of(time.strip()) for time in span.replace("\u2013", "-").split("-"))
        except ValueError:
            raise SettingsError(
                f"teach: '{label}={text}' is not like crows=1.2-1.8 or crows=1.2-1.8@900:4000"
            ) from None
        if not 0 < end_s - start_s <= _LONGEST_S:
            raise SettingsError(f"teach: the example of '{label}' must end after it begins, and within {_LONGEST_S} s")
        boxes.append(MarkedBox(start_s, end_s, *(band_hz(band) if has_band else ())))
    return boxes


def marks_as_text(given: object) -> object:
    """Gather the examples of each label in one text. A script may give (start, end), with two hertz more, or a list."""
    if isinstance(given, str | list | tuple):
        rows = [str(row) for row in ([given] if isinstance(given, str) else given)]
        pairs = [pair.partition("=")[::2] for row in rows for pair in row.split(",") if pair.strip()]
    elif isinstance(given, dict):
        pairs = [(label, _mark_text(marks)) for label, marks in given.items()]
    else:
        return given
    gathered: dict[str, list[str]] = {}
    for label, text in pairs:
        gathered.setdefault(str(label).strip(), []).append(text.strip())
    return {label: "+".join(texts) for label, texts in gathered.items()}


def _mark_text(mark: object) -> str:
    if not isinstance(mark, list | tuple):
        return str(mark)
    if not all(isinstance(number, Real) for number in mark):
        return "+".join(map(_mark_text, mark))
    return "-".join(map(str, mark[:2])) + "@" * (len(mark) > 2) + ":".join(map(str, mark[2:]))
