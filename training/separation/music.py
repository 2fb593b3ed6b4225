"""Fit the judgement of whether a source is music, and write it to hearing/musicality.json.

python -m training.separation.music MATERIAL WORK DATA

It learns from made-up takes, and from the real music and field recordings in DATA. Each fifth of those recordings is
held out in turn, to say how often it is right and to set the threshold. piano/ and the one real crowd are only ever
held out. Crowds are a class of their own. They weigh much, as only a few of them could be taken for music.
"""

from __future__ import annotations

import json
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr
from numpy.random import Generator
from sklearn.linear_model import LogisticRegression

from technocat import read_audio
from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ
from technocat.hearing import musicality
from technocat.hearing.musicality import CROWD_WEIGHT, log_odds_of
from technocat.hearing.separation.patches import patches_of
from technocat.hearing.separation.separating import separate
from technocat.model.arrays import Floats
from technocat.model.audio import Audio
from training.drums import effects
from training.separation.crowds import Crowds
from training.separation.layers import TAKE_S, Stage

_MUSIC = ("chorales", "piano", "disklavier", "guitar", "melodies", "songs", "drums", "grooves")
_OTHER = ("repeats", "glides", "rings", "noises", "speech", "textures", "scenes", "spectra", "environment", "layered")
_UNCLEAR = "guit_em9"  # a guitar's chord
_ONLY_HELD_OUT = ("piano/", "textures/coffee-shop")
_MADE_UP_MUSIC = {"music": 0.3, "singer": 0.07, "song": 0.03, "electronic": 0.05}
_MADE_UP = _MADE_UP_MUSIC | {"resonances": 0.21, "calls": 0.17, "strokes": 0.12, "speech": 0.03, "wash": 0.02}
_TAKES, _CROWDS, _SIRENS, _FOLDS = 1100, 320, 50, 5
_REAL_WEIGHT = _SIREN_WEIGHT = 3.0


class Example(NamedTuple):
    """`name` is empty for a made-up take."""

    features: Floats
    is_music: bool
    name: str
    weight: float
    is_crowd: bool = False


def _features(samples: Floats) -> Floats:
    samples = (samples / np.abs(samples).max()).astype(np.float32)
    opinion = musicality.opinion_of(patches_of(separate(samples)))
    return np.append(musicality.evidence_of_music(Audio(samples, ANALYSIS_RATE_HZ)), opinion)


def _recorded(data: Path, random: Generator) -> Iterator[Example]:
    """The opening of each recording, and its end at another speed."""
    length = round(musicality.WINDOW_S * ANALYSIS_RATE_HZ)
    for path in (path for folder in (*_MUSIC, *_OTHER) for path in sorted((data / folder).iterdir())):
        if path.suffix in (".flac", ".mp3") and "." not in path.stem and path.stem != _UNCLEAR:
            samples = read_audio(path, rate_hz=ANALYSIS_RATE_HZ, end_s=30).samples
            other = soxr.resample(samples, ANALYSIS_RATE_HZ * 2 ** random.uniform(-0.25, 0.25), ANALYSIS_RATE_HZ)
            for window in (samples[:length], other[len(other) // 6 :][-length:]):
                name = f"{path.parent.name}/{path.stem}"
                yield Example(_features(window), path.parent.name in _MUSIC, name, _REAL_WEIGHT)


def _made_up(stage: Stage, random: Generator) -> Iterator[Example]:
    crowds = Crowds(stage)
    yield from (Example(_features(crowds.crowd()), False, "", CROWD_WEIGHT, is_crowd=True) for _ in range(_CROWDS))
    kinds = random.choice(list(_MADE_UP), _TAKES, p=list(_MADE_UP.values())).tolist()
    for kind in kinds + ["sirens"] * _SIRENS:
        play = crowds.sirens if kind == "sirens" else getattr(stage, kind)
        samples = np.asarray(play(), np.float32)[: round(TAKE_S * ANALYSIS_RATE_HZ)]
        if len(samples) < 2 * ANALYSIS_RATE_HZ or not samples.any():
            continue
        if random.random() < 0.6:
            samples = samples + effects.gain(random.uniform(-18, 4)) * effects.reverberation(random, samples, 0.4)
        if random.random() < 0.4:
            wash = np.resize(crowds.babble() if random.random() < 0.25 else stage.wash(), len(samples))
            samples = samples + wash * samples.std() / (wash.std() + 1e-9) * effects.gain(-random.uniform(12, 40))
        yield Example(_features(samples), kind in _MADE_UP_MUSIC, "", _SIREN_WEIGHT if kind == "sirens" else 1)


def _fitted(examples: list[Example]) -> Floats:
    """Rows for music and for a crowd, against all else: the weights of the features as they are, and the intercept."""
    features, are_music, _, importances, are_crowds = map(np.array, zip(*examples, strict=True))
    mean, spread = features.mean(axis=0), features.std(axis=0)
    model = LogisticRegression(C=0.3, max_iter=1000)
    classes = are_music + 2 * are_crowds
    model.fit((features - mean) / spread, classes, importances)
    rows = np.column_stack([model.coef_ / spread, model.intercept_ - model.coef_ @ (mean / spread)])
    return rows[1:] - rows[0]


def fit(examples: list[Example]) -> None:
    names = sorted({one.name for one in examples} - {""})
    usable, scored = [one for one in examples if not one.name.startswith(_ONLY_HELD_OUT)], []
    for fold in range(_FOLDS):
        held_out = set(names[fold::_FOLDS])
        weights = _fitted([one for one in usable if one.name not in held_out])
        scored += [(one, log_odds_of(one.features, weights)[0]) for one in examples if one.name in held_out]
    # A smooth count of the mistakes, so that the threshold lies clear of both sides. Lost notes count double.
    threshold = min(
        np.arange(-1, 2, 0.1),
        key=lambda at: sum(
            np.tanh((at - score) * (3 if one.is_music else -3)) * (1 + one.is_music) for one, score in scored
        ),
    )
    wrong = [one.name for one, score in scored if (score > threshold) != one.is_music]
    print(f"held out, {len(wrong)} of {len(scored)} windows are wrong at {threshold:.1f}: {wrong}")
    weights = _fitted(usable)
    weights[0, -1] -= threshold
    text = json.dumps(weights.round(4).tolist())
    Path(musicality.__file__).with_suffix(".json").write_text(text + "\n")


def main(material: str, work: str, data: str) -> None:
    random = np.random.default_rng(0)
    with warnings.catch_warnings(action="ignore"):
        stage = Stage(random, Path(material), Path(work), held_out=False)
        fit([*_recorded(Path(data), random), *_made_up(stage, random)])


if __name__ == "__main__":
    main(*sys.argv[1:])
