"""The Score: notation in exact fractions of a quarter note. Every writer and the preview read this alone."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, groupby, pairwise
from typing import Literal, Self

from technocat.model.ensemble import Clef, Player, Technique
from technocat.model.keys import Key
from technocat.model.meter import Meter
from technocat.model.settings import Paper
from technocat.notation.spelling import Written

Feel = Literal["Swing", "Straight"]
Hairpin = Literal["crescendo", "diminuendo"]


CUE = Technique("cue", "cue", "cue", line=7, notehead="x", midi_key=127)  # another's rhythm, on a percussion staff
_MOST_ON_A_SMALL_STAFF = 2  # instruments


@dataclass(frozen=True)
class Mark:
    """A dynamic, the start of a hairpin, or both."""

    start: Fraction
    dynamic: str | None
    hairpin: Hairpin | None


@dataclass(frozen=True)
class Lyric:
    """Text under a note. Its first word may have `begun` in the lyric before, and its last `goes_on` in the next."""

    text: str
    begun: bool = False
    goes_on: bool = False

    @property
    def is_phrase(self) -> bool:
        return " " in self.text


@dataclass(frozen=True)
class Holding:
    """How a part is written from where its player takes up another instrument."""

    technique: Technique
    transposition: int
    key: Key | None


@dataclass(frozen=True)
class Head:
    """`pitch` is as it sounds, and `written` as it stands on the page; unpitched heads have neither."""

    technique: Technique
    ghost: bool = False
    pitch: float | None = None
    written: Written | None = None
    touch: Written | None = None  # of an artificial harmonic, where `written` is the stopped note
    tied_on: bool = False
    tied_from: bool = False


@dataclass(frozen=True)
class Chord:
    """Notes on one stem, or a rest if there are no heads. `value` is as written; `length` is the time that it takes.

    `dynamic`, `beater` and `label` are set only where they are printed. A hairpin runs to the next dynamic.
    A damped chord is stopped at its end; all others ring on.
    """

    start: Fraction
    length: Fraction
    value: Fraction
    heads: tuple[Head, ...] = ()
    graces: tuple[Head, ...] = ()
    roll: bool = False
    damped: bool = False
    let_ring: bool = False
    accent: bool = False
    dynamic: str | None = None
    hairpin: Hairpin | None = None
    beater: str | None = None
    label: str | None = None
    slur: Literal["start", "stop"] | None = None
    slurred: bool = False  # under a slur, and not its first note
    staccato: bool = False
    glissando: bool = False  # it slides into the next chord
    slid_to: bool = False
    trill: Head | None = None  # the upper note
    hidden: bool = False  # a rest that the staff's other voice makes needless
    octave_signs: tuple[int, int, int] = (0, 0, 0)  # under a sign: the octaves just before, here, and just after
    fermata: bool = False
    later_marks: tuple[Mark, ...] = ()  # those that fall while it sounds
    takes_up: Holding | None = None
    pedals: str | None = None  # a harp's, to be set for this chord
    rolled: bool = False
    lyric: Lyric | None = None

    @property
    def marks(self) -> tuple[Mark, ...]:
        first = (Mark(self.start, self.dynamic, self.hairpin),) if self.dynamic or self.hairpin else ()
        return first + self.later_marks

    @property
    def tied_on(self) -> bool:
        return any(head.tied_on for head in self.heads)

    @property
    def tied_from(self) -> bool:
        """Whether nothing in it is struck."""
        return bool(self.heads) and all(head.tied_from for head in self.heads)

    def with_ties(self, **ties: bool) -> Chord:
        return replace(self, heads=tuple(replace(head, **ties) for head in self.heads))  # type: ignore[arg-type]

    @property
    def dots(self) -> int:
        return {3: 1, 7: 2}.get(self.value.numerator if self.value < 6 else self.value.numerator // 2, 0)

    @property
    def undotted_value(self) -> Fraction:
        return self.value / (2 - Fraction(1, 2**self.dots))

    @property
    def flags(self) -> int:
        return self.undotted_value.denominator.bit_length() - 1


@dataclass(frozen=True)
class Group:
    """A beat's chords, beamed together, or one chord that lasts several beats. A tuplet is (3, 2) for a triplet."""

    chords: tuple[Chord, ...]
    tuplet: tuple[int, int] | None = None

    @property
    def beams(self) -> list[range]:
        """The chords under each beam: from note to note, over any short rests between."""
        runs: list[list[int]] = [[]]
        for index, chord in enumerate(self.chords):
            if not chord.flags:
                runs.append([])
            elif chord.heads:
                runs[-1].append(index)
        return [range(run[0], run[-1] + 1) for run in runs if len(run) > 1]


