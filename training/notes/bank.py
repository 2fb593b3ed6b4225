"""Render the single notes that the training music is played on. Needs the `fluidsynth` program.

    python -m training.notes.bank BANK.pickle

The fonts are Debian's fluid-soundfont-gm, musescore-general-soundfont and csound-soundfont, and TimGM6mb. A note that
does not sound at its written pitch is dropped, and the others keep their measured pitch. FluidR3's pianos are left out,
because the benchmark is played on them.
"""

from __future__ import annotations

import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import mido
import numpy as np
import soundfile
import soxr

from technocat.corpus.synthesizer import default_soundfont
from technocat.hearing.pitched.spectra import NOTE_RATE_HZ, STANDARD_TUNING_HZ, hertz_of
from technocat.model.arrays import Floats
from training.notes.instruments import Instrument, Sample

_FONTS = {
    "musescore": Path("/usr/share/sounds/sf3/MuseScore_General_Full.sf3"),
    "fluid": Path("/usr/share/sounds/sf2/FluidR3_GM.sf2"),
    "csound": Path("/usr/share/sounds/sf2/sf_GMbank.sf2"),
    "tim": default_soundfont(),
}
# General MIDI program: lowest and highest key.
_FAMILIES = {
    "piano": {0: (21, 108), 1: (21, 108)},
    "struck": {
        **{4: (33, 96), 5: (33, 96), 6: (29, 89), 8: (60, 105), 11: (53, 89), 12: (40, 96), 13: (65, 103)},
        **{24: (40, 84), 25: (40, 84), 26: (40, 84), 27: (40, 86), 29: (40, 84), 45: (33, 88), 46: (28, 100)},
        **{32: (28, 60), 33: (28, 60), 34: (28, 60), 105: (48, 84)},
    },
    "bowed": {40: (55, 100), 41: (48, 86), 42: (36, 79), 43: (28, 62), 48: (31, 93), 110: (55, 93)},
    "blown": {
        **{56: (54, 86), 57: (36, 74), 58: (26, 60), 59: (55, 82), 60: (38, 77), 64: (56, 88), 65: (49, 82)},
        **{66: (44, 76), 67: (36, 69), 68: (58, 91), 69: (52, 81), 70: (34, 73), 71: (50, 91), 72: (74, 106)},
        **{73: (60, 96), 74: (60, 96), 19: (33, 91), 20: (36, 88), 21: (48, 88), 22: (55, 91), 75: (60, 90)},
    },
    "sung": {52: (40, 82), 53: (43, 82)},
}
_LEFT_OUT = {("fluid", 0), ("fluid", 1)}
# MuseScore General takes most of its instruments from FluidR3; its piano is its own.
_FROM_MUSESCORE = {0, 1, 4, 5, 12, 45, 48}
_HELD_OUT = {("csound", 0), ("tim", 41), ("tim", 65), ("csound", 40), ("csound", 70), ("csound", 71), ("tim", 24)}
_HELD_OUT |= {("csound", 53), ("tim", 57), ("csound", 42), ("csound", 73), ("csound", 46)}
_RENDER_RATE_HZ = 32000
_NOTE_S, _PIANO_NOTE_S, _PAUSE_S = 2.0, 4.0, 0.1
_FFT_SAMPLES = 32768
_DETUNINGS = np.arange(-0.5, 0.51, 0.02)


