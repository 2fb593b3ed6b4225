"""Fit the weights of a note's confidence on validation clips, and give note F there for each least confidence.

    python -m training.notes.calibrate CLIPS.pickle...

The printed weights and the best thresholds go into technocat/hearing/pitched/decoding.py.
"""

from __future__ import annotations

import sys

import numpy as np
from sklearn.linear_model import LogisticRegression

from technocat.hearing.pitched.activity import Activity, answers, key_levels_db
from technocat.hearing.pitched.decoding import evidence
from technocat.hearing.pitched.onsets import Onset, find_onsets
from technocat.hearing.pitched.spectra import LOWEST_KEY, NOTE_FRAME_S
from technocat.model.arrays import Floats
from training.notes.stored import load_clips

_WINDOW_S = 0.1
_SLUR_THRESHOLDS = (0.2, 0.3, 0.4, 0.5)
_THRESHOLDS = (0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6)


def rightness(onsets: list[Onset], notes: Floats) -> Floats:
    """Each played note makes the strongest onset near it right."""
    right = np.zeros(len(onsets), bool)
    starts_s = np.array([onset.exact_frame * NOTE_FRAME_S for onset in onsets])
    pitches = np.array([onset.pitch for onset in onsets])
    chances = np.array([onset.chance for onset in onsets])
    for start_s, _, pitch, _ in notes:
        near = (np.abs(starts_s - start_s) <= _WINDOW_S) & (np.abs(pitches - pitch) <= 0.5) & ~right
        if near.any():
            right[np.argmax(chances * near)] = True
    return right


def slur_chance(activity: Activity, start_s: float, pitch: float) -> float:
    return float(activity.slurred[round(start_s / NOTE_FRAME_S), round(pitch) - LOWEST_KEY])


def print_slur_scores(chances: Floats, slurred: Floats) -> None:
    for threshold in _SLUR_THRESHOLDS:
        heard = chances > threshold
        print(f"slurs above {threshold}: F {2 * slurred[heard].sum() / (heard.sum() + slurred.sum()):.3f}")


def main(paths: list[str]) -> None:
    terms, right, kinds, slurs, played = [], [], [], [], {}
    for clip in load_clips(paths):
        activity = Activity(*answers(clip.levels_db()), key_levels_db(clip.levels_db()))
        onsets = find_onsets(activity)
        terms += [evidence(activity, onset) for onset in onsets]
        right += list(rightness(onsets, clip.notes))
        slurs += [(slur_chance(activity, start_s, pitch), slurred) for start_s, _, pitch, slurred in clip.notes]
        kinds += [clip.kind] * len(onsets)
        played[clip.kind] = played.get(clip.kind, 0) + len(clip.notes)
    right, kinds = np.array(right), np.array(kinds)
    # Every kind of music counts the same, however many notes it has.
    shares = np.array([1000 / max(played[kind], 1000) for kind in kinds])
    model = LogisticRegression(C=3, fit_intercept=False, max_iter=1000).fit(terms, right, sample_weight=shares)
    print("weights", tuple(model.coef_[0].round(2).tolist()))
    confidences = model.predict_proba(terms)[:, 1]
    for threshold in _THRESHOLDS:
        kept = {kind: right[(kinds == kind) & (confidences >= threshold)] for kind in sorted(played)}
        scores = {kind: 2 * hits.sum() / (len(hits) + played[kind]) for kind, hits in kept.items() if played[kind]}
        by_kind = ", ".join(f"{kind} {score:.3f}" for kind, score in scores.items())
        print(f"{threshold}: mean {np.mean(list(scores.values())):.3f}, {by_kind}, false {len(kept.get('none', ()))}")
    print_slur_scores(*np.array(slurs).T)


if __name__ == "__main__":
    main(sys.argv[1:])
