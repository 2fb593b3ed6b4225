from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from technocat.rhythm.quantize import Beat, divide_beats

BEATS = [Beat(Fraction(n), Fraction(1), float(n), n + 1.0) for n in range(2)]


def divide(times_s, complexity=0.5, tuplets=(3, 5, 6, 7)):
    return divide_beats(BEATS, np.array(times_s), np.ones(len(times_s)), complexity=complexity, tuplets=tuplets)


@pytest.mark.parametrize(("count", "lateness_s"), list(product(range(2, 9), (0, 0.008))))
def test_even_strokes_get_their_subdivision(count, lateness_s):
    first, _ = divide(np.arange(count) / count + lateness_s)
    assert (first.count, first.slots) == (count, tuple(range(count)))


def test_complexity_trades_reading_against_timing():
    assert [divide([0, 0.4], complexity)[0].count for complexity in (0, 1)] == [2, 5]


def test_only_allowed_tuplets_are_used():
    assert divide([0, 1 / 3, 2 / 3], tuplets=())[0].count in (4, 8)


def test_close_strokes_share_a_slot_and_an_early_one_reaches_the_next_beat():
    first, _ = divide([0.48, 0.51, 0.985])
    assert (first.count, first.slots) == (2, (1, 1, 2))
