"""A pitched player's placed events as a part: staves, ties, slurs, hairpins, and spelling."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import groupby, pairwise

from technocat.model.ensemble import Clef, Player, Technique
from technocat.model.keys import Key
from technocat.model.piece import Event
from technocat.notation.building.dynamics import with_dynamics
from technocat.notation.building.pedalling import pedalled
from technocat.notation.building.placing import Placed
from technocat.notation.building.spanning import PlacedSpanners
from technocat.notation.building.staff_voices import split_voices
from technocat.notation.building.staves import write_staff
from technocat.notation.building.technique_words import with_words
from technocat.notation.key_spelling import spell_in_key
from technocat.notation.score import Bar, Chord, Head, Holding, Part, Voice
from technocat.notation.spelling import Written, neighbour, slide_goal, spell
from technocat.playing.hands import split_hands
from technocat.playing.idiom import ARTIFICIAL_SEMITONES, TOUCH_SEMITONES, harmonic_kind, is_harmonic
from technocat.playing.pitched import chord_rule
from technocat.playing.sustaining import has_sustaining_pedal

_DOUBLE_STOP = 2  # an instrument with more notes at once may have two voices on a staff
_LONGEST_SLUR_QUARTERS = 4
_LOWEST_IN_TREBLE = 53


def write_pitched_part(
    player: Player,
    placed: Sequence[Placed],
    spanners: PlacedSpanners,
    quarters: Sequence[Fraction],
    bars: Sequence[Bar],
    *,
    concert_pitch: bool,
) -> Part:
    """Return a pitched player's part. `quarters` gives each slot's position in the score."""
    techniques = {technique.key: technique for technique in player.techniques}
    own = sorted((item for item in placed if item.event.key in techniques), key=lambda item: (item.first, item.pitch))
    lines_at = [bar.start for bar in bars]

    def holding_at(instrument: str, position: Fraction) -> Holding:
        key = bars[max(bisect_right(lines_at, position) - 1, 0)].key
        return _holding(mains[instrument], key, concert_pitch=concert_pitch)

    mains = {instrument.id: instrument.techniques[0] for instrument in player.instruments}
    holdings = {instrument: holding_at(instrument, lines_at[0]) for instrument in mains}
    opening = holdings[own[0].event.instrument if own else player.instruments[0].id]
    main = opening.technique
    own = _with_ties_joined(own) if main.polyphony > _DOUBLE_STOP else own
    spelt = _spelt(own, [holding_at(item.event.instrument, quarters[item.first]) for item in own])
    pedals = dict[int, str]()
    if main.pedals:
        onsets_s = {item.first: item.event.onset_s for item in own}
        spelt, pedals = pedalled(
            [(onsets_s[item.first], item.pitch) for item in own], opening.key, player.limits.pedal_s
        )
    heads = {
        id(item.event): _head(techniques[item.event.key], item.pitch, written)
        for item, written in zip(own, spelt, strict=True)
    }
    staves = _staves(own, main, quarters, bars)
    lines = [
        with_words(_chords(items, heads, spanners, quarters), player, holdings) for staff in staves for items in staff
    ]
    for line in lines:
        line[:] = [
            replace(chord, takes_up=holding_at(chord.takes_up.technique.instrument, chord.start))
            if chord.takes_up
            else chord
            for chord in line
        ]
    lines = _with_pedals(lines, {quarters[own[index].first]: words for index, words in pedals.items()})
    marked = iter(with_dynamics(lines, spanners.hairpins, quarters))
    choices: list[tuple[Clef, ...]] = [("treble", "bass"), ("bass", "treble")]
    if main.staves == 1:
        choices = [tuple(clef for holding in (opening, *holdings.values()) for clef in _clefs(holding))]
    voices: list[Voice] = []
    for number, (staff, clefs) in enumerate(zip(staves, choices, strict=True), 1):
        voices += write_staff([next(marked) for _ in staff], bars, list(dict.fromkeys(clefs)), number)
    pedalling = _pedalling(own, spanners.presses, quarters) if has_sustaining_pedal(main) else ()
    return Part(player, tuple(voices), opening.transposition, opening.key, pedalling=pedalling)


def _pedalling(
    own: list[Placed], presses: Sequence[tuple[int, int]], quarters: Sequence[Fraction]
) -> tuple[tuple[Fraction, Fraction], ...]:
    """Return where the pedal goes down and comes up: after the last note under it, or as the next is struck."""
    firsts, spans = [item.first for item in own], list[tuple[int, int]]()
    for number, (down, last) in enumerate(presses):
        begin, end = bisect_left(firsts, down), bisect_right(firsts, last)
        held_until = max((item.last for item in own[begin:end]), default=down)
        next_down = [press[0] for press in presses[number + 1 : number + 2]]
        spans.append((down, min([held_until, *firsts[end : end + 1], *next_down])))
    return tuple((quarters[down], quarters[up]) for down, up in spans if down < up)


def _head(technique: Technique, pitch: float, written: Written) -> Head:
    """Return a note's head.

    An artificial harmonic is written as it is fingered: the stopped note, and a diamond a fourth over it.
    """
    if not is_harmonic(technique) or harmonic_kind(technique, pitch) != "artificial":
        return Head(technique, pitch=pitch, written=written)
    stopped = replace(written, octave=written.octave - ARTIFICIAL_SEMITONES // 12)
    return Head(technique, pitch=pitch, written=stopped, touch=neighbour(stopped, TOUCH_SEMITONES, 3))


def _holding(main: Technique, key: Key | None, *, concert_pitch: bool) -> Holding:
    # Octave transpositions stay in a score at concert pitch, as they always do.
    transposition = 0 if concert_pitch and main.transposition % 12 else main.transposition
    return Holding(main, transposition, key and key.transposed(-transposition))


def _clefs(holding: Holding) -> tuple[Clef, ...]:
    main = holding.technique
    sounds_low = holding.transposition != main.transposition and main.pitches[0] < _LOWEST_IN_TREBLE
    return (*main.clefs, "bass") if sounds_low else main.clefs


def _spelt(own: list[Placed], holdings: list[Holding]) -> list[Written]:
    """Return each note's name. `holdings` has the instrument and the key for each."""
    spelt: list[Written] = []
    for holding, run in groupby(zip(own, holdings, strict=True), key=lambda pair: pair[1]):
        pitches = [item.pitch - holding.transposition for item, _ in run]
        spelt += spell_in_key(pitches, holding.key) if holding.key else spell(pitches)
    return spelt


