"""The roles that are worth trying for a source, by the shape of its objects, and the effort of each."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from technocat.analysis.partials import PARTIAL_PITCHES
from technocat.model.arrays import Floats
from technocat.model.ensemble import Technique
from technocat.playing.idiom import is_harmonic, slides
from technocat.selection.casting.roles import FigureRole
from technocat.selection.casting.trial import Trial
from technocat.selection.casting.voicings import voiced_roles
from technocat.selection.measure import FINE, on_a_partial
from technocat.selection.parts import PlayerPart
from technocat.selection.pitched.gestures import octaves_into_reach
from technocat.selection.pitched.lines import PlayerLine

_SHORTEST_ROLL_S, _SHORTEST_LONG_S, _LONG_RING_S = 0.15, 0.3, 1.5
_MOST_NOTES, _MOST_VOICED = (120, 40), (28, 12)  # the roles that are tried as leads, and as further ones
# Of what a technique's best pitch promises, that a further one must add.
_ANOTHER_PITCH, _ANY_PITCH = 0.15, 0.001
_PREFERRED_CLASSES, _OTHER_CLASS = (2, 9), 0.93  # where the pitch hardly matters, D and A
_HOARSE = 0.3  # the noisiness from which a call may have a drum
# As shares of what a role gains.
_GESTURE_EFFORTS = {"damped": 0.05, "roll": 0.1}
_BLUNT_ROLL, _FALSE_TONE = 0.4, 0.25  # a roll for a bang, and a pitch for a noise
_OCTAVE, _NO_SLIDE = 0.04, 0.7
_STEADY_SEMITONES, _WIDE_SEMITONES = 1.0, 2.0  # a call that travels less is steady; so much further, it needs a slide


def roles_for(
    trial: Trial, parts: Sequence[PlayerPart], allowed: Collection[Technique], *, as_lead: bool, many: bool
) -> list[FigureRole]:
    """With `many`, each object's own best pitch is among them."""
    if trial.rings and not as_lead:  # a player's notes are cast all at once
        parts = [part for part in parts if part not in trial.usual_steps]
    playable = [(part, technique) for part in parts for technique in part.techniques if technique in allowed]
    if trial.shape == "wash":
        playable = [(part, technique) for part, technique in playable if technique.sustains or technique.can_roll]
    drums = [role for part, technique in playable if not technique.pitches for role in _strokes(trial, part, technique)]
    pitched = [(part, one) for part, one in playable if isinstance(part, PlayerLine) and part.reach[one]]
    if trial.rings and pitched:  # a drum would only blur the partials
        drums = []
    if trial.shape == "call" and all(one.contour for one in trial.objects) and pitched:
        singing = [(part, technique) for part, technique in pitched if technique.sustains and not technique.tremolo]
        # A piano or a pizzicato leads a call only where nobody else can.
        if as_lead and (lines := [role for pair in singing or pitched for role in _lines(trial, *pair)]):
            # Nor does a player who would take it octaves further than need be.
            furthest = max(min(abs(role.pitch) for role in lines), 12)
            return [role for role in lines if abs(role.pitch) <= furthest]
        # Drums may give a hoarse call its noise, and a struck note a brief one its attack.
        is_brief = np.average(trial.lengths_s, weights=trial.weights) < _SHORTEST_LONG_S
        pitched = [(part, technique) for part, technique in pitched if is_brief and not technique.sustains]
        drums *= trial.noisiness > _HOARSE
    promises: dict[FigureRole, float] = {}
    for part, technique in pitched:
        # A struck note may stand for the whole of a long sound, or for its attack alone.
        for struck in (True, False) if technique.rings and trial.lengths_s.max() > _LONG_RING_S else (False,):
            promises |= {role: promise for promise, role in _notes(trial, part, technique, as_lead, many, struck)}
    most_leads, most_further = _MOST_VOICED if trial.rings else _MOST_NOTES
    most = most_further if not as_lead else None if many else most_leads
    return drums + sorted(promises, key=lambda role: -promises[role])[:most]


