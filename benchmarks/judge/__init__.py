"""Measures of the files that `technocat score` writes.

Nothing here imports technocat, so that a mistake in the package cannot hide in its own measure.
"""

from benchmarks.judge.drums import judge_drums, judge_hits
from benchmarks.judge.effort import player_load, reading_load
from benchmarks.judge.events import judge_events
from benchmarks.judge.layers import judge_apart, judge_detail
from benchmarks.judge.musicxml import read_score
from benchmarks.judge.notes import judge_melody, judge_notes
from benchmarks.judge.page import judge_page
from benchmarks.judge.slides import judge_slides
from benchmarks.judge.sound import judge_partials, judge_sound
from benchmarks.judge.steadiness import judge_same
from benchmarks.judge.validity import judge_valid

__all__ = [
    "judge_apart",
    "judge_detail",
    "judge_drums",
    "judge_events",
    "judge_hits",
    "judge_melody",
    "judge_notes",
    "judge_page",
    "judge_partials",
    "judge_same",
    "judge_slides",
    "judge_sound",
    "judge_valid",
    "player_load",
    "read_score",
    "reading_load",
]
