"""The composer's own casting: `--cast A=oboe`, `B=cello:pizzicato`, `C=flute+harp` or `D=none`."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from technocat.corpus.palette import Palette
from technocat.errors import SettingsError, suggest
from technocat.model.ensemble import Technique
from technocat.model.scene import SceneSource, letter_of
from technocat.selection.narrowing import instrument_names, way_names

NOBODY = "none"


def read_wishes(
    cast: Mapping[str, str] | None, sources: Collection[SceneSource], palette: Palette
) -> dict[str, set[Technique]]:
    """By letter, the techniques that each source of the `cast` may be played with; none for one that is left out."""
    wishes = {}
    for given, text in (cast or {}).items():
        words = [] if _plain(text) == NOBODY else text.split("+")
        wishes[letter_of(given, sources, "cast")] = {technique for word in words for technique in _named(word, palette)}
    return wishes


def _plain(word: str) -> str:
    return word.strip().lower().replace(" ", "-")


def _named(word: str, palette: Palette) -> list[Technique]:
    """Return the techniques of an instrument, a player or a section, or those of them after the colon."""
    who, _, way = map(_plain, word.partition(":"))
    by_name: dict[str, list[Technique]] = {}
    for player in palette.ensemble.players:
        for technique in (technique for technique in player.techniques if technique.key in palette.sounds):
            for name in {*instrument_names(technique), _plain(player.name)}:
                by_name.setdefault(name, []).append(technique)
    if who not in by_name:
        instruments = ", ".join(dict.fromkeys(technique.instrument for technique in palette.techniques))
        raise SettingsError(f"cast: nobody here plays '{who}'; choose from {instruments}, or {NOBODY}")
    techniques = [technique for technique in by_name[who] if technique.instrument == who] or by_name[who]
    ways = {name for technique in techniques for name in way_names(technique)}
    if way and way not in ways:
        raise SettingsError(f"cast: '{who}' has no technique '{way}'; {suggest(way, ways)}")
    return [technique for technique in techniques if not way or way in way_names(technique)]
