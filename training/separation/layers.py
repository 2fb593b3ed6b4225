"""Render layers: a few seconds of one source each, from which mixtures are made.

python -m training.separation.layers MATERIAL WORK train|validation COUNT SEED [song|electronic]

With a last word, all the layers are music of that sort.
"""

from __future__ import annotations

import pickle
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soxr
from numpy.random import Generator

from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ
from technocat.hearing.pitched import hear_notes
from technocat.hearing.pitched.spectra import NOTE_RATE_HZ
from technocat.hearing.separation.cells import CELL_BANDS, CELL_HOP, CELL_S, cell_power
from technocat.model.arrays import Floats
from technocat.model.audio import Audio
from technocat.model.scene import HEARD_KINDS
from training.drums import effects
from training.drums.band import play_band
from training.drums.kits import DrumShop, play_kit
from training.drums.patterns import random_pattern, random_time
from training.notes import clips as note_clips
from training.notes.music import log_uniform, pick
from training.separation import invented, material, voices

LAYER_FRAMES = 256
# `roots` is the fourth root of the power, which fits 16 bits. `floor` is the power of the recording's own hiss.
LAYER = np.dtype(
    [("kind", "u1"), ("has_notes", "?"), ("floor", "f4", CELL_BANDS), ("roots", "f2", (LAYER_FRAMES, CELL_BANDS, 2))]
)
_LAYER_S = LAYER_FRAMES * CELL_S
_LEAD_S = 1.5  # rendered before the layer begins, so that it may open amid a sound
TAKE_S = _LEAD_S + _LAYER_S
_ODDS = {"strokes": 0.19, "calls": 0.21, "resonances": 0.13, "wash": 0.11, "speech": 0.12, "music": 0.24}
_HISS_OVER_QUIET = 2.5  # the mean power of noise, over that of its quietest tenth


