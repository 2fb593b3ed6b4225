"""The sources of a recording by their letters, and the composer's corrections to them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from technocat.errors import SettingsError
from technocat.hearing.musicality import Evidence, with_music_judged
from technocat.hearing.separation.grouping import find_voiceprints
from technocat.hearing.separation.patches import WASH, PatchTable, Voiceprint, fitted
from technocat.hearing.separation.repeats import with_repeats
from technocat.hearing.separation.separating import Separation
from technocat.model.scene import HeardKind, SceneSource, letter_of
from technocat.model.segment import SOURCE_NAMES
from technocat.model.settings import Settings

_CHANGING_WASH = 0.06  # of the other sources' weight, that a wash's changes must have for it to be a source too
_ALONE = 0.5  # of its mean weight, that the others must keep under for the wash to be alone
_LIKE_AN_EXAMPLE = 0.7  # the cosine between embeddings
_LEFT_OVER = 0.25  # of a source, that must be unlike an example to stay a source of its own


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
        return replace(
            self, sources=(*self.sources, SceneSource(letter, kind)), members=self.members | {letter: tuple(numbers)}
        )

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


def taught(roster: Roster, patches: PatchTable, examples: Mapping[str, Sequence[Voiceprint]]) -> Roster:
    """Make all that sounds like each label's examples one source.

    Each patch that is near enough goes to its nearest example. A source that has little left goes with them whole, and
    the label takes its letter. From any other the example is parted, and gets a new letter.
    """
    flat = [(label, one) for label, own in examples.items() for one in own]
    cosines = patches.directions @ np.array([one.direction for _, one in flat]).T
    cosines[(patches.kinds == WASH)[:, None] != [one.kind == "wash" for _, one in flat]] = -1
    takers = np.where(cosines.max(axis=1) > _LIKE_AN_EXAMPLE, cosines.argmax(axis=1), -1)
    nearest, voiceprints = patches.nearest(roster.voiceprints), list(roster.voiceprints)
    owned: dict[str, list[int]] = {label: [] for label in examples}
    for number, voiceprint in enumerate(roster.voiceprints):
        own = nearest == number
        parts = {
            label: own & np.isin(takers, [n for n, pair in enumerate(flat) if pair[0] == label]) for label in examples
        }
        sizes = {
            label: patches.weights[rows].sum() / (patches.weights[own].sum() + 1e-30) for label, rows in parts.items()
        }
        largest = max(sizes, key=sizes.__getitem__)
        is_whole = sum(sizes.values()) > (1 - _LEFT_OVER if number else _LEFT_OVER)
        if is_whole:
            owned[largest].append(number)
        for label in (label for label in examples if number and sizes[label] > _LEFT_OVER / 4):
            if not (is_whole and label == largest):
                owned[label].append(len(voiceprints))
                voiceprints.append(patches[parts[label]].voiceprint())
                own = own & ~parts[label]
                voiceprints[number] = replace(patches[own].voiceprint(), kind=voiceprint.kind)
    for label, own_examples in examples.items():
        if not owned[label]:  # it is too faint or too rare to have been found, or lies outside what is heard
            owned[label] = list(range(len(voiceprints), len(voiceprints) + len(own_examples)))
            voiceprints += own_examples
    roster = replace(roster, voiceprints=tuple(voiceprints))
    for label, numbers in owned.items():
        letters = [source.letter for source in roster.sources if source.label == label]
        letter = next(
            iter(letters + [key for key, own in roster.members.items() if own and {*own} <= {*numbers}]), None
        )
        members = {key: tuple(n for n in own if n not in numbers) for key, own in roster.members.items()}
        if letter:
            roster = replace(roster, members=members | {letter: tuple(numbers)})
        else:
            roster = replace(roster, members=members).with_source(numbers, voiceprints[numbers[0]].kind)
        roster = roster.with_changed(letter or roster.sources[-1].letter, label=label)
    return roster


def corrected(roster: Roster, settings: Settings, *, was_corrected: bool) -> Roster:
    """Apply the composer's names, merges and shapes, in that order.

    In a roster that `was_corrected` before, a source that they speak of may be gone.
    """

    def corrections(option: str) -> list[tuple[str, Any]]:
        words = {word.casefold() for source in named for word in (source.letter, source.label) if word}
        given = (getattr(settings, option) or {}).items()
        return [
            (letter_of(word, named, option), to) for word, to in given if word.casefold() in words or not was_corrected
        ]

    named = roster.sources
    for letter, label in corrections("name"):
        roster = roster.with_changed(letter, label=label)
    labels = [source.label.casefold() for source in roster.sources if source.label]
    for label in {label for label in labels if labels.count(label) > 1}:
        raise SettingsError(f"name: two sources are called '{label}'; to make them one, use merge")
    named, now_in = roster.sources, {source.letter: source.letter for source in roster.sources}
    for letter, into in corrections("merge"):
        gone, kept = now_in[letter], now_in[letter_of(into, named, "merge")]
        roster, now_in = roster.merged(gone, kept), {key: kept if now == gone else now for key, now in now_in.items()}
    for letter, kind in corrections("shape"):
        roster = roster.with_changed(now_in[letter], kind=kind)
    return roster
