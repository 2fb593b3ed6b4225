"""Adding, moving and deleting an onset. The notes of a chord share theirs, and so go together."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from technocat.errors import SettingsError
from technocat.hearing.segmentation import segment_spectrogram
from technocat.model.arrays import Floats
from technocat.model.segment import Segment

_DRAWN_ONSET_DB = 40.0  # an onset that the composer draws counts as a clear stroke
_SHORTEST_S = 0.05
_DRAWN_S, _DRAWN_BAND_HZ = 0.15, (100.0, 8000.0)  # how it is shown until the next run hears it


def with_onset_moved(
    segments: Sequence[Segment], from_s: float | None, to_s: float | None, power: Floats
) -> tuple[Segment, ...]:
    """Return the segments with one onset moved.

    Without `to_s` an onset is deleted. Without `from_s` one is added, and strikes a sounding note again.
    """
    kept = [segment for segment in segments if segment.onset_s != from_s]
    if to_s is not None:
        moving = [segment for segment in segments if segment.onset_s == from_s]
        if from_s is None:
            moving = [
                segment for segment in kept if segment.pitch is not None and segment.onset_s < to_s < segment.end_s
            ][-1:]
            kept = [
                replace(segment, peak_s=min(segment.peak_s, to_s), end_s=to_s) if segment in moving else segment
                for segment in kept
            ]
            moving = [replace(segment, id=None) for segment in moving]
        for segment in moving or [Segment(to_s, to_s, to_s, heard_s=_DRAWN_S, band_hz=_DRAWN_BAND_HZ)]:
            end_s = max(segment.end_s, to_s + _SHORTEST_S)
            kept.append(
                replace(segment, onset_s=to_s, peak_s=to_s, end_s=end_s, strength_db=_DRAWN_ONSET_DB, slurred=False)
            )
    if not kept:
        raise SettingsError("the last onset cannot be deleted")
    kept.sort(key=lambda segment: segment.onset_s)
    # Only the segments that end or begin at the changed onsets are measured again.
    every_s = sorted({segment.onset_s for segment in kept})
    places = [bisect_left(every_s, at_s) for at_s in (from_s, to_s) if at_s is not None]
    touched_s = {every_s[n] for place in places for n in (place - 1, place) if 0 <= n < len(every_s)}
    onsets_s = every_s[max(min(places) - 1, 0) : max(places) + 2]
    measured = dict(zip(onsets_s, segment_spectrogram(power, onsets_s), strict=True))
    return tuple(
        replace(
            measured[segment.onset_s],
            strength_db=segment.strength_db,
            weight=segment.weight,
            heard_s=segment.heard_s,
            band_hz=segment.band_hz,
            salience=segment.salience,
            source=segment.source,
            shape=segment.shape,
            id=segment.id,
        )
        if segment.pitch is None and segment.onset_s in touched_s
        else segment
        for segment in kept
    )
