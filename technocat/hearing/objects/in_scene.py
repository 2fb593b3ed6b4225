"""Giving a scene its objects: found in each source's layer, or cut elsewhere and matched to the sources."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, permutations
from typing import TypeVar

import numpy as np

from technocat.analysis.analysis import Analysis
from technocat.analysis.loudness import ear_centres_hz
from technocat.hearing.acuity import Acuity
from technocat.hearing.objects.by_kind import objects_of
from technocat.hearing.objects.measuring import measured, own_spectrum
from technocat.hearing.objects.music import notes_and_strokes
from technocat.hearing.roster import Roster
from technocat.hearing.scene import Scene
from technocat.hearing.separation.layers import Layer
from technocat.hearing.separation.patches import fitted, patches_of
from technocat.hearing.separation.separating import separate
from technocat.model.scene import HeardKind, SceneSource, sources_for, with_ids
from technocat.model.segment import Segment, Shape
from technocat.model.settings import Settings

_Key = TypeVar("_Key")
_SHAPES: dict[HeardKind, Shape] = {"calls": "call", "speech": "call", "resonances": "resonance"}
_LEAK = 1.35  # times its loudness, which is 4 dB
_SILENT = 0.03  # a salience
_AT_ONCE_S, _MOST_CHANCE = 0.025, 0.3  # a few of many strokes may meet another sound by chance
_HOME_SHARE = 0.3  # of a source's objects, that must lie in a voiceprint for it to be that source's


def find_objects(scene: Scene, settings: Settings) -> Scene:
    """Return the scene with the objects of each source."""
    given, acuity, objects = scene.roster, Acuity.of(settings), list[Segment]()
    roster = given if any(given.members.values()) else given.with_source((0,), "wash")  # the wash may be all there is
    scene = scene.with_roster(roster)
    heard = [source for source in roster.sources if roster.members[source.letter]]
    if music := [source.letter for source in heard if source.kind == "music"]:
        objects += _music(scene, music, settings)
    for source in (source for source in heard if source.kind != "music"):
        found = _without_leaks(scene, source.letter, objects_of(scene.layer(source.letter), source.kind, acuity))
        objects += [replace(one, source=source.letter, shape=one.shape or _shape(one, source)) for one in found]
    if not objects:  # steady sound is one object, of no source
        steady = Segment(0.0, 0.0, round(scene.analysis.audio.duration_s, 4), strength_db=0.0)
        return with_measures(scene.with_roster(replace(given, members=dict.fromkeys(given.members, ()))), [steady])
    if not settings.sources and (ring := _ring_of_strokes(heard, objects, settings)):
        return find_objects(scene.with_roster(roster.merged(*ring)), settings)
    scene = with_measures(scene, objects)
    # Music is listened to however soft it is, and so is what has leaked into its silences.
    audible = [one for one in scene.objects if one.source not in music or one.salience > _SILENT or len(heard) == 1]
    return scene.with_roster(roster, with_ids([replace(one, id=None) for one in audible]))


def _ring_of_strokes(sources: list[SceneSource], objects: list[Segment], settings: Settings) -> tuple[str, str] | None:
    """A source that only ever begins with the strokes of another is their ring. Return its letter and theirs."""
    onsets_s = {one.letter: np.array([own.onset_s for own in objects if own.source == one.letter]) for one in sources}
    for ring, struck in permutations(sources, 2):
        is_free = not (ring.label or ring.letter in (settings.shape or ())) and len(onsets_s[ring.letter]) > 0
        if is_free and ring.kind in ("calls", "resonances") and struck.kind == "strokes":
            gaps_s = np.abs(onsets_s[ring.letter][:, None] - onsets_s[struck.letter]).min(axis=1, initial=1)
            if gaps_s.max() < _AT_ONCE_S and len(gaps_s) > _MOST_CHANCE * len(onsets_s[struck.letter]):
                return ring.letter, struck.letter
    return None


def _music(scene: Scene, letters: list[str], settings: Settings) -> list[Segment]:
    acuity, analysis = Acuity.of(settings), scene.without_others(letters)
    has_notes = scene.separation.notes_share() > fitted()["notes"]
    has_notes |= scene.roster.voiceprints[scene.roster.members[letters[0]][0]].kind != "music"  # the composer says so
    wants_notes = has_notes and settings.segmentation != "onsets"
    found = notes_and_strokes(analysis, settings.tuning, acuity) if wants_notes else []
    if not found:
        whole = Layer(analysis, scene.separation, np.ones(scene.separation.loudness.shape, np.float32))
        is_pitched = has_notes and settings.segmentation == "onsets"
        found = objects_of(whole, "resonances" if is_pitched else "music", acuity)
        found = [replace(one, shape="resonance" if is_pitched else None) for one in found]
    owners = _homes(scene, found, {letter: scene.roster.members[letter] for letter in letters})
    return [replace(one, source=own, shape=one.shape or _shape(one)) for one, own in zip(found, owners, strict=True)]


def _without_leaks(scene: Scene, letter: str, found: list[Segment]) -> list[Segment]:
    """Some of every source leaks into the others' layers. A call that another source has far more of is such a leak."""
    members = scene.roster.members[letter]
    others = tuple(n for n in range(1, len(scene.roster.voiceprints)) if n not in members)
    if not others or not any(one.contour for one in found):
        return found
    own, theirs = scene.layer(letter).loudness, scene.layer_of(others).loudness
    heights = (own_spectrum(own, one) for one in found)
    are_own = (spectrum**2 @ theirs[step] < _LEAK * spectrum**2 @ own[step] for spectrum, step in heights)
    return list(compress(found, are_own))


