"""Choosing the notes, once or several different times."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from technocat.errors import warn
from technocat.model.piece import PieceData
from technocat.pipeline.stages import Stages
from technocat.pipeline.words.lyrics import with_words
from technocat.selection.inputs import SelectionInput
from technocat.selection.marking import within_dynamics, within_registers
from technocat.selection.percussion.tutti import with_every_percussionist
from technocat.selection.ranking import distance_of


def plays_fragments(inputs: SelectionInput) -> bool:
    """Whether the notes come from the nearest fragments, which are then the mosaic's too."""
    return inputs.match == "nearest" or bool(inputs.settings.steered_by and not inputs.palette.ensemble.pitched)


def choose_version(inputs: SelectionInput, stages: Stages) -> PieceData:
    corpus = inputs.palette.corpus
    events = tuple(stages.select(inputs))
    if inputs.settings.tutti:
        events = with_every_percussionist(inputs, events)
    if inputs.settings.dynamics:
        events = within_dynamics(events, inputs.settings.dynamics)
        events = within_registers(events, inputs.palette.ensemble)
    piece = PieceData(
        target_name=inputs.target.audio.name,
        duration_s=inputs.target.duration_s,
        settings=inputs.settings,
        ensemble=inputs.palette.ensemble,
        pulse=inputs.grid.pulse,
        events=events,
        segments=inputs.target.segments,
        scene=inputs.target.scene.roster.sources,
        matches=inputs.space.matches() if plays_fragments(inputs) else (),
        corpus_paths=corpus.paths,
        corpus_sounds=tuple(sound.id for sound in corpus) if corpus.filtered else None,
    )
    return with_words(piece)


def choose_versions(inputs: SelectionInput, count: int, stages: Stages) -> list[PieceData]:
    """Up to `count` versions, the closest first. Each is chosen in the knowledge of those before it."""
    versions: list[PieceData] = []
    for _ in range(count):
        earlier = tuple(versions)
        version = choose_version(replace(inputs, earlier=earlier, space=inputs.space.avoiding(earlier)), stages)
        if any(version.events == other.events for other in versions):
            warn(f"the ensemble allows only {len(versions)} different versions")
            break
        versions.append(version)
    if count == 1 or inputs.palette.ensemble.pitched:
        return versions
    return sorted(versions, key=lambda version: _distance(inputs, version))


def _distance(inputs: SelectionInput, version: PieceData) -> float:
    """By the measure that the piece was matched by."""
    if inputs.match == "nearest":
        return float(np.mean([match.distance for match in version.matches]))
    return distance_of(inputs, version.events)
