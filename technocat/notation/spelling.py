"""How pitches are written: their letters and accidentals, and the clefs and octave signs that keep them on the
staff.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from technocat.ensemble import Clef
from technocat.pitches import STEP_SEMITONES
from technocat.selection.picking import viterbi

_FIFTHS = "FCGDAEB"
_NEIGHBOURS = 10
_MIDDLE_LINES: dict[Clef, int] = {"treble": 34, "alto": 28, "tenor": 26, "bass": 22}  # in steps above C0


@dataclass(frozen=True)
class Written:
    step: str
    alter: float
    octave: int

    @property
    def position(self) -> int:
        """Steps above C0."""
        return 7 * self.octave + "CDEFGAB".index(self.step)


def spell(pitches: Sequence[float]) -> list[Written]:
    """Each as the name that lies nearest, along the line of fifths, to the key that its neighbours suggest."""
    angles = np.exp(2j * np.pi * (np.round(pitches) * 7 % 12) / 12)
    sums = (
        np.convolve(np.pad(angles, _NEIGHBOURS), np.hanning(2 * _NEIGHBOURS + 3)[1:-1], "valid")
        if len(pitches)
        else angles
    )
    # C major centres on D, two fifths above C; a slight pull there settles music that has no key.
    centres = (
        np.angle(sums + 0.3 * angles.sum() / max(len(angles), 1) ** 0.5 + 0.5 * np.exp(1j * np.pi / 3)) * 6 / np.pi + 4
    ) % 12 - 4
    return [_written(pitch, centre) for pitch, centre in zip(pitches, centres.tolist(), strict=True)]


def _written(pitch: float, centre: float) -> Written:
    if pitch % 1:
        natural = next(near for near in (int(pitch), int(pitch) + 1) if near % 12 in STEP_SEMITONES.values())
        return Written("C D EF G A B"[natural % 12], pitch - natural, natural // 12 - 1)
    # From G flat to A sharp: no E sharps or C flats, which a page without a key signature has no need of.
    fifths = min((n for n in range(-6, 11) if n * 7 % 12 == pitch % 12), key=lambda n: abs(n - centre - 0.6))
    alter, letter = divmod(fifths + 1, 7)
    return Written(_FIFTHS[letter], alter, (int(pitch) - alter) // 12 - 1)


def choose_clefs(
    bars: Sequence[Sequence[Written]], clefs: Sequence[Clef], tied_into: Sequence[bool]
) -> list[tuple[Clef, int]]:
    """For each bar a clef, and the octaves that an octave sign moves it by: the fewest ledger lines and changes."""
    options: list[tuple[Clef, int]] = [(clef, 0) for clef in clefs]
    options += [(clef, 1 if clef == "treble" else -1) for clef in clefs if clef in ("treble", "bass")]
    middles = np.array([_MIDDLE_LINES[clef] + 7 * octaves for clef, octaves in options])
    strain = np.array([0.4 * (clef != clefs[0]) + 2.5 * abs(octaves) for clef, octaves in options])
    costs = []
    for notes in bars:
        ledgers = np.maximum(np.abs(np.array([note.position for note in notes]) - middles[:, None]) - 4, 0) // 2
        excess = np.maximum(ledgers - 2, 0) ** 2
        # An octave sign needs notes to stand over.
        costs.append(
            strain + excess.max(axis=1) + 0.2 * excess.sum(axis=1)
            if notes
            else strain * [9 if n else 0.1 for _, n in options]
        )
    changes = np.array([[2.0 * (a[0] != b[0]) + 0.5 * (a[1] != b[1]) for b in options] for a in options])
    # A tie across the end of an octave sign is hard to read, and MuseScore plays it wrong.
    shifts = np.array([[1e3 * (a[1] != b[1]) for b in options] for a in options])
    return [options[index] for index in viterbi(costs, lambda bar: changes + shifts * tied_into[bar])]
