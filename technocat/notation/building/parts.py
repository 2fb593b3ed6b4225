"""One player's placed events as a part: chords, and the dynamics and words that are printed on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import groupby

from technocat.errors import warn
from technocat.files.ensembles import abbreviated
from technocat.model.ensemble import ORDINARY, Player, Technique, TechniqueKey
from technocat.notation.building.dynamics import REMINDER_QUARTERS, placed_hairpins, with_dynamics
from technocat.notation.building.placing import Placed
from technocat.notation.building.values import write_bars
from technocat.notation.score import Bar, Chord, Head, Part, Voice

_RINGS_ON_QUARTERS = 2
_LETTERS_A_QUARTER = 7  # of a label, where the notes stand closest


def write_part(player: Player, placed: Sequence[Placed], quarters: Sequence[Fraction], bars: Sequence[Bar]) -> Part:
    """Return a percussionist's part.

    `quarters` gives each slot's position in the score. Hands have stems up, feet stems down.
    """
    techniques = {technique.key: technique for technique in player.techniques}
    voices: list[list[Chord]] = []
    for limb in ("hand", "foot"):
        own = [(techniques[key], item) for item in placed if (key := item.event.key) in techniques]
        own = sorted((pair for pair in own if pair[0].limb == limb), key=lambda pair: pair[1].first)
        if own or limb == "hand":
            moments = [list(group) for _, group in groupby(own, key=lambda pair: pair[1].first)]
            voices.append(_with_words(_chords(moments, quarters), player))
    voices = with_dynamics(voices, placed_hairpins(placed), quarters)
    return Part(player, tuple(Voice("down" if n else "up", write_bars(v, bars)) for n, v in enumerate(voices)))


def _chords(moments: list[list[tuple[Technique, Placed]]], quarters: Sequence[Fraction]) -> list[Chord]:
    """Return every chord with its dynamic and beater. A roll that goes on from another is tied to it."""
    chords: list[Chord] = []
    for moment, following in zip(moments, [*moments[1:], None], strict=False):
        chord, lead = _chord(moment, quarters), max((item for _, item in moment), key=lambda item: item.last)
        last = min(lead.last, following[0][1].first) if following else lead.last
        chord = replace(chord, length=quarters[last] - chord.start)
        before = chords[-1] if chords else None
        goes_on = before and before.roll and chord.roll and before.start + before.length == chord.start
        if (
            before
            and goes_on
            and before.with_ties(tied_from=False).heads == chord.heads
            and lead.event.segment is None
            and not chord.accent
        ):
            chords[-1], chord = replace(before.with_ties(tied_on=True), let_ring=False), chord.with_ties(tied_from=True)
        silence = quarters[following[0][1].first] - quarters[last] if following else _RINGS_ON_QUARTERS
        rings = all(head.technique.rings and head.technique.family != "drum" for head in chord.heads)
        chords.append(replace(chord, let_ring=rings and not chord.damped and silence >= _RINGS_ON_QUARTERS))
    return chords


def _chord(moment: list[tuple[Technique, Placed]], quarters: Sequence[Fraction]) -> Chord:
    heads: dict[TechniqueKey, Head] = {}
    graces: dict[TechniqueKey, Head] = {}
    ordered = sorted(moment, key=lambda pair: (pair[1].event.gesture == "grace", -pair[1].event.level))
    for technique, item in ordered:
        if technique.key in graces:
            warn(f"three strokes on {technique.label} at {item.event.onset_s:.2f} s are written as one flam")
        elif technique.key in heads or (item.event.gesture == "grace" and heads):
            graces[technique.key] = Head(technique)
        else:
            heads[technique.key] = Head(technique, item.event.ghost)
    technique, lead = ordered[0]
    gestures = {item.event.gesture for _, item in moment}
    return Chord(
        start=quarters[lead.first],
        length=Fraction(0),
        value=Fraction(0),
        heads=tuple(sorted(heads.values(), key=lambda head: head.technique.line)),
        graces=tuple(sorted(graces.values(), key=lambda head: head.technique.line)),
        roll="roll" in gestures,
        damped="damped" in gestures,
        accent=lead.event.accent,
        dynamic=lead.event.dynamic,
        beater=(lead.event.beater or technique.beaters[0]) if technique.limb == "hand" else None,
    )


def _with_words(chords: list[Chord], player: Player) -> list[Chord]:
    """Return the chords with their words.

    Beaters are named where they change, and an instrument where the player moves to one that has long been idle. A name
    that would crowd the last words waits for that instrument's next note. A kit's drums need none.
    """
    kit = any(technique.limb == "foot" and technique.role == "kick" for technique in player.techniques)
    is_alone = len({head.technique.instrument for chord in chords for head in chord.heads}) == 1
    names = {instrument.id: abbreviated(instrument.name) for instrument in player.instruments}
    known_until: dict[str, Fraction] = {}  # by the words
    beater, free_from, worded = None, Fraction(0), []
    for chord in chords:
        label = None
        for technique in (head.technique for head in reversed(chord.heads) if head.technique.limb == "hand"):
            way = "" if technique.name in (ORDINARY, chord.beater) else technique.name.replace("-", " ")
            words = way if kit or is_alone else f"{names[technique.instrument]} {way}".strip()
            is_known = known_until.get(words, Fraction(-1)) >= chord.start
            if words and not is_known and not label and chord.start >= free_from:
                label, is_known = words, True
            if is_known:
                known_until[words] = chord.start + REMINDER_QUARTERS
        shown = replace(chord, beater=chord.beater if chord.beater != beater else None, label=label)
        if letters := len(shown.label or "") + len(shown.beater or ""):
            free_from = chord.start + 1 + Fraction(letters, _LETTERS_A_QUARTER)
        worded.append(shown)
        beater = chord.beater
    return worded
