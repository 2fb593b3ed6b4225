"""The recordings that `material.toml` names. A *family* is the takes of one sound, such as one dog's barks."""

from __future__ import annotations

import re
import tomllib
import zlib
from collections import defaultdict
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

import numpy as np
import soundfile
import soxr
from numpy.random import Generator

from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ
from technocat.model.arrays import Floats

Family = tuple[Path, ...]
_HELD_OUT_EVERY = 7
_NUMBER = re.compile(r"[-_. ]*\d+[a-z]?$")


def families(material: Path, *, held_out: bool) -> dict[str, list[Family]]:
    """Gather each kind's families: those that are kept for validation, or all the others."""
    table = tomllib.loads(Path(__file__).with_name("material.toml").read_text())
    left_out, found = table.pop("left_out").split(), defaultdict(list)
    for kind, folders in table.items():
        for folder, words in folders.items():
            takes = defaultdict(list)
            for path in _sounds_in(material / folder):
                is_named = any(_is_named(path, word) for word in words.split())
                if is_named and not any(fnmatchcase(path.name, word) for word in left_out):
                    takes[_family_name(path, kind)].append(path)
            if not takes:
                raise SystemExit(f"{material / folder} has none of its {kind}")
            for name, paths in takes.items():
                if (zlib.crc32(name.encode()) % _HELD_OUT_EVERY == 0) == held_out or kind == "peals":
                    found[kind].append(tuple(paths))
    return found


def read(path: Path, random: Generator, speed: float, longest_s: float) -> Floats:
    """Read a file, or a random part of a long one, played faster or slower."""
    with soundfile.SoundFile(path) as file:
        frames = round(longest_s * speed * file.samplerate)
        file.seek(int(random.integers(max(file.frames - frames, 0) + 1)))
        samples = file.read(frames, "float32", always_2d=True).mean(axis=1)
        return soxr.resample(samples - samples.mean(), file.samplerate * speed, ANALYSIS_RATE_HZ, "MQ")


@cache
def _sounds_in(folder: Path) -> list[Path]:
    return sorted(
        path for path in folder.rglob("*") if path.suffix in (".ogg", ".wav", ".flac", ".mp3") and _opens(path)
    )


def _opens(path: Path) -> bool:
    try:
        return soundfile.info(path).duration > 0.02
    except (soundfile.LibsndfileError, OSError):
        return False


def _is_named(path: Path, word: str) -> bool:
    folder = str(path.parent) + "/" if "/" in word else ""
    pattern = "*/" + word if "/" in word else word
    return any(fnmatchcase(folder + stem, pattern) for stem in (path.stem, _NUMBER.sub("", path.stem)))


def _family_name(path: Path, kind: str) -> str:
    if kind in ("speech", "syllables"):  # one language is about one speaker
        language = path.stem.partition("_desc")[2] if "_desc" in path.stem else None
        return language if language is not None else str(path.parent.relative_to(path.parents[2]))
    if kind == "peals":
        return path.parent.name
    return path.stem if kind in ("music", "resonances", "held") else _NUMBER.sub("", path.stem)


def trimmed(samples: Floats) -> Floats:
    """Cut off the silence before a sound, and round off its end."""
    first = int(np.argmax(np.abs(samples) > 0.02 * np.abs(samples).max()))
    kept = samples[max(first - 64, 0) :]
    return kept * np.minimum(np.linspace(12, 0, len(kept), dtype=np.float32), 1)
