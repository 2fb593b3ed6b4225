"""Playing out strokes: a source keeps its players and its family of colours, and each object gets what it needs.

The figures that were cast are written first. Then each note is judged again among all the others, closely enough for
quick changes to count. It may take another length, become a roll or a plain stroke, or go to another pitch or drum of
the family, if that is nearer. Where the source then still has a rise that nobody plays, as in a burst, a stroke is
added. Two onsets on one slot are a flam.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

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
_IN_A_WASH = 0.004  # there a stroke adds little to all that sounds, however well it fits
_ADDED_S = 0.2  # what is taken for that time where there is no object
_OTHER_LENGTH, _OTHER_COLOUR, _ADDED_STROKE = 0.02, 0.03, 0.05  # prices, as shares of what the usual lead gains
# A note is at its player's usual step from the phrase, or has an accent, or is a ghost note.
_MARKS, _MARK_EFFORTS, _NEWCOMERS_STEP = np.array([0, ACCENT_STEPS, GHOST_STEPS]), np.array([0, 0.1, 0.1]), -1
_RISE_STEPS, _UNPLAYED_RISE = 5, 0.2  # to either side of a slot; and of the rise at the source's usual object


class _Choice(NamedTuple):
    colour: FigureRole
    tone: Tone
    price: float


def play_strokes(stage: Stage, troupe: Troupe, _free: Sequence[PlayerPart] = ()) -> None:
    placed = fit_strokes(stage, troupe, stage.place(troupe))
    stage.set_levels(placed)
    _add_flams(stage.search, placed)


def fit_strokes(stage: Stage, troupe: Troupe, placed: Sequence[Played]) -> list[Played]:
    """Return the notes that stand after each has been judged among the others, with those that were added."""
    if not placed or troupe.is_steered:
        return list(placed)
    standing = [_chosen_again(stage, troupe, played) for played in placed]
    if not troupe.trial.is_one_sound:
        standing += [_added(stage, troupe, slot) for slot in _unplayed_rises(stage.search, troupe)]
    return sorted(filter(None, standing), key=lambda played: played.tones[0].start_s)


def _chosen_again(stage: Stage, troupe: Troupe, played: Played) -> Played | None:
    """Give a note its best form and colour. One that gains nothing goes, unless a listener would miss its object."""
    (tone,), grid = played.tones, stage.search.inputs.grid
    if stage.swells([tone]) and troupe.trial.shape != "stroke":
        return played
    stage.take_back(played)
    heard = stage.search.inputs.target.segments[tone.segment]
    own, heard_s = FigureRole(played.part, tone.technique, tone.gesture, tone.pitch), heard.heard_s or 0
    choices = [_Choice(own, tone, 0.0), *_forms(stage, own, tone, heard_s, _OTHER_LENGTH)]
    is_free = not troupe.trial.is_one_sound  # a sound that is the same each time keeps its figure
    for colour in (colour for colour in troupe.colours if colour.part is own.part and is_free):
        if (colour.technique, colour.pitch) != (own.technique, own.pitch):
            choices += _forms(stage, colour, tone, heard_s, _OTHER_COLOUR)
    is_sharp = heard.strength_db >= CLEAR_DB
    delay_s = grid.times_s[min(grid.slot_from(tone.start_s) + 1, len(grid.times_s) - 2)] - tone.start_s
    if is_free and not is_sharp and 0 < delay_s < heard_s:  # what swells up may be played where it is loud
        late = replace(tone, start_s=float(grid.times_s[grid.slot_from(tone.start_s) + 1]))
        choices += _forms(stage, own, late, heard_s - delay_s, _OTHER_LENGTH)
    is_needed = not is_free or (played.is_lead and (is_sharp or troupe.must_play or not troupe.is_in_a_wash))
    # A short note with a pitch is poor noise, so in a wash it must be worth as much as one that is added.
    least = _ADDED_STROKE if troupe.is_in_a_wash and tone.technique.pitches else 0.0
    chosen = _play_best(stage, troupe, choices, -np.inf if is_needed else least)
    return chosen and replace(chosen, is_lead=played.is_lead)


def _added(stage: Stage, troupe: Troupe, slot: int) -> Played | None:
    search = stage.search
    start_s, choices = float(search.inputs.grid.times_s[slot]), list[_Choice]()
    for colour in (colour for colour in troupe.colours if not (troupe.is_in_a_wash and colour.technique.pitches)):
        like = Tone(colour.technique, colour.pitch, start_s, start_s, search.segment_at(start_s))
        choices += _forms(stage, colour, like, _ADDED_S, 0.0)
    crowding = 1 if search.aim.kind == "music" else stage.crowding()
    least = (_IN_A_WASH if troupe.is_in_a_wash else _ADDED_STROKE) * search.price_factor(start_s) * crowding
    return _play_best(stage, troupe, choices, least) if choices else None


def _forms(stage: Stage, colour: FigureRole, like: Tone, heard_s: float, price: float) -> Iterator[_Choice]:
    """Each way in which a colour can be played where `like` is: struck, or damped, rolled or held to some slot."""
    grid, technique = stage.search.inputs.grid, colour.technique
    struck = Tone(technique, colour.pitch, like.start_s, like.start_s, like.segment, "stroke")
    first, free_s = grid.slot_from(like.start_s), stage.free_until_s(colour.part, struck)
    lasts = sorted({max(grid.nearest_slot(like.start_s + share * heard_s), first + 1) for share in _LENGTH_SHARES})
    ends_s = [end_s for end_s in grid.times_s[lasts].tolist() if end_s <= free_s + 1e-6]
    if technique.pitches:
        held = [replace(struck, end_s=end_s, gesture="held") for end_s in ends_s]
        short = [replace(tone, staccato=True) for tone in held[:1] if not technique.tremolo]
        tones = held[-1:] if technique.rings else held + short
    else:
        gestures: list[Gesture] = ["damped"] if technique.damps else []
        if technique.can_roll and stage.search.aim.kind != "music":
            gestures.append("roll")
        tones = [struck, *(replace(struck, end_s=end_s, gesture=gesture) for gesture in gestures for end_s in ends_s)]
    return (_Choice(colour, tone, price) for tone in tones if not stage.swells([tone]))


def _play_best(stage: Stage, troupe: Troupe, choices: Sequence[_Choice], least: float) -> Played | None:
    """Play the choice that gains most over its price, of those that can be played and gain more than the `least`."""
    search, tones = stage.search, [choice.tone for choice in choices]
    level = search.phrases.level_at(tones[0].start_s)
    for colour, tone, _ in choices:
        tone.level = max(level + troupe.trial.usual_steps.get(colour.part, _NEWCOMERS_STEP), 0)
    changes = Span.around(search, tones).changes_of_each([[tone] for tone in tones], _MARKS)
    changes += _MARK_EFFORTS * abs(changes.min())
    gains = -changes.min(axis=1) / troupe.usual_gain
    efforts = np.array([effort(troupe.trial, replace(colour, gesture=tone.gesture)) for colour, tone, _ in choices])
    merits = gains - efforts * max(gains.max(), 0) - [choice.price for choice in choices]
    for number in (n for n in np.argsort(-merits, kind="stable").tolist() if merits[n] > least):
        part, tone = choices[number].colour.part, tones[number]
        tone.level += int(_MARKS[changes[number].argmin()])
        # The note as it was cast comes first, and needs no change that was not weighed then.
        if (not number or not part.must_change_for(tone.technique)) and stage.play(part, [tone]):
            part.take_up(tone.technique)
            return Played(part, [tone])
    return None


def _unplayed_rises(search: Search, troupe: Troupe) -> list[int]:
    """The slots at which the source grows much more than what is played, the greatest first."""
    grid, mix = search.inputs.grid, search.mix
    times_s = grid.times_s[: max(grid.slot_from(mix.duration_s), 1)][:-1]
    rows = np.array([mix.row(time_s) for time_s in times_s.tolist()], int)
    before, after = rows - _RISE_STEPS, rows + _RISE_STEPS
    wanted = np.maximum(mix.wanted(after)[:, WIDE] - mix.wanted(before)[:, WIDE], 0)
    played = np.maximum(as_loudness(mix.sounding(after)[:, WIDE]) - as_loudness(mix.sounding(before)[:, WIDE]), 0)
    rises, lacking = np.linalg.norm(wanted, axis=1), np.linalg.norm(np.maximum(wanted - played, 0), axis=1)
    own = [slot for slot in (grid.segment_slots[index] for index in troupe.trial.indices) if slot < len(rises)]
    is_unplayed = (lacking > (_UNPLAYED_RISE * np.median(rises[own]) if own else np.inf)) & (times_s >= 0)
    return [slot for slot in np.argsort(-lacking, kind="stable").tolist() if is_unplayed[slot]]


def _add_flams(search: Search, placed: Sequence[Played]) -> None:
    """A drum's lead gets a grace stroke where its source has a second sharp onset on the same slot."""
    segments, slots = search.inputs.target.segments, search.inputs.grid.segment_slots
    sharp = Counter(slots[index] for index in search.aim.objects if segments[index].strength_db >= CLEAR_DB)
    for played in (played for played in placed if played.is_lead):
        if (tone := played.tones[0]).gesture == "stroke" and sharp[slots[tone.segment]] > 1:
            played.part.play([replace(tone, gesture="grace", level_costs=np.zeros(len(LEVELS)))])
