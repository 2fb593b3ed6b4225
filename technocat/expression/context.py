"""The musical context of each note: itself, its neighbours, the meter, and Narmour's structures."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from technocat.expression.melody import MelodyNote
from technocat.model.arrays import Booleans, Floats

NARMOUR = ("P", "D", "ID", "IP", "VP", "R", "IR", "VR")
FEATURES = (
    "pitch",
    "length in quarters",
    "metrical strength",
    "interval from the last note",
    "interval to the next note",
    "leap from the last note",
    "leap to the next note",
    "last note's length over this one's",
    "next note's length over this one's",
    "rest before",
    "rest after",
    *(f"note {place} of a Narmour {name}" for place in (1, 2, 3) for name in NARMOUR),
)
GROUPS = ("SIL-n-SIL", "SIL-n-NOTE", "NOTE-n-SIL", "NOTE-n-NOTE")
_REST_SHARE = 0.25  # of a note's slot; a MIDI file's shorter gaps are articulation


def narmour(first: float, second: float) -> str:
    """The structure of two intervals in a row. Up to a tritone, an interval is small."""
    same_way, alike = first * second > 0, abs(abs(first) - abs(second)) <= 3
    if not first and not second:
        return "D"
    if abs(first) <= 6:
        if alike:
            return "P" if same_way else "ID" if first == -second else "IP"
        return "VP" if same_way else "VR" if abs(second) > abs(first) else "IP"
    if abs(second) < abs(first) - 3:
        return "IR" if same_way else "R"
    return "P" if same_way and alike else "VP" if same_way else "ID" if first == -second else "VR"


def slots(notes: Sequence[MelodyNote]) -> Floats:
    """Quarters from each note to the next; for the last, its length."""
    return np.append(np.diff([note.start for note in notes]), notes[-1].length)


def rests_after(notes: Sequence[MelodyNote]) -> Booleans:
    rests = slots(notes) - [note.length for note in notes] > _REST_SHARE * slots(notes)
    rests[-1] = True
    return np.asarray(rests)


def articulation_groups(silent_after: Booleans) -> list[int]:
    """Each note's index in GROUPS."""
    return [2 * (not before) + (not after) for before, after in zip([True, *silent_after], silent_after, strict=False)]


def contexts(notes: Sequence[MelodyNote]) -> Floats:
    """Shape (notes, FEATURES)."""
    pitches, lengths = np.array([(note.pitch, note.length) for note in notes]).T
    steps, rests = np.diff(pitches), rests_after(notes)
    into, onward = np.append(0, steps), np.append(steps, 0)
    structures = np.zeros((len(notes), 3, len(NARMOUR)))
    for index in range(len(notes) - 2):
        for place in range(3):
            structures[index + place, place, NARMOUR.index(narmour(steps[index], steps[index + 1]))] = 1
    ratios = np.append(1, lengths[:-1] / lengths[1:]), np.append(lengths[1:] / lengths[:-1], 1)
    strengths = [note.strength for note in notes]
    columns = (
        pitches,
        lengths,
        strengths,
        into,
        onward,
        np.abs(into),
        np.abs(onward),
        *ratios,
        np.append(True, rests[:-1]),
        rests,
    )
    return np.column_stack([*columns, structures.reshape(len(notes), -1)])
