import base64
import io

import numpy as np
import pytest
import soundfile

import technocat
from technocat.report.media import mp3_url
from tests.sounds import RATE, mix, ping


@pytest.mark.parametrize("gain", [1, 0.01])
def test_a_pages_mp3_keeps_the_timeline_and_has_one_loudness(gain):
    samples = mix([(0.5 * n, ping(300 + 50 * n)) for n in range(14)], 8)
    url = mp3_url(technocat.Audio(samples * gain, RATE))
    heard = soundfile.read(io.BytesIO(base64.b64decode(url.partition(",")[2])))[0]
    assert np.corrcoef(heard, samples)[0, 1] > 0.99
    assert heard.std() == pytest.approx(0.1, rel=0.1)
