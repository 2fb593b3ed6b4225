"""Cutting the target into segments, and noticing those that are the corpus's own samples."""

from __future__ import annotations

from dataclasses import replace

from technocat.corpus.palette import Palette
from technocat.errors import SettingsError, warn
from technocat.hearing.acuity import Acuity
from technocat.hearing.drums import hear_strokes
from technocat.model.audio import Audio
from technocat.model.segment import Segment
from technocat.model.settings import Settings
from technocat.pipeline.stages import Stages, segment
from technocat.selection.recognition import Recognised, recognise


def hear_segments(
    audio: Audio, palette: Palette, settings: Settings, stages: Stages
) -> tuple[tuple[Segment, ...], Recognised]:
    ensemble = palette.ensemble
    if settings.microtones and not any(one.microtones and one.pitches for one in palette.techniques):
        warn(f"no instrument of '{ensemble.name}' has quarter-tones, so microtones changes nothing")
    uncut = settings.segmentation is None and settings.onsets is None
    by_notes = ensemble.pitched and uncut
    found = stages.segment(audio, replace(settings, segmentation="notes") if by_notes else settings)
    segments = tuple(sorted(found, key=lambda one: one.onset_s))
    if not segments:
        raise SettingsError(f"{audio.name}: the segment stage found nothing")
    # Among pitched players, only a library of several instruments leaves anything to recognise.
    if ensemble.pitched and not (palette.corpus.paths and len(ensemble.players) > 1):
        return segments, {}
    # Cuts that the composer made, by a setting or by a stage, are never moved.
    may_recut = by_notes and stages.segment is segment
    segments, recognised = recognise(audio, segments, palette, may_recut=may_recut)
    by_strokes = settings.preset is None and (settings.match or ensemble.match) == "strokes"
    # The corpus's own samples count whether or not they are drums. With no drums to hear, the kit plays what happens.
    if by_strokes and uncut and stages.segment is segment and not recognised:
        segments = Acuity.of(settings).noticed(hear_strokes(audio)) or segments
    return segments, recognised
