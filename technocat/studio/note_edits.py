"""Changing, adding and deleting single notes. What the composer has touched is locked."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

import numpy as np

from technocat.api.pieces import Piece
from technocat.corpus.palette import Palette
from technocat.editing.freezing import frozen, in_order, laid_pulse
from technocat.editing.moving import goal_from
from technocat.errors import SettingsError, suggest, warn
from technocat.model.ensemble import Player, Technique, TechniqueKey
from technocat.model.piece import Event
from technocat.notation.building.layout import lay_out
from technocat.notation.building.placing import place_events
from technocat.playing.idiom import can_slide

_NEW_DURATION_S = 0.25  # of a stroke that becomes a held note
_OWN_MARKS = ("pitch", "dynamic", "gesture", "accent", "staccato", "ghost", "slurred", "end_dynamic", "words")
_OF_PITCHED_NOTES = {"pitch", "staccato", "slurred", "slide_to"}
_LONGEST_WORDS = 200  # letters
_MOST_SLOTS = 12
_MOST_QUARTERS = 64
_AROUND_S = 0.02  # of a deleted note, where no run puts another


@dataclass(frozen=True)
class NoteChange:
    """What is None stays. `quarters` is the written length."""

    instrument: str | None = None
    technique: str | None = None
    pitch: float | None = None
    quarters: float | None = None
    dynamic: str | None = None
    gesture: Literal["stroke", "damped", "roll"] | None = None
    accent: bool | None = None
    staccato: bool | None = None
    ghost: bool | None = None
    slurred: bool | None = None
    end_dynamic: str | None = None  # where a hairpin leads; "" takes it away
    words: str | None = None  # likewise
    slide_to: float | None = None  # where it slides to and stops; its own pitch takes that away


def with_event(piece: Piece, index: int, event: Event) -> Piece:
    return replace(piece, events=(*piece.events[:index], event, *piece.events[index + 1 :]))


def edited(piece: Piece, index: int, change: NoteChange, palette: Palette) -> Piece:
    """Return the piece with one note changed.

    A new pitch or instrument holds for all the notes that are tied together. A slide is made by the last of them.
    """
    chain = _tied_with(piece, index)
    for number in chain:
        event = piece.events[number]
        if change.instrument or change.technique:
            technique = _technique(palette, change.instrument or event.instrument, change.technique, event.technique)
            event = replace(swapped(piece, event, technique, palette), tied=event.tied and bool(technique.pitches))
        names: tuple[str, ...] = _OWN_MARKS if number == index else ("pitch",)
        names += ("slide_to",) * (number == chain[-1])
        piece = with_event(
            piece, number, _changed(piece, event, {name: getattr(change, name) for name in names}, palette)
        )
    piece = _joined_to_the_last(piece, index) if change.slurred else piece
    return piece if change.quarters is None else _with_length(piece, index, change.quarters)


def _joined_to_the_last(piece: Piece, index: int) -> Piece:
    """Return the piece with a note joined to the one before.

    A slur comes from the player's note before, which must then last up to this one.
    """
    note = piece.events[index]
    earlier = [n for n, e in enumerate(piece.events) if e.instrument == note.instrument and e.onset_s < note.onset_s]
    if not earlier:
        raise SettingsError(f"{place_of(piece, note)}: there is no note before it for a slur to come from")
    last = piece.events[earlier[-1]]
    duration_s = max(last.duration_s, round(note.onset_s - last.onset_s, 5))
    return with_event(piece, earlier[-1], replace(last, duration_s=duration_s, staccato=False, locked=True))


def place_of(piece: Piece, event: Event) -> str:
    """Return who plays a note and where, as in "Violin 2, bar 3"."""
    layout = lay_out(piece)
    slot = next((item.first for item in layout.placed if item.event is event), None)
    slot = layout.timeline.nearest_slot(event.onset_s) if slot is None else slot
    start = layout.timeline.quarters[slot] - layout.timeline.beats[layout.first_beat].start
    number = max((bar.number for bar in layout.bars if bar.start <= start), default=layout.bars[0].number)
    return f"{_owner(piece, event.key).name}, bar {number}"


def label_of(piece: Piece, technique: Technique) -> str:
    """Return a technique's label, with its player's name where two have that instrument."""
    player = _owner(piece, technique.key)
    name = next(instrument.name for instrument in player.instruments if instrument.id == technique.instrument)
    if sum(instrument.name == name for other in piece.ensemble.players for instrument in other.instruments) == 1:
        return technique.label
    return technique.label.replace(name, player.name, 1) if name in player.name else f"{player.name}: {technique.label}"


def _changed(piece: Piece, event: Event, values: dict[str, object], palette: Palette) -> Event:
    values, technique = (
        {name: value for name, value in values.items() if value is not None},
        piece.ensemble.techniques[event.key],
    )
    for name in values.keys() & ({"gesture", "ghost"} if technique.pitches else _OF_PITCHED_NOTES):
        raise SettingsError(f"a note for {technique.label} has no {name}")
    if "gesture" in values:
        values["duration_s"] = 0.0 if values["gesture"] == "stroke" else event.duration_s or _NEW_DURATION_S
    if values.keys() & {"gesture", "dynamic"}:
        values.setdefault("end_dynamic", None)
    if "dynamic" in values or values.get("end_dynamic"):  # it would not be printed under an earlier hairpin
        values["within_hairpin"] = False
    values |= {name: str(values[name] or "").strip() or None for name in values.keys() & {"end_dynamic", "words"}}
    if len(str(values.get("words"))) > _LONGEST_WORDS:
        raise SettingsError(f"words over a note have at most {_LONGEST_WORDS} letters")
    if values.get("end_dynamic") and values.get("gesture", event.gesture) not in ("held", "roll"):
        raise SettingsError("a hairpin needs a note that lasts; make this stroke a roll first")
    if isinstance(pitch := values.get("pitch"), int | float):
        values["grace_pitch"] = None
        values.setdefault("slide_to", goal_from(pitch, event, technique))
    if values.get("slide_to") == values.get("pitch", event.pitch):
        values["slide_to"] = None
    if values.get("slide_to") is not None:
        values["glissando"] = False
    try:
        event = replace(event, locked=True, **values)  # type: ignore[arg-type]
    except ValueError as error:
        raise SettingsError(str(error)) from None
    if event.key not in palette.sounds:
        return event
    return replace(event, sample=palette.voicing(technique, event.level, event.pitch).sound.id)


def _technique(palette: Palette, instrument: str, name: str | None, before: str) -> Technique:
    own = {technique.name: technique for technique in palette.techniques if technique.instrument == instrument}
    if not own or (name and name not in own):
        word, known = (
            (name or "", own.keys())
            if own
            else (instrument, {technique.instrument: technique for technique in palette.techniques}.keys())
        )
        raise SettingsError(f"the ensemble has no sound for '{word}'; {suggest(word, known)}")
    return own.get(name or before) or next(iter(own.values()))


def _tied_with(piece: Piece, index: int) -> list[int]:
    event = piece.events[index]
    same = [n for n, other in enumerate(piece.events) if (other.key, other.pitch) == (event.key, event.pitch)]
    first = last = same.index(index)
    while first and piece.events[same[first]].tied:
        first -= 1
    while last + 1 < len(same) and piece.events[same[last + 1]].tied:
        last += 1
    return same[first : last + 1]


def goals_of(piece: Piece) -> list[float | None]:
    """Return where each event slides to. Notes that are tied together have the goal of the last."""
    goals = [event.slide_to for event in piece.events]
    tied_on: dict[tuple[TechniqueKey, float | None], int] = {}  # the next such note, if that is tied
    for number, event in reversed(list(enumerate(piece.events))):
        goals[number] = goals[tied_on.pop((event.key, event.pitch), number)]
        if event.tied:
            tied_on[event.key, event.pitch] = number
    return goals


def _owner(piece: Piece, key: TechniqueKey) -> Player:
    return next(
        player for player in piece.ensemble.players if any(technique.key == key for technique in player.techniques)
    )


def swapped(piece: Piece, event: Event, technique: Technique, palette: Palette, pitch: float | None = None) -> Event:
    """Return the event on another instrument, and locked.

    A roll or damping that the new one cannot do becomes a stroke.
    """
    gesture = event.gesture
    if technique.pitches:
        gesture = "held"
        pitch = event.pitch or pitch or technique.pitches[len(technique.pitches) // 2]
    else:
        pitch = None
        possible = {"roll": technique.roll != "none", "damped": technique.damps, "held": False}
        if not possible.get(gesture, True):
            gesture = "stroke"
    # The beater in the player's hand stays there if it can.
    owner = _owner(piece, technique.key)
    theirs = [
        e
        for e in piece.events
        if e is not event
        and e.beater in technique.beaters
        and any(e.instrument == instrument.id for instrument in owner.instruments)
    ]
    nearest = min(theirs, key=lambda other: abs(other.onset_s - event.onset_s), default=None)
    return replace(
        event,
        instrument=technique.instrument,
        technique=technique.name,
        gesture=gesture,
        pitch=pitch,
        duration_s=(event.duration_s or _NEW_DURATION_S) if gesture in ("roll", "damped", "held") else 0.0,
        end_dynamic=event.end_dynamic if gesture in ("roll", "held") else None,
        beater=nearest.beater if nearest else None,
        sample=palette.voicing(technique, event.level, pitch).sound.id,
        tied=False,
        ghost=event.ghost and pitch is None,
        staccato=event.staccato and pitch is not None,
        glissando=False,
        slide_to=_goal_on(technique, event),
        let_ring=event.let_ring and pitch is not None,
        trill=0 if pitch is None else event.trill,
        grace_pitch=None if pitch is None else event.grace_pitch,
        locked=True,
    )


def _goal_on(technique: Technique, event: Event) -> float | None:
    """Return where an event's slide stops on another instrument, if that can make it."""
    if not technique.pitches or event.pitch is None:
        return None
    goal = goal_from(event.pitch, event, technique)
    return goal if goal is not None and can_slide(technique, event.pitch, goal) else None


