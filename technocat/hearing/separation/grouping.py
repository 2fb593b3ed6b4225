"""Which patches are one source.

Patches whose embeddings are nearly the same are gathered, and those groups are joined by average linkage while they are
plainly alike, whatever their kinds. A small fitted network then says of each two groups whether they are one thing: by
how alike they sound, what kinds they are, and whether they come together. So a call and its echo are one source, and
music with a dog over it is two. A group that is never the main thing heard is no source.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations

import numpy as np

from technocat.hearing.separation.patches import WASH, PatchTable, Voiceprint, fitted, kind_features, patches_of
from technocat.hearing.separation.separating import Separation
from technocat.model.arrays import Floats, Integers
from technocat.model.marks import MarkedBox

_PLAINLY_ALIKE = 0.7  # a cosine
_NEARLY_SAME = 0.25  # of the distance up to which groups are linked
_MOST_GATHERED, _MOST_GROUPS, _MOST_SOURCES = 300, 48, 25
_MUCH = 0.2  # of its greatest, at which a group counts as sounding or as rising
_CAUTION, _OTHER_REGISTER = 1.5, 0.5  # log odds, and a cosine
_LEAST_GROUP_S = 0.01  # of evidence


def find_voiceprints(patches: PatchTable, count: int | None = None) -> list[Voiceprint]:
    """Return the wash, and then the other sources: as many as are heard, or `count`."""
    wash, others = patches[patches.kinds == WASH].voiceprint(), patches[patches.kinds != WASH]
    groups = [rows for rows in _things(others, 1) if others[rows].evidence_s() > fitted()["source_s"]]
    if count and count != len(groups):
        groups = _things(others, count, anyhow=True)
    groups.sort(key=lambda rows: -others[rows].evidence_s())
    return [replace(wash, kind="wash"), *(others[rows].voiceprint() for rows in groups[:_MOST_SOURCES])]


def marked_voiceprint(separation: Separation, box: MarkedBox) -> Voiceprint | None:
    """That of the sound in a box. Of several, the one is meant that is there more than in the seconds around."""
    inside, around = patches_of(separation, box), patches_of(separation)
    is_wash, others = inside.kinds == WASH, inside[inside.kinds != WASH]
    groups = [inside[is_wash], *(others[rows] for rows in _things(others, 1))]
    voiceprints = [group.voiceprint() for group in groups]
    everywhere = np.bincount(around.nearest(voiceprints), around.weights, len(groups))
    weights = np.array([group.weights.sum() for group in groups])
    return voiceprints[int(np.argmax(weights**2 / (everywhere + weights + 1e-30)))] if weights.any() else None


def _things(patches: PatchTable, fewest: int, *, anyhow: bool = False) -> list[Integers]:
    """Join the likeliest two groups for as long as they are likely to be one, or `anyhow`, down to the `fewest`."""
    for alike in (_PLAINLY_ALIKE, 0.85, 0.95, 0.99):
        groups = alike_groups(patches, alike)
        # With a number asked for, faint groups would use it up.
        strong = [rows for rows in groups if patches[rows].evidence_s() > fitted()["source_s"] * anyhow]
        if len(strong) >= fewest or not anyhow:
            break
    groups = strong if len(strong) >= fewest else groups
    profiles = {number: Profile(patches, rows) for number, rows in enumerate(groups)}
    odds = {pair: _log_odds_of_one(*(profiles[number] for number in pair)) for pair in combinations(profiles, 2)}
    while len(profiles) > fewest and (anyhow or max(odds.values()) > fitted()["least_log_odds"]):
        first, second = max(odds, key=odds.__getitem__)
        profiles[first] = Profile(patches, np.append(profiles[first].rows, profiles.pop(second).rows))
        odds = {pair: known for pair, known in odds.items() if second not in pair}
        odds |= {pair: _log_odds_of_one(profiles[pair[0]], profiles[pair[1]]) for pair in odds if first in pair}
    return [profile.rows for profile in profiles.values()]


def alike_groups(patches: PatchTable, alike: float) -> list[Integers]:
    """Link the patches by their embeddings. The faintest groups are left out."""
    groups = linked(patches.directions, patches.prominences, alike)
    groups = sorted(groups, key=lambda rows: -patches[rows].evidence_s())[:_MOST_GROUPS]
    return groups[:1] + [rows for rows in groups[1:] if patches[rows].evidence_s() > _LEAST_GROUP_S]


def linked(directions: Floats, weights: Floats, alike: float) -> list[Integers]:
    """Groups of rows, between which the mean cosine is no more than `alike`."""
    left, groups = np.argsort(-weights, kind="stable"), list[Integers]()
    # To save time, the weightiest that is left first takes all that are nearly the same.
    while len(left) and len(groups) < _MOST_GATHERED:
        is_same = directions[left] @ directions[left[0]] > 1 - (1 - alike) * _NEARLY_SAME
        groups.append(left[is_same])
        left = left[~is_same]
    totals = np.array([weights[rows].sum() for rows in groups])
    means = np.array([np.average(directions[rows], 0, weights[rows]) for rows in groups])
    while len(groups) > 1 and (cosines := np.triu(means @ means.T, 1)).max() > alike:
        first, second = divmod(int(cosines.argmax()), len(groups))
        means[first] = np.average(means[[first, second]], 0, totals[[first, second]])
        totals[first] += totals[second]
        groups[first] = np.append(groups[first], groups.pop(second))
        means, totals = np.delete(means, second, axis=0), np.delete(totals, second)
    return groups


class Profile:
    """What is compared of a group. `course` is its weight at each step, and `reach` is 1 around where it sounds."""

    def __init__(self, patches: PatchTable, rows: Integers) -> None:
        own = patches[rows]
        self.rows, self.evidence_s = rows, own.evidence_s()
        self.mean = np.average(own.directions, 0, own.prominences)
        voiceprint = own.voiceprint()
        self.kind, self.kinds = voiceprint.kind, kind_features(np.array(voiceprint.weights))[:-1]
        self.regions = np.sqrt(np.bincount(own.regions, own.weights, 4) / own.weights.sum())
        self.course = np.bincount(own.steps, own.weights, patches.steps.max() + 3)
        self.rises = np.maximum(np.diff(np.sqrt(self.course), prepend=0), 0)
        self.reach = np.minimum(np.convolve(self.course, np.ones(3), "same") / (_MUCH * self.course.max()), 1)


def pair_features(one: Profile, other: Profile) -> Floats:
    greater, lesser = sorted((one, other), key=lambda profile: -profile.evidence_s)
    lengths = [np.linalg.norm(profile.mean) for profile in (greater, lesser)]
    within = np.average(greater.reach, weights=lesser.course), np.average(lesser.reach, weights=greater.course)
    together = np.sqrt(greater.course * lesser.course).sum() / np.sqrt(greater.course.sum() * lesser.course.sum())
    alike = greater.mean @ lesser.mean, greater.kinds @ lesser.kinds, greater.regions @ lesser.regions
    evidences = np.log([min(profile.evidence_s, 4) + _LEAST_GROUP_S for profile in (greater, lesser)]) / 2
    # An attack and its ring are often heard as two kinds, and are known for one thing by beginning together.
    at_once = [_share_at_rises(first, second) for first, second in ((lesser, greater), (greater, lesser))]
    return np.array([*alike, *lengths, *within, together, *evidences, *greater.kinds, *lesser.kinds, *at_once])


def _share_at_rises(one: Profile, other: Profile) -> float:
    """The share of one group's rises that come with those of the other, over what chance would give."""
    near = np.minimum(np.convolve(other.rises, np.ones(2))[:-1] / (_MUCH * other.rises.max()), 1)
    return float(np.average(near, weights=one.rises**2) - near.mean())


def _log_odds_of_one(one: Profile, other: Profile) -> float:
    hidden, last = fitted()["hidden"], fitted()["last"]
    log_odds = float(np.append(np.tanh(np.append(pair_features(one, other), 1) @ hidden), 1) @ last)
    # Joined wrongly, a dog would be lost in music, and a bird played at an owl's pitch.
    are_far = (one.kind == "music") != (other.kind == "music") or one.regions @ other.regions < _OTHER_REGISTER
    return log_odds - _CAUTION * (are_far and min(one.evidence_s, other.evidence_s) > 3 * float(fitted()["source_s"]))
