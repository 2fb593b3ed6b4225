"""The sources of a scene as a piece stores them. Its objects are the piece's segments, which name their source."""

from __future__ import annotations

from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Literal, get_args

from technocat.errors import SettingsError, suggest
from technocat.model.segment import SOURCE_NAMES, Segment, Shape

HeardKind = Literal["strokes", "calls", "resonances", "wash", "speech", "music"]
HEARD_KINDS: tuple[HeardKind, ...] = get_args(HeardKind)
_LONGEST_LABEL = 40
_SAME_S = 0.05
_KINDS_BY_SHAPE: dict[Shape, HeardKind] = {
    "stroke": "strokes",
    "call": "calls",
    "resonance": "resonances",
    "wash": "wash",
    "note": "music",
}


@dataclass(frozen=True)
class SceneSource:
    """One thing that sounds. Its `letter` is its lasting id, and its `label` the composer's name for it.

    One that is `inferred` was not heard, but made up from segments that came with its letter, as an older piece's do.
    """

    letter: str
    kind: HeardKind
    label: str | None = None
    inferred: bool = False

    def __post_init__(self) -> None:
        if self.letter not in SOURCE_NAMES:
            raise ValueError(f"a source's letter is a capital, not '{self.letter}'")


def check_label(label: str) -> None:
    if not label.strip() or len(label) > _LONGEST_LABEL or not label.isprintable():
        raise SettingsError(f"a source's name is one line of 1 to {_LONGEST_LABEL} characters, not {label!r:.60}")
    if label.strip().upper() in SOURCE_NAMES:
        raise SettingsError(f"a source cannot be called '{label}', as that could be another's letter")


def letter_of(word: str, sources: Iterable[SceneSource], option: str = "") -> str:
    """Find a source by its letter or its label, in capitals or not."""
    sources = list(sources)
    letters = {name.casefold(): source.letter for source in sources for name in (source.letter, source.label) if name}
    if (letter := letters.get(word.strip().casefold())) is not None:
        return letter
    known = ", ".join(source.letter + f" ({source.label})" * bool(source.label) for source in sources)
    labels = [source.label for source in sources if source.label]
    hint = f"; {suggest(word, labels)}" if labels and len(word) > 2 else ""
    raise SettingsError(
        f"{option}{': ' * bool(option)}there is no source '{word}'; the recording has {known or 'none'}{hint}"
    )


def sources_for(segments: Sequence[Segment], known: Iterable[SceneSource] = ()) -> tuple[SceneSource, ...]:
    """Return the `known` sources, and for each other letter that the segments have, one of their usual shape."""
    by_letter, shapes = {source.letter: source for source in known}, defaultdict[str, Counter[Shape]](Counter)
    for segment in segments:
        if segment.source:
            shapes[segment.source][segment.shape or "stroke"] += bool(segment.shape) * round(100 * segment.salience + 1)
    for letter, counts in shapes.items():
        by_letter.setdefault(letter, SceneSource(letter, _KINDS_BY_SHAPE[counts.most_common(1)[0][0]], inferred=True))
    return tuple(by_letter[letter] for letter in sorted(by_letter, key=SOURCE_NAMES.index))


def with_ids_of(segments: Sequence[Segment], earlier: Sequence[Segment]) -> tuple[Segment, ...]:
    """Give each segment the id that it had when it was heard `earlier`, and any other one that none of those had."""
    onsets_s, known = [one.onset_s for one in earlier], []
    for segment in segments:
        near = earlier[slice(*(bisect(onsets_s, segment.onset_s + by_s) for by_s in (-_SAME_S, _SAME_S)))]
        same = (
            one for one in near if one.source == segment.source and abs((one.pitch or 0) - (segment.pitch or 0)) < 1
        )
        known.append(replace(segment, id=next((one.id for one in same), None)))
    return with_ids(known, max((one.id or 0 for one in earlier), default=0))


def with_ids(segments: Sequence[Segment], highest: int = 0) -> tuple[Segment, ...]:
    """Give a new id, over the `highest`, to each segment that has none, or that of one before it."""
    used, fresh = set[int](), count(max([highest, *(segment.id or 0 for segment in segments)]) + 1)
    numbered = []
    for segment in segments:
        number = next(fresh) if segment.id is None or segment.id in used else segment.id
        used.add(number)
        numbered.append(segment if number == segment.id else replace(segment, id=number))
    return tuple(numbered)