def _with_length(piece: Piece, index: int, quarters: float) -> Piece:
    """Return the piece with one note at a new length.

    A player of one line cannot hold a note into the next. A stroke that is given a length is damped, or rolled.
    """
    if not 0 < quarters <= _MOST_QUARTERS:
        raise SettingsError(f"a note lasts more than 0 and at most {_MOST_QUARTERS} quarters, not {quarters:g}")
    piece = frozen(piece)
    event = piece.events[index]
    technique = piece.ensemble.techniques[event.key]
    if event.gesture in ("stroke", "grace"):
        if not technique.damps and technique.roll == "none":
            raise SettingsError(f"{technique.label} can be neither damped nor rolled, so its notes have no length")
        event = replace(event, gesture="damped" if technique.damps else "roll")
    timeline, placed = place_events(replace(piece, duration_s=piece.duration_s + 4 * _MOST_QUARTERS))
    end = timeline.quarters[placed[index].first] + Fraction(quarters).limit_denominator(_MOST_SLOTS)
    own = {other.key for other in _owner(piece, event.key).techniques if other.limb == technique.limb}
    later = [
        item.first
        for item in placed
        if item.event.key in own and item.first > placed[index].first and not item.event.muted
    ]
    if later and technique.polyphony <= 2 and timeline.quarters[min(later)] < end:
        end = timeline.quarters[min(later)]
        warn("the note lasts to the player's next; delete that one to make it longer")
    end_s = float(np.interp(float(end), list(map(float, timeline.quarters)), timeline.times_s))
    return with_event(
        _with_slot_at(piece, end_s), index, replace(event, duration_s=round(max(end_s - event.onset_s, 0), 5))
    )


