"""Fit the numbers that turn the shipped network's cells into sources, and write them to grouping.json.

python -m training.separation.calibrate WORK

The judgements of a group's kind, and of whether two groups are one thing, are fitted on mixtures of the training
layers. The thresholds are chosen on those of the validation layers, whose sounds the network has never heard.
"""

from __future__ import annotations

import json
import sys
from itertools import combinations, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier

from technocat.analysis.loudness import a_weights, as_loudness
from technocat.hearing.roster import find_roster
from technocat.hearing.separation import patches as patches_module
from technocat.hearing.separation.cells import CELL_BANDS, COARSEST_FRAMES, cell_centres_hz
from technocat.hearing.separation.grouping import Profile, alike_groups, pair_features
from technocat.hearing.separation.patches import MUSIC, WASH, PatchTable, fitted, kind_features, patches_of
from technocat.hearing.separation.separating import Separation, heard_cells
from technocat.model.arrays import Floats
from technocat.model.scene import HEARD_KINDS
from training.separation.layers import LAYER_FRAMES
from training.separation.mixtures import Mixer, Mixture

_MIXTURES = {"train": 2400, "validation": 500}
_LINKAGES = (0.7, 0.55, 0.4)  # groups are taken at each, so that large ones are met as well as small
_TRIED = {"least_log_odds": (-2.0, -1.5, -1.0, -0.5), "source_s": (0.03, 0.06, 0.12)}
_AS_GOOD = 0.01
_EXTRA_SOURCE = 0.4  # what one costs, where 1 is lost if all the patches go astray


class Example(NamedTuple):
    """`truths` has each true source's share of each patch."""

    separation: Separation
    patches: PatchTable
    truths: Floats
    kinds: list[int]
    has_notes: bool


def _example(mixture: Mixture) -> Example:
    power = mixture.power / (mixture.power.max() + 1e-30)
    separation = Separation(0, *heard_cells(power, slice(0, LAYER_FRAMES)))
    patches = patches_of(separation)
    weights = separation.loudness.astype(np.float32) ** 2 * as_loudness(a_weights(cell_centres_hz())) ** 1.5
    shares = mixture.sources / (mixture.sources.sum(axis=0) + 1e-30)
    owned = shares[:, :, :, None] * (weights[:, :, None] * separation.power_shares(slice(None)))
    owned = owned.reshape(len(owned), -1, COARSEST_FRAMES, 4, CELL_BANDS // 4, len(HEARD_KINDS)).sum(axis=(2, 4))
    truths = owned[:, patches.steps, patches.regions, patches.kinds].T
    truths /= truths.sum(axis=1, keepdims=True) + 1e-30
    return Example(separation, patches, truths, mixture.kinds, mixture.has_notes)


def _labelled_groups(
    examples: list[Example],
) -> tuple[list[tuple[Floats, int, float]], list[tuple[Floats, bool, float]]]:
    """Features, truth and weight: of each group's kind, and of whether each two groups are one source."""
    singles, pairs = [], []
    for example, alike in product(examples, _LINKAGES):
        is_other = example.patches.kinds != WASH
        patches, truths = example.patches[is_other], example.truths[is_other]
        groups = [
            (Profile(patches, rows), int(np.argmax(patches.weights[rows] @ truths[rows])))
            for rows in alike_groups(patches, alike)[:8]
        ]
        for source in {source for _, source in groups} - {0}:
            rows = np.concatenate([profile.rows for profile, own in groups if own == source])
            features = kind_features(np.array(patches[rows].voiceprint().weights))
            singles.append((features, example.kinds[source], min(patches[rows].evidence_s(), 1)))
        for (one, source), (other, other_source) in combinations(groups, 2):
            pairs.append(
                (pair_features(one, other), source == other_source, min(one.evidence_s, other.evidence_s, 0.3))
            )
    return singles, pairs


def _grouping_figure(example: Example) -> float:
    """The share of each true source that its best match has, and has alone, less a cost for each source too many."""
    roster, patches = find_roster(example.separation, example.patches, None), example.patches
    nearest = patches.nearest(roster.voiceprints)
    found = [(0,), *(own for own in roster.members.values() if own != (0,))]
    shared = np.array([(patches.weights * np.isin(nearest, own)) @ example.truths for own in found])
    heard = [n for n in range(1, shared.shape[1]) if shared[:, n].sum() > 0.02 * shared.sum()]
    matches = 2 * shared / (shared.sum(axis=0) + shared.sum(axis=1, keepdims=True) + 1e-30)
    return float(np.mean(matches[:, heard].max(axis=0)) if heard else 1) - _EXTRA_SOURCE * max(
        len(found) - 1 - len(heard), 0
    )


def main(work: str) -> None:
    mixers = {split: Mixer(Path(work), split, 7) for split in _MIXTURES}
    seen, unseen = (
        [_example(mixer.mixture(LAYER_FRAMES)) for _ in range(_MIXTURES[split])] for split, mixer in mixers.items()
    )
    (singles, pairs), (unseen_singles, unseen_pairs) = _labelled_groups(seen), _labelled_groups(unseen)
    features, kinds, weights = map(np.array, zip(*singles, strict=True))
    naming = LogisticRegression(C=0.3, fit_intercept=False, max_iter=1000).fit(features, kinds, weights)
    matrix = np.zeros((len(HEARD_KINDS), features.shape[1]))
    matrix[naming.classes_], matrix[WASH, WASH], matrix[WASH, -1] = naming.coef_, 200, -180  # only the wash is a wash
    features, truths, weights = map(np.array, zip(*pairs, strict=True))
    joining = MLPClassifier((16,), "tanh", alpha=0.01, max_iter=150, random_state=0).fit(
        features, truths, weights / weights.mean()
    )
    hidden, last = (np.vstack(layer) for layer in zip(joining.coefs_, joining.intercepts_, strict=True))
    for name, model, rows in (("kinds", naming, unseen_singles), ("pairs", joining, unseen_pairs)):
        print(f"{name} right, held out: {model.score(*map(np.array, zip(*rows, strict=True))):.3f}")
    numbers = fitted()
    numbers |= {"kinds": matrix, "hidden": hidden, "last": last[:, 0]}

    def figure(values: tuple[float, ...]) -> float:
        numbers.update(zip(_TRIED, values, strict=True))
        return float(np.mean([_grouping_figure(example) for example in unseen]))

    figures = {values: figure(values) for values in product(*_TRIED.values())}
    print({values: round(one, 3) for values, one in figures.items()})
    # Of those that are about as good, the ones that join most are taken, as fewer sources are steadier.
    good = [values for values, one in figures.items() if one > max(figures.values()) - _AS_GOOD]
    figure(min(good, key=lambda values: (values[0], -values[1])))
    music = [(one.separation.notes_share(), one.has_notes) for one in seen if MUSIC in one.kinds]
    numbers["notes"] = max(
        np.arange(0.1, 0.9, 0.05), key=lambda least: sum((share > least) == has_notes for share, has_notes in music)
    )
    text = json.dumps({name: np.round(value, 3).tolist() for name, value in numbers.items()})
    Path(patches_module.__file__).with_name("grouping.json").write_text(text + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
