"""Second thoughts on the namer's drums, from the recording as a whole.

The namer learnt on mixes in which a drum is often masked, so it guesses at drums that it cannot hear. Two things
speak against a guess. Where most strokes are named with certainty, little is masked. And a hi-hat that is hardly ever
heard without a drum is more likely that drum's own brightness.
"""

from __future__ import annotations

import numpy as np

from technocat.hearing.drums.namer import DRUMS
from technocat.hearing.drums.weights import chance_of
from technocat.model.arrays import Floats, Integers

# In logits. training/drums/validate.py shows their effect on kits that the training never heard.
CLARITY_DOUBT = 0.3  # for each logit by which the usual stroke is clearer than _USUAL_CLARITY
HIDDEN_HAT_DOUBT = 2.0
_USUAL_CLARITY = 2.0
_LEAST_SHARE_ALONE = 0.1
_HAT, _FIRST_WAY = DRUMS.index("hi-hat"), DRUMS.index("open")
_SKINS = [DRUMS.index(drum) for drum in ("kick", "snare", "tom")]
_FLAM_S = 0.06
_TINY = 1e-6


def doubted(
    onsets_s: Floats,
    chances: Floats,
    strokes: Integers,
    clarity_doubt: float = CLARITY_DOUBT,
    hat_doubt: float = HIDDEN_HAT_DOUBT,
) -> Floats:
    """`chances`, of shape (onsets, DRUMS), lowered by the evidence of the rows that are `strokes`."""
    if not len(strokes):
        return chances
    drums = chances[:, :_FIRST_WAY]
    logits = np.log((drums + _TINY) / (1 - drums + _TINY))
    with_hat = logits[strokes][logits[strokes, _HAT] > 0]
    alone = with_hat[:, _SKINS].max(axis=1) < 0
    if alone.sum() < _LEAST_SHARE_ALONE * len(with_hat):
        logits[:, _HAT] -= hat_doubt
    clarity = float(np.median(logits[strokes].max(axis=1)))
    # However clear the recording, the second stroke of a flam is masked by the first.
    unmasked = np.ones((len(onsets_s), 1))
    unmasked[strokes[1:]] = np.diff(onsets_s[strokes])[:, None] > _FLAM_S
    lowered = chance_of(logits - unmasked * clarity_doubt * max(clarity - _USUAL_CLARITY, 0))
    # The ways of playing a hi-hat keep their shares of its chance.
    ways = chances[:, _FIRST_WAY:] * (lowered[:, [_HAT]] / (drums[:, [_HAT]] + _TINY))
    return np.hstack([lowered, ways])
