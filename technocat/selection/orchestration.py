"""`--match sound`: from a scene to the notes of any ensemble.

1. The notes of music go to the pitched players as lines, and a song's drums to the drummer.
2. All other objects are cast, for all sources together: each source gets its players, and each object its *figure*.
3. Source by source, they are played out, by the function in `playing_out/` for their shape.
4. The bed is held by one percussionist, or by all if it is the subject or the composer asks for it.

Each source is matched against its own layer, so its players follow it and not the mixture.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from technocat.errors import PlayabilityError
from technocat.model.ensemble import Technique
from technocat.model.piece import Event
from technocat.model.segment import Shape
from technocat.model.settings import options_in
from technocat.playing.chairs import other_staves, too_near
from technocat.rhythm.regions import find_regions
from technocat.selection.casting.pursuit import Casting
from technocat.selection.casting.steering import Steerer
from technocat.selection.casting.trial import Trial
from technocat.selection.casting.troupes import Troupe
from technocat.selection.casting.wishes import read_wishes
from technocat.selection.inputs import SelectionInput
from technocat.selection.marking import within_registers
from technocat.selection.parts import PlayerPart
from technocat.selection.percussion.by_strokes import match_by_strokes
from technocat.selection.percussion.drum_part import DrumPart
from technocat.selection.pitched.lines import PlayerLine
from technocat.selection.pitched.notes import play_notes
from technocat.selection.pitched.tutti import double_lines
from technocat.selection.playing_out.bed import choose_accompanist
from technocat.selection.playing_out.calls import play_calls
from technocat.selection.playing_out.figures import Stage
from technocat.selection.playing_out.holding import hold
from technocat.selection.playing_out.marks import marked_events
from technocat.selection.playing_out.resonances import play_resonances
from technocat.selection.playing_out.speech import play_speech
from technocat.selection.playing_out.strokes import play_strokes
from technocat.selection.playing_out.washes import play_wash
from technocat.selection.search import ALL_PLAY_FROM, Search

_WASH_WEIGHT = 0.3  # a wash lasts long, but matters less to a listener than what happens in it
_GIVING_WAY = 0.015
_ACCOMPANYING_DB = 14.0  # under the bed itself
# Outside a wash, the objects that are held as one is are drones.
_BY_SHAPE = {
    "stroke": play_strokes,
    "note": play_strokes,
    "call": play_calls,
    "resonance": play_resonances,
    "wash": play_resonances,
}
Wishes = Mapping[str | None, set[Technique]]  # by source, the techniques that `--cast` gives it


def orchestrate(inputs: SelectionInput) -> tuple[Event, ...]:
    """Return the notes of all players, in order of time."""
    search, steerer, scene = Search(inputs), Steerer(inputs), inputs.target.scene
    wishes: Wishes = {**read_wishes(inputs.settings.cast, scene.roster.sources, inputs.palette)}  # type: ignore[dict-item]
    parts = parts_of(search)
    lines = [part for part in parts if isinstance(part, PlayerLine)]
    notes = [index for index, segment in enumerate(scene.objects) if segment.is_note and lines]
    _play_notes(search, lines, notes, wishes, steerer)
    drummed = _drummed(search, wishes) if notes else set()
    if drummed:
        parts = [part for part in parts if not isinstance(part, DrumPart)]

    casting = Casting(parts, _troupes(search, parts, {*notes, *drummed}, wishes, steerer), steerer)
    unwished = [part for part in parts if not any(set(part.techniques) & own for own in wishes.values())]
    accompanist = choose_accompanist(search, unwished, casting.losses_without()) if scene.sources else None
    casting.cast(resting=[accompanist] if accompanist else [])
    engaged = {accompanist, *(part for troupe in casting.troupes for part in troupe.players)}
    spare = [part for part in parts if part not in engaged]
    shortfall = _play_sources(search, casting.troupes, spare)
    _play_bed(search, parts, accompanist, shortfall)
    if not drummed and not any(part.tones for part in parts):  # nothing was worth its cost, but there is sound
        _play_anything(search, parts, wishes, steerer)
    if inputs.settings.tutti:
        double_lines(lines)

    events = list(within_registers(marked_events(parts), inputs.palette.ensemble))
    if drummed:
        not_drummed = set(range(len(scene.objects))) - drummed
        events += match_by_strokes(replace(inputs, known=dict.fromkeys(not_drummed)))
        events = _with_time_to_move(events, inputs)
    if not events:
        raise PlayabilityError(_why_silent(inputs))
    return tuple(sorted(events, key=lambda event: (event.onset_s, event.instrument, event.technique, event.pitch or 0)))


def parts_of(search: Search) -> list[PlayerPart]:
    """Return an empty part for each player who has sounds."""
    sounding = set(search.inputs.palette.techniques)
    players = [player for player in search.inputs.players if sounding & set(player.techniques)]
    parts: list[PlayerPart] = [
        PlayerLine(player, search) if player.pitched else DrumPart(player, search) for player in players
    ]
    for part in parts:
        part.other_staves = [other for other in parts if other.player in other_staves(part.player, players)]
    return parts


def _play_notes(search: Search, lines: list[PlayerLine], notes: list[int], wishes: Wishes, steerer: Steerer) -> None:
    """The notes of a source that the composer has cast go to its players, and the rest to the others."""
    segments = search.inputs.target.segments
    if notes:
        search.turn_to(*{segments[index].source for index in notes})
    for source, techniques in wishes.items():
        chosen = [line for line in lines if techniques & set(line.techniques)]
        play_notes(search, chosen, [n for n in notes if segments[n].source == source], steerer, only=techniques)
    # A player who is wished for another source is left to it.
    free = [line for line in lines if not any(own & set(line.techniques) for own in wishes.values())]
    play_notes(search, free or lines, [n for n in notes if segments[n].source not in wishes], steerer)


def _drummed(search: Search, wishes: Wishes) -> set[int]:
    """The indices of a song's drum strokes, if the ensemble has a kick and a snare to play them."""
    objects = search.inputs.target.segments
    if not {"kick", "snare"} <= {technique.role for technique in search.inputs.palette.unpitched}:
        return set()
    spans_s = [(region.start_s, region.end_s) for region in find_regions(objects) if region.has_drummer]
    struck = (
        n for n, one in enumerate(objects) if one.pitch is None and one.source not in wishes and search.is_music(n)
    )
    return {n for n in struck if any(start_s <= objects[n].onset_s < end_s for start_s, end_s in spans_s)}


