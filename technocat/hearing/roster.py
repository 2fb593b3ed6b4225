"""The sources of a recording by their letters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from technocat.hearing.musicality import Evidence, with_music_judged
from technocat.hearing.separation.grouping import find_voiceprints
from technocat.hearing.separation.patches import WASH, PatchTable, Voiceprint, fitted
from technocat.hearing.separation.repeats import with_repeats
from technocat.hearing.separation.separating import Separation
from technocat.model.scene import HeardKind, SceneSource
from technocat.model.segment import SOURCE_NAMES

_CHANGING_WASH = 0.06  # of the other sources' weight, that a wash's changes must have for it to be a source too
_ALONE = 0.5  # of its mean weight, that the others must keep under for the wash to be alone


@dataclass(frozen=True)
class Roster:
    """The first of the `voiceprints` is the wash. `members` has the numbers of those that make up each source.

    Whatever belongs to no source is the bed. A source without members is not heard in this part of the recording.
    """

    voiceprints: tuple[Voiceprint, ...]
    sources: tuple[SceneSource, ...]
    members: dict[str, tuple[int, ...]]

    @property
    def bed(self) -> tuple[int, ...]:
        return tuple(n for n in range(len(self.voiceprints)) if all(n not in own for own in self.members.values()))

    def repeats(self, letter: str | None) -> bool:
        """Whether a source is one sound, the same each time."""
        own = self.members.get(letter or "", ())
        return len(own) == 1 and bool(self.voiceprints[own[0]].unfolding)

    def with_source(self, numbers: Sequence[int], kind: HeardKind, wished: str = "A") -> Roster:
        """Make these voiceprints a further source, with the `wished` letter or else the first that is free."""
        letter = next(name for name in (wished, *SOURCE_NAMES) if name not in self.members)
        members = self.members | {letter: tuple(numbers)}
        return replace(self, sources=(*self.sources, SceneSource(letter, kind)), members=members)

    def with_changed(self, letter: str, **changes: str | None) -> Roster:
        sources = (replace(one, **changes) if one.letter == letter else one for one in self.sources)  # type: ignore[arg-type]
        return replace(self, sources=tuple(sources))

    def merged(self, letter: str, into: str) -> Roster:
        """The letter that is given up is not used again."""
        if letter == into:
            return self
        members = self.members | {letter: (), into: self.members[into] + self.members[letter]}
        return replace(self, members=members, sources=tuple(one for one in self.sources if one.letter != letter))

    def as_music(self) -> Roster:
        """Take all that sounds for one piece of music."""
        roster = self if any(self.members.values()) else self.with_source((0,), "music")
        first, *others = (source.letter for source in roster.sources if roster.members[source.letter])
        for letter in others:
            roster = roster.merged(letter, first)
        return roster.with_changed(first, kind="music")

    def heard_in(self, patches: PatchTable) -> Roster:
        """Leave out the members that are not heard in a part of the recording."""
        nearest = patches.nearest(self.voiceprints)
        heard = {n for n in set(nearest.tolist()) if patches[nearest == n].evidence_s() > fitted()["source_s"] / 3}
        return replace(self, members={key: tuple(n for n in own if n in heard) for key, own in self.members.items()})


def find_roster(
    separation: Separation, patches: PatchTable, count: int | None, evidence: Evidence | None = None
) -> Roster:
    """Letter the sources, the most prominent first. A band is one, and so is talk, unless a `count` parts them."""

    def judged(voiceprints: list[Voiceprint]) -> list[Voiceprint]:
        return with_music_judged(voiceprints, patches, evidence) if evidence else voiceprints

    voiceprints = with_repeats(separation, patches, judged(find_voiceprints(patches)))
    changes = _changes_of_wash(patches)
    has_wash = changes > _CHANGING_WASH * sum(sum(one.weights) for one in voiceprints[1:]) and len(voiceprints) > 1
    if count and count != len(voiceprints) - 1 + has_wash:
        has_wash &= count > 1
        voiceprints = judged(find_voiceprints(patches, count - has_wash))
    groups: dict[object, list[int]] = {"wash": [0]} if has_wash else {}
    for number, one in enumerate(voiceprints[1:], 1):
        groups.setdefault(one.kind if one.kind in ("music", "speech") and not count else number, []).append(number)
    roster = Roster(tuple(voiceprints), (), {})
    for own in sorted(
        groups.values(), key=lambda own: -sum(sum(voiceprints[n].weights) if n else changes for n in own)
    ):
        roster = roster.with_source(own, voiceprints[own[0]].kind)
    return roster


def _changes_of_wash(patches: PatchTable) -> float:
    """The squared loudness by which the wash rises over its median. A fade at the ends leaves that at nothing.

    A wash that only ever falls as something else sounds is being turned down by a recorder's automatic gain.
    """
    wash, others = (np.bincount(patches.steps, patches.weights * ((patches.kinds == WASH) == own), 2) for own in (1, 0))
    loudness, is_alone = np.sqrt(wash), np.maximum(others[:-1], others[1:]) < _ALONE * wash.mean()
    falls = np.minimum(np.diff(loudness), 0) ** 2
    by_itself = min(float(falls @ is_alone + 1e-30) / (falls.sum() * is_alone.mean() + 1e-30), 1)
    return float(np.sum(np.maximum(loudness - np.median(loudness), 0) ** 2)) * by_itself