def _with_slot_at(piece: Piece, time_s: float) -> Piece:
    """Return a frozen piece whose beat there is divided finely enough, if it can be."""
    bars = list(piece.pulse.bars)
    for number, bar in enumerate(bars):
        if bar.start_s <= time_s < bar.end_s:
            beat = int(np.searchsorted(bar.edges_s, time_s, "right")) - 1
            start_s, end_s = bar.edges_s[beat : beat + 2]
            share = Fraction((time_s - start_s) / (end_s - start_s)).limit_denominator(_MOST_SLOTS)
            slots = math.lcm(bar.divisions[beat], share.denominator)
            if slots in (2, 3, 4, 6, 8) and not bar.swing:
                bars[number] = replace(bar, divisions=(*bar.divisions[:beat], slots, *bar.divisions[beat + 1 :]))
    return replace(piece, pulse=laid_pulse(piece.pulse, bars, piece.pulse.meant_s))


def added(
    piece: Piece, like: int | None, time_s: float | None, change: NoteChange, palette: Palette
) -> tuple[Piece, int]:
    """A note like another, after that one or on the slot nearest to `time_s`. Returns its index too.

    A player of one line lets go of what they hold there.
    """
    piece = frozen(piece)
    timeline, placed = place_events(piece)
    if like is None:
        technique = _technique(palette, change.instrument or palette.techniques[0].instrument, change.technique, "")
        model = swapped(piece, replace(piece.events[0], pitch=None), technique, palette)
    else:
        model = piece.events[like]
    if time_s is None:
        slot = 0 if like is None else max(placed[like].last, placed[like].first + 1)
    else:
        slot = timeline.nearest_slot(time_s)
    slot = min(max(slot, int(np.searchsorted(timeline.times_s, 0))), len(timeline.times_s) - 2)
    onset_s = round(float(timeline.times_s[slot]), 5)
    new = Event(
        onset_s,
        *model.key,
        model.dynamic,
        "stroke" if model.pitch is None else "held",
        beater=model.beater,
        pitch=model.pitch,
        id=piece.next_event_id,
    )
    events = list(piece.events)
    if model.pitch is not None and piece.ensemble.techniques[model.key].polyphony <= 2:
        for number, item in enumerate(placed):
            if item.event.instrument == model.instrument and item.first < slot < item.last:
                duration_s = round(onset_s - item.event.onset_s, 5)
                events[number] = replace(item.event, duration_s=duration_s, glissando=False, slide_to=None)
    piece = replace(piece, events=in_order([*events, new]))
    index = next(number for number, event in enumerate(piece.events) if event.id == new.id)
    if model.pitch is not None and change.quarters is None:
        written = (
            timeline.quarters[placed[like].last] - timeline.quarters[placed[like].first] if like is not None else 1
        )
        change = replace(change, quarters=float(written))
    return edited(piece, index, change, palette), index


def deleted(piece: Piece, index: int) -> Piece:
    """Return the piece without a note. Its place is settled, so that the next run does not bring it back."""
    chain = _tied_with(piece, index)
    if len(chain) == len(piece.events):
        raise SettingsError("the last note cannot be deleted; mute it")
    onset_s, piece = piece.events[chain[0]].onset_s, frozen(piece)
    events = tuple(event for number, event in enumerate(piece.events) if number not in chain)
    return replace(piece, events=events, settled_s=(*piece.settled_s, (onset_s - _AROUND_S, onset_s + _AROUND_S)))
