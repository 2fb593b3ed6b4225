"""Whether a source is music. This is the one place that decides it.

The separating network has an opinion, but it may take a siren for a violin, a slow piano for bells, and a crowd for a
band. So the seconds in which a source is heard most are also played to the networks that hear notes and drums. Music
has many pitches that keep to a scale, or several drums that keep a pattern. A logistic regression weighs all that, and
says music, a crowd (which is a wash) or neither. `training/separation/music.py` fits it.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from technocat.analysis.loudness import as_loudness
from technocat.hearing.drums.finder import frame_chances, frame_states
from technocat.hearing.drums.levels import DRUM_FRAME_S, drum_levels
from technocat.hearing.pitched import hear_notes
from technocat.hearing.separation.cells import CELL_HOP, cell_power
from technocat.hearing.separation.patches import MUSIC, PATCH_S, WASH, PatchTable, Voiceprint, likeliest_kind
from technocat.model.arrays import Booleans, Floats
from technocat.model.audio import Audio
from technocat.model.cores import side_by_side
from technocat.model.scene import HEARD_KINDS, HeardKind

WINDOW_S = 10.0
Evidence = Callable[[float], Floats]  # `evidence_of_music` for the window that begins at a time
# The network's opinion is checked if music has between these shares. A piano is easily taken for resonances.
_LEAST_SHARES = np.array([0.04 if kind == "resonances" else 0.2 for kind in HEARD_KINDS])
_SURE_SHARE = 0.97
CROWD_WEIGHT = 10  # how many times a made-up crowd counts in the fit
_SURE_LOG_ODDS, _MOST_WINDOWS = 1.0, 3
_SCALES = np.array([np.roll([1, 0, 1, 0, 1, 1, 0, 1, 0, 1, 0, 1], tonic) for tonic in range(12)])
_PATTERN_S = (0.4, 3.0)  # after which drums may repeat themselves
_FITTED_WEIGHTS = np.array(json.loads(Path(__file__).with_suffix(".json").read_text()))


def with_music_judged(voiceprints: Sequence[Voiceprint], patches: PatchTable, evidence: Evidence) -> list[Voiceprint]:
    """Those that may be music are judged together where they sound together, as a piano's ring goes with its notes."""
    doubtful = [n for n, one in enumerate(voiceprints) if one.weights[MUSIC] > _LEAST_SHARES @ one.weights]
    if any(one.kind == "music" for one in voiceprints):  # then a call or a stroke is something else, such as a dog
        doubtful = [n for n in doubtful if voiceprints[n].kind in ("music", "speech")]
        doubtful += [n for n, one in enumerate(voiceprints) if one.kind == "resonances"]
    nearest, times_s = patches.nearest(voiceprints), patches.steps * PATCH_S

    @cache
    def log_odds_from(start_s: float) -> Floats:
        opinion = opinion_of(patches[_is_inside(times_s, start_s)])
        return log_odds_of(np.append(evidence(start_s), opinion), _FITTED_WEIGHTS)

    def kind(number: int) -> HeardKind:
        if number in doubtful:
            # Windows begin at few places, so that sources can share one.
            starts_s = np.arange(0, max(times_s.max() - 0.8 * WINDOW_S, 1), WINDOW_S / 2).tolist()
            prominences = patches.prominences * (nearest == number)
            starts_s.sort(key=lambda start_s: -prominences @ _is_inside(times_s, start_s))
            windows = 1 if log_odds_from(starts_s[0])[0] > _SURE_LOG_ODDS else _MOST_WINDOWS
            music, crowd = np.sum([log_odds_from(start_s) for start_s in starts_s[:windows]], axis=0)
            if music > 0 or (crowd > 0 and voiceprints[number].kind == "music"):
                return "music" if music > 0 else "wash"
        return likeliest_kind(np.array(voiceprints[number].weights), may_be_music=False)

    return [replace(one, kind=kind(number)) if number else one for number, one in enumerate(voiceprints)]


