"""Keeping a piece's sources, and who plays them, through cuts, joins and remaking."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from technocat.corpus.palette import Palette
from technocat.errors import SettingsError
from technocat.model.ensemble import Ensemble
from technocat.model.piece import AnyPiece, PieceData, takes_of
from technocat.model.scene import HeardKind, letter_of, sources_for
from technocat.model.segment import SOURCE_NAMES, Segment
from technocat.model.settings import Settings
from technocat.model.sources import events_by_source, sources_in

_SAME_S = 0.05


def lettered_on(piece: AnyPiece, before: PieceData) -> AnyPiece:
    """Return the piece with letters that follow those `before` it, unless the two are of one recording."""
    paths, others = ({take.path for take in takes_of(version)} - {None} for version in (piece, before))
    if paths & others:
        return piece
    taken = {source.letter for source in sources_for(before.segments, before.scene)}
    own = sources_for(piece.segments, piece.scene)
    names = dict(
        zip((source.letter for source in own), (name for name in SOURCE_NAMES if name not in taken), strict=False)
    )
    return replace(
        piece,
        segments=tuple(replace(segment, source=names.get(segment.source or "")) for segment in piece.segments),
        scene=tuple(replace(source, letter=names[source.letter]) for source in own if source.letter in names),
    )


def needs_hearing(piece: PieceData, players: Ensemble, others: Ensemble) -> bool:
    """Whether a piece's stored scene will not do for other players.

    A drum kit's is cut at the drums that it names. An older piece's has notes and calls only for pitched players.
    """
    is_older = not piece.scene or any(source.inferred for source in piece.scene)
    names_drums = [ensemble.match == "strokes" and not ensemble.pitched for ensemble in (players, others)]
    return names_drums[0] != names_drums[1] or (is_older and players.pitched != others.pitched)


def sources_of(piece: PieceData) -> list[str | None]:
    """Return the source of each event. One that stands for no segment of its own goes with the note that it follows."""
    latest: dict[str, tuple[str | None, float]] = {}  # by instrument: the source, and when its note ends
    sources = []
    for event in piece.events:
        source, end_s = latest.get(event.instrument, (None, 0.0))
        if event.segment is not None and event.segment < len(piece.segments):
            source = piece.segments[event.segment].source
        elif not event.tied and event.onset_s > end_s + _SAME_S:
            source = None
        latest[event.instrument] = source, event.onset_s + event.duration_s
        sources.append(source)
    return sources


def present_cast(piece: PieceData, palette: Palette) -> dict[str, str]:
    """Return a `cast` that keeps each source to what plays it now. Notes go by their lines, so they are left out."""
    events, cast = events_by_source(piece), {}
    for source in sources_in(piece.segments, piece.scene):
        keys = sorted({event.key for event in events.get(source.name, ())} & palette.sounds.keys())
        if keys and source.shape != "note":
            cast[source.name] = "+".join(f"{key.instrument}:{key.technique.split('+')[-1]}" for key in keys)
    return cast


def with_source_changed(piece: AnyPiece, name: str, *, source: str = "", segment: int | None = None) -> AnyPiece:
    """Return the piece with a whole `source`, or else the sound of one `segment`, moved to the source `name`."""
    segments, sources = list(piece.segments), sources_for(piece.segments, piece.scene)
    name, source = letter_of(name, sources), letter_of(source, sources) if segment is None else ""
    if segment is None:
        moved = [number for number, member in enumerate(segments) if member.source == source]
    elif 0 <= segment < len(segments):
        moved = _one_sound(segments, segment)
    else:
        raise SettingsError("there is no such object")
    for number in moved:
        segments[number] = replace(segments[number], source=name)
    settings = _by_letter(piece)
    if source not in ("", name):
        cast = {letter: text for letter, text in (settings.cast or {}).items() if letter != source}
        merge = {letter: name if into == source else into for letter, into in (settings.merge or {}).items()}
        gone = next(one.label for one in sources if one.letter == source)
        teach = {label: marks for label, marks in (settings.teach or {}).items() if label != gone}
        settings = replace(settings, cast=cast or None, merge=merge | {source: name}, teach=teach or None)
        sources = tuple(one for one in sources if one.letter != source)
    return replace(piece, segments=tuple(segments), settings=settings, scene=sources)


def with_source_named(piece: AnyPiece, word: str, label: str) -> AnyPiece:
    """Return the piece with another name for a source, or with an empty `label`, none. No note changes."""
    sources, label, settings = sources_for(piece.segments, piece.scene), label.strip(), _by_letter(piece)
    (named,) = (source for source in sources if source.letter == letter_of(word, sources))
    if any(source is not named and (source.label or "").casefold() == label.casefold() != "" for source in sources):
        raise SettingsError(f"another source is called '{label}'; to make the two one, merge them")
    if not label and named.label in (settings.teach or {}):
        raise SettingsError(f"'{named.label}' was taught by an example, and so needs a name")
    names = {letter: name for letter, name in ((settings.name or {}) | {named.letter: label}).items() if name}
    teach = {label if name == named.label else name: marks for name, marks in (settings.teach or {}).items()}
    scene = tuple(replace(source, label=label or None) if source is named else source for source in sources)
    return replace(piece, settings=replace(settings, name=names or None, teach=teach or None), scene=scene)


def with_source_heard_as(piece: AnyPiece, word: str, kind: HeardKind) -> AnyPiece:
    """Return the piece with another kind for a source. Its objects are then to be found again."""
    sources, settings = sources_for(piece.segments, piece.scene), _by_letter(piece)
    letter = letter_of(word, sources)
    scene = tuple(replace(source, kind=kind) if source.letter == letter else source for source in sources)
    return replace(piece, settings=replace(settings, shape=(settings.shape or {}) | {letter: kind}), scene=scene)


def _by_letter(piece: PieceData) -> Settings:
    """The piece's settings with letters where they have labels, so that a label can change."""
    letters = {
        word.casefold(): source.letter for source in piece.scene for word in (source.letter, source.label) if word
    }

    def lettered(table: dict[str, Any] | None) -> Any:
        return table and {letters.get(word.strip().casefold(), word): value for word, value in table.items()}

    settings = piece.settings
    merge = settings.merge and {word: letters.get(into.casefold(), into) for word, into in settings.merge.items()}
    return replace(
        settings,
        cast=lettered(settings.cast),
        name=lettered(settings.name),
        shape=lettered(settings.shape),
        merge=lettered(merge),
    )


def _one_sound(segments: Sequence[Segment], number: int) -> list[int]:
    """Return a segment, and the main one of its sound, whose source holds for all of that."""
    mains = [
        index for index, segment in enumerate(segments) if segment.shape and segment.source == segments[number].source
    ]
    earlier = [index for index in mains if segments[index].onset_s <= segments[number].onset_s + 3 * _SAME_S]
    return [number] if number in mains else [number, *earlier[-1:]]
