"""The script that fits the beat weights keeps in step with the package."""

import numpy as np

from tests.sounds import ROCK, groove, save
from training.beat_weights import choice_for, fit, shipped_weights


def test_weights_fitted_to_two_tempi_find_the_beat_at_a_third(tmp_path):
    choices = []
    for tempo in (88, 124, 104):
        track = save(tmp_path / f"{tempo}.wav", groove(ROCK, tempo=tempo)[0])
        np.savetxt(track.with_suffix(".beats"), np.arange(16) * 60 / tempo)
        choices.append(choice_for(track, 1))
    *seen, unseen = choices
    assert np.allclose(unseen.values @ shipped_weights(choices), unseen.shipped_evidence, atol=1e-5)
    assert unseen.beat_f.mean() < 0.5
    assert unseen.f_by(unseen.values @ fit(seen)) > 0.9
