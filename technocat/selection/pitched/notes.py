"""Playing the notes that were heard: each line by one player, and the rest at a keyboard if there is one.

The pitches are given. The corpus decides how each is played and how loud, in the light of all the others.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from technocat.analysis.loudness import LOUDNESS_EXPONENT, ear_step
from technocat.analysis.viterbi import viterbi
from technocat.errors import warn
from technocat.hearing.objects.measuring import own_spectrum
from technocat.model.arrays import Floats
from technocat.model.ensemble import Technique
from technocat.playing.pitched import faults
from technocat.rhythm.notes.lengths import is_staccato, written_end_s
from technocat.selection.casting.steering import Steerer
from technocat.selection.pitched.keyboard import play_chords
from technocat.selection.pitched.lines import PlayerLine
from technocat.selection.pitched.unisons import with_unisons
from technocat.selection.pitched.voices import NO_PLAYER, Notes, chords_of, deal_notes, seat_players
from technocat.selection.playing_out.levels import Span, fit_level
from technocat.selection.playing_out.swells import fit_swell
from technocat.selection.search import Search
from technocat.selection.tones import Tone

_LONG_S = 1.5  # a shorter note's rise and fall is its player's affair
_SWELLING_SHARE = 0.8  # of its written length, that a note must sound; a breath after it is no diminuendo
_HAIRPIN_PRICE_FACTOR = 8.0
_PLUCKED_DB, _PLUCKED_S = 12.0, 0.25
_RINGING_S = 0.5  # for so long a note may seem to last into the next
_SHORTEST_BEFORE_BREATH_S = 0.3
_URGENT_BREATH = 0.8  # of a player's breath
_OTHER_TECHNIQUE_SHARE = 0.3  # of what a note earns, that another technique must earn besides
_UNLIKE_SHARE = 2.0  # the same, for one that the steering or an earlier version speaks against
_CHANGE_OF_TECHNIQUE = 0.3  # in seconds of the target's motion


def play_notes(
    search: Search, lines: Sequence[PlayerLine], heard: list[int], steerer: Steerer, only: Collection[Technique] = ()
) -> None:
    """`heard` are the segments to play. With `only`, each player keeps to those techniques."""
    segments, grid = search.inputs.target.segments, search.inputs.grid
    earlier = {tone for line in lines for tone in line.tones}
    lines = [line for line in lines if line.mains]
    if not heard or not lines:
        return
    heard.sort(key=lambda index: (grid.segment_slots[index], -(segments[index].pitch or 0)))
    starts_s, ends_s = grid.times_s[np.array([grid.span(index, segments[index].end_s) for index in heard])].T
    saliences = np.array([segments[index].salience for index in heard])
    weights = np.minimum(saliences / (np.median(saliences) + 1e-9), 1)
    notes = Notes(starts_s, ends_s, np.array([segments[index].pitch for index in heard]), weights)
    keyboards = [line for line in lines if line.takes_chords]
    # Timpani and bells would be hard put to carry a voice, so they get one only where nobody else can.
    singers = [line for line in lines if not line.takes_chords and line.player.section != "percussion"]
    singers = sorted(singers or ([] if keyboards else lines), key=lambda line: -sum(_range(line)))
    dealt, chords = np.full(len(heard), NO_PLAYER), chords_of(notes)
    if singers:
        mains = [line.mains[0] for line in singers]
        unlike = np.array(
            [steerer.unlikeness(n, [(technique, segments[n].pitch or 0) for technique in mains]) for n in heard]
        )
        seats = seat_players(notes, chords, [_range(line) for line in singers], unlike, accompanied=bool(keyboards))
        dealt = deal_notes(notes, chords, seats)
        beats_s = grid.times_s[grid.beat_slots]
        closing_s = float(beats_s[np.abs(beats_s - ends_s.max()).argmin()])
        voices = with_unisons(notes, [np.flatnonzero(dealt == number) for number in range(len(singers))])
        for line, seat, voice in zip(singers, seats, voices, strict=True):
            _play_line(line, [heard[n] for n in voice], seat.shift, closing_s)
    left = [heard[n] for n in np.flatnonzero(dealt == NO_PLAYER)]
    for line in sorted(keyboards, key=lambda keyboard: -len(keyboard.techniques[0].pitches)):
        left = [tone.segment for tone in play_chords(line, [_tone(line, index, line.mains[0]) for index in left])]
    playing = {line: own for line in lines if (own := [tone for tone in line.tones if tone not in earlier])}
    for tones in playing.values():
        for tone in tones:
            tone.level = search.phrases.level_at(tone.start_s)
        search.add_to_mix(tones)
    search.rebalance()
    for done, (line, tones) in enumerate(playing.items(), 1):
        _choose_techniques(line, tones, steerer, only)
        for tone in tones:
            search.remove_from_mix([tone])
            heard_s = segments[tone.segment].end_s - segments[tone.segment].onset_s
            if tone.can_swell and tone.length_s > _LONG_S and heard_s > _SWELLING_SHARE * tone.length_s:
                fit_swell(line, [tone], may_stop=False, price_factor=_HAIRPIN_PRICE_FACTOR, loudest=tone.level)
            if len({change for _, change in tone.swell}) < 2:
                tone.swell, tone.mark_again = (), None
                fit_level(Span.of(search, tone.start_s, tone.end_s), [tone])
            search.add_to_mix([tone])
        search.inputs.progress("Playing the notes", done, len(playing))


def _range(line: PlayerLine) -> tuple[int, int]:
    return min(line.reach[technique][0] for technique in line.mains), max(
        line.reach[technique][-1] for technique in line.mains
    )


def _instruments(line: PlayerLine, indices: list[int], shift: int) -> list[Technique]:
    """Return each note's instrument.

    For a player who doubles, that is the one that reaches most of each passage, between rests that are long enough.
    """
    notes = [line.search.inputs.target.segments[index] for index in indices]
    needed_s = line.player.limits.doubling_s + _RINGING_S
    breaks = [n for n in range(1, len(notes)) if notes[n].onset_s - notes[n - 1].end_s > needed_s]
    chosen: list[Technique] = []
    for first, last in pairwise([0, *breaks, len(notes)]):
        pitches = [round(note.pitch or 0) + shift for note in notes[first:last]]
        reached = {
            technique: sum(pitch in line.reach[technique] for pitch in pitches)
            for technique in (*chosen[-1:], *line.mains)
        }
        chosen += [max(reached, key=lambda technique: reached[technique])] * len(pitches)
    return chosen


def _tone(line: PlayerLine, index: int, technique: Technique, shift: int = 0) -> Tone:
    """Return the tone for a heard note. A note that is out of range moves by octaves."""
    inputs, lowest, highest = line.search.inputs, line.reach[technique][0], line.reach[technique][-1]
    segment = inputs.target.segments[index]
    heard, step = (segment.pitch or 0) + shift, line.step(technique)
    wanted = round(heard / step) * step
    octaves = min(range(-96, 97, 12), key=lambda by: (not lowest <= wanted + by <= highest, abs(by)))
    if not lowest <= wanted + octaves <= highest:  # a range of less than an octave
        octaves = min(range(-96, 97, 12), key=lambda by: abs(wanted + by - (lowest + highest) / 2))
    pitch = line.nearest(technique, heard + octaves)
    start_s, end_s = inputs.grid.times_s[list(inputs.grid.span(index, segment.end_s))].tolist()
    return Tone(technique, pitch, start_s, end_s, index)


def _play_line(line: PlayerLine, indices: list[int], shift: int, closing_s: float) -> None:
    """Play the notes of one voice. Its last ends with the others' at `closing_s`, unless it stops well before."""
    segments, grid = line.search.inputs.target.segments, line.search.inputs.grid
    if shift and indices:
        distance = "an octave" if abs(shift) == 12 else f"{abs(shift) // 12} octaves"
        warn(f"the line is written {distance} {'higher' if shift > 0 else 'lower'}, to fit {line.player.name}")
    tones = [
        _tone(line, n, technique, shift)
        for n, technique in zip(indices, _instruments(line, indices, shift), strict=True)
    ]
    if tones:
        last_s = closing_s if closing_s > tones[-1].start_s else np.inf
        _set_lengths(line, tones, [*(tone.start_s for tone in tones[1:]), last_s])
    lost, breath_s = 0, line.techniques[0].breath_s
    for tone in tones:
        if breath_s:
            longest = max(grid.slot_from(tone.start_s + breath_s) - 1, grid.slot_from(tone.start_s) + 1)
            tone.end_s = min(tone.end_s, float(grid.times_s[longest]))
            breathe_if_due(line, tone)
        if line.broken_rule([tone]):
            lost += 1
            continue
        before = line.tones[-1] if line.tones else None
        joins = before is not None and before.end_s == tone.start_s and before.pitch != tone.pitch
        tone.slurred = joins and tone.technique.sustains and segments[tone.segment].slurred
        line.add([tone])
    if lost and line.tones:
        warn(f"{lost} notes are left out, for breath or because they come too fast; see --difficulty")


