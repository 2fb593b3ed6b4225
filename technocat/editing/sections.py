"""The sections of a joined piece, each with the settings and the players that it was made with."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from technocat.editing.freezing import SAME_S, frozen
from technocat.model.ensemble import Ensemble
from technocat.model.fields import to_table
from technocat.model.laid_bars import LaidBar
from technocat.model.piece import AnyPiece, PieceData
from technocat.model.settings import REMAKING_OPTIONS, Settings
from technocat.model.takes import Take

# A take has its shape already, and the cast goes by the letters of the whole piece.
SECTION_OPTIONS = tuple(name for name in REMAKING_OPTIONS if name not in ("transpose", "band", "cast"))


@dataclass(frozen=True)
class Section:
    span_s: tuple[float, float]
    settings: Settings
    ensemble: Ensemble


def with_settings_in_takes(piece: AnyPiece) -> AnyPiece:
    """Return a derived piece whose takes remember how it was made, so that it can be joined to another."""
    own = {
        "options": _unusual_options(piece.settings),
        "instruments": tuple(dict.fromkeys(instrument for instrument, _ in piece.ensemble.techniques)),
        "match": piece.ensemble.match,
    }
    takes = (replace(take, **own) if take.options is None else take for take in piece.takes)  # type: ignore[arg-type]
    return replace(piece, takes=tuple(takes))


def with_options_changed(piece: AnyPiece, options: Mapping[str, Any], added: Collection[str] = ()) -> AnyPiece:
    """Return the piece with these options changed in every section, and if any are `added`, for those instruments."""
    named = {name: value for name, value in options.items() if name in SECTION_OPTIONS}

    def changed(take: Take) -> Take:
        if take.options is None:
            return take
        take = replace(take, options=_unusual_options(Settings().changed(**take.options).changed(**named)))
        return replace(take, instruments=tuple(added)) if added else take

    return replace(piece, takes=tuple(map(changed, piece.takes)))


def sections_in(piece: PieceData, span_s: tuple[float, float]) -> list[Section]:
    """Return the span in parts that were made alike. Each bar belongs to the recording that fills the most of it."""
    if all(take.options is None for take in piece.takes):
        return [Section(span_s, piece.settings, piece.ensemble)]
    from_s, to_s = span_s
    laid = frozen(piece).pulse.bars
    bars = [bar for bar in laid if bar.end_s > from_s + SAME_S and bar.start_s < to_s - SAME_S] or laid[-1:]
    sections = []
    for made_with, run in groupby(bars, key=lambda bar: _made_with(piece, bar)):
        own = list(run)
        sections.append(Section((max(own[0].start_s, from_s), min(own[-1].end_s, to_s)), *made_with))
    return sections


def section_at(piece: PieceData, time_s: float) -> Section:
    return sections_in(piece, (time_s, time_s + 4 * SAME_S))[0]


def _made_with(piece: PieceData, bar: LaidBar) -> tuple[Settings, Ensemble]:
    """Return the settings and the ensemble that a bar was made with.

    Of pieces that lie over each other, the lower has the say, and the players of both take part.
    """

    def overlap_s(take: Take) -> float:
        return round(min(take.to_s, bar.end_s) - max(take.from_s, bar.start_s), 3)

    main = max(piece.takes, key=overlap_s)
    if main.options is None:
        return piece.settings, piece.ensemble
    usual = {name: getattr(Settings(), name) for name in SECTION_OPTIONS}
    layers = [main, *(take for take in piece.takes if overlap_s(take) > (bar.end_s - bar.start_s) / 2)]
    instruments = {instrument for take in layers for instrument in take.instruments or ()}
    players = tuple(player for player in piece.ensemble.players if player.instruments[0].id in instruments)
    ensemble = replace(piece.ensemble, players=players or piece.ensemble.players)
    return piece.settings.changed(**usual | main.options), replace(ensemble, match=main.match or ensemble.match)


def _unusual_options(settings: Settings) -> dict[str, Any]:
    usual = Settings()
    names = (name for name in SECTION_OPTIONS if getattr(settings, name) != getattr(usual, name))
    return {name: to_table(getattr(settings, name)) for name in names}
