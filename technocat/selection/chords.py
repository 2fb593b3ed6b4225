"""One sound as a chord, several times over: the casting of a resonance, and of nothing else.

For each further chord, notes of the earlier ones are ruled out, the least important first, until it shares at most half
of its notes with any of them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from technocat.analysis.loudness import as_loudness
from technocat.model.ensemble import Technique
from technocat.selection.casting.offers import roles_for
from technocat.selection.casting.pursuit import Casting
from technocat.selection.casting.roles import Cue
from technocat.selection.casting.steering import Steerer
from technocat.selection.casting.trial import Trial
from technocat.selection.casting.troupes import Troupe
from technocat.selection.inputs import SelectionInput
from technocat.selection.orchestration import parts_of
from technocat.selection.pitched.lines import PlayerLine
from technocat.selection.search import Search

_MOST_SHARED = 0.5
_Identity = tuple[str, str, float]


@dataclass(frozen=True)
class ChordNote:
    technique: Technique
    pitch: float | None
    level: int


def ranked_chords(inputs: SelectionInput, count: int) -> list[tuple[float, list[ChordNote]]]:
    """Return up to `count` chords with their distances from 0 to 1, the nearest first. The scene has one event."""
    search, found = Search(inputs), list[Troupe]()
    search.turn_to("A")
    barred: set[_Identity] = set()
    while len(found) < count and (chord := _cast(search, barred)).figures[0]:
        own = [_identity(cue.role.technique, cue.role.pitch) for cue in chord.figures[0]]
        repeated = next(filter(None, (_repeated(own, other) for other in found)), [])
        barred |= set(repeated)
        if not repeated:
            found.append(chord)
            barred = set()
    return sorted(((_distance(one.trial), _notes(search, one.figures[0])) for one in found), key=lambda chord: chord[0])


def _identity(technique: Technique, pitch: float) -> _Identity:
    """Return what a note of a chord is known by. Two violins that change places make no new chord."""
    return technique.samples or technique.instrument, technique.name, pitch // 1


def _repeated(own: Sequence[_Identity], other: Troupe) -> list[_Identity]:
    """Return the least important of the notes that two chords share, beyond those that they may."""
    theirs = {_identity(role.technique, role.pitch) for role in other.roles}
    shared = [note for note in dict.fromkeys(own) if note in theirs]
    return shared[int(_MOST_SHARED * min(len(set(own)), len(theirs))) :]


def _cast(search: Search, barred: set[_Identity]) -> Troupe:
    parts, allowed = parts_of(search), set()
    for part in parts:
        # There is no time between two chords to take up another instrument.
        for technique in part.techniques:
            if isinstance(part, PlayerLine) and technique.instrument == part.techniques[0].instrument:
                part.reach[technique] = [at for at in part.reach[technique] if _identity(technique, at) not in barred]
                allowed |= {technique} if part.reach[technique] else set()
            elif not technique.pitches and _identity(technique, 0) not in barred:
                allowed.add(technique)
    trial = Trial(search, [0], "resonance")
    chord = Troupe("A", trial, allowed, 1.0, must_play=True)
    Casting(parts, [chord], Steerer(search.inputs)).cast()
    for part in parts if search.inputs.settings.tutti and chord.figures[0] else ():
        if all(role.part is not part for role in chord.roles) and (
            roles := roles_for(trial, [part], allowed, as_lead=True, many=False)
        ):
            gains, steps = trial.gains(roles)
            best = int(gains.argmax())
            trial.cast(roles[best], np.array([0]), steps[best])
            chord.figures[0].append(Cue(0, roles[best], int(steps[best, 0])))
    return chord


def _notes(search: Search, cues: Sequence[Cue]) -> list[ChordNote]:
    """A player's notes share the dynamic of the loudest."""
    notes = []
    for role in (cue.role for cue in cues):
        level = search.phrases.level_at(0) + max(cue.step for cue in cues if cue.role.part is role.part)
        notes.append(ChordNote(role.technique, role.pitch if role.technique.pitches else None, max(level, 0)))
    return notes


def _distance(trial: Trial) -> float:
    """The sine of the angle between the chord's loudness and the target's, in which level does not count."""
    played, wanted, weights = as_loudness(trial.sounding), trial.judge.wanted, trial.judge.weights
    sizes = np.sum(played**2 * weights) * np.sum(wanted**2 * weights)
    cosine = np.sum(played * wanted * weights) / np.sqrt(sizes + 1e-30)
    return round(float(np.sqrt(max(1 - cosine**2, 0))), 3)