def _set_lengths(line: PlayerLine, tones: Sequence[Tone], nexts_s: Sequence[float]) -> None:
    segments, grid = line.search.inputs.target.segments, line.search.inputs.grid
    beats_s = grid.times_s[grid.beat_slots]
    for tone, next_s in zip(tones, nexts_s, strict=True):
        heard_s = segments[tone.segment].end_s - segments[tone.segment].onset_s
        tone.end_s = written_end_s(tone.start_s, heard_s, next_s, beats_s)
        tone.staccato = is_staccato(heard_s, tone.end_s - tone.start_s)


def breathe_if_due(line: PlayerLine, tone: Tone) -> None:
    """Shorten the note before, once half the breath is gone and that note is long enough to give some up."""
    limits, grid, breath_s = line.player.limits, line.search.inputs.grid, tone.technique.breath_s
    breath_from_s = tone.start_s
    for earlier in reversed(line.tones):
        if breath_from_s - earlier.end_s >= limits.breathing_s:
            break
        breath_from_s = earlier.start_s
    if breath_from_s < tone.start_s and tone.end_s - breath_from_s > breath_s / 2:
        slot = grid.slot_from(tone.start_s - limits.breathing_s + 2e-6) - 1
        release_s, last = float(grid.times_s[max(slot, 0)]), line.tones[-1]
        urgent = tone.end_s - breath_from_s > _URGENT_BREATH * breath_s
        if last.start_s + (0 if urgent else _SHORTEST_BEFORE_BREATH_S) < release_s < last.end_s:
            last.end_s = release_s