def _troupes(
    search: Search, parts: Sequence[PlayerPart], taken: set[int], wishes: Wishes, steerer: Steerer
) -> list[Troupe]:
    """A troupe for each source's objects of each shape. Of those on one slot, the most salient stands for all."""
    inputs, segments = search.inputs, search.inputs.target.segments
    by_slot = defaultdict[tuple[str, Shape], dict[int, int]](dict)
    for index in sorted(set(range(len(segments))) - taken, key=lambda index: segments[index].salience):
        segment = segments[index]
        if segment.source and segment.shape and not steerer.passes_over(index):
            is_a_drone = (
                segment.shape == "resonance" and index in search.aim_of((segment.source,)).drones and not inputs.known
            )
            written: Shape = "stroke" if segment.shape == "note" else "wash" if is_a_drone else segment.shape
            by_slot[segment.source, written][inputs.grid.segment_slots[index]] = index
    every, troupes = {technique for part in parts for technique in part.techniques}, []
    with_notes = {segments[index].source for index in taken}
    for (source, shape), indices in sorted(by_slot.items()):
        search.turn_to(source)
        own = sorted(indices.values())
        trial = Trial(search, own, "wash" if shape == "wash" else None)
        # Those who play the notes of music play nothing else of it, and others only while they rest.
        spans_s = list(zip(trial.onsets_s.tolist(), (trial.onsets_s + trial.lengths_s).tolist(), strict=True))
        busy = [part for part in parts if part.tones and np.mean([bool(part.within(*at)) for at in spans_s]) > 0.5]
        free = every - {technique for part in busy for technique in part.techniques} or every
        allowed = {technique for technique in every if not technique.pitches} if source in with_notes else free
        weight = float(sum(segments[index].salience ** 2 * max(segments[index].heard_s or 0, 0.25) for index in own))
        if search.kind_of(source) == "wash":
            # Any drummer can roll, so among drummers alone the strokes in a wash choose first.
            gives_way = shape == "wash" and (source, "stroke") in by_slot and not inputs.palette.ensemble.pitched
            weight *= _GIVING_WAY if gives_way else _WASH_WEIGHT
        troupes.append(Troupe(source, trial, wishes.get(source, allowed), weight + 1e-9, wished=wishes.get(source)))
    heaviest = max((troupe.weight for troupe in troupes), default=1)
    return [replace(troupe, weight=troupe.weight / heaviest) for troupe in troupes]


