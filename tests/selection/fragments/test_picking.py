from itertools import pairwise, product

import numpy as np
import pytest

from technocat.errors import SettingsError
from technocat.selection.fragments import picking
from technocat.selection.fragments.judgements import priorities, weights_from_judgements
from technocat.selection.fragments.picking import NO_UNIT, Joins, find_candidates, nearest_units, pick_units
from technocat.selection.fragments.steering import Steering

TABLE_7 = ["centroid:zcr=3", "centroid:pitch=9", "pitch:zcr=1/5"]
LINE = np.arange(10.0)[:, None] / 10


def pick(targets, units, joins=None, **steering):
    candidates = find_candidates(np.array(targets), np.array(units), Steering(**steering))
    joins = joins or Joins(np.zeros((len(units), 2, 1)))
    return pick_units(candidates, joins, np.random.default_rng(0), identities=np.arange(len(units)))[0].tolist()


def test_table_7_of_the_thesis():
    weights, ratio = priorities(np.array([[1, 3, 9], [1 / 3, 1, 5], [1 / 9, 1 / 5, 1]]))
    assert weights == pytest.approx([0.6689, 0.2674, 0.0637], abs=6e-5)
    assert round(100 * ratio, 1) == 3.9
    assert list(weights_from_judgements(TABLE_7).values()) == pytest.approx(weights)


def test_table_11_of_the_thesis():
    names = ("centroid", "zcr", "pitch")
    target = np.array([[0.9835, 0.0435, 0.2444]])
    units = np.array(
        [
            [0.9865, 0.9970, 0.9014, 0.9909, 0.8118],
            [0.0870, 0.0435, 0.9130, 0.1141, 0.0635],
            [0.5827, 0.6320, 0.2567, 0.8644, 0.2504],
        ]
    ).T
    root = np.sqrt(Steering(names, weights_from_judgements(TABLE_7)).column_weights(names))
    assert (pick(target, units), pick(target * root, units * root)) == ([4], [0])
    assert nearest_units(target * root, units * root, 1)[1] == pytest.approx(0.088, abs=1e-3)


def test_table_12_of_the_thesis():
    pitches = np.array([(0, 717.713), (606.351, 0), (726.224, 0), (584.236, 0)])[:, :, None]
    targets, units = [[0.0], [0.9835]], [[0.0], [0.9835], [0.9835], [0.9835]]
    assert pick(targets, units, Joins(pitches)) == [0, 2]
    assert pick(targets, units, Joins(pitches), join_ties=False) == [0, 1]


def test_an_attack_is_not_forced_to_continue_what_came_before():
    edges, wanted = np.array([(0.0, 5), (5, 0), (9, 0)])[:, :, None], np.array([(0.0, 9), (9, 0)])[:, :, None]
    found = [
        pick([[0.0], [1]], [[0.0], [1], [1]], Joins(edges, wanted, np.array([True, attack])))
        for attack in (False, True)
    ]
    assert found == [[0, 1], [0, 2]]


def test_joins_are_computed_for_ties_only():
    assert pick([[0.12], [0.58]], LINE, Joins(None)) == [1, 6]


def test_contradictions_name_the_judgement_most_at_odds():
    judgements = ["a:b=2", "b:c=2", "a:c=4", "c:d=2", "b:d=4", "d:a=5"]
    with pytest.raises(SettingsError, match=r"'d:a=5' is most at odds, as the others make it 0\.1[23]"):
        weights_from_judgements(judgements)
    assert weights_from_judgements(["a:b=2", "b:c=2"]) == pytest.approx({"a": 4 / 7, "b": 2 / 7, "c": 1 / 7})
    with pytest.raises(SettingsError, match="do not link"):
        weights_from_judgements(["a:b=2", "c:d=2"])


def test_random_picks_threshold_and_taboo():
    assert set(pick([[0.41]] * 60, LINE, pick="random", neighbours=3)) == {3, 4, 5}
    assert set(pick([[0.41]] * 60, LINE, pick="random", radius=0.2)) == {3, 4, 5, 6}
    assert pick([[0.41], [0.45]], LINE, threshold=0.02) == [4, NO_UNIT]
    assert pick([[0.41]] * 7, LINE, taboo=2) == [4, 5, 3, 4, 5, 3, 4]
    assert pick([[0.0]] * 4, LINE[:2], taboo=9) == [0, 1, 0, 1]


@pytest.mark.parametrize("seed", range(25))
def test_viterbi_equals_brute_force(seed):
    random = np.random.default_rng(seed)
    targets, units, edges = random.random((5, 2)) / 2, random.random((4, 2)) / 2, random.random((4, 2, 1))

    def cost(path):
        joins = sum(abs(edges[late, 0, 0] - edges[early, 1, 0]) for early, late in pairwise(path))
        return np.linalg.norm(units[list(path)] - targets, axis=1).sum() + 0.3 * joins

    best = min(map(cost, product(range(4), repeat=5)))
    assert cost(pick(targets, units, Joins(edges), pick="viterbi", continuity=3)) == pytest.approx(best)


def test_blocked_search_is_exact(monkeypatch):
    monkeypatch.setattr(picking, "_BLOCK_VALUES", 2000)
    random = np.random.default_rng(0)
    targets, units = random.random((20, 6)), random.random((3000, 6))
    expected = np.argsort(np.linalg.norm(targets[:, None] - units, axis=2), axis=1)[:, :7]
    assert (nearest_units(targets, units, 7)[0] == expected).all()


@pytest.mark.parametrize(("scaling", "expected"), [("joint", [0.5, 1]), ("corpus", [3, 7]), ("separate", [-1, 1])])
def test_scalings(scaling, expected):
    targets, _ = Steering(("rms",), scaling=scaling).scaled(np.array([[4.0], [8]]), np.array([[0.0], [2]]), ["rms"])
    assert targets[:, 0] == pytest.approx(expected)