def _shape(segment: Segment, source: SceneSource | None = None) -> Shape:
    if segment.pitch is not None:
        return "note" if segment.is_note else "call"
    return _SHAPES.get(source.kind, "stroke") if source else "stroke"


def with_given_objects(scene: Scene, segments: Sequence[Segment]) -> Scene:
    """The scene with objects that were cut elsewhere. One without a source goes to that which adds most there."""
    if len(segments) == 1 and not segments[0].source and not segments[0].strength_db:  # steady sound
        return with_measures(scene, segments)
    roster = scene.roster if any(scene.roster.members.values()) else scene.roster.with_source((0,), "wash")
    scene, sources = scene.with_roster(roster), {source.letter: source for source in roster.sources}
    loose = [segment for segment in segments if not segment.source]
    homes = iter(_homes(scene, loose, {letter: own for letter, own in roster.members.items() if own}))
    shaped, placed = {segment.source for segment in segments if segment.shape}, []
    for segment in segments:
        letter = segment.source or next(homes)
        is_a_part = segment.source and segment.source in shaped and not segment.shape  # of another, which has the shape
        shape = None if is_a_part else segment.shape or _shape(segment, sources[letter])
        placed.append(replace(segment, source=letter, shape=shape))
    return with_measures(scene, placed)


def lettered_as(scene: Scene, earlier: Sequence[Segment], sources: Sequence[SceneSource]) -> Scene:
    """Return the scene with the sources of an `earlier` hearing: each gets the voiceprints in which its objects lie."""
    earlier, voiceprints = [segment for segment in earlier if segment.source], scene.roster.voiceprints
    known = {source.letter: source for source in sources_for(earlier, sources)}
    votes = defaultdict[str, Counter[int]](Counter)
    for letter in dict.fromkeys(segment.source or "" for segment in earlier):
        own = [segment for segment in earlier if segment.source == letter]
        numbers = [0] if known[letter].kind == "wash" else range(min(1, len(voiceprints) - 1), len(voiceprints))
        for segment, number in zip(own, _homes(scene, own, {n: (n,) for n in numbers}), strict=True):
            votes[letter][number] += round(100 * segment.salience**2) + 1
    least = {letter: min(_HOME_SHARE * own.total(), max(own.values())) for letter, own in votes.items()}
    members = {letter: tuple(n for n in sorted(own) if own[n] >= least[letter]) for letter, own in votes.items()}
    # What was heard as one source stays one.
    for letter, own_members in members.items():
        fellows = {n for own in scene.roster.members.values() if set(own) & set(own_members) for n in own}
        members[letter] = tuple(sorted({*own_members, *(fellows - {n for own in members.values() for n in own})}))
    roster = Roster(voiceprints, tuple(known.values()), dict.fromkeys(known, ()) | members)
    for source in scene.roster.sources:  # those that have no earlier objects here
        if (own_members := scene.roster.members[source.letter]) and set(own_members) <= set(roster.bed):
            if known.get(source.letter, source).kind == source.kind and roster.members.get(source.letter) == ():
                roster = replace(roster, members=roster.members | {source.letter: own_members})
            else:
                roster = roster.with_source(own_members, source.kind, source.letter)
    return scene.with_roster(roster)


def _homes(scene: Scene, segments: Sequence[Segment], groups: dict[_Key, tuple[int, ...]]) -> list[_Key]:
    """For each segment, the group of voiceprints that adds most at its onset, within its band."""
    if len(groups) == 1 or not segments:
        return [next(iter(groups))] * len(segments)
    bands_hz = np.array([segment.band_hz or (0, np.inf) for segment in segments])
    in_band = (bands_hz[:, :1] - 1 <= ear_centres_hz()) & (ear_centres_hz() <= bands_hz[:, 1:] + 1)
    added = []
    for members in groups.values():
        loudness = scene.layer_of(members).loudness
        added.append(np.linalg.norm([own_spectrum(loudness, segment)[0] for segment in segments] * in_band, axis=1))
    keys = list(groups)
    return [keys[number] for number in np.argmax(added, axis=0)]


def with_measures(scene: Scene, segments: Sequence[Segment]) -> Scene:
    """Return the scene with these objects, in order and with ids. Salience counts from the one that adds most."""
    found: dict[int, tuple[Segment, float]] = {}
    for letter in dict.fromkeys(segment.source for segment in segments):
        loudness = scene.layer(letter).loudness if letter else scene.analysis.loudness
        found |= {n: measured(loudness, segment) for n, segment in enumerate(segments) if segment.source == letter}
    most = max(size for _, size in found.values()) + 1e-30
    objects = [replace(segment, salience=round(size / most, 3)) for _, (segment, size) in sorted(found.items())]
    return scene.with_roster(scene.roster, with_ids(sorted(objects, key=lambda one: (one.onset_s, one.pitch or 0))))


def as_one_resonance(analysis: Analysis) -> Scene:
    """Return a scene in which all of a sound is one struck chord."""
    separation = separate(analysis.audio.samples)
    everything = patches_of(separation).voiceprint()
    scene = Scene(analysis, separation, Roster((everything,), (SceneSource("A", "resonances"),), {"A": (0,)}))
    return with_measures(scene, [Segment(0.0, 0.0, analysis.audio.duration_s, source="A", shape="resonance")])