def log_odds_of(features: Floats, weights: Floats) -> Floats:
    """Of music, and of a crowd if it is no music. Where the network is sure of music, it is one of those two."""
    music, crowd = weights @ np.append(features, 1)
    music, crowd = music - np.logaddexp(crowd, 0), crowd - np.log(CROWD_WEIGHT)
    is_sure = features[-1 - len(HEARD_KINDS) + MUSIC] ** 2 > _SURE_SHARE
    return np.array([max(music, -crowd) if is_sure else music, crowd])


def _is_inside(times_s: Floats, start_s: float) -> Booleans:
    return (start_s <= times_s) & (times_s < start_s + WINDOW_S)


def opinion_of(patches: PatchTable) -> Floats:
    """The root of each kind's share, and the log odds of music among all but the wash."""
    shares = np.bincount(patches.kinds, patches.weights, len(HEARD_KINDS)) / (patches.weights.sum() + 1e-30)
    music = shares[MUSIC] / (1 - shares[WASH] + 1e-9)
    return np.append(np.sqrt(shares), np.log((music + 0.01) / (1.01 - music)))


def evidence_of_music(audio: Audio) -> Floats:
    cells = cell_power(audio.samples, range(len(audio.samples) // CELL_HOP + 1))[:, :, 0]
    lull, height = np.percentile(as_loudness(cells).sum(axis=1), (15, 95))  # a crowd never pauses
    return np.hstack([*side_by_side(lambda: _of_notes(audio), lambda: _of_drums(audio)), lull / (height + 1e-9)])


def _of_notes(audio: Audio) -> Floats:
    notes = hear_notes(audio).notes
    rows = np.array([(one.pitch, one.end_s - one.start_s, one.confidence, one.level_db, one.start_s) for one in notes])
    pitches, lengths_s, confidences, levels_db, starts_s = rows.reshape(-1, 5).T
    keys, weights = np.rint(pitches).astype(int), confidences * 10 ** (levels_db / 60)
    weights /= weights.sum() + 1
    by_key, by_class = np.bincount(keys, weights, 1), np.bincount(keys % 12, weights, 12)
    counts = len(notes), np.sum(confidences > 0.9), np.sum(np.diff(starts_s) > 0.08)  # all, sure ones, and chords
    variety = np.log1p(np.count_nonzero(by_key)), np.count_nonzero(by_class) / 12
    in_tune = np.cos(2 * np.pi * pitches)
    means = np.array([confidences**4, in_tune, np.log(lengths_s + 0.05), pitches > 84, pitches < 55]) @ weights
    rates, fullness = np.log1p(np.divide(counts, audio.duration_s)), np.log1p(lengths_s.sum() / audio.duration_s)
    beyond_the_commonest = np.sort(by_key)[:-3].sum(), np.sort(by_key)[:-7].sum()
    return np.array([*rates, *variety, fullness, *means, (_SCALES @ by_class).max(), *beyond_the_commonest])


def _of_drums(audio: Audio) -> Floats:
    """How well the strokes, the kick, the snare and the side-stick repeat, and how many there are of each."""
    chances = frame_chances(frame_states(drum_levels(audio)))[:, :4].astype(np.float32)
    spectra = np.fft.rfft(chances - chances.mean(axis=0), 2 * len(chances), axis=0)
    blur = np.exp(-0.5 * (np.arange(len(spectra)) / (0.15 * len(spectra))) ** 2)[:, None]
    echoes = np.fft.irfft(np.abs(spectra * blur) ** 2, axis=0)
    first, last = (round(lag_s / DRUM_FRAME_S) for lag_s in _PATTERN_S)
    repeating = (echoes[first : min(last, len(chances))] / (echoes[0] + 1)).max(axis=0, initial=0)
    rates = np.log1p((chances**2).sum(axis=0) / audio.duration_s)
    sure = np.log1p((chances > 0.85).sum(axis=0) / audio.duration_s)
    return np.concatenate([repeating, rates, sure, np.sort(sure[1:])[:2], np.sort(repeating[1:])[:2]])
