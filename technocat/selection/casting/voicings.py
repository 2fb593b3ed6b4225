"""The roles for a resonance, in which each stroke gets notes of its own, on its own partials.

A line takes the partial that promises most for its technique. A piano, a harp or a vibraphone takes the next best too,
as far as the hands reach, so there is a role for each size of chord.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from technocat.model.arrays import Floats
from technocat.model.ensemble import Technique
from technocat.playing.pitched import chord_rule
from technocat.selection.casting.roles import ChordPitches, FigureRole
from technocat.selection.pitched.lines import PlayerLine

_CHORD_SIZES, _LEADING_SIZES = (1, 2, 4), (3, 5, 7)  # a bell is a chord, so a lead has no fewer notes than it can help
_LEAST_SHARE = 0.3  # of what a chord's best note promises
_FOLLOWING = 0.4  # the power of a pitch's share of all promises, by which it is favoured
_SAME_PARTIAL = 1  # semitones


def voiced_roles(
    part: PlayerLine, technique: Technique, pitches: Floats, promises: Floats, *, as_lead: bool
) -> Iterator[tuple[float, FigureRole]]:
    """Each with its promise. `promises` has a row for each of the `pitches`, and a column for each object."""
    most = technique.polyphony if part.takes_chords or not technique.open_strings else 1
    sizes = sorted({min(size, most) for size in (_LEADING_SIZES if as_lead else _CHORD_SIZES)})
    # Between partials that promise about as much, each stroke takes the one that the others do.
    totals = promises.sum(axis=1, keepdims=True)
    promises = promises * (totals / (totals.max() + 1e-30)) ** _FOLLOWING
    chords = [_chord(technique, pitches, own, sizes[-1]) for own in promises.T]
    if not any(chords):
        return
    usual = float(pitches[promises.sum(axis=1).argmax()])
    for voicings in dict.fromkeys(tuple(chord[:size] for chord in chords) for size in sizes):
        places = [np.searchsorted(pitches, voicing) for voicing in voicings]
        promise = sum(float(promises[own, number].sum()) for number, own in enumerate(places))
        yield promise, FigureRole(part, technique, "held", usual, voicings=voicings)


def _chord(technique: Technique, pitches: Floats, promises: Floats, most: int) -> ChordPitches:
    """The best notes that can be played together, the best first."""
    chord: ChordPitches = ()
    for place in np.argsort(-promises, kind="stable").tolist():
        pitch = float(pitches[place])
        if len(chord) == most or promises[place] <= _LEAST_SHARE * promises.max():
            break
        is_new = all(abs(pitch - other) > _SAME_PARTIAL for other in chord)
        if is_new and not chord_rule(technique, tuple(sorted((*chord, pitch)))):
            chord += (pitch,)
    return chord
