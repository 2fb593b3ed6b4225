"""Which stretches of a recording are music, and which are a scene.

Notes that follow one another within a few seconds make a run. A long stretch without notes, in which other things
happen, is a region of its own; a shorter or an empty one belongs to the music around it. Each region is then judged by
how many of its objects are notes, strokes and calls.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from technocat.model.segment import Segment

_SHORTEST_SCENE_S = 4.0
_FEWEST_CHORDS = 8
_CHORDS_A_STROKE = 2  # with more strokes than that, the drums keep the time
_CHORDS_A_CONTOUR = 0.5
_SONG_SHARE = 0.5  # seconds of notes, and strokes, for each second


@dataclass(frozen=True)
class Region:
    """`notes_keep_time` where it is mostly notes that happen, and enough of them to have a rhythm.

    It `has_drummer` where a steady run of strokes goes with notes.
    """

    start_s: float
    end_s: float
    notes_keep_time: bool = False
    has_drummer: bool = False

    @property
    def is_music(self) -> bool:
        return self.notes_keep_time or self.has_drummer

    def objects(self, segments: Sequence[Segment]) -> list[Segment]:
        return [segment for segment in segments if self.start_s <= segment.onset_s < self.end_s]


def find_regions(segments: Sequence[Segment]) -> tuple[Region, ...]:
    """Return regions that lie end to end, from time zero on. The last has no end."""
    regions: list[Region] = []
    for start_s, end_s in pairwise([0.0, *_borders_s(segments), np.inf]):
        region = _judged(segments, start_s, end_s)
        if regions and _belong_together(regions[-1], region, segments):
            region = _judged(segments, regions.pop().start_s, end_s)
        regions.append(region)
    return tuple(regions)


def _borders_s(segments: Sequence[Segment]) -> list[float]:
    """Return the onsets at which a scene gives way to notes, or notes to a scene."""
    others_s = np.array(sorted(segment.onset_s for segment in segments if not segment.is_note))
    notes_s = sorted((segment.onset_s, segment.end_s) for segment in segments if segment.is_note)
    borders_s, silent_from_s = [], 0.0
    for onset_s, end_s in [*notes_s, (np.inf, np.inf)]:
        between_s = others_s[slice(*np.searchsorted(others_s, (silent_from_s, onset_s)))]
        if len(between_s) and between_s[-1] - between_s[0] > _SHORTEST_SCENE_S:
            borders_s += [float(between_s[0])] if silent_from_s else []
            borders_s += [onset_s] if np.isfinite(onset_s) else []
        silent_from_s = max(silent_from_s, end_s)
    return borders_s


def _judged(segments: Sequence[Segment], start_s: float, end_s: float) -> Region:
    own = Region(start_s, end_s).objects(segments)
    notes = [segment for segment in own if segment.is_note]
    strokes = [segment for segment in own if segment.pitch is None]
    chords = len({note.onset_s for note in notes})
    sharp_strokes = sum(stroke.strength_db > 0 for stroke in strokes)
    contours = len(own) - len(notes) - len(strokes)
    notes_keep_time = chords >= max(_FEWEST_CHORDS, _CHORDS_A_STROKE * sharp_strokes, _CHORDS_A_CONTOUR * contours)
    notes_s = sum(note.end_s - note.onset_s for note in notes)
    length_s = max((segment.end_s for segment in own), default=start_s) - start_s
    has_drummer = len(strokes) >= _FEWEST_CHORDS and min(notes_s, len(strokes)) > length_s * _SONG_SHARE
    return Region(start_s, end_s, notes_keep_time, has_drummer)


def _belong_together(early: Region, late: Region, segments: Sequence[Segment]) -> bool:
    """Return whether two regions are one. Two scenes are, and so are a song and its drum solo."""
    if not early.is_music and not late.is_music:
        return True
    song, solo = (early, late) if early.has_drummer else (late, early)
    is_struck = [segment.pitch is None for segment in solo.objects(segments)]
    return song.has_drummer and (solo.is_music or 2 * sum(is_struck) > len(is_struck))