def _with_pedals(lines: list[list[Chord]], pedals: dict[Fraction, str]) -> list[list[Chord]]:
    """Return the voices with each change of a harp's pedals under the lowest that has a note there."""
    for line in reversed(lines if pedals else ()):
        line[:] = [replace(chord, pedals=pedals.pop(chord.start, None)) for chord in line]
    return lines


def _staves(
    own: list[Placed], main: Technique, quarters: Sequence[Fraction], bars: Sequence[Bar]
) -> list[list[list[Placed]]]:
    """Return the notes of each voice of each staff."""
    chords = [tuple(chord) for _, chord in groupby(own, key=lambda item: item.first)]
    hands = [own] if main.staves == 1 else split_hands(chords, main)
    if main.polyphony <= _DOUBLE_STOP:
        return [[hand] for hand in hands]
    reach = len(main.pitches) if main.staves == 1 else main.span
    staves = [split_voices(hand, reach, quarters, bars) for hand in hands]
    _let_go_in_time([voice for staff in staves for voice in staff], own, main)
    return staves


def _let_go_in_time(voices: list[list[Placed]], own: list[Placed], main: Technique) -> None:
    """A chord that was lengthened for the eye ends where it would be in the way of the other hand."""
    played_until = {id(item.event): item.last for item in own}
    starting: dict[int, list[tuple[list[Placed], int]]] = {}
    for voice in voices:
        for index, item in enumerate(voice):
            starting.setdefault(item.first, []).append((voice, index))
    sounding: list[tuple[list[Placed], int]] = []
    for slot in sorted(starting):
        sounding = [(voice, index) for voice, index in sounding if voice[index].last > slot] + starting[slot]
        if not chord_rule(main, tuple(sorted(voice[index].pitch for voice, index in sounding))):
            continue
        overdue = {id(voice) for voice, index in sounding if played_until[id(voice[index].event)] <= slot}
        for voice, index in sounding:
            if id(voice) in overdue:
                voice[index] = replace(voice[index], last=slot)


def _with_ties_joined(own: list[Placed]) -> list[Placed]:
    """Return the notes with tied ones as one, which cannot then change hands or voices on the way."""
    joined: list[Placed] = []
    latest: dict[float, int] = {}  # by pitch, an index into `joined`
    for item in own:
        before = joined[latest[item.pitch]] if item.pitch in latest else None
        if before and item.event.tied and before.last >= item.first:
            duration_s = max(item.end_s, before.end_s) - before.event.onset_s
            event = replace(
                before.event, duration_s=duration_s, let_ring=item.event.let_ring, slide_to=item.event.slide_to
            )
            joined[latest[item.pitch]] = Placed(event, before.first, max(item.last, before.last))
        else:
            latest[item.pitch] = len(joined)
            joined.append(item)
    return joined


