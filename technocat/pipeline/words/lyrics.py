"""Putting the words of speech under the notes that speak them, and keeping them there when the notes change.

The words are aligned with the syllables that were heard, and not with the notes, so they do not depend on the players.
A source is spoken by the player who has most of its syllables as pitched notes. Each lyric goes on the first note of
its syllable, or if that has none, joins the nearest syllable that has.
"""

from __future__ import annotations

import math
from bisect import bisect
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from technocat.errors import warn
from technocat.model.piece import AnyPiece, Event, PieceData
from technocat.model.segment import Segment
from technocat.pipeline.words.alignment import aligned
from technocat.pipeline.words.syllables import Break, Syllable, as_lyric, syllables_in, syllables_in_lyrics

_DOUBTFUL_RATIO = 1.7  # between the counts of written and of heard syllables
_CROWDED_SYLLABLES = 4  # more on one note are waiting for notes of their own


def with_words(piece: AnyPiece) -> AnyPiece:
    """Return the piece with the words of its settings as lyrics. A warning says if they cannot be printed, and why."""
    if not piece.settings.words:
        return piece
    written, heard = syllables_in(piece.settings.words), _heard_syllables(piece)
    notes = _spoken_notes(piece, heard)
    if piece.settings.reverse:
        warn("the words are not printed, as the recording is played backwards")
    elif not heard:
        letter = next((segment.source for segment in piece.segments if segment.source), "A")
        warn(f"the words are not printed, as no source is heard as speech; if {letter} is, add --shape {letter}=speech")
    elif not notes:
        letter = piece.segments[heard[0]].source or "A"
        remedy = f"choose one with --cast {letter}=PLAYER" if piece.ensemble.pitched else "try --ensemble cello"
        warn(f"the words are not printed, as no pitched instrument plays the speech; {remedy}")
    else:
        if not 1 / _DOUBTFUL_RATIO < len(written) / len(heard) < _DOUBTFUL_RATIO:
            is_excerpt = piece.settings.start or piece.settings.end
            warn(
                f"the words have about {len(written)} syllables, and {len(heard)} were heard, so they may be misplaced;"
                f" give just what is said {'between --start and --end' if is_excerpt else 'in the recording'}"
            )
        return _with_lyrics(piece, _laid(written, piece, heard, notes))
    return piece


def with_words_kept(piece: AnyPiece, before: PieceData) -> AnyPiece:
    """Return a changed piece with all the lyrics that it had `before`.

    A lyric whose note is still there stays on it. The others are aligned again, between those that stay.
    """
    old, new = ([version.events[number] for number in _sung(version)] for version in (before, piece))
    if piece.settings.reverse or (new and not old):
        return piece
    if not old:  # nobody may have spoken so far; but a piece that was cut or joined has only some of the words
        is_spoken = piece.settings.words and not piece.takes and _spoken_notes(piece, _heard_syllables(piece))
        return with_words(piece) if is_spoken else piece
    if _letters(old) == _letters(new) and list(map(_identity, old)) != list(map(_identity, new)):
        return piece  # all of it was made again, with its words
    sources = {segment.source for event in old if (segment := _segment_of(event, before))}
    heard = _heard_syllables(piece, sources) or _heard_syllables(piece)
    still_sung = {_identity(piece.events[number]): number for number in _sung(piece)}
    placed: dict[int, list[Syllable]] = {}
    lost: list[Syllable] = []
    for event, syllables in zip(old, syllables_in_lyrics([event.lyric or "" for event in old]), strict=True):
        number = still_sung.pop(_identity(event), None)
        if number is None or len(syllables) > _CROWDED_SYLLABLES:
            lost += syllables
            continue
        placed[number] = syllables
        _place_between(lost, piece, heard, placed, number)
        lost = []
    _place_between(lost, piece, heard, placed, None)
    if not placed:
        warn("the words are no longer printed, as no pitched instrument plays speech")
    return _with_lyrics(piece, placed)


def with_words_arranged(piece: AnyPiece, before: PieceData) -> AnyPiece:
    """Return an arrangement with the lyrics of the piece `before`, on the player whose notes lie nearest to theirs.

    An arrangement is made from notes, and so knows no syllables.
    """
    old = [before.events[number] for number in _sung(before)]
    lines: dict[str, dict[float, int]] = defaultdict(dict)  # by instrument and onset
    for number, event in enumerate(piece.events):
        if event.pitch is not None and not event.tied:
            lines[event.instrument].setdefault(event.onset_s, number)
    if not old or not lines:
        return with_words_kept(piece, before)

    def nearest_notes(line: dict[float, int]) -> tuple[float, list[int]]:
        onsets_s = np.array(sorted(line))
        places = np.searchsorted((onsets_s[:-1] + onsets_s[1:]) / 2, [event.onset_s for event in old])
        apart_s = np.abs(onsets_s[places] - [event.onset_s for event in old]).sum()
        return float(apart_s), [line[onset_s] for onset_s in onsets_s[places]]

    _, notes = min(map(nearest_notes, lines.values()))
    placed: dict[int, list[Syllable]] = defaultdict(list)
    for number, syllables in zip(notes, syllables_in_lyrics([event.lyric or "" for event in old]), strict=True):
        placed[number] += syllables
    return _with_lyrics(piece, placed)


