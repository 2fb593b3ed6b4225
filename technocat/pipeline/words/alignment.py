"""Which of the syllables that were heard each syllable of a text is.

Hearing misses some syllables and splits others, so the two rows are aligned by dynamic programming, as Gale and Church
(1993) align the sentences of a translation by their lengths. A step gives one heard syllable one or more written ones,
gives two heard ones a single written one, or passes a heard one by. It costs more the less the time that was heard
suits the letters. Between steps, consonants such as s and t are drawn to short gaps in the voice, punctuation and line
breaks are drawn to pauses, and words are kept from lying across those. Every written syllable is placed, whatever the
counts.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from technocat.model.arrays import Floats
from technocat.model.segment import Segment
from technocat.pipeline.words.syllables import Break, Syllable, stoppage

# What it costs for each kind of break to have no pause, to have a long one, and to lie within one heard syllable.
_COSTS = {
    Break.NONE: (0.0, 12.0, 0.0),
    Break.SMALL_WORD: (0.0, 4.0, 0.0),
    Break.WORD: (0.0, 1.0, 0.2),
    Break.COMMA: (2.0, 0.0, 2.0),
    Break.SENTENCE: (6.0, 0.0, 6.0),
    Break.LINE: (10.0, 0.0, 50.0),
}
_MISSED, _SPLIT, _PASSED_BY = 0.6, 0.8, 2.5
_WRONG_LENGTH = 2.5  # times the squared error, over a variance that grows with the length
_WRONG_GAP = 1.3  # for a gap where the letters have none, or the reverse
_FULL_GAP, _NO_PAUSE, _LONG_PAUSE = 0.5, 0.5, 1.6  # in usual times from one syllable to the next
_CONSONANTS = 0.6  # the most of such a time that belongs to the syllables on either side of a gap
_LEAST_LETTERS, _MOST_LETTERS = 1.0, 6  # a syllable takes the time of the first, and of its own up to the second
_BEFORE_A_BREAK = 1.4  # speakers slow down there by this factor
_SPARE_SYLLABLES = 3  # that a heard one may hold, over its share
_LEAST_REACH, _REACH_SHARE = 200, 0.05  # of the written syllables, that the way may stray from an even pace
_BY_SPLITTING, _BY_PASSING = -1, 0  # any other step is stored as its count of written syllables


@dataclass(frozen=True)
class _Heard:
    """For each syllable, its time with its consonants, and from 0 to 1, how much of a gap and of a pause follows."""

    lengths_s: Floats
    gaps: Floats
    pauses: Floats


@dataclass(frozen=True)
class _Written:
    """Place n lies after n syllables. `elapsed_s` and the cost of being `swallowed` are sums up to there."""

    elapsed_s: Floats
    swallowed: Floats
    unpaused: Floats
    paused: Floats
    stoppages: Floats  # NaN where the script does not tell


def aligned(syllables: Sequence[Syllable], segments: Sequence[Segment]) -> list[int]:
    """Return for each written syllable the place of its heard one. The places never fall."""
    heard = _heard(segments)
    written, total, mean_s = _written(syllables, heard), len(syllables), float(heard.lengths_s.mean())
    most = math.ceil(total / len(segments)) + _SPARE_SYLLABLES
    reach = max(_LEAST_REACH, round(_REACH_SHARE * total), 2 * most)

    def misfit(length_s: float, ends: np.ndarray, count: int) -> Floats:
        written_s = written.elapsed_s[ends] - written.elapsed_s[ends - count]
        return np.asarray(_WRONG_LENGTH * (length_s - written_s) ** 2 / (mean_s * (length_s + written_s) / 2))

    # The least cost of each count of written syllables, after the latest heard one and after the one before.
    earlier, latest = np.full((2, total + 1), np.inf)
    latest[0] = 0
    steps = []
    for place, (length_s, gap, pause) in enumerate(zip(heard.lengths_s, heard.gaps, heard.pauses, strict=True)):
        middle = (place + 1) * total // len(segments)
        ends = np.arange(max(middle - reach, 0), min(middle + reach, total) + 1)
        best, step = latest[ends] + _PASSED_BY, np.full(len(ends), _BY_PASSING, np.int32)
        for count in (*range(1, most + 1), *([_BY_SPLITTING] if place else [])):
            own = ends[ends >= abs(count)]
            if count == _BY_SPLITTING:
                parted = _WRONG_GAP * heard.gaps[place - 1] ** 2 + _COSTS[Break.NONE][1] * heard.pauses[place - 1]
                cost = earlier[own - 1] + _SPLIT + parted + misfit(heard.lengths_s[place - 1] + length_s, own, 1)
            else:
                joined = _MISSED * (count - 1) + written.swallowed[own - 1] - written.swallowed[own - count]
                cost = latest[own - count] + joined + misfit(length_s, own, count)
            is_better = cost < best[own - ends[0]]
            better = own[is_better] - ends[0]
            best[better], step[better] = cost[is_better], count
        unpaused = written.unpaused[ends] + _WRONG_GAP * np.nan_to_num(written.stoppages[ends] - gap) ** 2
        earlier, latest = latest, np.full(total + 1, np.inf)
        latest[ends] = best + (1 - pause) * unpaused + pause * written.paused[ends]
        steps.append((int(ends[0]), step))
    return _traced_back(steps, total)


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


def _heard(segments: Sequence[Segment]) -> _Heard:
    between_s = np.diff([one.onset_s for one in segments])
    sounding_s = np.maximum([one.end_s - one.onset_s for one in segments], 0.01)
    usual_s = max(float(np.median(between_s)) if len(between_s) else 0.0, float(np.median(sounding_s)))
    silences = np.append(np.maximum(between_s - sounding_s[:-1], 0) / usual_s, np.inf)
    consonants_s = np.minimum(silences, _CONSONANTS) * usual_s
    return _Heard(
        lengths_s=sounding_s + (consonants_s + np.roll(consonants_s, 1)) / 2,
        gaps=np.minimum(silences / _FULL_GAP, 1),
        pauses=np.interp(silences, (_NO_PAUSE, _LONG_PAUSE), (0, 1)),
    )


def _written(syllables: Sequence[Syllable], heard: _Heard) -> _Written:
    weights = np.array([_weight(syllable) for syllable in syllables])
    # Where syllables are chanted evenly, their letters say less about their lengths.
    weights **= min(float(np.log(heard.lengths_s).std() / (np.log(weights).std() + 1e-9)), 1.0)
    elapsed_s = np.append(0, weights.cumsum()) * heard.lengths_s.sum() / weights.sum()
    edge = (0.0, 0.0, 0.0)
    unpaused, paused, swallowed = np.array([edge, *(_COSTS[syllable.then] for syllable in syllables[:-1]), edge]).T
    stoppages = np.array([None, *(stoppage(*pair) for pair in pairwise(syllables)), None], float)
    swallowed += _WRONG_GAP * np.nan_to_num(stoppages) ** 2
    return _Written(elapsed_s, swallowed.cumsum(), unpaused, paused, stoppages)


def _weight(syllable: Syllable) -> float:
    letters = sum(map(str.isalnum, syllable.text)) or _MOST_LETTERS / 2
    slowing = _BEFORE_A_BREAK if syllable.then in (Break.COMMA, Break.SENTENCE, Break.LINE) else 1.0
    return (_LEAST_LETTERS + min(letters, _MOST_LETTERS)) * slowing
