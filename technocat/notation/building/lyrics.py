"""The words under a part's notes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from technocat.files.text import printable
from technocat.notation.building.placing import Placed
from technocat.notation.building.sounding import chord_of
from technocat.notation.score import Chord, Group, Lyric, Part


def with_lyrics(part: Part, placed: Sequence[Placed], quarters: Sequence[Fraction]) -> Part:
    """Return the part with one line of lyrics. Those of notes that begin together are joined."""
    worded = sorted((item for item in placed if item.event.lyric), key=lambda item: (item.first, item.start_s))
    if not worded:
        return part
    voices = [list(voice.chords()) for voice in part.voices]
    texts: dict[Fraction, list[str]] = {}
    carriers: dict[Fraction, Chord] = {}
    for item in worded:
        text = " ".join(printable(item.event.lyric or "").split())
        if text and (found := chord_of(voices, item, quarters)):
            chord = voices[found[0]][found[1]]
            carriers.setdefault(chord.start, chord)
            texts.setdefault(chord.start, []).append(text)
    starts = sorted(texts)
    line = _syllables([_joined(texts[start]) for start in starts])
    lyrics = {id(carriers[start]): lyric for start, lyric in zip(starts, line, strict=True)}

    def sung(chord: Chord) -> Chord:
        return replace(chord, lyric=lyrics[id(chord)]) if id(chord) in lyrics else chord

    def in_bar(groups: Sequence[Group]) -> tuple[Group, ...]:
        return tuple(replace(group, chords=tuple(map(sung, group.chords))) for group in groups)

    return replace(part, voices=tuple(replace(voice, bars=tuple(map(in_bar, voice.bars))) for voice in part.voices))


def _goes_on(text: str) -> bool:
    """A dash that stands alone is punctuation."""
    return text.endswith("-") and bool(text.split()[-1].strip("-"))


def _joined(texts: list[str]) -> str:
    *earlier, last = dict.fromkeys(texts)  # each note of a chord may have the same
    return "".join(text[:-1] if _goes_on(text) else f"{text} " for text in earlier) + last


def _syllables(texts: list[str]) -> list[Lyric]:
    """The last lyric has nothing to lead to, so a hyphen stays in its text."""
    lyrics: list[Lyric] = []
    for number, text in enumerate(texts, 1):
        goes_on = _goes_on(text) and number < len(texts)
        lyrics.append(Lyric(text[:-1] if goes_on else text, bool(lyrics) and lyrics[-1].goes_on, goes_on))
    return lyrics
