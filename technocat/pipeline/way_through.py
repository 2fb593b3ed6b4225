"""The way from a recording to a piece.

    audio -> Analysis -> hear -> Scene -> find the time -> describe -> cast -> play out -> Piece

`hear_for`, in `listening.py`, leads to `hearing/`, and `find_the_time` to `rhythm/`. `choose_versions` leads through
the `select` stage to `selection/orchestration.py`, which calls on `selection/casting/` and `selection/playing_out/`.
`notation/building/notate.py` makes a Score of the Piece.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from technocat.analysis.descriptors import OwnDescriptor
from technocat.corpus.analyse import Progress, no_progress
from technocat.corpus.palette import Palette
from technocat.hearing.objects.in_scene import as_one_resonance
from technocat.hearing.scene import Scene
from technocat.hearing.target import levelled
from technocat.model.audio import Audio
from technocat.model.cores import side_by_side
from technocat.model.piece import PieceData
from technocat.model.settings import Settings
from technocat.pipeline.describing import describe_fragments
from technocat.pipeline.lettering import Context
from technocat.pipeline.listening import hear_for
from technocat.pipeline.scene_cache import remembered_pulse
from technocat.pipeline.stages import Stages, quantize
from technocat.pipeline.versions import choose_versions, plays_fragments
from technocat.selection.chords import ChordNote, ranked_chords
from technocat.selection.fragments.tiling import tile_target
from technocat.selection.grid import Grid, lay_grid
from technocat.selection.inputs import SelectionInput
from technocat.selection.narrowing import narrowed


def audio_to_pieces(
    audio: Audio,
    palette: Palette,
    settings: Settings,
    stages: Stages = Stages(),
    own_descriptors: Mapping[str, OwnDescriptor] | None = None,
    *,
    context: Context = Context(),
    count: int = 1,
    with_mosaic: bool = False,
    spend_audio: bool = False,
    progress: Progress = no_progress,
) -> tuple[list[PieceData], SelectionInput]:
    """Return up to `count` versions, and what they were chosen from.

    With `spend_audio` the samples are changed in place, as a copy of an hour is half a gigabyte.
    """
    progress("Listening", 0, 1)
    palette = narrowed(palette, settings)
    scene, recognised = hear_for(audio, palette, settings, context, stages.segment, spend_audio=spend_audio)
    grid = find_the_time(scene, settings, stages)
    target, space = describe_fragments(scene, palette, settings, stages, own_descriptors or {}, progress)
    inputs = SelectionInput(target, space.palette, grid, settings, space, progress=progress, known=recognised)
    if not with_mosaic or plays_fragments(inputs):
        return choose_versions(inputs, count, stages), inputs
    versions, matches = side_by_side(
        lambda: choose_versions(inputs, count, stages), lambda: tile_target(target, inputs.palette, settings)
    )
    return [replace(version, matches=matches) for version in versions], inputs


def audio_to_chords(
    audio: Audio, palette: Palette, settings: Settings, count: int
) -> list[tuple[float, list[ChordNote]]]:
    """Return up to `count` chords for all of a short sound, with their distances, the nearest first."""
    palette = narrowed(palette, settings)
    scene = as_one_resonance(levelled(audio, palette.loudest_db))
    grid = find_the_time(scene, settings, Stages())
    target, space = describe_fragments(scene, palette, settings, Stages(), {}, no_progress)
    return ranked_chords(SelectionInput(target, palette, grid, settings, space), count)


def find_the_time(scene: Scene, settings: Settings, stages: Stages) -> Grid:
    """Return the times at which a note can be written."""
    find = remembered_pulse if stages.quantize is quantize else stages.quantize
    pulse = find(scene.objects, settings)
    return lay_grid(pulse, scene.objects, round(scene.analysis.audio.duration_s, 4), settings)