def _play_sources(search: Search, troupes: Sequence[Troupe], spare: list[PlayerPart]) -> float:
    """Play each source, and return how many times more power they have than what is played.

    The `spare` players go to the first source that has a use for them. Washes come last, as they would take everyone.
    """
    powers, stage = np.full(2, 1e-30), Stage(search, (troupe for troupe in troupes if troupe.trial.shape != "wash"))
    in_order = sorted(
        troupes, key=lambda troupe: (search.kind_of(troupe.source) == "wash", troupe.trial.shape == "wash")
    )
    for source in dict.fromkeys(troupe.source for troupe in in_order):
        search.turn_to(source)
        own, kind = [troupe for troupe in in_order if troupe.source == source], search.kind_of(source)
        others = {part for one in troupes if one not in own and one.overlap(own[0]) for part in one.players}
        players = dict.fromkeys([*(part for troupe in own for part in troupe.players), *spare])
        free = [part for part in players if part not in others]
        if kind == "wash":
            play_wash(stage, own, free)
        else:
            for troupe in own:
                is_spoken = kind == "speech" and troupe.trial.shape == "call"
                (play_speech if is_spoken else _BY_SHAPE[troupe.trial.shape])(stage, troupe, free)
        spare = [part for part in spare if not part.tones]
        powers += search.mix.total_powers()
    return float(powers[0] / powers[1])


def _play_bed(search: Search, parts: Sequence[PlayerPart], accompanist: PlayerPart | None, shortfall: float) -> None:
    scene = search.inputs.target.scene
    if not scene.sources:  # it is all there is
        search.turn_to(None)
        hold(search, parts)
    elif scene.roster.bed and (accompanist or search.background.values.max() >= ALL_PLAY_FROM):
        search.turn_to(None)
        hold(search, parts, where=lambda times_s: search.background.at(times_s) >= ALL_PLAY_FROM)
        if accompanist:
            # A cymbal has far less power than a whistle that seems as loud, and the roll must not cover it.
            search.templates.gain *= max(shortfall, 1) * 10 ** (_ACCOMPANYING_DB / 10)
            hold(search, [accompanist], where=lambda times_s: search.background.at(times_s) > 0, softly=True)


def _play_anything(search: Search, parts: Sequence[PlayerPart], wishes: Wishes, steerer: Steerer) -> None:
    """Give the most salient object the best note that anyone may play for it."""
    segments = search.inputs.target.segments
    index = max(range(len(segments)), key=lambda index: segments[index].salience)
    search.turn_to(source := segments[index].source)
    allowed: Collection[Technique] = wishes.get(source, {technique for part in parts for technique in part.techniques})
    troupe = Troupe(source, Trial(search, [index], "stroke"), allowed, 1.0, must_play=True)
    Casting(parts, [troupe], steerer).cast()
    play_strokes(Stage(search, ()), troupe)


def _with_time_to_move(events: list[Event], inputs: SelectionInput) -> list[Event]:
    """Return the events without the strokes of a song's drummer that fall while they are at their keyboard."""
    for player in (player for player in inputs.players if player.chair and not player.pitched):
        keyboards = {one.id for other in other_staves(player, inputs.players) for one in other.instruments}
        own = [event for event in events if any(event.instrument == instrument.id for instrument in player.instruments)]
        spans_s = [(event.onset_s, event.onset_s + event.duration_s) for event in own]
        busy_s = [(one.onset_s, one.onset_s + one.duration_s) for one in events if one.instrument in keyboards]
        lost = {event for event, is_near in zip(own, too_near(player, spans_s, busy_s), strict=True) if is_near}
        events = [event for event in events if event not in lost]
    return events


def _why_silent(inputs: SelectionInput) -> str:
    if limits := [name for name in options_in("Forces") if getattr(inputs.settings, name)]:
        return f"with {' and '.join(limits)} as given, nothing is left to play"
    return (
        f"{inputs.palette.ensemble.name}: {inputs.target.audio.name} has no steady pitch within its 'range'; "
        "add percussion to the ensemble"
    )
