"""An SFZ instrument. Each sample is taken once, at the pitch that it was recorded at."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath

from technocat.corpus.names import read_names
from technocat.corpus.readers.files import locate
from technocat.corpus.readers.sfz_syntax import Region, read_regions
from technocat.corpus.sound import Entry, Label, SkipKind, Skipped, Source
from technocat.corpus.vocabulary import Vocabulary
from technocat.model.dynamics import level_of_layer
from technocat.model.pitches import parse_pitch

_LABELS = ("region_label", "group_label", "master_label", "global_label", "sw_label")
_MOST_SEMITONES = 48
_LEAST_GAIN_DB, _MOST_GAIN_DB = -80, 24
_USUAL_KEY_CENTRE = 60  # the format's default


def read(path: Path, vocabulary: Vocabulary) -> Iterator[Entry | Skipped]:
    entries: dict[str, Entry] = {}
    skipped: dict[str, Skipped] = {}
    library = read_names([path.stem], path.stem, vocabulary)
    for region in read_regions(path):
        if isinstance(region, Skipped):
            yield region
            continue
        sample = region.opcodes.get("sample", "").strip('"')
        name = PurePosixPath((region.opcodes["default_path"] + sample).replace("\\", "/"))
        start, end = (int(_number(region, opcode, 0)) for opcode in ("offset", "end"))
        identifier = f"{name}@{start}" if start else str(name)
        if not sample or identifier in entries:
            continue
        if unplayed := _not_a_note(region, sample, str(path.parent / name), vocabulary):
            skipped.setdefault(identifier, unplayed)
        elif file := locate(path.parent, str(name)):
            semitones = _number(region, "tune", _number(region, "pitch", 0)) / 100
            semitones = min(max(semitones, -_MOST_SEMITONES), _MOST_SEMITONES)
            source = Source(file, None, max(start, 0), end + 1 if end > 0 else None, semitones)
            label = _label(region, name, path.stem, library, vocabulary)
            gain_db = min(max(_number(region, "volume", 0), _LEAST_GAIN_DB), _MOST_GAIN_DB)
            entries[identifier] = Entry(identifier, source, label, gain_db=gain_db)
        else:
            skipped[identifier] = Skipped(str(path.parent / name), f"named in {path.name}, but missing")
    yield from entries.values()
    yield from (item for identifier, item in skipped.items() if identifier not in entries)


def _not_a_note(region: Region, sample: str, where: str, vocabulary: Vocabulary) -> Skipped | None:
    opcodes = region.opcodes
    if sample.startswith("*"):
        return Skipped(where, "a generated waveform")
    trigger = opcodes.get("trigger", "attack").lower()
    if trigger not in ("attack", "first"):
        kind = SkipKind.NO_SOUND if trigger in ("release", "legato") else SkipKind.FAULT
        return Skipped(where, f"a {trigger} region", kind)
    if any(name.startswith("on_") for name in opcodes) or opcodes.get("end") == "-1":
        return Skipped(where, "not played by a key")
    names = [opcodes.get(name, "") for name in _LABELS] + list(PurePosixPath(sample.replace("\\", "/")).parent.parts)
    words = [word for name in names for word in vocabulary.words(name)]
    if vocabulary.noises.intersection(words) or {"noise", "release"}.intersection(vocabulary.words(sample)):
        return Skipped(where, "a noise region", SkipKind.NO_SOUND)
    return None


def _label(region: Region, sample: PurePosixPath, library_name: str, library: Label, vocabulary: Vocabulary) -> Label:
    labels = [region.opcodes[name] for name in _LABELS if name in region.opcodes]
    names = [*labels, sample.stem, *reversed(sample.parent.parts)]
    label = read_names(names, library_name, vocabulary)
    if label.instrument not in vocabulary.catalogue:  # a header's label ("attack") is no name for an instrument
        label = replace(label, instrument=read_names(names[len(labels) :], library_name, vocabulary).instrument)
    commented = read_names([*region.comments, *names], library_name, vocabulary)
    known = vocabulary.catalogue
    # A comment may refine a name or supply one, but it may also be about something else.
    if commented.instrument in known and (
        label.instrument not in known
        or known[label.instrument].techniques[0].musicxml_sound
        == known[commented.instrument].techniques[0].musicxml_sound
    ):
        label = commented
    low, high, centre = (_key(region, name) for name in ("lokey", "hikey", "pitch_keycenter"))
    if label.instrument not in known and (library.instrument in known or low != high):
        label = read_names([*names, library_name], library_name, vocabulary)
        label = replace(label, instrument=library.instrument, guessed=library.guessed)
    if vocabulary.is_pitched(label.instrument) or (label.instrument not in known and low != high):
        label = replace(
            label,
            kind="stroke",
            pitch=(_USUAL_KEY_CENTRE if centre is None else centre) - _number(region, "transpose", 0),
        )
    softest, loudest = _number(region, "lovel", 1), _number(region, "hivel", 127)
    if label.level is None and (softest > 1 or loudest < 127):
        label = replace(label, level=level_of_layer(softest / 127, loudest / 127))
    return label


def _number(region: Region, opcode: str, default: float) -> float:
    try:
        value = float(region.opcodes[opcode].split()[0])
    except (KeyError, IndexError, ValueError):
        return default
    return value if math.isfinite(value) else default


def _key(region: Region, opcode: str) -> float | None:
    named = parse_pitch(region.opcodes.get(opcode, ""))
    number = _number(region, opcode, -1) if named is None else named
    return number if 0 <= number <= 127 else None
