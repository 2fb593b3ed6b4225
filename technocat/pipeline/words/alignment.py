"""Which of the syllables that were heard each syllable of a text is.

Hearing misses some syllables and splits others, so the two rows are aligned by dynamic programming, as Gale and Church
(1993) align the sentences of a translation by their lengths. A step gives one heard syllable one or more written ones,
gives two heard ones a single written one, or passes a heard one by. It costs more the less the time that was heard
suits the letters. Between steps, punctuation and line breaks are drawn to pauses, and words are kept from lying across
them. Every written syllable is placed, whatever the counts.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from technocat.model.arrays import Floats
from technocat.model.segment import Segment
from technocat.pipeline.words.syllables import Break, Syllable

# What it costs for each kind of break to have no pause, to have a long one, and to lie within one heard syllable.
_COSTS = {
    Break.NONE: (0.0, 12.0, 0.0),
    Break.WORD: (0.0, 1.5, 0.2),
    Break.COMMA: (1.0, 0.0, 2.0),
    Break.SENTENCE: (2.5, 0.0, 5.0),
    Break.LINE: (4.0, 0.0, 50.0),
}
_MISSED, _SPLIT, _PASSED_BY = 0.6, 0.8, 2.5
_WRONG_LENGTH = 3.0  # times the squared error, over a variance that grows with the length
_NO_PAUSE, _LONG_PAUSE = 0.3, 1.6  # in usual times from one syllable to the next
_LEAST_LETTERS, _MOST_LETTERS = 1.0, 6  # a syllable takes the time of the first, and of its own up to the second
_BEFORE_A_BREAK = 1.4  # speakers slow down there by this factor
_SPARE_SYLLABLES = 3  # that a heard one may hold, over its share
_LEAST_REACH, _REACH_SHARE = 200, 0.05  # of the written syllables, that the way may stray from an even pace
_BY_SPLITTING, _BY_PASSING = -1, 0  # any other step is stored as its count of written syllables


def aligned(written: Sequence[Syllable], heard: Sequence[Segment]) -> list[int]:
    """Return for each written syllable the place of its heard one. The places never fall."""
    lengths_s, pauses = _lengths_and_pauses(heard)
    mean_s = float(lengths_s.mean())
    weights = np.array([_weight(syllable) for syllable in written])
    # Where syllables are chanted evenly, their letters say less about their lengths.
    weights **= min(float(np.log(lengths_s).std() / (np.log(weights).std() + 1e-9)), 1.0)
    expected_s = np.concatenate([[0], weights.cumsum()]) * lengths_s.sum() / weights.sum()
    # Place n of these lies after n written syllables.
    unpaused, paused, swallowed = np.array([(0.0, 0.0, 0.0), *(_COSTS[syllable.then] for syllable in written)]).T
    unpaused[-1] = paused[-1] = 0
    swallowed = swallowed.cumsum()
    most = math.ceil(len(written) / len(heard)) + _SPARE_SYLLABLES
    reach = max(_LEAST_REACH, round(_REACH_SHARE * len(written)), 2 * most)

    def misfit(length_s: float, ends: np.ndarray, count: int) -> Floats:
        written_s = expected_s[ends] - expected_s[ends - count]
        return np.asarray(_WRONG_LENGTH * (length_s - written_s) ** 2 / (mean_s * (length_s + written_s) / 2))

    earlier, latest = np.full((2, len(written) + 1), np.inf)
    latest[0] = 0
    steps = []
    for place, (length_s, pause) in enumerate(zip(lengths_s, pauses, strict=True)):
        middle = (place + 1) * len(written) // len(heard)
        ends = np.arange(max(middle - reach, 0), min(middle + reach, len(written)) + 1)
        best, step = latest[ends] + _PASSED_BY, np.full(len(ends), _BY_PASSING, np.int32)
        for count in (*range(1, most + 1), *([_BY_SPLITTING] if place else [])):
            own = ends[ends >= abs(count)]
            if count == _BY_SPLITTING:
                cost = earlier[own - 1] + _SPLIT + _COSTS[Break.NONE][1] * pauses[place - 1]
                cost += misfit(lengths_s[place - 1] + length_s, own, 1)
            else:
                cost = latest[own - count] + _MISSED * (count - 1) + swallowed[own - 1] - swallowed[own - count]
                cost += misfit(length_s, own, count)
            is_better = cost < best[own - ends[0]]
            better = own[is_better] - ends[0]
            best[better], step[better] = cost[is_better], count
        earlier, latest = latest, np.full(len(written) + 1, np.inf)
        latest[ends] = best + (1 - pause) * unpaused[ends] * (step != _BY_PASSING) + pause * paused[ends]
        steps.append((int(ends[0]), step))
    return _traced_back(steps, len(written))


def _traced_back(steps: Sequence[tuple[int, np.ndarray]], count: int) -> list[int]:
    places: list[int] = []
    place = len(steps) - 1
    while len(places) < count:
        first, row = steps[place]
        step = int(row[count - len(places) - first])
        if step == _BY_SPLITTING:
            place -= 1
        places += [place] * abs(step)
        place -= 1
    return places[::-1]


def _lengths_and_pauses(heard: Sequence[Segment]) -> tuple[Floats, Floats]:
    """Return the time that each takes, with its consonants, and from 0 to 1, how much of a pause follows it."""
    onsets_s = np.array([one.onset_s for one in heard])
    sounding_s = np.maximum([one.end_s - one.onset_s for one in heard], 0.01)
    usual_s = max(float(np.median(np.diff(onsets_s))) if len(heard) > 1 else 0.0, float(np.median(sounding_s)))
    gaps_s = np.maximum(np.diff(onsets_s) - sounding_s[:-1], 0)
    pauses = np.interp(gaps_s / usual_s, (_NO_PAUSE, _LONG_PAUSE), (0, 1))
    consonants_s = np.pad(np.minimum(gaps_s, _NO_PAUSE * usual_s), 1, constant_values=_NO_PAUSE * usual_s / 2)
    return sounding_s + (consonants_s[:-1] + consonants_s[1:]) / 2, np.append(pauses, 1.0)


def _weight(syllable: Syllable) -> float:
    letters = sum(map(str.isalnum, syllable.text)) or _MOST_LETTERS / 2
    slowing = 1.0 if syllable.then in (Break.NONE, Break.WORD) else _BEFORE_A_BREAK
    return (_LEAST_LETTERS + min(letters, _MOST_LETTERS)) * slowing
