"""A pitched player's placed events as a part: staves, ties, slurs, hairpins, technique words and spelling."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from technocat.model.dynamics import level_of
from technocat.model.ensemble import Clef, Player
from technocat.model.piece import Event
from technocat.notation.building.clefs import choose_clefs, with_octave_signs
from technocat.notation.building.parts import with_sparse_dynamics
from technocat.notation.building.placing import Placed
from technocat.notation.building.values import write_bars
from technocat.notation.score import Bar, Chord, Head, Part, Voice
from technocat.notation.spelling import neighbour, spell
from technocat.playing.pitched import hand_split

_LONGEST_SLUR_QUARTERS = 4


def write_pitched_part(
    player: Player, placed: Sequence[Placed], quarters: Sequence[Fraction], bars: Sequence[Bar], *, concert_pitch: bool
) -> Part:
    main = player.techniques[0]
    # Octave transpositions stay in a score at concert pitch, as they always do.
    transposition = 0 if concert_pitch and main.transposition % 12 else main.transposition
    own = sorted(
        (item for item in placed if item.event.instrument == main.instrument),
        key=lambda item: (item.first, item.event.pitch),
    )
    staves = [own] if main.staves == 1 else _by_hand(own, main.span, -(-main.polyphony // 2))
    written = dict(zip(map(id, own), spell([(item.event.pitch or 0) - transposition for item in own]), strict=True))
    techniques = {technique.name: technique for technique in player.techniques}
    heads = {
        id(item): Head(techniques[item.event.technique], pitch=item.event.pitch, written=written[id(item)])
        for item in own
    }
    voices = with_sparse_dynamics([_worded(_chords(items, heads, quarters), player) for items in staves])
    choices: list[tuple[Clef, ...]] = [main.clefs] if main.staves == 1 else [("treble", "bass"), ("bass", "treble")]
    if concert_pitch and transposition != main.transposition and main.pitches[0] < 53:
        choices = [(*main.clefs, "bass")]
    finished = []
    for number, (chords, clefs) in enumerate(zip(voices, choices, strict=True), 1):
        groups = write_bars(chords, bars)
        chosen = choose_clefs(groups, list(dict.fromkeys(clefs)))
        finished.append(Voice("auto", with_octave_signs(groups, chosen), number, chosen))
    return Part(player, tuple(finished), transposition)


def _by_hand(own: list[Placed], span: int, fingers: int) -> list[list[Placed]]:
    """The right hand's notes, then the left's."""
    hands: list[list[Placed]] = [[], []]
    sounding: list[Placed] = []
    starting: dict[int, list[Placed]] = {}
    for item in own:
        starting.setdefault(item.first, []).append(item)
    for slot, items in starting.items():
        sounding = [item for item in sounding if item.last > slot] + items
        pitches = tuple(sorted({item.event.pitch or 0 for item in sounding}))
        split = hand_split(pitches, span, fingers)
        for item in items:
            pitch = item.event.pitch or 0
            hands[pitch < 60 if split is None else pitches.index(pitch) < split].append(item)
    return hands


def _chords(items: list[Placed], heads: dict[int, Head], quarters: Sequence[Fraction]) -> list[Chord]:
    """A chord for each stretch in which the same notes sound; a note that outlasts one is tied into the next."""
    edges = sorted({slot for item in items for slot in (item.first, item.last)})
    firsts = [item.first for item in items]
    chords: list[Chord] = []
    sounding: dict[float | None, Placed] = {}
    hairpin_goal = None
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
            chords[-1] = replace(
                chords[-1], heads=tuple(replace(head, tied_on=head.pitch in tied) for head in chords[-1].heads)
            )
        lead = max(starting or sounding.values(), key=lambda item: item.event.level).event
        own = [
            replace(before[pitch], tied_from=True, tied_on=False) if pitch in tied else heads[id(item)]
            for pitch, item in sorted(sounding.items(), key=lambda pair: pair[0] or 0)
        ]
        chord = Chord(
            quarters[first],
            quarters[last] - quarters[first],
            Fraction(0),
            tuple(own),
            roll=own[0].technique.tremolo,
            accent=bool(starting) and lead.accent and len(tied) < len(own),
            dynamic=lead.dynamic if starting else None,
            slurred=bool(before) and not tied and lead.slurred and bool(starting),
            staccato=lead.staccato and not tied and all(item.last == last for item in sounding.values()),
        )
        if len(own) == 1:
            (item,) = sounding.values()
            chord = _ornamented(chord, item.event, ends=item.last == last)
        if hairpin_goal and (not before or not starting or lead.dynamic != hairpin_goal):
            chords[-1:] = _closed(chords[-1], hairpin_goal)
        hairpin_goal = lead.end_dynamic if starting and lead.end_dynamic != lead.dynamic else None
        if hairpin_goal:
            chord = replace(
                chord, hairpin="crescendo" if level_of(hairpin_goal) > level_of(lead.dynamic) else "diminuendo"
            )
        chords.append(chord)
    if hairpin_goal:
        chords[-1:] = _closed(chords[-1], hairpin_goal)
    return _slurred(_with_slides_joined(chords))


def _ornamented(chord: Chord, event: Event, *, ends: bool) -> Chord:
    (head,) = chord.heads

    def beside(semitones: float, steps: int | None = None) -> Head:
        written = head.written and neighbour(head.written, semitones, steps)
        return Head(head.technique, pitch=(head.pitch or 0) + semitones, written=written)

    graced = event.grace_pitch is not None and not head.tied_from
    return replace(
        chord,
        graces=(beside((event.grace_pitch or 0) - (head.pitch or 0)),) if graced else (),
        trill=beside(event.trill, 1) if event.trill else None,
        glissando=event.glissando and ends,
    )


def _with_slides_joined(chords: list[Chord]) -> list[Chord]:
    """A glissando is written only where a single note follows at once."""
    for index, chord in enumerate(chords):
        if chord.glissando:
            after = chords[index + 1] if index + 1 < len(chords) else chord
            joins = after.start == chord.start + chord.length and len(after.heads) == 1 and not after.graces
            if joins and after.heads[0].pitch != chord.heads[0].pitch:
                chords[index + 1] = replace(after, slid_to=True)
            else:
                chords[index] = replace(chord, glissando=False)
    return chords


def _closed(chord: Chord, goal: str) -> list[Chord]:
    """A hairpin needs a note to end on: the last whole quarter in its note, or else it goes."""
    turn = Fraction(-(-(chord.start + chord.length) // 1) - 1)
    return [replace(chord, hairpin=None)] if turn <= chord.start or chord.length < 2 else _cut(chord, turn, goal)


def _cut(chord: Chord, turn: Fraction, goal: str) -> list[Chord]:
    opening = replace(
        chord, length=turn - chord.start, heads=tuple(replace(head, tied_on=True) for head in chord.heads)
    )
    ending = tuple(replace(head, tied_from=True) for head in chord.heads)
    closing = Chord(turn, chord.start + chord.length - turn, Fraction(0), ending, roll=chord.roll, dynamic=goal)
    return [replace(opening, glissando=False), replace(closing, glissando=chord.glissando, trill=chord.trill)]


def _slurred(chords: list[Chord]) -> list[Chord]:
    """Slurs over notes that run into one another, each short enough for one bow or one thought."""
    first = 0
    for index in range(1, len(chords) + 1):
        chord = chords[index] if index < len(chords) else None
        held = chord and all(head.tied_from for head in chord.heads)
        if chord and (held or (chord.slurred and chord.start - chords[first].start < _LONGEST_SLUR_QUARTERS)):
            continue
        if any(one.slurred for one in chords[first + 1 : index]):
            chords[first], chords[index - 1] = (
                replace(chords[first], slur="start"),
                replace(chords[index - 1], slur="stop"),
            )
        if chord:
            chords[index] = replace(chord, slurred=False)
        first = index
    return chords


def _worded(chords: list[Chord], player: Player) -> list[Chord]:
    usual = current = player.techniques[0].text
    worded = []
    for chord in chords:
        text = chord.heads[0].technique.text
        cancel = usual if usual and current in _OPPOSITES.get(usual, (current,)) else "ord."
        worded.append(replace(chord, label=None if text == current else text if text != usual else cancel))
        current = text
    return worded


_OPPOSITES = {"arco": ("pizz.", "Bartók pizz.", "col legno batt."), "senza sord.": ("con sord.",)}
