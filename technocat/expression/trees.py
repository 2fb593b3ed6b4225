"""Decision trees: grown by scikit-learn, kept as plain numbers, and printed as rules."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from technocat.expression.context import FEATURES
from technocat.model.arrays import Floats, Integers

_DEEPEST = 5
_FOLDS = 4
_FEWEST_IN_A_LEAF = 4
_FEWEST_IN_A_FOLD = 4
_MOST_LEAVES = 60  # with many notes, leaves grow rather than multiply
_PRICE_OF_A_LEVEL = 0.003  # as a share of the error, so that a tie goes to the simpler tree


@dataclass(frozen=True)
class Node:
    """A leaf has a `feature` of -1. Otherwise `low` is the node for values up to `threshold`, `high` for the rest."""

    value: float
    notes: int
    feature: int = -1
    threshold: float = 0.0
    low: int = 0
    high: int = 0


@dataclass(frozen=True)
class Tree:
    nodes: tuple[Node, ...]

    def __post_init__(self) -> None:
        sound = (
            n.feature < 0
            or (n.feature < len(FEATURES) and at < min(n.low, n.high) <= max(n.low, n.high) < len(self.nodes))
            for at, n in enumerate(self.nodes)
        )
        if not self.nodes or not all(sound):
            raise ValueError("its nodes do not form a tree")

    def predict(self, contexts: Floats) -> Floats:
        def walk(context: Floats) -> float:
            node = self.nodes[0]
            while node.feature >= 0:
                node = self.nodes[node.low if context[node.feature] <= node.threshold else node.high]
            return node.value

        return np.array([walk(context) for context in contexts])

    def rules(self, show: Callable[[float], str], at: int = 0, conditions: tuple[str, ...] = ()) -> Iterator[str]:
        node = self.nodes[at]
        if node.feature < 0:
            when = "if " + " and ".join(conditions) if conditions else "always"
            noun = "note" if node.notes == 1 else "notes"
            yield f"{when}: {show(node.value)} ({node.notes} {noun})"
            return
        name = FEATURES[node.feature]
        flag = name.startswith(("rest", "note "))
        either = (
            (f"not {name}", name) if flag else (f"{name} <= {node.threshold:.3g}", f"{name} > {node.threshold:.3g}")
        )
        for child, condition in zip((node.low, node.high), either, strict=True):
            # A bound takes the place of a looser one on the same side.
            kept = (one for one in conditions if one.rpartition(" ")[0] != condition.rpartition(" ")[0] or flag)
            yield from self.rules(show, child, (*kept, condition))


def grow(contexts: Floats, values: Floats, *, classes: bool = False) -> Tree:
    """As deep as predicts best on stretches of the music that are held out; a single leaf if no split helps."""
    from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

    def fitted(rows: Integers, depth: int) -> Tree:
        if not depth or len(rows) < 2 * _FEWEST_IN_A_LEAF:
            usual = np.bincount(values[rows].astype(int)).argmax() if classes else values[rows].mean()
            return Tree((Node(round(float(usual), 5), len(rows)),))
        kind = DecisionTreeClassifier if classes else DecisionTreeRegressor
        smallest_leaf = max(_FEWEST_IN_A_LEAF, len(rows) // _MOST_LEAVES)
        model = kind(max_depth=depth, min_samples_leaf=smallest_leaf, random_state=0).fit(contexts[rows], values[rows])
        tree = model.tree_
        outputs = model.classes_[tree.value[:, 0].argmax(axis=1)] if classes else tree.value[:, 0, 0]
        columns = (
            outputs.astype(float).round(5),
            tree.n_node_samples,
            np.maximum(tree.feature, -1),
            tree.threshold,
            tree.children_left,
            tree.children_right,
        )
        return Tree(tuple(Node(*row) for row in zip(*(column.tolist() for column in columns), strict=True)))

    def held_out_error(depth: int) -> float:
        error = 0.0
        for held in np.array_split(every, _FOLDS):
            wrong = fitted(np.setdiff1d(every, held), depth).predict(contexts[held]) - values[held]
            error += float(np.count_nonzero(wrong) if classes else wrong @ wrong)
        return error * (1 + _PRICE_OF_A_LEVEL * depth)

    every = np.arange(len(values))
    if not len(values):
        return Tree((Node(0.0, 0),))
    if len(values) < _FEWEST_IN_A_FOLD * _FOLDS:
        return fitted(every, 0)
    return fitted(every, min(range(_DEEPEST + 1), key=held_out_error))