def _place_between(
    lost: list[Syllable], piece: PieceData, heard: Sequence[int], placed: dict[int, list[Syllable]], later: int | None
) -> None:
    """Add the `lost` syllables to those that are `placed`, before the note `later`, which was the last to be."""
    if not lost:
        return
    earlier = next((number for number in reversed(placed) if number != later), None)
    from_s = -math.inf if earlier is None else _heard_at_s(piece, earlier)
    to_s = math.inf if later is None else _heard_at_s(piece, later)
    between = [number for number in heard if from_s < piece.segments[number].onset_s < to_s]
    if notes := _spoken_notes(piece, between):
        placed |= _laid(lost, piece, between, notes)
    elif earlier is not None and (later is None or lost[-1].then is not Break.NONE):
        placed[earlier] = placed[earlier] + lost
    elif later is not None:
        placed[later] = lost + placed[later]
    if later is not None:
        placed[later] = placed.pop(later)  # they stay in order of time


def _heard_at_s(piece: PieceData, number: int) -> float:
    event = piece.events[number]
    return (_segment_of(event, piece) or event).onset_s


def _segment_of(event: Event, piece: PieceData) -> Segment | None:
    return piece.segments[event.segment] if event.segment is not None and event.segment < len(piece.segments) else None


def _letters(events: Sequence[Event]) -> str:
    return "".join(letter for event in events for letter in event.lyric or "" if letter.isalnum())


def _identity(event: Event) -> tuple[object, ...]:
    return event.onset_s, event.instrument, event.lyric


def _sung(piece: PieceData) -> list[int]:
    """The numbers of the events whose lyrics are printed, in order of time."""
    numbers = (number for number, event in enumerate(piece.events) if event.lyric and not event.muted)
    return sorted(numbers, key=lambda number: piece.events[number].onset_s)


def _heard_syllables(piece: PieceData, sources: Collection[str | None] | None = None) -> list[int]:
    """The numbers of the segments that are syllables. Those of speech without a pitch are consonants."""
    speech = {one.letter for one in piece.scene if one.kind == "speech" and (sources is None or one.letter in sources)}
    return [n for n, segment in enumerate(piece.segments) if segment.source in speech and segment.pitch is not None]


def _spoken_notes(piece: PieceData, heard: Collection[int]) -> dict[int, int]:
    """For each of these segments that its source's speaker plays, the number of its first event."""
    players = {technique.key: player.name for player in piece.ensemble.players for technique in player.techniques}
    wanted = set(heard)
    firsts: dict[str | None, dict[str, dict[int, int]]] = defaultdict(lambda: defaultdict(dict))  # by source and player
    for number, event in sorted(enumerate(piece.events), key=lambda pair: pair[1].onset_s):
        if event.segment is not None and event.segment in wanted and event.pitch is not None and not event.muted:
            firsts[piece.segments[event.segment].source][players[event.key]].setdefault(event.segment, number)

    def fitness(own: dict[int, int]) -> tuple[int, float]:
        """Of two who play as many, the one nearer to the voice's pitch speaks, and the other colours it."""
        apart = (abs((piece.events[n].pitch or 0) - (piece.segments[at].pitch or 0)) for at, n in own.items())
        return len(own), -sum(apart)

    speakers = (max(by_player.values(), key=fitness) for by_player in firsts.values())
    return {segment: number for own in speakers for segment, number in own.items()}


def _laid(
    written: Sequence[Syllable], piece: PieceData, heard: Sequence[int], notes: Mapping[int, int]
) -> dict[int, list[Syllable]]:
    """Return the syllables of each event that has some, in order."""
    played = sorted(notes)
    places = aligned(written, [piece.segments[number] for number in heard])
    laid: dict[int, list[Syllable]] = {}
    carrier = played[0]
    for place, run in groupby(zip(places, written, strict=True), key=lambda pair: pair[0]):
        nearest = max(_nearest(heard[place], played, piece.segments), carrier)
        for _, syllable in run:
            carrier = nearest if syllable.text else carrier
            laid.setdefault(notes[carrier], []).append(syllable)
    return laid


def _nearest(number: int, among: Sequence[int], segments: Sequence[Segment]) -> int:
    own, after = segments[number], bisect(among, number)

    def gap_s(other: int) -> float:
        return max(segments[other].onset_s - own.end_s, own.onset_s - segments[other].end_s)

    return min(among[max(after - 1, 0) : after + 1], key=gap_s)


def _with_lyrics(piece: AnyPiece, syllables: Mapping[int, Sequence[Syllable]]) -> AnyPiece:
    lyrics = {number: as_lyric(own) for number, own in syllables.items() if own}
    events = tuple(
        event if event.lyric == lyrics.get(number) else replace(event, lyric=lyrics.get(number))
        for number, event in enumerate(piece.events)
    )
    return piece if events == piece.events else replace(piece, events=events)
