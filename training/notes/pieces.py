"""Read pieces of music21's corpus into plain arrays.

    python -m training.notes.pieces PIECES.pickle

The chorales are those of the cantatas. The benchmark's are numbered above 250, and none of its other pieces is here.
"""

from __future__ import annotations

import pickle
import sys
from pathlib import Path

import numpy as np
from music21 import converter, corpus

from technocat.model.arrays import Floats

_LAST_CANTATA = 199
_OTHERS = (
    "mozart/k80/movement1",
    "mozart/k155/movement1",
    "mozart/k156/movement2",
    "mozart/k545/movement1_exposition",
    "haydn/opus1no1/movement1",
    "haydn/opus74no1/movement3",
    "corelli/opus3no1/1grave",
    "joplin/maple_leaf_rag",
    "chopin/mazurka06-2",
    "schumann_clara/polonaise_op1n1",
    "schumann_clara/polonaise_op1n2",
    "schumann_robert/dichterliebe_no2",
    "schubert/Lindenbaum",
    "cpebach/h186",
)


def parts_of(path: Path) -> list[Floats]:
    """For each part, rows of start and end in quarters, and key."""
    parts = []
    for part in converter.parse(path).parts:
        rows: list[list[float]] = []
        latest: dict[int, list[float]] = {}
        for note in part.flatten().notes:
            start, end = float(note.offset), float(note.offset + note.quarterLength)
            for key in (pitch.midi for pitch in note.pitches if end > start):
                if note.tie and note.tie.type != "start" and key in latest:
                    latest[key][1] = end
                else:
                    latest[key] = [start, end, key]
                    rows.append(latest[key])
        if rows:
            parts.append(np.array(rows))
    return parts


def _is_cantata(path: Path) -> bool:
    number = path.stem.removeprefix("bwv").split(".")[0]
    return number.isdigit() and int(number) <= _LAST_CANTATA


if __name__ == "__main__":
    chorales = [parts_of(path) for path in sorted(filter(_is_cantata, corpus.getComposer("bach")))[::2]]
    others = [parts_of(Path(corpus.getWork(name))) for name in _OTHERS]
    pieces = {"chorales": [parts for parts in chorales if len(parts) == 4], "others": others}
    Path(sys.argv[1]).write_bytes(pickle.dumps(pieces))