class Stage:
    """Each method named after a kind plays one source of that kind."""

    def __init__(self, random: Generator, folder: Path, work: Path, *, held_out: bool) -> None:
        self.random, self.families = random, material.families(folder, held_out=held_out)
        self.band = pickle.loads((work / "sources.pickle").read_bytes())
        drums = {kind: [one for one in own if one.held_out == held_out] for kind, own in self.band["drums"].items()}
        self.shop = DrumShop({kind: own for kind, own in drums.items() if own}, 0.15)
        self.band |= self.band["held-out band"] if held_out else {}
        self.instruments = [
            one for one in pickle.loads((work / "bank.pickle").read_bytes()) if one.held_out == held_out
        ]
        self.pieces = pickle.loads((work / "pieces.pickle").read_bytes())
        self.has_notes, self.hiss = False, None

    def strokes(self) -> Floats:
        random = self.random
        takes = [invented.stroke(random)] if random.random() < 0.28 else self._takes("strokes", 0.35)
        if max(map(len, takes)) > 3 * ANALYSIS_RATE_HZ:
            return self._looped(takes)
        energy = np.cumsum(takes[0] ** 2)
        period_s, least_gap_s = (
            log_uniform(random, 0.18, 3.5),
            np.searchsorted(energy, 0.95 * energy[-1]) / ANALYSIS_RATE_HZ,
        )
        figure = pick(random, ((1,), (1,), (1,), (0.9, 1.1), (0.25, 0.25, 0.5), (0.18, 0.2, 0.18, 0.44), (0.3, 0.7)))
        looseness = pick(random, (0, 0.02, 0.08, 0.5, 0.5))
        gaps_s = (
            np.resize(figure, 200)
            * max(period_s, max(least_gap_s, 0.08) / min(figure))
            * random.lognormal(0, looseness, 200)
        )
        return self._scattered(takes, np.cumsum(gaps_s) - random.uniform(0, period_s))

    def calls(self) -> Floats:
        random, choice = self.random, self.random.random()
        if choice < 0.05:
            return invented.siren(random, TAKE_S)
        if choice < 0.12:
            return voices.crying(random, pick(random, self.families["syllables"]))
        takes = [invented.call(random)] if choice < 0.35 else self._takes("calls", 0.3)
        if max(map(len, takes)) > 3 * ANALYSIS_RATE_HZ:
            return self._looped(takes)
        length_s, pause_s = np.mean([len(take) for take in takes]) / ANALYSIS_RATE_HZ, log_uniform(random, 0.05, 3.5)
        gaps_s = length_s + pause_s * random.lognormal(0, pick(random, (0.05, 0.6)), 100)
        samples = self._scattered(takes, np.cumsum(gaps_s) - random.uniform(0, gaps_s[0]))
        if random.random() < 0.12:  # a flock, or a pack
            others = [effects.retuned(take, random.normal(0, 2)) for take in takes]
            samples += self._scattered(others, np.cumsum(random.permutation(gaps_s)) - random.uniform(0, 1))
        return samples

    def resonances(self) -> Floats:
        random, choice = self.random, self.random.random()
        if choice < 0.1:
            return invented.drone(random, TAKE_S)
        if choice < 0.2:
            return self._scattered(self._takes("held", 0.4, from_the_start=True), np.array([random.uniform(0.5, 2.5)]))
        style = pick(random, ("church", "church", "church", "church", "bowl", "gong", "other"))
        count = pick(random, (1, 1, 1, 2, 3, 5, 6, 8)) if style in ("church", "other") else 1
        steps = np.sort(random.choice((0, 2, 4, 5, 7, 9, 11, 12, 14, 16), count, replace=False))[::-1]
        if choice < 0.42:
            ring, speed = pick(random, self.families["peals"]), 2 ** random.normal(-0.1, 0.3)
            count = random.integers(3, 11)
            bells = [
                material.trimmed(material.read(ring[n], random, speed, 9))
                for n in random.permutation(len(ring))[:count]
            ]
        elif choice < 0.58:
            (take, *_) = self._takes("resonances", 0.6, from_the_start=True)
            bells = [effects.retuned(take, step) for step in steps - steps.mean()]
        else:
            hertz, ring_s = log_uniform(random, 60 if style == "gong" else 130, 1100), log_uniform(random, 0.7, 7)
            bells = [invented.bell(random, hertz * 2 ** (step / 12), 9, style, ring_s) for step in steps]
        if count == 1 and random.random() < 0.45:
            return self._scattered(bells, np.array([random.uniform(-2, 3)]))
        samples, period_s = 0, log_uniform(random, 0.7, 3)
        in_rounds = count > 2 and random.random() < 0.6
        step_s = random.uniform(0.17, 0.6)
        for number, one in enumerate(bells):
            if in_rounds:
                times_s = (number + count * np.arange(20) + random.normal(0, 0.1, 20)) * step_s - 3
            else:  # each swings at its own pace
                times_s = np.cumsum(period_s * random.uniform(0.8, 1.2) * random.lognormal(0, 0.08, 20)) - 4
            samples = samples + self._scattered([one], times_s, detuning=0) * effects.gain(random.normal(0, 3))
        return samples

    def wash(self) -> Floats:
        if self.random.random() < 0.35:
            return invented.wash(self.random, TAKE_S)
        take = pick(self.random, self._takes("wash", 0.4))
        self.hiss = None
        if take[-len(take) // 5 :].std() < 0.3 * take.std():  # it dies away, as thunder does
            return self._scattered([take], np.array([self.random.uniform(0.5, 3)]))
        return np.resize(np.r_[take, take[::-1]], round(TAKE_S * ANALYSIS_RATE_HZ))

    def speech(self) -> Floats:
        random, speed, phrases = self.random, self.random.lognormal(0, 0.09), []
        families = self.families["speech"]
        readers = [family for family in families if family[0].parent.name in ("wav", "voice_samples")]
        family = pick(random, readers if readers and random.random() < 0.25 else families)
        while sum(map(len, phrases)) < TAKE_S * ANALYSIS_RATE_HZ:
            phrase = material.read(pick(random, family), random, speed, TAKE_S)
            heard = np.flatnonzero(np.abs(phrase) >= 0.03 * np.abs(phrase).max())
            phrase = phrase[max(heard[0] - 800, 0) : heard[-1] + 1600]
            phrases += [phrase / (phrase.std() + 1e-9), 0 * invented.times_over(random.exponential(0.15))]
        return np.concatenate(phrases)

    def music(self) -> Floats:
        random, choice = self.random, self.random.random()
        self.has_notes = choice > 0.2
        if choice < 0.015:
            return np.resize(self._takes("drumming", 0.15)[0], round(TAKE_S * ANALYSIS_RATE_HZ))
        if choice < 0.32:
            time = random_time(random)
            hits = [
                hit for hit in random_pattern(random, time, effects.TAKE_S) if hit[1].rstrip("123") in self.shop.drums
            ]
            if len({drum for _, drum, _ in hits}) < 2 or len(hits) < 2 * effects.TAKE_S:  # that is only strokes
                return self.music()
            kit = play_kit(random, self.shop, hits)
            tracks = play_band(random, self.band, time) if self.has_notes else []
            band = sum(track * effects.gain(random.normal(0, 4)) for track in tracks if random.random() < 0.7)
            return kit + band * kit.std() / (np.std(band) + 1e-9) * effects.gain(random.normal(2, 4))
        if choice < 0.44:
            return self.singer()
        if choice < 0.68:
            solos = [family for family in self.families["music"] if family[0].parent.name == "noises"]
            family = pick(random, solos if solos and random.random() < 0.2 else self.families["music"])
            samples = material.read(pick(random, family), random, random.lognormal(0, 0.1), TAKE_S)
            notes = hear_notes(Audio(samples[: 5 * ANALYSIS_RATE_HZ], ANALYSIS_RATE_HZ)).notes if samples.any() else ()
            if len({round(note.pitch) for note in notes}) < 3:  # game music has its drones and its silences
                return self.music()
            return np.r_[np.zeros(round(_LEAD_S * ANALYSIS_RATE_HZ), "f"), samples]
        session = note_clips.Session(random, self.instruments, self.pieces)
        while not session.sounds:
            getattr(
                session, pick(random, ("solo", "voice", "plain", "plain", "ensemble", "keyboard", "keyboard", "song"))
            )()
        samples = soxr.resample(sum(session.sounds), NOTE_RATE_HZ, ANALYSIS_RATE_HZ)
        return np.r_[np.zeros(round(_LEAD_S * ANALYSIS_RATE_HZ * random.integers(2)), "f"), samples]

    def singer(self) -> Floats:
        return voices.singing(self.random, pick(self.random, self.families["syllables"]))

    def song(self) -> Floats:
        """A singer with a band, who is a part of the music, and no call over it."""
        band, singer = self.music(), self.singer()
        self.has_notes, length = True, min(len(band), len(singer))
        return band[:length] + singer[:length] * band.std() / singer.std() * effects.gain(self.random.normal(0, 3))

    def electronic(self) -> Floats:
        """A plain synthesizer, a drum machine, or both."""
        random, choice = self.random, self.random.random()
        self.has_notes = choice > 0.3
        tones = invented.synthesizer(random, TAKE_S)
        if choice > 0.55:
            return tones
        step_s, steps, drums = 30 / random.uniform(70, 170), pick(random, (6, 8, 8, 8, 16)), []
        is_kick = (np.arange(steps) % 4 == 0) | (random.random(steps) < 0.15)
        rows = {
            "kick": is_kick,
            "snare": np.arange(steps) % 4 == 2,
            "closed": np.arange(steps) % pick(random, (1, 1, 2)) == 0,
        }
        for name, row in rows.items():
            take, times_s = self.shop.lend(random, name)[-1], np.flatnonzero(np.resize(row, 50)) * step_s
            drums.append(np.zeros_like(tones))
            for time_s in times_s[times_s < TAKE_S].tolist():
                effects.add(drums[-1], take, time_s)
            drums[-1] *= effects.gain(random.normal(-8 * (name == "closed"), 4)) / effects.peak(take)
        return sum(drums) + self.has_notes * tones * sum(drums).std() / tones.std() * effects.gain(random.normal(0, 5))

    def _takes(self, kind: str, spread_octaves: float, *, from_the_start: bool = False) -> list[Floats]:
        """One or several takes of a recorded sound. The hiss of a long one is measured."""
        random, family = self.random, pick(self.random, self.families[kind])
        speed, longest_s = 2 ** random.normal(0, spread_octaves), 40 if from_the_start else TAKE_S
        paths = [pick(random, family) for _ in range(pick(random, (1, 1, 3)))]
        takes = [material.trimmed(material.read(path, random, speed, longest_s)) for path in dict.fromkeys(paths)]
        return [take[: 10 * ANALYSIS_RATE_HZ] / (np.abs(take).max() + 1e-9) for take in takes]

    def _looped(self, takes: list[Floats]) -> Floats:
        self.hiss = True
        return np.resize(max(takes, key=len), round(TAKE_S * ANALYSIS_RATE_HZ))

    def _scattered(self, takes: list[Floats], times_s: Floats, detuning: float | None = None) -> Floats:
        random, samples = self.random, np.zeros(round(TAKE_S * ANALYSIS_RATE_HZ), np.float32)
        detuning, spread_db = pick(random, (0, 0.3, 0.7)) if detuning is None else detuning, random.uniform(0, 5)
        for time_s in times_s[times_s < TAKE_S].tolist():
            take = pick(random, takes)
            take = effects.retuned(take, random.normal(0, detuning)) if detuning else take
            early = max(round(-time_s * ANALYSIS_RATE_HZ), 0)
            effects.add(samples, take[early:] * effects.gain(random.normal(0, spread_db)), time_s)
        return samples


def _render(stage: Stage, kind: str, play: Callable[[], Floats], layer: np.void) -> bool:
    """Fill in one layer, in a room or not, and return whether anything is heard in it."""
    random, stage.has_notes, stage.hiss = stage.random, False, None
    length, first = round(TAKE_S * ANALYSIS_RATE_HZ), round(_LEAD_S / CELL_S)
    samples = np.asarray(play(), np.float32)[:length]
    samples = np.pad(samples, (0, length - len(samples)))
    if random.random() < {"wash": 0, "resonances": 0.75}.get(kind, 0.45):
        wet_db, longest_s = (random.uniform(-12, 8), 0.5) if kind == "resonances" else (random.uniform(-22, 0), 0.3)
        samples = samples + effects.gain(wet_db) * effects.reverberation(random, samples, longest_s)
    if random.random() < 0.3:  # a recording may begin abruptly
        samples[: first * CELL_HOP] = 0
    power = cell_power(samples, range(first, first + LAYER_FRAMES))
    if not power[:, :, 0].sum(axis=1).max() > 0.01 * samples.var() > 0:
        return False
    power /= power.max()
    averages = power[:, :, 0].reshape(-1, 4, CELL_BANDS).mean(axis=1)
    layer["floor"] = _HISS_OVER_QUIET * np.percentile(averages, 10, axis=0) if stage.hiss else 0
    layer["kind"], layer["has_notes"], layer["roots"] = HEARD_KINDS.index(kind), stage.has_notes, power**0.25
    return True


def main(folder: str, work: str, split: str, count: str, seed: str, sort: str = "") -> None:
    random = np.random.default_rng(int(seed))
    stage = Stage(random, Path(folder), Path(work), held_out=split == "validation")
    layers = np.lib.format.open_memmap(Path(work, f"{split}-{seed}.npy"), "w+", LAYER, (int(count),))
    for layer in layers:
        kind = "music" if sort else str(random.choice(list(_ODDS), p=list(_ODDS.values())))
        while not _render(stage, kind, getattr(stage, sort or kind), layer):
            pass
    layers.flush()


if __name__ == "__main__":
    main(*sys.argv[1:])