@dataclass(frozen=True)
class Voice:
    """`bars` holds each bar's groups; a bar of silence holds none. The first voice of a staff has its clefs."""

    stems: Literal["up", "down", "auto"]
    bars: tuple[tuple[Group, ...], ...]
    staff: int = 1
    clefs: tuple[Clef, ...] = ()  # on a pitched staff, each bar's
    is_cue: bool = False  # another player's notes, printed small

    def chords(self) -> Iterator[Chord]:
        return (chord for bar in self.bars for group in bar for chord in group.chords)


@dataclass(frozen=True)
class Part:
    player: Player
    voices: tuple[Voice, ...]
    transposition: int = 0
    key: Key | None = None  # as it is written
    number: int = 1  # the player's place in the ensemble
    repeated_bars: frozenset[int] = frozenset()  # printed as a sign
    set_up: tuple[Technique, ...] = ()  # in a few bars of a score, all that the whole of it plays
    pedalling: tuple[tuple[Fraction, Fraction], ...] = ()  # where the sustaining pedal goes down and comes up

    def transposition_in(self, bar: int) -> int:
        """Return that of the instrument which the player holds as this bar begins."""
        chords = (chord for groups in self.voices[0].bars[:bar] for group in groups for chord in group.chords)
        return [self.transposition, *(chord.takes_up.transposition for chord in chords if chord.takes_up)][-1]

    def on_staff(self, staff: int) -> list[Voice]:
        return [voice for voice in self.voices if voice.staff == staff]

    def stems_in(self, voice: Voice, bar: int) -> str:
        """Return the direction of a voice's stems in a bar.

        A pitched staff's first voice has its stems up in the bars that it shares with a second.
        """
        shares = any(other.bars[bar] for other in self.on_staff(voice.staff) if other is not voice and not other.is_cue)
        return "up" if shares and voice.stems == "auto" else voice.stems

    def shows_bar_rest(self, voice: Voice, bar: int) -> bool:
        voices = self.on_staff(voice.staff)
        return voice is voices[0] and not any(other.bars[bar] for other in voices if not other.is_cue)

    @property
    def is_tape(self) -> bool:
        return self.voices[0].is_cue

    @property
    def staves(self) -> int:
        return max(voice.staff for voice in self.voices)

    @cached_property
    def techniques(self) -> tuple[Technique, ...]:
        """Those that are played, from the bottom of the staff up."""
        heads = (head for voice in self.voices for chord in voice.chords() for head in chord.heads + chord.graces)
        played = {technique.key for technique in self.set_up} or {head.technique.key for head in heads}
        return tuple(
            sorted(
                (technique for technique in self.player.techniques if technique.key in played),
                key=lambda technique: technique.line,
            )
        )

    @cached_property
    def _small_staff(self) -> dict[Technique, int] | None:
        """The lines of a player who has one or two unpitched instruments, if their noteheads tell all sounds apart."""
        instruments = list(dict.fromkeys(technique.instrument for technique in self.techniques))
        signs = {(technique.instrument, technique.notehead) for technique in self.techniques}
        by_hand = all(technique.limb == "hand" for technique in self.techniques)
        if self.player.pitched or len(instruments) > _MOST_ON_A_SMALL_STAFF:
            return None
        if not by_hand or len(signs) < len(self.techniques):
            return None
        return {
            technique: 2 * instruments.index(technique.instrument) + 1 - len(instruments)
            for technique in self.techniques
        }

    @property
    def staff_lines(self) -> int:
        return 5 if self._small_staff is None else max(len(set(self._small_staff.values())), 1)

    def line_of(self, technique: Technique) -> int:
        """Return a technique's place on the staff, where 0 is the middle."""
        return technique.line if self._small_staff is None else self._small_staff.get(technique, self.staff_lines + 2)

    @cached_property
    def lyrics(self) -> dict[Fraction, Lyric]:
        """By position, in order."""
        found = {chord.start: chord.lyric for voice in self.voices for chord in voice.chords() if chord.lyric}
        return dict(sorted(found.items()))

    def has_dynamics_above(self, staff: int) -> bool:
        """Those of a grand staff stand between the hands, and a single staff's make way for lyrics."""
        return staff > 1 or (self.staves == 1 and bool(self.lyrics))

    @cached_property
    def beaters(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(chord.beater for voice in self.voices for chord in voice.chords() if chord.beater))

    def printed_beater(self, chord: Chord) -> str | None:
        """Return the beater to print at a chord, if any.

        A player who never changes beaters finds them in the set-up list.
        """
        return chord.beater if len(self.beaters) > 1 else None

    @cached_property
    def always_damped(self) -> dict[str, Fraction]:
        """By instrument, where the first note is of one that is damped every time, and more than once."""
        chords: dict[str, list[Chord]] = {}
        for chord in (chord for voice in self.voices for chord in voice.chords() if not chord.tied_on):
            for head in chord.heads:
                chords.setdefault(head.technique.instrument, []).append(chord)
        return {
            name: own[0].start for name, own in chords.items() if own[1:] and all(technique.damped for technique in own)
        }

    def rests_in(self, bar: int) -> bool:
        return not any(voice.bars[bar] for voice in self.voices)


