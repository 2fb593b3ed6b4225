"""What a player's own copy has and the score has not: cues after long rests, and a kit's signs for repeated bars."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from statistics import median

from technocat.model.keys import Key
from technocat.notation.building.clefs import MIDDLE_LINES
from technocat.notation.score import CUE, Chord, Group, Head, Part, ScoreData, Voice
from technocat.notation.spelling import Written, neighbour

_LONG_REST_BARS = 4
_CUE_BARS = 2
_BUSY_BAR = 8  # notes; more make a cue no easier to hear
_PITCHED_CUE_WORTH = 3  # a tune is easier to know than a rhythm


def players_copy(score: ScoreData, part: Part) -> ScoreData:
    if any(technique.limb == "foot" and technique.role == "kick" for technique in part.player.techniques):
        part = replace(part, repeated_bars=_repeated_bars(score, part))
    cues: dict[int, tuple[Group, ...]] = {}
    for entry in range(_LONG_REST_BARS, len(score.bars)):
        if not part.rests_in(entry) and all(part.rests_in(bar) for bar in range(entry - _LONG_REST_BARS, entry)):
            cues |= _cue(score, part, range(entry - _CUE_BARS, entry))
    if cues and not part.player.chair:
        voice = Voice("up", tuple(cues.get(bar, ()) for bar in range(len(score.bars))), is_cue=True)
        part = replace(part, voices=(*part.voices, voice))
    copy = score.only(part)
    return replace(copy, subtitle=score.subtitle)


def _cue(score: ScoreData, part: Part, bars: range) -> dict[int, tuple[Group, ...]]:
    """Return, by bar, the top line of whoever is easiest to follow there."""

    def struck(other: Part) -> list[Chord]:
        chords = (chord for bar in bars for group in other.voices[0].bars[bar] for chord in group.chords)
        return [chord for chord in chords if chord.heads and not chord.tied_from]

    def worth(other: Part) -> int:
        is_tune = other.player.pitched and part.player.pitched
        return min(len(struck(other)), _BUSY_BAR * len(bars)) * (_PITCHED_CUE_WORTH if is_tune else 1)

    source = max(score.parts, key=worth)
    if not worth(source):
        return {}
    first, tops = struck(source)[0], [chord.heads[-1] for chord in struck(source)]

    def small(chord: Chord, bar: int) -> Chord:
        key = score.written_key(part, bar)
        heads = tuple(_cue_head(head, tops, part, bar, key) for head in chord.heads[-1:] if chord.start >= first.start)
        # Where the source holds a note, the cue has a rest: it shows when to listen, and needs no ties.
        label = source.player.short_name if chord is first else None
        return Chord(chord.start, chord.length, chord.value, () if chord.tied_from else heads, label=label)

    return {
        bar: tuple(replace(group, chords=tuple(small(chord, bar) for chord in group.chords)) for group in groups)
        for bar in bars
        if (groups := source.voices[0].bars[bar])
    }


def _cue_head(head: Head, line: list[Head], part: Part, bar: int, key: Key | None) -> Head:
    """Return a cue's head, transposed for the player, in the octave that puts `line` on their staff.

    A drum is a cross above it.
    """
    if not part.player.pitched:
        return Head(CUE)
    middle, transposition = MIDDLE_LINES[part.voices[0].clefs[bar]], part.transposition_in(bar + 1)
    if not head.written or head.pitch is None:
        octave, step = divmod(middle + 5, 7)
        letter = "CDEFGAB"[step]
        return Head(CUE, written=Written(letter, key.alteration(letter) if key else 0, octave))

    def for_player(cued: Head) -> Written:
        assert cued.written is not None and cued.pitch is not None
        return neighbour(cued.written, cued.pitch - transposition - cued.written.pitch)

    octaves = round((middle + 2 - median(for_player(other).position for other in line)) / 7)
    written = for_player(head)
    return Head(replace(CUE, notehead="normal"), written=replace(written, octave=written.octave + octaves))


def _repeated_bars(score: ScoreData, part: Part) -> frozenset[int]:
    """Return the indices of the bars that say nothing which the bar before has not said."""

    def pattern(bar: int, *, with_words: bool) -> list[list[Chord]]:
        chords = [[chord for group in voice.bars[bar] for chord in group.chords] for voice in part.voices]
        wordless = {} if with_words else dict.fromkeys(("dynamic", "label", "beater"))
        return [[replace(chord, start=Fraction(0), **wordless) for chord in voice] for voice in chords]  # type: ignore[arg-type]

    def repeats(index: int) -> bool:
        bar, own = score.bars[index], pattern(index, with_words=True)
        is_marked = (
            bar.letter or score.bars[index - 1].ends_section or bar.tempo or bar.tempo_words or score.shows_meter(index)
        )
        reaches_out = any(
            chord.marks or chord.lyric or chord.tied_on or chord.tied_from or chord.fermata
            for voice in own
            for chord in voice
        )
        return not (is_marked or reaches_out or part.rests_in(index)) and own == pattern(index - 1, with_words=False)

    return frozenset(filter(repeats, range(1, len(score.bars))))
