"""Finding the time of each region: by its `notes`, by its `strokes`, or else as `free` time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from technocat.errors import SettingsError
from technocat.model.pulse import Pulse
from technocat.model.segment import Segment
from technocat.model.settings import Settings, in_piece_s
from technocat.rhythm.beats import extended
from technocat.rhythm.free.grid import free_pulse
from technocat.rhythm.joining import joined_pulse
from technocat.rhythm.notes import read_pulse
from technocat.rhythm.regions import Region, find_regions
from technocat.rhythm.strokes.finding import on_given_beats, struck_pulse
from technocat.rhythm.timeline import counted_quarters

_EARLY_BEATS = 0.12  # by which a note may come before its beat


def find_pulse(segments: Sequence[Segment], settings: Settings) -> Pulse:
    """Return the composer's beats, or those of each region, which in free time are only a grid."""
    regions = find_regions(segments)
    if len(regions) > 1 and settings.beats is None and settings.pickup is None and settings.downbeat is None:
        pulses = [_region_pulse(region, segments, settings) for region in regions]
        return joined_pulse(pulses, [region.start_s for region in regions], max(segment.end_s for segment in segments))
    pulse = _unaided_pulse(segments, settings, from_notes=any(region.notes_keep_time for region in regions))
    if settings.pickup is not None:
        return _with_pickup(pulse, segments, settings)
    return pulse if settings.downbeat is None else _with_bar_line_at(pulse, settings.downbeat, settings)


def _with_bar_line_at(pulse: Pulse, recording_s: float, settings: Settings) -> Pulse:
    """Return the pulse with a bar line on the beat that is nearest to this time."""
    (time_s,) = in_piece_s((recording_s,), settings)
    beats_s = extended(np.array(pulse.beats_s), time_s, time_s)
    line = int(np.abs(beats_s - time_s).argmin() - np.abs(beats_s - pulse.beats_s[0]).argmin())
    meters = settings.meter or pulse.meters[:1]
    return replace(pulse, meters=meters, first_bar_quarters=float(line * counted_quarters(meters)), other_pickup=None)


def _region_pulse(region: Region, segments: Sequence[Segment], settings: Settings) -> Pulse:
    return _unaided_pulse(region.objects(segments), settings, from_notes=region.notes_keep_time, start_s=region.start_s)


def _with_pickup(pulse: Pulse, segments: Sequence[Segment], settings: Settings) -> Pulse:
    """Return the pulse with the pick-up that was asked for.

    Whole beats count from the beat in which the first note falls, and a fraction from the note itself.
    """
    clear_s = [segment.onset_s for segment in segments if segment.strength_db > 0] or [segments[0].onset_s]
    first_s, beats = pulse.meant_s[0][1] if pulse.meant_s else min(clear_s), settings.pickup or 0
    beats_s = extended(np.array(pulse.beats_s), first_s, first_s)
    place = float(np.interp(first_s, beats_s, np.arange(len(beats_s))) - np.searchsorted(beats_s, pulse.beats_s[0]))
    line = round((place + beats) * 4) / 4 if beats % 1 else np.floor(place + _EARLY_BEATS) + beats
    meters = settings.meter or pulse.meters[:1]
    return replace(pulse, meters=meters, first_bar_quarters=float(line * counted_quarters(meters)), other_pickup=None)


def _unaided_pulse(segments: Sequence[Segment], settings: Settings, *, from_notes: bool, start_s: float = 0.0) -> Pulse:
    if settings.beats is not None:
        beats_s = np.array(in_piece_s(settings.beats, settings))
        if len(beats_s) < 2 or not 0.05 <= np.diff(beats_s).min() <= np.diff(beats_s).max() <= 60:
            raise SettingsError("beats: give at least two, from 0.05 to 60 seconds apart")
        return on_given_beats(segments, beats_s, settings)
    if from_notes:
        return read_pulse(segments, settings)
    # Calls and bells keep no beat.
    struck = [segment for segment in segments if not segment.contour and segment.shape != "resonance"]
    pulse = struck_pulse(struck, settings) if 2 * len(struck) > len(segments) else None
    return pulse or free_pulse(segments, settings, start_s)
