"""The four stages from a recording to a piece. Each can be called alone, or replaced in `compose`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from technocat.analysis.spectrogram import mel_power
from technocat.analysis.target import cut_segments, describe_segments
from technocat.audio import Audio, Floats
from technocat.errors import PlayabilityError, SettingsError
from technocat.piece import Event, Pulse, Segment
from technocat.rhythm.pulse import find_pulse
from technocat.selection.by_nearest import match_by_nearest
from technocat.selection.by_sound import match_by_sound
from technocat.selection.by_strokes import match_by_strokes
from technocat.selection.playability import Action, Schedule
from technocat.selection.request import Request
from technocat.settings import Settings

_MATCHERS = {"sound": match_by_sound, "strokes": match_by_strokes, "nearest": match_by_nearest}
_DEFAULTS = Settings()


def segment(audio: Audio, settings: Settings = _DEFAULTS) -> tuple[Segment, ...]:
    """The sound objects of a recording, each with its onset, peak and end in seconds."""
    onsets_s = None
    if settings.onsets is not None:
        times_s = np.unique(np.round(np.array(settings.onsets) - settings.start, 4))
        onsets_s = times_s[(times_s >= 0) & (times_s < audio.duration_s)].tolist()
        if not onsets_s:
            raise SettingsError(
                f"onsets: none lies within the {audio.duration_s:.1f} s of {audio.name}; are they in seconds?"
            )
    return cut_segments(audio, mel_power(audio), paper=settings.preset == "paper", onsets_s=onsets_s)


def describe(audio: Audio, segments: Sequence[Segment], settings: Settings = _DEFAULTS) -> Floats:
    """Shape (segments, 2, 14): the mean of 13 MFCC and RMS over each attack and each decay."""
    return describe_segments(audio, mel_power(audio), segments, paper=settings.preset == "paper")


def quantize(segments: Sequence[Segment], settings: Settings = _DEFAULTS) -> Pulse:
    """The beats, meter and bar lines that the segments are written against."""
    return find_pulse(segments, settings)


def select(request: Request) -> tuple[Event, ...]:
    """Who plays what. A request holds the analysed target, the ensemble's sounds, the grid and the settings."""
    schedules, excluded = request.schedules(), set()
    for technique in request.palette.techniques:
        alone = Action(technique, 0.0, 0.0, "stroke", technique.beaters[0])
        rules = {rule for rule, _ in Schedule(schedules[technique.instrument].player).broken_rules(alone)}
        if not rules:
            return _MATCHERS[request.match](request)
        excluded |= rules
    rules_text = " and ".join(f"'{rule}'" for rule in sorted(excluded))
    raise PlayabilityError(f"{request.palette.ensemble.name}: the limit on {rules_text} excludes every instrument")
