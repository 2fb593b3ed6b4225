"""Playing out strokes: a source keeps its players and its family of colours, and each object gets what it needs.

The figures that were cast are written first. Then each note is judged again among all the others, closely enough for
quick changes to count. It may take another length, become a roll or a plain stroke, or go to another pitch or drum of
the family, if that is clearly nearer. Where the source then still has a rise that nobody plays, as in a burst, a stroke
is added. Two onsets on one slot are a flam.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from technocat.analysis.loudness import as_loudness
from technocat.model.dynamics import ACCENT_STEPS, GHOST_STEPS
from technocat.model.piece import Gesture
from technocat.model.segment import CLEAR_DB
from technocat.selection.casting.offers import effort
from technocat.selection.casting.roles import FigureRole
from technocat.selection.casting.troupes import Troupe
from technocat.selection.inputs import LEVELS
from technocat.selection.measure import WIDE
from technocat.selection.parts import PlayerPart
from technocat.selection.playing_out.figures import Played, Stage
from technocat.selection.playing_out.levels import Span
from technocat.selection.search import Search
from technocat.selection.tones import Tone

_LENGTH_SHARES = (0.0, 0.5, 1.0, 1.5)  # of the time for which an object is heard
_TRIED_STEPS = np.array([-2, -1, 0, 1])
# As shares of what the source's usual lead gains.
_OTHER_LENGTH, _OTHER_COLOUR, _ADDED_STROKE, _LEAST_GAIN = 0.02, 0.03, 0.05, 0.0
_MARKED, _NEW = 0.1, -1
_RISE_STEPS, _UNPLAYED_RISE = 5, 0.2  # of the rise at the source's usual object


def play_strokes(stage: Stage, troupe: Troupe, _free: Sequence[PlayerPart] = ()) -> None:
    placed = fit_strokes(stage, troupe, stage.place(troupe))
    stage.set_levels(placed)
    _add_flams(stage, placed)


def fit_strokes(stage: Stage, troupe: Troupe, placed: Sequence[Played]) -> list[Played]:
    """Return the notes that stand after each has been judged among the others, with those that were added."""
    if not placed or troupe.is_steered:
        return list(placed)
    leads = [played for played in placed if played.is_lead] or list(placed)
    usual = stage.usual_gain(leads)
    kept = [played for played in placed if _choose_again(stage, troupe, played, usual)]
    added = (_added(stage, troupe, slot, usual) for slot in _unplayed_rises(stage.search, troupe))
    return sorted([*kept, *filter(None, added)], key=lambda played: played.tones[0].start_s)


def _choose_again(stage: Stage, troupe: Troupe, played: Played, usual_gain: float) -> bool:
    """Give a note its best form and colour. Return False if it is no lead, and is better left out."""
    (tone,), part = played.tones, played.part
    if stage.swells([tone]) and troupe.trial.shape != "stroke":
        return True
    stage.take_back(played)
    own = FigureRole(part, tone.technique, tone.gesture, tone.pitch)
    others = [role for role in troupe.colours if role.part is part and _colour(role) != _colour(own)]
    heard, grid = stage.search.inputs.target.segments[tone.segment], stage.search.inputs.grid
    heard_s = heard.heard_s or 0
    choices = [(own, tone)]
    for role in (own, *others):
        choices += [(role, form) for form in _forms(stage, troupe, role, tone, heard_s)]
    later_s = float(grid.times_s[min(grid.slot_from(tone.start_s) + 1, len(grid.times_s) - 2)])
    if (
        heard.strength_db < CLEAR_DB and later_s - tone.start_s < heard_s
    ):  # what swells up may be played where it is loud
        late = replace(tone, start_s=later_s)
        choices += [(own, form) for form in _forms(stage, troupe, own, late, heard_s - (later_s - tone.start_s))]
    prices = [0.0] + [_OTHER_LENGTH if role is own else _OTHER_COLOUR for role, _ in choices[1:]]
    chosen = _play_best(
        stage, troupe, choices, usual_gain * np.array(prices), -np.inf if played.is_lead else _LEAST_GAIN * usual_gain
    )
    played.tones = chosen.tones if chosen else []
    return bool(chosen)


def _colour(role: FigureRole) -> tuple[object, float]:
    return role.technique, role.pitch


def _forms(stage: Stage, troupe: Troupe, role: FigureRole, like: Tone, heard_s: float) -> Iterator[Tone]:
    """Each way in which a colour can be played where `like` is: struck, or damped, rolled or held to some slot."""
    grid, technique = stage.search.inputs.grid, role.technique
    struck = Tone(technique, role.pitch, like.start_s, like.start_s, like.segment, "stroke", like.level)
    first, free_s = grid.slot_from(like.start_s), stage.free_until_s(role.part, struck)
    lasts = sorted({max(grid.nearest_slot(like.start_s + share * heard_s), first + 1) for share in _LENGTH_SHARES})
    ends_s = [end_s for end_s in grid.times_s[lasts].tolist() if end_s <= free_s + 1e-6]
    gestures: list[Gesture] = ["held"] if technique.pitches else []
    if not technique.pitches:
        yield struck
        gestures += ["damped"] * technique.damps
        gestures += ["roll"] * (technique.can_roll and not stage.search.is_music(troupe.trial.indices[0]))
    for gesture in gestures:
        forms = [replace(struck, end_s=end_s, gesture=gesture) for end_s in ends_s]
        yield from (
            form
            for form in (forms[-1:] if technique.pitches and technique.rings else forms)
            if not stage.swells([form])
        )
    if technique.pitches and ends_s and not technique.rings and not technique.tremolo:
        yield replace(struck, end_s=ends_s[0], gesture="held", staccato=True)


def _play_best(
    stage: Stage, troupe: Troupe, choices: Sequence[tuple[FigureRole, Tone]], prices: np.ndarray, least_gain: float
) -> Played | None:
    """Play the choice that gains most over its price, of those that can be played and gain enough."""
    search, first = stage.search, choices[0][1]
    span = Span.around(search, [tone for _, tone in choices])
    level, usual_steps = search.phrases.level_at(first.start_s), troupe.trial.usual_steps
    marks = np.array([0, ACCENT_STEPS, GHOST_STEPS])
    for role, tone in choices:
        tone.level = max(level + usual_steps.get(role.part, _NEW), 0)
    changes = span.changes_of_each([[tone] for _, tone in choices], marks)
    changes += _MARKED * np.abs(changes.min()) * np.array([0, 1, 1])
    gains = -changes.min(axis=1)
    efforts = np.array([effort(troupe.trial, replace(role, gesture=tone.gesture)) for role, tone in choices])
    merits = gains - efforts * max(gains.max(), 0) - prices
    for number in np.argsort(-merits, kind="stable").tolist():
        role, tone = choices[number]
        if merits[number] <= least_gain:
            break
        tone.level += int(marks[changes[number].argmin()])
        if not role.part.must_change_for(tone.technique) and stage.play(role.part, [tone]):
            role.part.take_up(tone.technique)
            return Played(role.part, [tone])
    return None


def _unplayed_rises(search: Search, troupe: Troupe) -> list[int]:
    """The slots at which the source grows much more than what is played, the greatest first."""
    grid, mix = search.inputs.grid, search.mix
    times_s = grid.times_s[: max(grid.slot_from(mix.duration_s), 1)][:-1]
    rows = np.array([mix.row(time_s) for time_s in times_s.tolist()], int)
    wanted = mix.wanted(rows + _RISE_STEPS)[:, WIDE] - mix.wanted(rows - _RISE_STEPS)[:, WIDE]
    played = as_loudness(mix.sounding(rows + _RISE_STEPS)[:, WIDE]) - as_loudness(
        mix.sounding(rows - _RISE_STEPS)[:, WIDE]
    )
    rises, lacking = (np.linalg.norm(np.maximum(rise, 0), axis=1) for rise in (wanted, wanted - np.maximum(played, 0)))
    own = [slot for slot in (grid.segment_slots[index] for index in troupe.trial.indices) if slot < len(rises)]
    least = _UNPLAYED_RISE * np.median(rises[own]) if own else np.inf
    return [
        slot for slot in np.argsort(-lacking, kind="stable").tolist() if lacking[slot] > least and times_s[slot] >= 0
    ]


def _added(stage: Stage, troupe: Troupe, slot: int, usual_gain: float) -> Played | None:
    search, grid = stage.search, stage.search.inputs.grid
    start_s = float(grid.times_s[slot])
    segment, level = search.segment_at(start_s), search.phrases.level_at(start_s) - 1
    choices = []
    for role in troupe.colours:
        like = Tone(role.technique, role.pitch, start_s, start_s, segment, level=level)
        choices += [(role, form) for form in _forms(stage, troupe, role, like, 0.2)]
    price = _ADDED_STROKE * usual_gain * search.price_factor(start_s)
    price *= 1 if search.aim.kind == "music" else stage.crowding()
    return _play_best(stage, troupe, choices, np.zeros(len(choices)), price) if choices else None


def _add_flams(stage: Stage, placed: Sequence[Played]) -> None:
    """A drum's lead gets a grace stroke where its source has a second sharp onset on the same slot."""
    segments, slots = stage.search.inputs.target.segments, stage.search.inputs.grid.segment_slots
    sharp = Counter(
        (one.source, slot) for one, slot in zip(segments, slots, strict=True) if one.strength_db >= CLEAR_DB
    )
    for played in placed:
        tone = played.tones[0]
        if (
            played.is_lead
            and tone.gesture == "stroke"
            and sharp[segments[tone.segment].source, slots[tone.segment]] > 1
        ):
            played.part.play([replace(tone, gesture="grace", level_costs=np.zeros(len(LEVELS)))])
