"""From a recording to its Scene, and noticing the objects that are the corpus's own samples.

Every recording is heard at one level, whoever is to play it, so a scene can be kept and used again. It is then turned
up or down to the level of the ensemble.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

from technocat.analysis.analysis import Analysis
from technocat.corpus.palette import Palette
from technocat.errors import SettingsError, warn
from technocat.hearing.acuity import Acuity
from technocat.hearing.harmony import with_harmony
from technocat.hearing.objects.in_scene import find_objects, with_given_objects
from technocat.hearing.scene import Scene
from technocat.hearing.segmentation import segment_spectrogram
from technocat.hearing.target import levelled, weighted
from technocat.model.audio import Audio
from technocat.model.scene import with_ids_of
from technocat.model.segment import Segment
from technocat.model.settings import Settings
from technocat.pipeline.cuts import overruling_cuts
from technocat.pipeline.lettering import Context, lettered_scene
from technocat.pipeline.scene_cache import remembered_objects
from technocat.selection.recognition import Recognised, recognise

SegmentStage = Callable[[Audio, Settings], Iterable[Segment]]
_LISTENING_DB = -15.0  # of the loudest frame; about that of the included sounds
_SHORTEST_OPENING_S, _LOUD_OPENING_DB = 0.15, -12.0


def hear(audio: Audio, settings: Settings, context: Context = Context()) -> Scene:
    """The scene of an excerpt, whoever may play it."""
    return _listen(levelled(audio, _LISTENING_DB), settings, context, None)


def hear_for(
    audio: Audio,
    palette: Palette,
    settings: Settings,
    context: Context,
    stage: SegmentStage | None,
    *,
    spend_audio: bool,
) -> tuple[Scene, Recognised]:
    """Return the scene at the palette's level, and those of its objects that are the corpus's own samples."""
    ensemble, analysis = palette.ensemble, levelled(audio, _LISTENING_DB, in_place=spend_audio)
    if settings.microtones and not any(technique.microtones and technique.pitches for technique in palette.techniques):
        warn(f"no instrument of '{ensemble.name}' has quarter-tones, so microtones changes nothing")
    is_cut = settings.segmentation is not None or settings.onsets is not None or settings.preset is not None
    names_drums = not is_cut and not ensemble.pitched and (settings.match or ensemble.match) == "strokes"
    listening = replace(settings, match="strokes" if names_drums else None)
    # Among pitched players, only a library of several instruments leaves anything to recognise.
    may_be_samples = not ensemble.pitched or bool(palette.corpus.paths and len(ensemble.players) > 1)
    if may_be_samples and not is_cut and stage is None:
        # The corpus's own samples are cut at their onsets, whatever a listener would make of them.
        struck = _at_onsets(analysis, Acuity.of(settings))
        may_be_samples = bool(recognise(analysis.power, struck, palette))
        stage = (lambda *_: struck) if may_be_samples else None
    scene = _listen(analysis, listening, context, stage)
    recognised = recognise(analysis.power, scene.objects, palette) if may_be_samples else {}
    scene.turn_up(palette.loudest_db - _LISTENING_DB)
    return scene, recognised


def _at_onsets(analysis: Analysis, acuity: Acuity) -> tuple[Segment, ...]:
    """A note that swells from the very start has no onset to find, and is an object all the same."""
    struck = segment_spectrogram(analysis.power, None, acuity)
    opening = segment_spectrogram(analysis.power, [0.0, struck[0].onset_s])[0]
    is_missed = struck[0].onset_s > _SHORTEST_OPENING_S and opening.level_db > _LOUD_OPENING_DB
    return (opening, *struck) if is_missed else struck


def _listen(analysis: Analysis, settings: Settings, context: Context, stage: SegmentStage | None) -> Scene:
    audio = analysis.audio
    if stage is None:
        scene = lettered_scene(analysis, settings, context)
        found = remembered_objects(
            scene, settings, lambda: _with_objects(scene, settings, overruling_cuts(analysis, settings))
        )
        return (
            found.with_roster(found.roster, with_ids_of(found.objects, context.objects)) if context.objects else found
        )
    cut = stage(replace(audio, samples=audio.samples.copy()), settings)
    segments = tuple(sorted(cut, key=lambda segment: segment.onset_s))
    if not segments:
        raise SettingsError(f"{audio.name}: the segment stage found nothing")
    if any(segment.source for segment in segments):
        context = replace(context, objects=segments)
    scene = lettered_scene(analysis, settings, context)
    if (heavier := weighted(analysis, segments)) is not analysis:
        scene = Scene(heavier, scene.separation, scene.roster)
    return _with_objects(scene, settings, segments)


def _with_objects(scene: Scene, settings: Settings, cuts: tuple[Segment, ...]) -> Scene:
    scene = with_given_objects(scene, cuts) if cuts else find_objects(scene, settings)
    if settings.match == "strokes" or any(source.kind == "music" for source in scene.sources):
        return scene.with_roster(scene.roster, with_harmony(scene.objects, scene.analysis))
    return scene
