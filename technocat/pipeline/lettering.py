"""Finding the sources of an excerpt so that each keeps its letter, whichever part of the recording is scored."""

from __future__ import annotations

import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from technocat.analysis.analysis import Analysis
from technocat.errors import AudioError, SettingsError
from technocat.hearing.objects.in_scene import lettered_as
from technocat.hearing.roster import find_roster
from technocat.hearing.scene import Scene
from technocat.hearing.separation.grouping import marked_voiceprint
from technocat.hearing.separation.patches import Voiceprint, patches_of
from technocat.model.audio import Audio
from technocat.model.marks import MarkedBox, marked_boxes
from technocat.model.scene import SceneSource
from technocat.model.segment import Segment
from technocat.model.settings import Settings
from technocat.pipeline.corrections import corrected, taught
from technocat.pipeline.excerpt import Recording, excerpt, lasts_over
from technocat.pipeline.scene_cache import remembered_evidence, remembered_separation

LONGEST_SURVEY_S = 600.0
_AROUND_S = 2.5  # of an example, that is heard with it


@dataclass(frozen=True)
class Context:
    """What is known besides the excerpt: the whole `recording`, and an earlier hearing's `objects` and `sources`."""

    recording: Recording | None = None
    objects: tuple[Segment, ...] = ()
    sources: tuple[SceneSource, ...] = ()


def lettered_scene(analysis: Analysis, settings: Settings, context: Context) -> Scene:
    """Return a scene that has its sources, as the composer has corrected them, and no objects yet."""
    separation = remembered_separation(analysis.audio)
    surveyed = _survey(context.recording, settings)
    whole = remembered_separation(surveyed) if surveyed else separation
    patches = patches_of(whole)
    evidence = partial(remembered_evidence, surveyed or analysis.audio)
    scene = Scene(analysis, separation, find_roster(whole, patches, settings.sources, evidence))
    if context.objects:
        scene = lettered_as(scene, context.objects, context.sources or scene.roster.sources)
    roster = scene.roster
    if settings.teach:
        examples = {
            label: [_example(label, box, analysis.audio, settings, context) for box in marked_boxes(label, text)]
            for label, text in settings.teach.items()
        }
        roster = taught(roster, patches, examples)
    roster = corrected(roster, settings, was_corrected=bool(context.objects))
    if whole is not separation and not context.objects:
        roster = roster.heard_in(patches_of(separation))
    return Scene(analysis, separation, roster.as_music() if settings.segmentation == "notes" else roster)


def _survey(recording: Recording | None, settings: Settings) -> Audio | None:
    """All of a recording, if only a part of it is scored and it is not too long to hear."""
    if recording is None or not (settings.start or settings.end is not None):
        return None
    # Damage in a part that is not scored is no concern of this run.
    with warnings.catch_warnings(action="ignore"), suppress(AudioError):
        if not lasts_over(recording, LONGEST_SURVEY_S / max(settings.stretch, 1)):
            return excerpt(recording, replace(settings, start=0.0, end=None))
    return None


def _example(label: str, box: MarkedBox, audio: Audio, settings: Settings, context: Context) -> Voiceprint:
    """Hear a marked box as the excerpt is heard, wherever in the recording it lies."""
    recording, speed = context.recording, 2 ** (settings.transpose / 12)
    if recording is None:  # only the excerpt is at hand, shaped already
        start_s, end_s = ((time_s - settings.start) * settings.stretch for time_s in (box.start_s, box.end_s))
        recording, box, settings = audio, replace(box, start_s=max(start_s, 0), end_s=max(end_s, 0)), Settings()
    from_s = max(box.start_s - _AROUND_S, 0)
    try:
        with warnings.catch_warnings(action="ignore"):
            heard = excerpt(recording, replace(settings, start=from_s, end=box.end_s + _AROUND_S))
    except AudioError as error:
        raise SettingsError(f"teach: the example of '{label}' cannot be heard: {error}") from None
    span_s = [(time_s - from_s) * settings.stretch for time_s in (box.start_s, box.end_s)]
    span_s = sorted(heard.duration_s - time_s for time_s in span_s) if settings.reverse else span_s
    marked = MarkedBox(span_s[0], span_s[1], box.low_hz * speed, box.high_hz * speed)
    if (voiceprint := marked_voiceprint(remembered_separation(heard), marked)) is None:
        raise SettingsError(
            f"teach: nothing is heard where '{label}' is marked, from {box.start_s:g} to {box.end_s:g} s"
        )
    return voiceprint
