"""Keeping what was heard in a recording, so that a run with other players or another cast need not listen again.

The separation, the evidence of music, the objects and the pulse are each kept under a hash of what they depend on and
of the state of the code. What is fresh goes through the same packing as what was stored, so both give the same score.
When the folder is full, what was used longest ago goes.
A cache that is damaged or cannot be written only costs time.
"""

from __future__ import annotations

import hashlib
import io
import json
import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from technocat.corpus.store import cache_folder
from technocat.errors import OutputError, TechnocatError, warn, warnings_noted
from technocat.files.arrays import array_from_bytes
from technocat.files.writing import write_whole
from technocat.hearing.musicality import WINDOW_S, evidence_of_music
from technocat.hearing.scene import Scene
from technocat.hearing.separation.separating import Separation, separate
from technocat.model.arrays import Floats
from technocat.model.audio import Audio
from technocat.model.fields import build, to_table
from technocat.model.pulse import Pulse
from technocat.model.scene import SceneSource
from technocat.model.segment import Segment
from technocat.model.settings import BAR_OPTIONS, HEARING_OPTIONS, Settings
from technocat.rhythm.pulse import find_pulse

MOST_BYTES = 256 * 2**20
_LONGEST_KEPT_S = 900  # the separation of a longer recording would crowd out all else
_HEARING_PACKAGES = ("analysis", "hearing", "model", "pipeline", "rhythm")
_SUFFIXES = (".zip", ".evidence", ".objects", ".json")
_DAMAGE = (OSError, ValueError, KeyError, TypeError, AttributeError, EOFError, NotImplementedError, zipfile.BadZipFile)
_OBJECT_OPTIONS = (*HEARING_OPTIONS, *BAR_OPTIONS, "onsets", "match", "start", "stretch")
_TIME_OPTIONS = ("tempo", "meter", "beats", "pickup", "downbeat", "bars", "grid", "start", "stretch")


def remembered_separation(audio: Audio) -> Separation:
    path = cache_folder() / "scenes" / f"{_key(audio.samples)}.zip"
    with suppress(*_DAMAGE), zipfile.ZipFile(path) as archive:
        origin, *arrays = (array_from_bytes(archive.read(part.name)) for part in fields(Separation))
        _touch(path)
        return Separation(int(origin[0]), *arrays)  # type: ignore[arg-type]
    separation = separate(audio.samples)
    if len(audio.samples) < _LONGEST_KEPT_S * audio.rate_hz:
        data = io.BytesIO()
        with zipfile.ZipFile(data, "w") as archive:
            for name, array in vars(separation).items():
                with archive.open(name, "w") as member:
                    np.save(member, np.atleast_1d(array))
        _keep(path, data.getvalue())
    return separation


def remembered_evidence(audio: Audio, start_s: float) -> Floats:
    """`evidence_of_music` for one window."""
    samples = audio.samples[round(start_s * audio.rate_hz) :][: round(WINDOW_S * audio.rate_hz)]
    path = cache_folder() / "scenes" / f"{_key(samples)}.evidence"
    with suppress(*_DAMAGE):
        return np.array([float(number) for number in json.loads(path.read_bytes())])
    evidence = evidence_of_music(Audio(samples / np.abs(samples).max(), audio.rate_hz))
    _keep(path, json.dumps(evidence.tolist()).encode())
    return evidence


def remembered_objects(scene: Scene, settings: Settings, find: Callable[[], Scene]) -> Scene:
    """Return the scene with its objects from the cache, or else from `find`, which depends on nothing but these two."""
    audio, options = scene.analysis.audio, [getattr(settings, name) for name in _OBJECT_OPTIONS]
    path = (
        cache_folder()
        / "scenes"
        / f"{_key(audio.samples, scene.roster, options, audio.name, audio.file_rate_hz)}.objects"
    )
    with suppress(*_DAMAGE):
        found, said = _unpacked(json.loads(path.read_bytes()), scene)
        _touch(path)
        for message in said:
            warn(message)
        return found
    with warnings_noted() as said:
        found = find()
    facts = {"objects": found.objects, "sources": found.roster.sources, "members": found.roster.members, "said": said}
    packed = json.dumps(to_table(facts), default=lambda number: number.item())
    _keep(path, packed.encode())
    return _unpacked(json.loads(packed), scene)[0]


def _unpacked(facts: dict[str, Any], scene: Scene) -> tuple[Scene, list[str]]:
    """The scene with these objects and sources, and the warnings that came with them."""
    rows: list[dict[str, Any]] = [
        {key: tuple(value) if isinstance(value, list) else value for key, value in row.items()}
        for row in facts["objects"]
    ]
    objects = [Segment(**row) for row in rows]
    sources, members = (
        tuple(SceneSource(**row) for row in facts["sources"]),
        {k: tuple(v) for k, v in facts["members"].items()},
    )
    return scene.with_roster(replace(scene.roster, sources=sources, members=members), objects), facts["said"]


def remembered_pulse(objects: Sequence[Segment], settings: Settings) -> Pulse:
    """Return `find_pulse` of these, from the cache if it is there."""
    options = {name: getattr(settings, name) for name in _TIME_OPTIONS}
    key = hashlib.sha256(repr((_state_of_the_code(), options, objects)).encode()).hexdigest()[:32]
    path = cache_folder() / "scenes" / f"{key}.json"
    with suppress(OSError, ValueError, TechnocatError):
        return build(Pulse, json.loads(path.read_bytes()), "pulse")
    packed = json.dumps(to_table(find_pulse(objects, Settings(**options))), default=lambda number: number.item())
    _keep(path, packed.encode())
    return build(Pulse, json.loads(packed), "pulse")


def _keep(path: Path, data: bytes) -> None:
    if len(data) < MOST_BYTES:
        with suppress(OSError, OutputError):
            write_whole(path, data)
            _make_room(path.parent)


def _touch(path: Path) -> None:
    with suppress(OSError):
        path.touch()


def _key(samples: Floats, *facts: object) -> str:
    digest = hashlib.sha256(repr((_state_of_the_code(), facts)).encode())
    digest.update(np.ascontiguousarray(samples).data)
    return digest.hexdigest()[:32]


@cache
def _state_of_the_code() -> str:
    root = Path(__file__).parents[1]
    files = (path for package in _HEARING_PACKAGES for path in sorted((root / package).rglob("*.*")))
    stamps = [(path.name, path.stat().st_size, path.stat().st_mtime_ns) for path in files if path.suffix != ".pyc"]
    return repr((np.__version__, stamps))


def _make_room(folder: Path) -> None:
    states = {path: path.stat() for path in folder.iterdir() if path.suffix in _SUFFIXES}
    total_bytes = 0
    for path in sorted(states, key=lambda path: -states[path].st_mtime_ns):
        total_bytes += states[path].st_size
        if total_bytes > MOST_BYTES:
            path.unlink(missing_ok=True)