def effort(trial: Trial, role: FigureRole) -> float:
    """The share of its gain that a role gives up for being harder or stranger than a plain note."""
    false_tone = trial.noisiness and _FALSE_TONE * trial.noisiness * trial.search.templates.tonalness(role.technique)
    if not isinstance(role.part, PlayerLine):
        blunting = _BLUNT_ROLL * trial.sharpness * (role.gesture == "roll")
        return false_tone + blunting + _GESTURE_EFFORTS.get(role.gesture, 0.0) * (trial.shape != "wash")
    if not role.follows:
        return false_tone + role.part.effort(role.technique, role.pitch) + 1 - _preference(np.array(role.pitch)).item()
    pitches = np.array([one.pitch for one in trial.objects]) + role.pitch
    travels = np.array([np.ptp(np.percentile(one.contour or 0, (3, 97))) for one in trial.objects])
    height = min(float(np.median(pitches)), role.technique.pitches[-1])
    unslid = float(np.average(stiffness(role.technique, travels), weights=trial.weights))
    return role.part.effort(role.technique, height) + _OCTAVE * abs(role.pitch) / 12 + unslid


def stiffness(technique: Technique, travels: float | Floats) -> Floats:
    """The share of its gain that a line loses where its pitch travels further than the technique can slide."""
    beyond = np.maximum(travels - _STEADY_SEMITONES - technique.glissando * slides(technique), 0)
    return np.asarray(_NO_SLIDE * np.minimum(beyond / _WIDE_SEMITONES, 1))


def _preference(pitches: Floats) -> Floats:
    return np.where(np.isin(pitches % 12, _PREFERRED_CLASSES), 1, _OTHER_CLASS)


def _strokes(trial: Trial, part: PlayerPart, technique: Technique) -> Iterator[FigureRole]:
    """A plain stroke, and a damped one and a roll if some objects have room for them."""
    if trial.shape != "wash":
        yield FigureRole(part, technique, "stroke")
        if technique.damps and np.median(trial.gaps_s - trial.lengths_s) > _SHORTEST_ROLL_S:
            yield FigureRole(part, technique, "damped")
    has_room = np.percentile(trial.lengths_s, 75) >= _SHORTEST_ROLL_S
    if technique.can_roll and has_room and not trial.search.is_music(trial.indices[0]):
        yield FigureRole(part, technique, "roll", length_share=0.8)


def _notes(
    trial: Trial, part: PlayerLine, technique: Technique, as_lead: bool, many: bool, struck: bool
) -> Iterator[tuple[float, FigureRole]]:
    """The most promising pitches, each with its promise. Among partials, only those that lie on one."""
    is_long = np.median(trial.lengths_s) >= _SHORTEST_LONG_S
    if technique.tremolo and technique not in part.mains and (trial.rings or not is_long):
        return
    reach = trial.search.templates.range(technique)
    ease = part.ease(technique) * _preference(reach.pitches)
    promises = trial.promises(reach.loudness, struck=struck) * trial.worths * ease[:, None]
    if trial.shape in ("resonance", "note", "call"):
        heard = trial.heard(struck=struck)
        in_place = on_a_partial(heard, reach.pitches).T
        if as_lead and not promises[in_place].any():  # only what lies wholly out of reach moves by octaves
            in_place = (reach.pitches[:, None] - PARTIAL_PITCHES[heard[:, FINE].argmax(axis=1)] + 0.5) % 12 <= 1
        # If the composer allows none of these pitches, the wide bands choose among those that are allowed.
        if not as_lead or promises[in_place].any() or not trial.search.inputs.settings.pitches:
            promises = promises * in_place
    if trial.rings and not many:
        yield from voiced_roles(part, technique, reach.pitches, promises, as_lead=as_lead)
        return
    least = promises.sum(axis=1).max() * (_ANY_PITCH if many else _ANOTHER_PITCH)
    covered, may_halve = np.zeros(len(trial.objects)), is_long and trial.shape == "stroke" and not technique.rings
    while (added := np.maximum(promises - covered, 0).sum(axis=1)).max() > least:
        place = int(added.argmax())
        covered, pitch = np.maximum(covered, promises[place]), float(reach.pitches[place])
        for share in (1.0, 0.5) if may_halve else (1.0,):
            yield float(added[place]), FigureRole(part, technique, "held", pitch, length_share=share)


def _lines(trial: Trial, part: PlayerLine, technique: Technique) -> Iterator[FigureRole]:
    """The calls at their own pitch, or the nearest octave that is in range."""
    if is_harmonic(technique) and np.median([np.ptp(one.contour or (0,)) for one in trial.objects]) > 1:
        return  # harmonics neither slide nor run
    pitches = np.array([one.pitch for one in trial.objects])
    usual = np.percentile(pitches, (20, 80), weights=trial.weights, method="inverted_cdf")
    yield FigureRole(part, technique, "held", octaves_into_reach(usual, technique.pitches), follows=True)
