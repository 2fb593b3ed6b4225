"""The paper's selection (section 5.3): for each attack and each decay, the nearest corpus fragment of its kind."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from technocat.analysis.target import Target
from technocat.audio import Floats
from technocat.corpus.palette import Palette
from technocat.piece import Event, Fragment, FragmentKind, FragmentMatch

KINDS: tuple[FragmentKind, ...] = ("ATT", "DEC")


class FragmentSpace:
    """Target and corpus fragments, with every descriptor scaled to [0, 1] over both."""

    def __init__(self, target: Target, palette: Palette) -> None:
        self.target = target
        self.techniques = [technique for technique in palette.techniques for _ in palette.sounds[technique.key]]
        self.sounds = [sound for technique in palette.techniques for sound in palette.sounds[technique.key]]
        corpus = np.array([sound.measured.descriptors for sound in self.sounds])
        both = np.concatenate([corpus, target.descriptors]).reshape(-1, corpus.shape[2])
        low, span = both.min(axis=0), np.maximum(np.ptp(both, axis=0), 1e-12)
        self._corpus, self._target = (corpus - low) / span, (target.descriptors - low) / span

    def distances(self, segment: int) -> Floats:
        """Shape (2, sounds): Euclidean, over the diagonal of the unit cube, so from 0 to 1."""
        result: Floats = np.sqrt(np.mean((self._corpus - self._target[segment]) ** 2, axis=2)).T
        return result

    def matches(self, offset_s: float, events: Sequence[Event] | None = None) -> tuple[FragmentMatch, ...]:
        """Table 1. With `events`, a segment's fragments are taken from the sounds that are played on it, if any are."""
        numbers = {sound.id: number for number, sound in enumerate(self.sounds)}
        onsets_s = [segment.onset_s for segment in self.target.segments]
        played: dict[int, list[int]] = defaultdict(list)
        for event in events or ():
            rolled = range(*np.searchsorted(onsets_s, (event.onset_s, event.onset_s + event.duration_s)))
            for index in rolled if event.segment is None else (event.segment,):
                played[index] += [numbers[event.sample]] if event.sample in numbers else []
        audio, rows = self.target.audio, []
        for index, segment in enumerate(self.target.segments):
            choices = np.array(played[index] or range(len(self.sounds)))
            for kind, distances in zip(KINDS, self.distances(index), strict=True):
                best = int(choices[distances[choices].argmin()])
                sound, technique = self.sounds[best], self.techniques[best]
                wanted = Fragment.of(audio.name, kind, segment, audio.source_rate_hz, offset_s)
                selected = Fragment.of(sound.name, kind, sound.measured.segment, sound.measured.rate_hz)
                distance = round(float(distances[best]), 4)
                rows.append(FragmentMatch(index, wanted, distance, selected, sound.id, *technique.key))
        return tuple(rows)
