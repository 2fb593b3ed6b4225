"""Drum samples from Debian's packages, sorted by what they are. The benchmarks' own kit is left out."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path

from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ
from technocat.corpus.analyse import analyse
from technocat.corpus.library import gather_sounds
from technocat.corpus.loading import load_sounds
from technocat.corpus.scan import scan_corpus
from technocat.corpus.sound import Entry, FontNote, Label, Sound, Source
from technocat.corpus.synthesizer import DRUM_BANK, default_soundfont
from technocat.files.ensembles import shipped_instruments
from technocat.model.arrays import Floats

_SHARE = Path("/usr/share")
_BENCHMARK_KIT = "Black Pearl"
_ELECTRONIC = ("Electr", "808", "sonic-pi", "lmms")
_FONT_KEYS = {35: "kick", 36: "kick", 37: "side-stick", 38: "snare", 40: "snare", 42: "closed", 44: "pedal", 46: "open"}
_FONT_KEYS |= {41: "tom", 45: "tom", 48: "tom", 49: "crash", 57: "crash", 51: "ride", 53: "ride", 54: "other"}
Drum = list[Floats]  # one drum's samples, softest first


def _kind(sound: Sound) -> str | None:
    instrument = shipped_instruments().get(sound.label.instrument)
    if instrument is None or sound.label.kind != "stroke":
        return None
    technique = next((one for one in instrument.techniques if one.name == sound.label.technique), None)
    if technique and technique.role == "hi-hat":
        return technique.name.replace("ordinary", "closed")
    if instrument.id in ("tambourine", "cowbell"):
        return "other"
    return technique.role if technique else None


def load_drums() -> dict[str, list[tuple[Drum, float]]]:
    """For each kind, its drums, each with the odds of being drawn."""
    groups: dict[tuple[str, str], list[Sound]] = defaultdict(list)
    kits = [kit for kit in sorted((_SHARE / "hydrogen/data/drumkits").iterdir()) if _BENCHMARK_KIT not in kit.name]
    for library in (*kits, _SHARE / "sonic-pi/samples", _SHARE / "lmms/samples/drums"):
        for sound in scan_corpus([library]):
            if kind := _kind(sound):
                layered = "dynamic" not in sound.label.guessed
                name = f"{sound.label.instrument} {sound.label.technique} {sound.name[:4]}" if layered else sound.id
                groups[kind, f"{library} {name}"].append(sound)
    fonts = (
        _SHARE / "sounds/sf2/FluidR3_GM.sf2",
        _SHARE / "sounds/sf2/MuseScore_General_Full.sf2",
        default_soundfont(),
    )
    for font in fonts:
        entries = [
            Entry(f"{program} {key} {velocity}", Source(font, FontNote(DRUM_BANK, program, key, velocity)), Label(kind))
            for program in (0, 1, 3, 5, 8, 10, 16, 32, 34)
            for key, kind in _FONT_KEYS.items()
            for velocity in (70, 127)
            if program == 0 or kind in ("kick", "snare") or (kind == "tom" and program % 8 == 0)
        ]
        for sound in gather_sounds(analyse(entries))[0]:
            groups[sound.label.instrument, f"{font} {sound.id.rsplit(' ', 1)[0]}"].append(sound)
    drums: dict[str, list[tuple[Drum, float]]] = defaultdict(list)
    for (kind, name), sounds in groups.items():
        loaded = load_sounds(sounds, ANALYSIS_RATE_HZ)
        samples = [
            loaded[sound.id][: 3 * ANALYSIS_RATE_HZ] for sound in sorted(sounds, key=lambda one: one.loudness_db)
        ]
        odds = 0.3 if any(word in name for word in _ELECTRONIC) else 0.5 if ".sf2" in name else len(samples) ** 0.5
        drums[kind].append((samples, odds))
    return drums
