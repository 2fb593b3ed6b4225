"""Further lines around a call or a syllable: its partials, and the other voices of a pack or a flock.

The ridges that the leads leave are tracked, and the leads' own contours are added, which another colour may double. One
player at a time joins, with the one technique whose colour is most like what is lacking along those lines. They take
each line that is worth its notes, from the loudest down, and stay only if that comes to enough.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from technocat.hearing.objects.contours import Line, line_of, other_lines
from technocat.model.arrays import Floats
from technocat.model.ensemble import Technique
from technocat.selection.casting.offers import stiffness
from technocat.selection.casting.troupes import Troupe
from technocat.selection.parts import PlayerPart
from technocat.selection.pitched.gestures import STACCATO_S, octaves_into_reach, tones_of
from technocat.selection.pitched.lines import PlayerLine
from technocat.selection.playing_out.figures import Played, Stage
from technocat.selection.playing_out.levels import Span
from technocat.selection.search import Search

_FRESH_STEPS, _NEAR_STEPS, _NEAR_S = np.arange(-2, 1), np.arange(-1, 2), 3.0
_MOST_AUDITIONS = 6
_FURTHER_LINE = 0.05  # what a line must gain, as a share of what the source's usual lead gains
_NEW_PLAYER = 0.015  # and a player, as a share of what all its leads gain
_EVERY_TIME = 0.7  # where a sound is the same each time, a player doubles so many of them, or none
_TREMOLO = 0.3  # the share of its gain that a tremolo loses for a clear call
_SAME_PARTIAL = 2  # semitones
_Way = tuple[PlayerLine, Technique]


@dataclass(frozen=True, eq=False)
class _Ridge:
    """A line, the slots that it would be written between, and the measure there."""

    line: Line
    slots: tuple[int, int]
    start_s: float
    end_s: float
    span: Span

    @classmethod
    def of(cls, search: Search, line: Line) -> _Ridge:
        grid = search.inputs.grid
        first = min(grid.nearest_slot(line.start_s), len(grid.times_s) - 2)
        last = max(grid.nearest_slot(line.start_s + line.length_s), first + 1)
        start_s, end_s = grid.times_s[[first, last]].tolist()
        return cls(line, (first, last), start_s, end_s, Span.closely(search, start_s, end_s))

    def shift_for(self, technique: Technique) -> int | None:
        """A line may go down an octave for a player, and no further."""
        shift = octaves_into_reach(self.line.pitches, technique.pitches)
        return shift if shift in (0, -12) else None


def further_lines(
    stage: Stage, troupe: Troupe, leads: Sequence[Played], free: Sequence[PlayerPart], *, is_speech: bool = False
) -> list[Played]:
    """In speech, a piano or a harp may take a line as well, as a plain note."""
    if not leads or troupe.is_steered:
        return []
    search, usual_gain = stage.search, troupe.usual_gain
    contours = [line_of(call, search.aim.layer) for call in troupe.trial.objects]
    ridges = [_Ridge.of(search, line) for line in (*other_lines(search.aim.layer, contours), *contours)]
    ridges = [ridge for ridge in ridges if ridge.start_s > -STACCATO_S]
    leading = {played.part: played.tones[0].technique for played in leads}
    shares = {way: _shares(way, ridges) for way in _ways(troupe, free, struck_too=is_speech) if way[0] not in leading}
    added: list[Played] = []
    for part, technique in leading.items():  # in their rests; but a speaker has nothing between the syllables
        if isinstance(part, PlayerLine) and not is_speech and not troupe.trial.is_one_sound:
            in_rests = [ridge for ridge in ridges if not part.within(ridge.start_s, ridge.end_s)]
            added += _audition(stage, (part, technique), in_rests, usual_gain)
    for _ in range(_MOST_AUDITIONS):
        if not shares:
            break
        way = _likeliest(search, shares, ridges)
        gains = _audition(stage, way, ridges, usual_gain)
        kept = _on_one_partial(gains, leads) if troupe.trial.is_one_sound else list(gains)
        if sum(gains[played] for played in kept) > _NEW_PLAYER * usual_gain * len(leads) * search.price_factor():
            way[0].take_up(way[1])
            added += kept
            shares = {other: own for other, own in shares.items() if other[0] is not way[0]}
        else:
            del shares[way]
        for played in (played for played in gains if played not in added):
            stage.take_back(played)
    return added


def _ways(troupe: Troupe, free: Sequence[PlayerPart], *, struck_too: bool) -> Iterator[_Way]:
    for part in (part for part in free if isinstance(part, PlayerLine)):
        for technique in part.techniques:
            is_at_hand = technique in troupe.allowed and part.reach[technique] and not part.must_change_for(technique)
            if is_at_hand and (technique.sustains or (struck_too and technique in part.mains)):
                yield part, technique


def _on_one_partial(lines: Collection[Played], leads: Sequence[Played]) -> list[Played]:
    """Of the lines that begin with a lead, those around the commonest pitch, if nearly every lead has one."""
    starts_s, fewest = {played.tones[0].start_s for played in leads}, _EVERY_TIME * len(leads)
    lines = [played for played in lines if played.tones[0].start_s in starts_s]
    pitches = [played.tones[0].pitch for played in lines]
    groups = ([one for one in lines if abs(one.tones[0].pitch - pitch) <= _SAME_PARTIAL] for pitch in pitches)
    return max((group for group in groups if len(group) >= fewest), key=len, default=[])


def _shares(way: _Way, ridges: Sequence[_Ridge]) -> Floats:
    """The share of its gain that each line keeps in this way of playing it, which is 0 out of reach."""
    (part, technique), shares = way, np.zeros(len(ridges))
    roughness = _TREMOLO * technique.tremolo * (1 - part.search.aim.noisiness)
    for number, ridge in enumerate(ridges):
        if (shift := ridge.shift_for(technique)) is not None:
            height = min(ridge.line.usual_pitch + shift, technique.pitches[-1])
            # It matters less than in a lead that they cannot slide.
            shares[number] = (
                1 - roughness - part.effort(technique, height) - stiffness(technique, ridge.line.travel) / 3
            )
    return shares


def _likeliest(search: Search, shares: dict[_Way, Floats], ridges: Sequence[_Ridge]) -> _Way:
    """The way whose steady notes promise most along the lines."""
    promises = np.zeros(len(shares))
    for number, ridge in enumerate(ridges):
        colours = []
        for _, technique in shares:
            reach, pitch = search.templates.range(technique), ridge.line.usual_pitch
            colours.append(reach.loudness[np.abs(reach.pitches - pitch + 12 * (pitch > reach.pitches[-1])).argmin()])
        shortfall = ridge.span.judge.shortfall(search.mix.sounding(ridge.span.rows))
        is_inside = (search.mix.row(ridge.start_s) <= ridge.span.rows) & (ridge.span.rows < search.mix.row(ridge.end_s))
        promise = ridge.span.judge.promise(shortfall, np.array(colours))[is_inside].sum(axis=0)
        promises += promise * [own[number] for own in shares.values()]
    return list(shares)[int(promises.argmax())]


def _audition(stage: Stage, way: _Way, ridges: Sequence[_Ridge], usual_gain: float) -> dict[Played, float]:
    """Play the lines that are worth it, and return what each gains over its price."""
    (part, technique), search, gains = way, stage.search, {}
    crowding = stage.crowding()
    for ridge in ridges:
        shift = ridge.shift_for(technique)
        if shift is None or (part.within(ridge.start_s, ridge.end_s) and not part.takes_chords):
            continue
        moved = replace(ridge.line, pitches=ridge.line.pitches + shift)
        tones = tones_of(moved, ridge.slots, search.segment_at(ridge.start_s), part, technique, plainly=True)
        tones = stage.cut_to_time(tones, stage.free_until_s(part, tones[0]))
        # A player who has begun keeps near their dynamic.
        nearest = min(
            part.within(ridge.start_s - _NEAR_S, ridge.end_s + _NEAR_S),
            key=lambda tone: abs(tone.start_s - ridge.start_s),
            default=None,
        )
        level, steps = (
            (nearest.level, _NEAR_STEPS) if nearest else (search.phrases.level_at(ridge.start_s), _FRESH_STEPS)
        )
        for tone in tones:
            tone.level = level
        changes = ridge.span.changes(tones, steps)
        for tone in tones:
            tone.level = max(level + int(steps[changes.argmin()]), 0)
        gain = -float(changes.min()) - _FURTHER_LINE * usual_gain * search.price_factor(ridge.start_s) * crowding
        if gain > 0 and stage.play(part, tones):
            gains[Played(part, tones)] = gain
    return gains
