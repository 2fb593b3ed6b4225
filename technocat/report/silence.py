"""The players who end up with nothing to play."""

from __future__ import annotations

from collections import defaultdict

from technocat.model.ensemble import Player, Technique
from technocat.model.piece import PieceData
from technocat.selection.narrowing import instrument_names, way_names


def silence_in_words(piece: PieceData) -> str | None:
    """Name the silent players, but for those whom the composer has left out or muted."""
    used = {event.instrument for event in piece.events}
    allowed = set(allowed_techniques(piece))
    musicians: dict[str, list[Player]] = defaultdict(list)  # one with a keyboard and drums has two staves
    for player in piece.ensemble.players:
        musicians[player.chair or player.name].append(player)
    names = []
    for name, staves in musicians.items():
        techniques = {technique for staff in staves for technique in staff.techniques}
        if techniques & allowed and not any(technique.instrument in used for technique in techniques):
            names.append(name if len(staves) > 1 else staves[0].name)
    if not names or not piece.events:
        return None
    listed = f"{', '.join(names[:-1])} and {names[-1]} are" if len(names) > 1 else f"{names[0]} is"
    may_be_used = piece.kind == "score" and not piece.settings.tutti
    return f"{listed} silent" + "; --tutti uses every player" * may_be_used


def allowed_techniques(piece: PieceData) -> list[Technique]:
    """Return those that `without` and `only` leave."""
    every = list(piece.ensemble.techniques.values())
    without, only = (
        {word.strip().lower().replace(" ", "-") for word in words or ()}
        for words in (piece.settings.without, piece.settings.only)
    )
    kept = [technique for technique in every if not without & (instrument_names(technique) | way_names(technique))]
    for names_of in (instrument_names, way_names):
        wanted = only & {name for technique in every for name in names_of(technique)}
        kept = [technique for technique in kept if not wanted or wanted & names_of(technique)]
    return kept
