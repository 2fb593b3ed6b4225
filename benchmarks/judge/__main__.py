"""Judge the files that `technocat score` writes: python -m benchmarks.judge ...

    valid OUT_DIR SCHEMA_DIR   schema, full bars, LilyPond and MuseScore 3; SCHEMA_DIR holds musicxml.xsd
    drums OUT_DIR TRACK        against TRACK.hits and TRACK.beats (TRACK has no ending)
    melody OUT_DIR TRACK       any pitched music, against TRACK.notes, and TRACK.beats and TRACK.key where they exist
    page OUT_DIR TRACK         against TRACK.written: the notes that stand as in the edition
    events OUT_DIR TRACK       against TRACK.events: is each event written, and each kind in a way of its own?
    sound TARGET PREVIEW       colour (distance_db, lower is closer), follow, detail, slides and partials
    apart OUT_DIR TRACK        against TRACK.1.flac and so on: has each layer stems of its own?
    same OUT_DIR OTHER_DIR     the share of notes that two runs have in common

Each prints one JSON object. `valid` exits with 1 if it finds a fault.
"""

import json
import sys
from pathlib import Path

from benchmarks.judge import (
    judge_apart,
    judge_detail,
    judge_drums,
    judge_events,
    judge_melody,
    judge_page,
    judge_partials,
    judge_same,
    judge_slides,
    judge_sound,
    judge_valid,
)


def verdict_on(arguments: list[str]) -> dict:
    match arguments:
        case ["valid", folder, schema_folder]:
            return judge_valid(Path(folder), Path(schema_folder))
        case ["drums", folder, track]:
            return judge_drums(Path(folder, "score.musicxml"), track)
        case ["melody", folder, track]:
            return judge_melody(Path(folder, "score.musicxml"), track)
        case ["page", folder, track]:
            return judge_page(Path(folder, "score.musicxml"), track)
        case ["sound", target, preview]:
            paths = Path(target), Path(preview)
            finer = {"partials": judge_partials, "detail": judge_detail, "slides": judge_slides}
            return judge_sound(*paths) | {name: measure(*paths) for name, measure in finer.items()}
        case ["apart", folder, track]:
            return judge_apart(Path(folder), track)
        case ["same", folder, other]:
            return judge_same(Path(folder), Path(other))
        case ["events", folder, track]:
            return judge_events(Path(folder, "score.musicxml"), track)
    sys.exit(__doc__)


if __name__ == "__main__":
    try:
        verdict = verdict_on(sys.argv[1:])
    except (OSError, ValueError) as error:
        sys.exit(str(error))
    print(json.dumps(verdict))
    sys.exit(bool(verdict.get("faults")))
