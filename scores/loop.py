"""The demo's first two bars, rebuilt four ways from slices of its own sound played backwards."""

from pathlib import Path

import soundfile
from demo import RATE_HZ, sound

import technocat

folder, samples = Path("scores/loop"), sound()
folder.mkdir(parents=True, exist_ok=True)
soundfile.write(folder / "palette phrase.wav", samples[::-1], RATE_HZ)

seed = technocat.Audio(samples, RATE_HZ, "Loop")
variations = technocat.loops(
    seed, 4, corpus=folder / "palette phrase.wav", tempo=100, bars=2, variety=0.4, envelope_decay=0.2
)
for number, piece in enumerate(variations, 1):
    piece.write(folder / str(number), formats="mosaic,midi,musicxml")
