"""One ensemble for the players of two pieces."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import count

from technocat.errors import SettingsError, suggest
from technocat.files.ensembles import another
from technocat.files.text import slug
from technocat.model.ensemble import SECTIONS, Ensemble, Instrument, Player
from technocat.model.piece import AnyPiece, PieceData


def with_players_of(piece: AnyPiece, other: PieceData, busy: Collection[str] = ()) -> tuple[AnyPiece, PieceData]:
    """Return the piece with the players and the libraries that `other` needs too, and `other` for those players.

    A player serves both if they have the same instruments, and none of those is `busy`.
    """
    players, renamed = list(piece.ensemble.players), dict[str, str]()
    played = {event.instrument for event in other.events}
    free = [
        n for n, player in enumerate(players) if not any(instrument.id in busy for instrument in player.instruments)
    ]
    # Those who have their very instruments here choose first, so that a second violin stays the second.
    for player in sorted(other.ensemble.players, key=lambda candidate: candidate not in piece.ensemble.players):
        if not any(instrument.id in played for instrument in player.instruments):
            continue
        fitting = [n for n in free if _can_be(players[n], player)]
        if fitting:
            number = min(fitting, key=lambda n: players[n].instruments[0].id != player.instruments[0].id)
            free.remove(number)
            pairs = zip(players[number].instruments, player.instruments, strict=True)
            players[number] = replace(players[number], instruments=tuple(_with_techniques(*pair) for pair in pairs))
        else:
            number = len(players)
            players.append(_newcomer(player, players))
        renamed |= {old.id: new.id for old, new in zip(player.instruments, players[number].instruments, strict=True)}
    ensemble = replace(piece.ensemble, players=tuple(players))
    if len(players) > len(piece.ensemble.players):
        players.sort(key=lambda player: SECTIONS.index(player.section))
        name = " and ".join(dict.fromkeys((piece.ensemble.name, other.ensemble.name)))
        ensemble = replace(ensemble, name=name, players=tuple(players), description="")
    is_one_corpus = (piece.corpus_paths, piece.corpus_sounds) == (other.corpus_paths, other.corpus_sounds)
    joined = replace(
        piece,
        ensemble=ensemble,
        corpus_paths=tuple(dict.fromkeys(piece.corpus_paths + other.corpus_paths)),
        corpus_sounds=piece.corpus_sounds if is_one_corpus else None,
        ensemble_from_corpus=piece.ensemble_from_corpus and ensemble == piece.ensemble,
    )
    events = tuple(replace(event, instrument=renamed[event.instrument]) for event in other.events)
    resting = {name: name for name, _ in ensemble.techniques if name not in (*renamed.values(), *busy)}
    takes = tuple(
        replace(take, instruments=tuple(filter(None, map((resting | renamed).get, take.instruments))))
        if take.instruments
        else take
        for take in other.takes
    )
    return joined, replace(other, ensemble=ensemble, events=events, takes=takes)


def instruments_of(ensemble: Ensemble, players: str | Sequence[str]) -> frozenset[str]:
    """Return the instruments of these players, each given by their name or by an instrument of theirs."""
    known: dict[str, set[str]] = defaultdict(set)
    for player in ensemble.players:
        own = {instrument.id for instrument in player.instruments}
        for name in filter(None, (player.name, player.chair, *own)):
            known[slug(name)] |= own
    words = [slug(word) for word in (players.split(",") if isinstance(players, str) else players)]
    for word in (word for word in words if word not in known):
        raise SettingsError(f"players: nobody is called '{word}'; {suggest(word, known)}")
    return frozenset(instrument for word in words for instrument in known[word])


def _can_be(ours: Player, theirs: Player) -> bool:
    def kinds(player: Player) -> list[object]:
        mains = [
            (instrument.techniques[0].samples or instrument.id, [t.name for t in instrument.techniques])
            for instrument in player.instruments
        ]
        return [name if player.pitched else (name, ways) for name, ways in mains]

    return kinds(ours) == kinds(theirs)


def _with_techniques(ours: Instrument, theirs: Instrument) -> Instrument:
    names, samples = {technique.name for technique in ours.techniques}, ours.techniques[0].samples
    more = (
        replace(technique, instrument=ours.id, samples=samples)
        for technique in theirs.techniques
        if technique.name not in names
    )
    return replace(ours, techniques=(*ours.techniques, *more))


def _newcomer(player: Player, players: list[Player]) -> Player:
    taken = {instrument.id for other in players for instrument in other.instruments}
    ours = taken | {instrument.id for instrument in player.instruments}
    instruments = tuple(
        another(instrument, ours) if instrument.id in taken else instrument for instrument in player.instruments
    )
    names, endings = {other.name for other in players}, ("" if n == 1 else f" ({n})" for n in count(1))
    ending = next(suffix for suffix in endings if player.name + suffix not in names)
    return Player(
        player.name + ending,
        player.short_name + ending,
        instruments,
        player.limits,
        player.chair and player.chair + ending,
    )