def _chords(
    items: list[Placed], heads: dict[int, Head], spanners: PlacedSpanners, quarters: Sequence[Fraction]
) -> list[Chord]:
    """Return a chord for each stretch in which the same notes sound; a note that outlasts one is tied into the next."""
    edges = sorted({slot for item in items for slot in (item.first, item.last)})
    firsts = [item.first for item in items]
    chords: list[Chord] = []
    sounding: dict[float | None, Placed] = {}
    for first, last in pairwise(edges):
        before = (
            {head.pitch: head for head in chords[-1].heads}
            if chords and chords[-1].start + chords[-1].length == quarters[first]
            else {}
        )
        starting = items[bisect_right(firsts, first - 1) : bisect_right(firsts, first)]
        sounding = {pitch: item for pitch, item in sounding.items() if item.last > first} | {
            item.event.pitch: item for item in starting
        }
        if not sounding:
            continue
        tied = {
            pitch for pitch, item in sounding.items() if pitch in before and (item.first < first or item.event.tied)
        }
        # LilyPond ties whole chords, so where one note is tied, so is any that the two chords share.
        tied = set(sounding) & set(before) if tied else tied
        if tied:
            held = tuple(replace(head, tied_on=head.pitch in tied) for head in chords[-1].heads)
            chords[-1] = replace(chords[-1], heads=held, let_ring=False, slide_to=None)
        lead = max(starting or sounding.values(), key=lambda item: item.event.level).event
        own = [
            replace(before[pitch], tied_from=True, tied_on=False) if pitch in tied else heads[id(item.event)]
            for pitch, item in sorted(sounding.items(), key=lambda pair: pair[0] or 0)
        ]
        chord = Chord(
            quarters[first],
            quarters[last] - quarters[first],
            Fraction(0),
            tuple(own),
            roll=own[0].technique.tremolo,
            let_ring=any(item.event.let_ring and item.last == last for item in sounding.values()),
            accent=bool(starting) and lead.accent and len(tied) < len(own),
            dynamic=lead.dynamic if starting else None,
            slurred=bool(before) and not tied and lead.id in spanners.slurred_to and bool(starting),
            staccato=lead.staccato and not tied and all(item.last == last for item in sounding.values()),
            rolled=len(own) > 1 and not tied and any(item.event.rolled for item in starting),
        )
        if len(own) == 1:
            (item,) = sounding.values()
            chord = _ornamented(chord, item.event, ends=item.last == last, slides=item.event.id in spanners.sliding)
        chords.append(chord)
    return _slurred(_with_slides_joined(chords))


def _ornamented(chord: Chord, event: Event, *, ends: bool, slides: bool) -> Chord:
    (head,) = chord.heads

    def beside(semitones: float, steps: int | None = None) -> Head:
        written = head.written and neighbour(head.written, semitones, steps)
        return Head(head.technique, pitch=(head.pitch or 0) + semitones, written=written)

    goal = None
    if ends and head.written and event.slide_to is not None and event.slide_to != head.pitch:
        written = slide_goal(head.written, event.slide_to - (head.pitch or 0))
        goal = Head(head.technique, pitch=event.slide_to, written=written)
    graced = event.grace_pitch is not None and not head.tied_from
    return replace(
        chord,
        graces=(beside((event.grace_pitch or 0) - (head.pitch or 0)),) if graced else (),
        trill=beside(event.trill, 1) if event.trill else None,
        slide_to=goal,
        glissando=ends and slides,
    )


def _with_slides_joined(chords: list[Chord]) -> list[Chord]:
    """Return the chords with the glissandi that can be written.

    A glissando is written only where a single note follows at once.
    """
    for index, chord in enumerate(chords):
        if chord.glissando:
            after = chords[index + 1] if index + 1 < len(chords) else chord
            joins = after.start == chord.start + chord.length and len(after.heads) == 1 and not after.graces
            if joins and after.heads[0].pitch != chord.heads[0].pitch:
                chords[index + 1] = replace(after, slid_to=True)
            else:
                chords[index] = replace(chord, glissando=False)
    return chords


def _slurred(chords: list[Chord]) -> list[Chord]:
    """Return the chords with slurs over notes that run into one another.

    Each is short enough for one bow or one thought.
    """
    first = 0
    for index in range(1, len(chords) + 1):
        chord = chords[index] if index < len(chords) else None
        held = chord and all(head.tied_from for head in chord.heads)
        if chord and (held or (chord.slurred and chord.start - chords[first].start < _LONGEST_SLUR_QUARTERS)):
            continue
        if any(between.slurred for between in chords[first + 1 : index]):
            chords[first], chords[index - 1] = (
                replace(chords[first], slur="start"),
                replace(chords[index - 1], slur="stop"),
            )
        if chord:
            chords[index] = replace(chord, slurred=False)
        first = index
    return chords