@dataclass(frozen=True)
class Bar:
    """`tempo` is a printed mark, in beats of `tempo_unit` quarters a minute. A short first bar is a pick-up."""

    number: int
    start: Fraction
    length: Fraction
    meter: Meter
    tempo: int | None = None
    tempo_unit: Fraction = Fraction(1)
    duplets: bool = False  # whether a dotted beat may hold a tuplet of two or four
    tempo_words: str | None = None  # such as "rit."
    letter: str | None = None  # for rehearsal
    feel: Feel | None = None  # where it changes
    ends_section: bool = False  # it has a double bar line
    key: Key | None = None  # as it sounds

    @property
    def pickup(self) -> bool:
        return self.length < self.meter.quarters


@dataclass(frozen=True)
class TimingError:
    """How far the written strokes lie from where they were played."""

    mean_s: float = 0.0
    worst_s: float = 0.0


@dataclass(frozen=True, repr=False)
class ScoreData:
    """`tempi` are the playback tempi, in quarters a minute. The first bar begins at `start_s` of the target."""

    title: str
    subtitle: str
    bars: tuple[Bar, ...]
    parts: tuple[Part, ...]
    tempi: tuple[tuple[Fraction, float], ...]
    start_s: float = 0.0
    target_duration_s: float = 0.0
    swing: bool = False
    repeats: bool = False
    concert_pitch: bool = False
    paper: Paper = "a4"
    timing_error: TimingError = TimingError()
    key: Key | None = None
    composer: str = ""
    recording_s: tuple[float, ...] = ()  # where each bar begins in the recording, if there is one
    is_part: bool = False  # one player's
    tacet: tuple[str, ...] = ()  # players who have no staff
    goes_on: bool = False  # it is some bars of a score, and has no final bar line
    cast: tuple[str, ...] = ()  # who plays each source, in words
    landscape: bool = False
    as_heard: ScoreData | None = None  # in proportional notation: the same notes in bars of a second, unquantized
    tape: Part | None = None  # its cues, which pages show and nothing plays

    def __repr__(self) -> str:
        return f"<Score '{self.title}': {len(self.parts)} parts, {len(self.bars)} bars>"

    @cached_property
    def _tempo_starts(self) -> tuple[list[float], list[float]]:
        spans_s = (60 * float(end - start) / tempo for (start, tempo), (end, _) in pairwise(self.tempi))
        return [float(start) for start, _ in self.tempi], list(accumulate(spans_s, initial=self.start_s))

    def seconds(self, quarters: Fraction) -> float:
        """Return the seconds on the target's timeline for a position in quarters from the first bar's start."""
        starts, starts_s = self._tempo_starts
        index = max(bisect_right(starts, float(quarters)) - 1, 0)
        return starts_s[index] + 60 * (float(quarters) - starts[index]) / self.tempi[index][1]

    @property
    def clock_s(self) -> list[float]:
        """The time in the performance at which each bar begins; none for a piece that has no recording."""
        return [max(self.seconds(bar.start), 0.0) for bar in self.bars] if self.recording_s else []

    @property
    def sections(self) -> list[range]:
        """The parts under each bracket. A grand staff has its brace instead."""
        groups = groupby(
            range(len(self.parts)),
            key=lambda n: (
                self.parts[n].player.section if self.parts[n].staves == 1 and not self.parts[n].is_tape else str(n)
            ),
        )
        runs = [list(run) for _, run in groups]
        winds = {part.player.section for part in self.parts} == {"woodwind", "brass"} and len(self.parts) <= 6
        return [range(len(self.parts))] if winds else [range(run[0], run[-1] + 1) for run in runs]

    def only(self, part: Part) -> Self:
        """Return one player's part."""
        parts = tuple(other for other in self.parts if part.player.chair and other.player.chair == part.player.chair)
        parts = tuple(part if other.number == part.number else other for other in parts) or (part,)
        heard = self.as_heard and self.as_heard.only(
            next(other for other in self.as_heard.parts if other.number == part.number)
        )
        return replace(self, parts=parts, subtitle=part.player.chair or part.player.name, is_part=True, as_heard=heard)

    @property
    def transposes(self) -> bool:
        """Whether some part is written in another key than it sounds in."""
        return not self.concert_pitch and any(
            technique.transposition % 12 for part in self.parts for technique in part.techniques
        )

    def without_tacets(self) -> Self:
        """Return the score as it is printed. A player who never plays is named, and has no staff."""
        playing = tuple(part for part in self.parts if part.techniques)
        silent = tuple(part.player.name for part in self.parts if not part.techniques)
        heard = self.as_heard and self.as_heard.without_tacets()
        return replace(self, parts=playing, tacet=silent, as_heard=heard) if playing and silent else self

    @property
    def names_staves(self) -> bool:
        return len(self.parts) + len(self.tacet) > 1

    def shows_meter(self, bar: int) -> bool:
        """Return whether this bar, counted from 0, prints a time signature."""
        return bar == 0 or self.bars[bar].meter != self.bars[bar - 1].meter

    def changes_key(self, bar: int) -> bool:
        """Return whether this bar, counted from 0, prints a new key signature."""
        return bar > 0 and self.bars[bar].key != self.bars[bar - 1].key

    def written_key(self, part: Part, bar: int) -> Key | None:
        """Return the part's key signature as this bar, counted from 0, begins."""
        key = self.bars[bar].key
        return key.transposed(-part.transposition_in(bar)) if key and part.player.pitched else None

    @cached_property
    def long_rests(self) -> dict[int, int]:
        """In a lone part: by first bar, the number of bars of each multi-bar rest."""
        rests: dict[int, int] = {}
        first = None
        for index, bar in enumerate(self.bars if len(self.parts) == 1 else ()):
            if not self.parts[0].rests_in(index) or bar.pickup:
                first = None
                continue
            if (
                first is None
                or bar.tempo
                or bar.tempo_words
                or bar.letter
                or self.bars[index - 1].ends_section
                or self.shows_meter(index)
                or self.changes_key(index)
                or any(v.clefs[index : index + 1] != v.clefs[index - 1 : index] for v in self.parts[0].voices)
            ):
                first = index
            rests[first] = index - first + 1
        return {index: count for index, count in rests.items() if count > 1}
