"""What overrules where a scene's objects begin: a composer's onsets, a grid, the paper's method, a drum kit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from technocat.analysis.analysis import Analysis
from technocat.errors import SettingsError
from technocat.hearing.acuity import Acuity
from technocat.hearing.drums import hear_strokes
from technocat.hearing.target import cut_segments
from technocat.model.segment import Segment
from technocat.model.settings import Settings, in_piece_s
from technocat.rhythm.beats import extended
from technocat.rhythm.pulse import find_pulse

_FIXED_LENGTH_S = 0.25


def overruling_cuts(analysis: Analysis, settings: Settings) -> tuple[Segment, ...]:
    """The segments that the settings ask for, or none if the scene is to keep its own objects."""
    audio, acuity = analysis.audio, Acuity.of(settings)
    if settings.segment_length and settings.segmentation != "fixed":
        raise SettingsError("segment_length means nothing unless the segmentation is 'fixed'")
    if settings.segmentation in ("beats", "fixed"):
        return _on_a_grid(analysis, settings)
    if settings.segmentation == "notes" or (settings.onsets is None and settings.preset is None):
        # With no drums to hear, a kit plays whatever happens.
        names_drums = settings.match == "strokes" and settings.segmentation != "notes"
        return acuity.noticed(hear_strokes(analysis)) if names_drums else ()
    onsets_s = None
    if settings.onsets is not None:
        times_s = np.array(in_piece_s(settings.onsets, settings))
        onsets_s = times_s[(times_s >= 0) & (times_s < audio.duration_s)].tolist()
        if not onsets_s:
            raise SettingsError(
                f"onsets: none lies within the {audio.duration_s:.1f} s of {audio.name}; are they in seconds?"
            )
    return cut_segments(audio, analysis.power, paper=settings.preset == "paper", onsets_s=onsets_s, acuity=acuity)


def _on_a_grid(analysis: Analysis, settings: Settings) -> tuple[Segment, ...]:
    """Segments at beats or fixed lengths. One begins with an attack only if a stroke is found there."""
    audio = analysis.audio
    found = cut_segments(audio, analysis.power, paper=False)
    starts_s = np.arange(0, audio.duration_s, settings.segment_length or _FIXED_LENGTH_S)
    if settings.segmentation == "beats":
        starts_s = extended(np.array(find_pulse(found, settings).beats_s), 0, audio.duration_s)
    starts_s = np.maximum(starts_s[(starts_s > -0.03) & (starts_s < max(audio.duration_s - 0.03, 0.001))], 0)
    onsets_s = np.array([stroke.onset_s for stroke in found])
    segments = []
    for tile in cut_segments(
        audio,
        analysis.power,
        paper=settings.preset == "paper",
        onsets_s=starts_s.tolist() or [0.0],
        acuity=Acuity.of(settings),
    ):
        nearest = found[int(np.abs(onsets_s - tile.onset_s).argmin())]
        segments.append(replace(tile, strength_db=nearest.strength_db * (abs(nearest.onset_s - tile.onset_s) < 0.04)))
    return tuple(segments)