def font_instruments(font: str) -> Iterator[Instrument]:
    for family, programs in _FAMILIES.items():
        chosen = [p for p in programs if (font, p) not in _LEFT_OUT and (font != "musescore" or p in _FROM_MUSESCORE)]
        velocities, step, note_s = ((35, 70, 110), 2, _PIANO_NOTE_S) if family == "piano" else ((90,), 3, _NOTE_S)
        keys = {program: range(programs[program][0], programs[program][1] + 1, step) for program in chosen}
        notes = [(program, key, velocity) for program in chosen for key in keys[program] for velocity in velocities]
        samples: dict[int, list[Sample]] = {program: [] for program in chosen}
        for (program, key, velocity), sound in zip(notes, _rendered(_FONTS[font], notes, note_s), strict=True):
            if (pitch := _sounding_pitch(sound, key, family)) is not None:
                samples[program].append(Sample(_from_its_attack(sound), pitch, velocity / 127))
        for program, kept in samples.items():
            print(font, program, f"{len(kept)} of {len(keys[program]) * len(velocities)} notes")
            if len(kept) > len(keys[program]) * len(velocities) / 2:
                yield Instrument(family, kept, held_out=(font, program) in _HELD_OUT)


def _rendered(font: Path, notes: list[tuple[int, int, int]], note_s: float) -> list[Floats]:
    if not notes:
        return []
    track = mido.MidiTrack()
    for program, key, velocity in notes:
        track.append(mido.Message("program_change", program=program))
        track.append(mido.Message("note_on", note=key, velocity=velocity))
        track.append(mido.Message("control_change", control=120, time=round(1000 * note_s)))  # all sound off
        track.append(mido.Message("note_off", note=key, time=round(1000 * _PAUSE_S)))
    with tempfile.TemporaryDirectory() as folder:
        mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(f"{folder}/notes.mid")  # a tick a millisecond
        options = f"-niq -R0 -C0 -O float -r {_RENDER_RATE_HZ} -F {folder}/notes.wav -o synth.default-soundfont="
        subprocess.run(["fluidsynth", *options.split(), font, f"{folder}/notes.mid"], check=True)
        channels, _ = soundfile.read(f"{folder}/notes.wav", dtype="float32")
    sound = soxr.resample(channels[:, 0] + channels[:, 1], _RENDER_RATE_HZ, NOTE_RATE_HZ)
    starts = np.round(np.arange(len(notes)) * (note_s + _PAUSE_S) * NOTE_RATE_HZ).astype(int)
    return [sound[start : start + round(note_s * NOTE_RATE_HZ)] for start in starts]


def _sounding_pitch(sound: Floats, key: int, family: str) -> float | None:
    """None where the note is silent, or sounds an octave or more from its key."""
    power = np.abs(np.fft.rfft(sound[:NOTE_RATE_HZ] * np.hanning(2 * NOTE_RATE_HZ)[NOTE_RATE_HZ:], _FFT_SAMPLES)) ** 2
    below = np.cumsum(power, dtype=float)

    def power_at(multiples: list[float], pitch: float, width: float) -> float:
        centres = hertz_of(pitch, STANDARD_TUNING_HZ) * np.array(multiples) * _FFT_SAMPLES / NOTE_RATE_HZ
        centres = centres[centres * (1 + width) < len(power) - 2]
        return float(
            (below[(centres * (1 + width)).astype(int) + 1] - below[(centres * (1 - width)).astype(int)]).sum()
        )

    odd, even, between = (power_at(row, key, 0.025) for row in ([1, 3, 5, 7], [2, 4, 6, 8], [0.5, 1.5, 2.5]))
    if odd <= 0.02 * even or (family != "piano" and between > 0.1 * (odd + even)):
        return None
    fits = np.array([power_at([1, 2, 3, 4], key + detuning, 0.004) for detuning in _DETUNINGS])
    return key + float(np.average(_DETUNINGS, weights=fits**2))


def _from_its_attack(sound: Floats) -> Floats:
    """Cut to where the note is first heard, and brought to one loudness."""
    envelope = np.maximum.accumulate(np.abs(sound[: NOTE_RATE_HZ // 2]))
    start = max(int(np.argmax(envelope > 0.1 * envelope[-1])) - NOTE_RATE_HZ // 200, 0)
    kept = sound[start:]
    return (kept / np.sqrt(np.mean(kept[: NOTE_RATE_HZ // 3] ** 2))).astype(np.float32)


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(pickle.dumps([one for font in _FONTS for one in font_instruments(font)]))
