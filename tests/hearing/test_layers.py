import gc
import weakref
from dataclasses import replace

import numpy as np

from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ
from technocat.hearing.separation.grouping import find_voiceprints
from technocat.hearing.separation.layers import foreground, source_shares
from technocat.hearing.separation.patches import patches_of
from technocat.hearing.separation.separating import separate
from technocat.hearing.separation.turns import turns_of
from tests.sounds import audio, mix, ping


def test_the_layer_of_a_repeated_sound_does_not_keep_its_separation_alive():
    pings = audio(mix([(0.3 + 0.6 * n, ping(700)) for n in range(6)], 4))
    separation = separate(pings.resampled(ANALYSIS_RATE_HZ).samples)
    wash, source, *_ = find_voiceprints(patches_of(separation))
    turns = turns_of(separation, np.add(*foreground(separation, [wash, source], [1])))
    repeated = replace(source, unfolding=tuple(turns.unfoldings[0].tolist()))
    assert source_shares(separation, [wash, repeated], [1]).max() > 0.9
    alive = weakref.ref(separation)
    del separation
    gc.collect()
    assert alive() is None
