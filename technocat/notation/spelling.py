"""How pitches are written: their letters and accidentals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from technocat.model.keys import name_at
from technocat.model.pitches import STEP_SEMITONES

_NEIGHBOURS = 10


@dataclass(frozen=True)
class Written:
    step: str
    alter: float
    octave: int

    @property
    def pitch(self) -> float:
        return 12 * (self.octave + 1) + STEP_SEMITONES[self.step] + self.alter

    @property
    def position(self) -> int:
        """Steps above C0."""
        return 7 * self.octave + "CDEFGAB".index(self.step)


def spell(pitches: Sequence[float]) -> list[Written]:
    """Return the names for no key signature: each the one nearest its neighbours along the line of fifths."""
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


def neighbour(note: Written, semitones: float, steps: int | None = None) -> Written:
    """Return the note so many semitones away.

    It is spelt `steps` letters away if that needs no double accidental, or else plainly.
    """
    pitch = note.pitch + semitones
    for apart in ([] if steps is None else [steps]) + [round(semitones * 7 / 12)]:
        octave, letter = divmod(note.position + apart, 7)
        natural = Written("CDEFGAB"[letter], 0, octave)
        if abs(pitch - natural.pitch) <= 1:
            return Written(natural.step, pitch - natural.pitch, octave)
    return spell([pitch])[0]


def slide_goal(note: Written, semitones: float) -> Written:
    """Return the note at which a slide stops, spelt so that its line slants the way that the pitch goes.

    Of two names that both do, the plainer is taken: E, and not F flat.
    """
    pitch, way = note.pitch + semitones, np.sign(semitones)
    usual = neighbour(note, semitones)
    naturals = (
        Written("CDEFGAB"[position % 7], 0, position // 7) for position in range(usual.position - 1, usual.position + 2)
    )
    names = [replace(name, alter=pitch - name.pitch) for name in naturals if abs(pitch - name.pitch) <= 1]
    return min(names, key=lambda name: (-way * np.sign(name.position - note.position), abs(name.alter), name != usual))


def _written(pitch: float, centre: float) -> Written:
    if pitch % 1:
        natural = next(near for near in (int(pitch), int(pitch) + 1) if near % 12 in STEP_SEMITONES.values())
        return Written("C D EF G A B"[natural % 12], pitch - natural, natural // 12 - 1)
    # From G flat to A sharp: no E sharps or C flats, which a page without a key signature has no need of.
    fifths = min((n for n in range(-6, 11) if n * 7 % 12 == pitch % 12), key=lambda n: abs(n - centre - 0.6))
    letter, alter = name_at(fifths)
    return Written(letter, alter, (int(pitch) - alter) // 12 - 1)
