"""Three versions of one target, with attacks compared by brightness and decays by a descriptor of our own."""

import numpy as np
from demo import RATE_HZ, sound

import technocat


def crest(audio: technocat.Audio) -> np.ndarray:
    """The peak over the RMS, in frames of 10 ms."""
    size = audio.rate_hz // 100
    frames = np.pad(audio.samples, (0, -len(audio.samples) % size)).reshape(-1, size)
    return np.abs(frames).max(axis=1) / (frames.std(axis=1) + 1e-6)


versions = technocat.alternatives(
    technocat.Audio(sound(), RATE_HZ, "Steering"),
    3,
    match="nearest",
    descriptors=["mfcc", crest],
    attack={"prefer": ["centroid:zcr=3", "centroid:loudness=5"]},
    decay={"taboo": 2},
)
for number, piece in enumerate(versions, 1):
    print(number, "mean distance", round(np.mean([match.distance for match in piece.matches]), 3))
    piece.write(f"scores/steering/{number}", formats="musicxml,preview,csv")
