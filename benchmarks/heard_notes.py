"""The notes that are heard, before any rhythm is found: note F on real recordings, false notes, and speed.

    python -m benchmarks.heard_notes DATA [SET]...

A note is right where its onset is within 100 ms and its pitch within a quarter-tone, at the best constant offset.
"""

from __future__ import annotations

import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.shared import load_judge, print_table
from technocat.files.audio import read_audio
from technocat.hearing.pitched import hear_notes

_SETS = {
    "chorales": "chorales/*.flac",
    "piano": "piano/*.flac",
    "voice": "melodies/voice.flac",
    "violin-6": "melodies/violin-6.mp3",
    **{case: f"cases/{case}.flac" for case in ("hall", "a-446", "bump", "hum")},
    "drums": "drums/*.flac",
    **{texture: f"textures/{texture}.flac" for texture in ("rain", "storm", "waves", "fireplace")},
}


def measure(data: Path, name: str) -> list[str]:
    scores, tunings_hz, first_keys = [], [], []
    count = duration_s = spent_s = 0.0
    for path in sorted(data.glob(_SETS[name])):
        audio = read_audio(path)
        started_s = time.process_time()
        heard = hear_notes(audio)
        spent_s += time.process_time() - started_s
        duration_s += audio.duration_s
        count += len(heard.notes)
        tunings_hz.append(heard.tuning_hz)
        first_keys += [round(note.pitch) for note in heard.notes[:1]]
        if path.with_suffix(".notes").exists():
            starts_s, pitches = np.array([note.start_s for note in heard.notes]), [note.pitch for note in heard.notes]
            track = str(path.with_suffix(""))
            scores.append(load_judge(data).judge_notes(starts_s, pitches, track)["note_f"] if pitches else 0.0)
    return [
        name,
        f"{np.mean(scores):.3f}" if scores else "",
        f"{min(scores):.3f}" if len(scores) > 1 else "",
        f"{60 * count / duration_s:.0f}",
        str(first_keys[0]) if len(first_keys) == 1 else "",
        f"{np.median(tunings_hz):.1f}",
        f"{duration_s / spent_s:.0f}",
    ]


if __name__ == "__main__":
    heading = ["set", "note F", "worst", "notes a minute", "first key", "tuning, Hz", "times real time"]
    print_table(heading, [measure(Path(sys.argv[1]), name) for name in sys.argv[2:] or _SETS])