def _choose_techniques(line: PlayerLine, tones: list[Tone], steerer: Steerer, only: Collection[Technique]) -> None:
    """By Viterbi: a passage is played another way only if that sounds clearly nearer and there is time to change."""
    search = line.search
    techniques = [
        technique
        for technique in line.techniques
        if not technique.tremolo and technique.pitches == line.techniques[0].pitches
    ]
    if len(techniques) < 2 or line.takes_chords or any(tone.technique is not techniques[0] for tone in tones):
        return
    costs = []
    for tone in tones:
        search.remove_from_mix([tone])
        span = Span.of(search, tone.start_s, tone.end_s)
        changes = np.array(
            [span.changes([replace(tone, technique=technique)], np.arange(-1, 2)).min() for technique in techniques]
        )
        earned = abs(float(changes.min()))
        changes[1:] += _OTHER_TECHNIQUE_SHARE * earned
        if not _dies_away(search, tone.segment):
            changes[[techniques[0].sustains and not technique.sustains for technique in techniques]] = (
                changes[0] + earned + search.note_price()
            )
        unlike = steerer.unlikeness(tone.segment, [(technique, tone.pitch) for technique in techniques])
        changes += _UNLIKE_SHARE * (earned + search.note_price()) * unlike
        changes += [1e3 * (bool(only) and technique not in only) for technique in techniques]
        costs.append(np.where([int(tone.pitch) in line.reach[technique] for technique in techniques], changes, 1e6))
        search.add_to_mix([tone])

    def change_costs(position: int) -> Floats:
        rest_s = tones[position].start_s - tones[position - 1].end_s
        return np.array([[_change_cost(before, after, rest_s) for after in techniques] for before in techniques])

    chosen = [techniques[number] for number in viterbi(costs, change_costs)]
    changed = [replace(tone, technique=technique) for tone, technique in zip(tones, chosen, strict=True)]
    if not only and any(faults(line.player.limits, changed)):  # it would change back too soon
        return
    for tone, technique in zip(tones, chosen, strict=True):
        if technique is not tone.technique:
            search.remove_from_mix([tone])
            tone.technique, tone.slurred = technique, tone.slurred and technique.sustains
            search.add_to_mix([tone])


def _dies_away(search: Search, segment: int) -> bool:
    """Return whether a note falls from its attack as a plucked string does."""
    scene = search.inputs.target.scene
    first, attack_steps = ear_step(scene.objects[segment].onset_s), ear_step(_PLUCKED_S / 4)
    loudness = scene.analysis.loudness
    course = loudness[first : first + ear_step(_PLUCKED_S)] @ own_spectrum(loudness, scene.objects[segment])[0] ** 2
    attack, fallen = course[:attack_steps].max(initial=0), 10 ** (-_PLUCKED_DB * LOUDNESS_EXPONENT / 10)
    return bool(course[attack_steps:].min(initial=np.inf) < attack * fallen and course.max() <= attack)


def _change_cost(before: Technique, after: Technique, rest_s: float) -> float:
    if before is after:
        return 0.0
    if before.instrument != after.instrument:
        return np.inf
    return _CHANGE_OF_TECHNIQUE if rest_s >= max(before.change_s, after.change_s) else np.inf
