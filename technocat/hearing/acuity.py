"""How keenly a recording is listened to."""

from __future__ import annotations

from bisect import bisect, insort
from collections.abc import Sequence
from dataclasses import dataclass

from technocat.model.segment import Segment
from technocat.model.settings import Settings

_USUAL = 0.5
_FAINTEST_DB = (-10.0, -60.0)  # under the loudest note or drum: at no sensitivity, and just under the usual one


@dataclass(frozen=True)
class Acuity:
    sensitivity: float = _USUAL
    decay_db: float = 40.0
    shortest_s: float = 0.0

    @classmethod
    def of(cls, settings: Settings) -> Acuity:
        return cls(settings.sensitivity, settings.decay_threshold, settings.shortest)

    @property
    def is_dull(self) -> bool:
        return self.sensitivity < _USUAL

    def threshold(self, lowest: float, usual: float, highest: float) -> float:
        """Return the threshold for this sensitivity: from the highest, at no sensitivity, to the lowest."""
        extreme = highest if self.is_dull else lowest
        return float(usual * (extreme / usual) ** (abs(self.sensitivity - _USUAL) / _USUAL))

    def far_enough_apart(self, onsets_s: Sequence[float], strengths: Sequence[float]) -> list[int]:
        """Return the indices, in order, of the onsets to keep.

        Of two that would make too short an object, the stronger.
        """
        if not self.shortest_s:
            return list(range(len(onsets_s)))
        kept: list[int] = []
        for index in sorted(range(len(onsets_s)), key=lambda number: -strengths[number]):
            place = bisect(kept, index)
            if all(abs(onsets_s[index] - onsets_s[n]) >= self.shortest_s for n in kept[max(place - 1, 0) : place + 1]):
                insort(kept, index)
        return kept

    def noticed(self, segments: Sequence[Segment]) -> tuple[Segment, ...]:
        """Return those of the segments that the networks heard which are loud and long enough.

        The loudest always is.
        """
        loudest = max(segments, key=lambda segment: segment.level_db, default=None)
        if loudest and self.is_dull:
            faintest_db = _FAINTEST_DB[0] + (_FAINTEST_DB[1] - _FAINTEST_DB[0]) * self.sensitivity / _USUAL
            segments = [segment for segment in segments if segment.level_db >= loudest.level_db + faintest_db]
        struck = [segment for segment in segments if segment.pitch is None]
        apart = self.far_enough_apart([one.onset_s for one in struck], [one.level_db for one in struck])
        kept = {struck[number] for number in apart}
        kept |= {one for one in segments if one.pitch is not None and one.end_s - one.onset_s >= self.shortest_s}
        return tuple(segment for segment in segments if segment in kept or (not kept and segment is loudest))
