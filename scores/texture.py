"""Drizzle that thickens and turns into a rumble, as sound and as a percussion trio."""

from pathlib import Path

import numpy as np
import soundfile
from demo import RATE_HZ, hiss, random

import technocat

folder = Path("scores/texture")
folder.mkdir(parents=True, exist_ok=True)
for name, band_hz, decay_s in (("drizzle", (2500, 9000), 0.01), ("rumble", (40, 300), 0.1)):
    samples = np.zeros(9 * RATE_HZ)
    for start in random.integers(8 * RATE_HZ, size=400):
        drop = hiss(*np.multiply(band_hz, random.uniform(0.5, 1.5)), decay_s)
        samples[start : start + len(drop)] += 0.1 * random.random() * drop
    soundfile.write(folder / f"{name}.wav", samples[: 8 * RATE_HZ], RATE_HZ)

references = (folder / "drizzle.wav", folder / "rumble.wav")
piece = technocat.texture(*references, duration=20, morph=[(5, 0), (15, 1)], layers=[1, 5], ensemble="percussion")
piece.write(folder, formats="mosaic,musicxml,preview,json")
