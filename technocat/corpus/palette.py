"""How a written note sounds: the one rule, shared by the search and the preview, from sign to sample and gain."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from itertools import compress

import numpy as np

from technocat.analysis.spectrogram import decibels
from technocat.corpus.library import Corpus
from technocat.corpus.sound import Sound
from technocat.files.ensembles import shipped_instruments
from technocat.model.arrays import Floats
from technocat.model.dynamics import FULL_LEVEL, STEP_DB
from technocat.model.ensemble import ORDINARY, Ensemble, Technique, TechniqueKey
from technocat.model.piece import Gesture

DAMPING_S = 0.04  # how long a hand takes to stop a ring
RELEASE_S = 0.09  # how long a pitched note takes to stop
DETACHING_S = 0.05  # a bowed or blown note is let go so long before its end, unless it is slurred on
STACCATO_SHARE = 0.5  # of its written length
FLAM_LEAD_S = 0.03
SHORT_NOTE_S = 0.35
_LONG_SAMPLE_S = 1.5
_STEP_MISFIT, _LENGTH_MISFIT = 0.3, 0.5  # for a dynamic, and for twice or half the length
_MOST_SEMITONES = 4
_WEAKER_HAND_DB, _UNEVEN_DB = 1.5, 1.2
_SAME_LAYER = 0.4  # in steps of dynamic
_GOLDEN = 0.6180339887


@dataclass(frozen=True)
class Voicing:
    sound: Sound
    gain_db: float
    semitones: float = 0.0

    @property
    def power_scale(self) -> float:
        """What the measured spectrogram is multiplied by."""
        return float(10 ** ((self.gain_db + self.sound.gain_db) / 10))


class Palette:
    """The sounds of a corpus that an ensemble can play. A `select` stage finds one in its `SelectionInput`.

    A `level` counts dynamics from ppp (0) to fff (7), 5 dB apart. At ff a technique is as loud as its loudest sample.

    Attributes
    ----------
    corpus : Corpus
    ensemble : Ensemble
    sounds : dict
        By (instrument, technique), its sounds. Techniques that have none are left out.
    techniques, unpitched : list
        The techniques that have sounds, and those of them without pitch. The `instrument` and `name` of one are the
        `instrument` and `technique` of an `Event`.
    silent_instruments : list of str
        The ensemble's instruments that have no sound.
    loudest_db : float
        The level of the loudest sound, to which the target is brought.

    Examples
    --------
    >>> palette = technocat.Palette(technocat.load_corpus("samples"), technocat.load_ensemble(["cowbell", "claves"]))
    >>> palette.silent_instruments
    ['claves']
    >>> palette.voicing(palette.techniques[0], level=4).gain_db
    -10.0
    """

    def __init__(self, corpus: Corpus, ensemble: Ensemble) -> None:
        self.corpus, self.ensemble = corpus, ensemble
        labelled: dict[TechniqueKey, list[Sound]] = defaultdict(list)
        for sound in corpus:
            if sound.label.kind == "stroke":
                label = sound.label
                # Another beater may be a technique of its own, as brushes are on a snare drum.
                by_beater = label.technique == ORDINARY and (label.instrument, label.beater) in ensemble.techniques
                labelled[TechniqueKey(label.instrument, (by_beater and label.beater) or label.technique)].append(sound)
        self.sounds: dict[TechniqueKey, list[Sound]] = {}
        for key, technique in ensemble.techniques.items():
            own = labelled.get(TechniqueKey(technique.samples or technique.instrument, technique.name), [])
            if usable := [sound for sound in own if sound.label.pitch is not None or not technique.pitches]:
                self.sounds[key] = usable
        self._borrow(labelled)
        self._reaches: dict[TechniqueKey, list[int]] = {}
        self._layers: dict[tuple[TechniqueKey, int, int, bool], Sound] = {}
        self._loudest_db = {key: max(sound.loudness_db for sound in group) for key, group in self.sounds.items()}

    def _borrow(self, labelled: dict[TechniqueKey, list[Sound]]) -> None:
        """An instrument without sounds takes unused ones of its role: a library's kick serves as a bass drum."""
        spare = [
            instrument.techniques[0]
            for instrument in shipped_instruments().values()
            if (instrument.id, ORDINARY) in labelled
        ]
        spare = [technique for technique in spare if technique.key not in self.sounds]
        for technique in self.ensemble.techniques.values():
            if technique.name == ORDINARY and technique.role and technique.key not in self.sounds:
                kin = [other for other in spare if other.role == technique.role]
                if kin:
                    lender = min(kin, key=lambda other: abs(other.midi_key - technique.midi_key))
                    self.sounds[technique.key] = labelled[lender.key]
                    spare.remove(lender)

    def _narrowed(self, reaches: dict[TechniqueKey, list[int]]) -> Palette:
        """Return the palette with these techniques alone, each at these pitches."""
        palette = copy(self)
        palette.sounds, palette._reaches = {key: self.sounds[key] for key in reaches}, reaches
        return palette

    @property
    def techniques(self) -> list[Technique]:
        return [technique for key, technique in self.ensemble.techniques.items() if key in self.sounds]

    @property
    def unpitched(self) -> list[Technique]:
        return [technique for technique in self.techniques if not technique.pitches]

    @property
    def silent_instruments(self) -> list[str]:
        heard = {instrument for instrument, _ in self.sounds}
        return [
            instrument.id
            for player in self.ensemble.players
            for instrument in player.instruments
            if instrument.id not in heard
        ]

    @property
    def loudest_db(self) -> float:
        return max(self._loudest_db.values())

    def reach(self, technique: Technique) -> list[int]:
        """Return the MIDI pitches of a technique that a sample is near enough to, and that the settings allow."""
        if technique.key in self._reaches:
            return self._reaches[technique.key]
        sampled = np.array([sound.label.pitch for sound in self.sounds[technique.key]])
        is_near = np.abs(sampled[:, None] - np.array(technique.pitches)).min(axis=0) <= _MOST_SEMITONES
        return list(compress(technique.pitches, is_near))

    def _pitched_voicing(self, technique: Technique, level: float, pitch: float, length_s: float) -> Voicing:
        layer = technique.key, round(level), round(pitch), length_s < SHORT_NOTE_S
        wanted_s = SHORT_NOTE_S if layer[3] and technique.sustains else _LONG_SAMPLE_S

        def misfit(sound: Sound) -> float:
            """Return how badly a sample fits, in semitones.

            A long note needs a sample that lasts, and a short one a sample that speaks at once.
            """
            octaves = math.log2(
                max(min(sound.measured.end_s - sound.measured.start_s, _LONG_SAMPLE_S), 0.01) / wanted_s
            )
            steps = abs((sound.label.level or 0) - layer[1])
            return abs((sound.label.pitch or 0) - layer[2]) + _STEP_MISFIT * steps + _LENGTH_MISFIT * abs(octaves)

        if layer not in self._layers:
            self._layers[layer] = min(self.sounds[technique.key], key=misfit)
        sound = self._layers[layer]
        stated, measured = sound.label.pitch or 0, sound.measured.pitch
        recorded = measured if measured is not None and abs(measured - stated) < 0.5 else stated
        # An instrument's dynamics are even across its range, whatever its samples' levels are.
        return Voicing(
            sound,
            self._loudest_db[technique.key] + STEP_DB * (level - FULL_LEVEL) - sound.loudness_db,
            pitch - recorded,
        )

    def voicing(
        self, technique: Technique, level: float, pitch: float | None = None, length_s: float = math.inf
    ) -> Voicing:
        """Return the `sound` nearest to this level, MIDI pitch and length.

        Its `gain_db` and `semitones` make up the difference.
        """
        if pitch is not None:
            return self._pitched_voicing(technique, level, pitch, length_s)
        layer = technique.key, round(level), 0, False
        if layer not in self._layers:
            self._layers[layer] = _typical(self.sounds[technique.key], round(level))
        sound = self._layers[layer]
        return Voicing(sound, self._loudest_db[technique.key] + STEP_DB * (level - FULL_LEVEL) - sound.loudness_db)

    def _roll_strokes(self, technique: Technique, levels: Sequence[float]) -> list[Voicing]:
        """Return the strokes of a roll as two hands play them: no two alike, and from each round robin in turn."""
        voicings, sounds = [], self.sounds[technique.key]
        for number, level in enumerate(levels):
            usual = self.roll_voicing(technique, level)
            robins = [
                sound
                for sound in sounds
                if abs((sound.label.level or 0) - (usual.sound.label.level or 0)) <= _SAME_LAYER
            ]
            sound = robins[number % len(robins)]
            uneven_db = _WEAKER_HAND_DB * (0.5 - number % 2) + _UNEVEN_DB * (2 * (number**2 * _GOLDEN % 1) - 1)
            voicings.append(Voicing(sound, usual.gain_db + usual.sound.loudness_db - sound.loudness_db + uneven_db))
        return voicings

    def roll_voicing(self, technique: Technique, level: float) -> Voicing:
        """Return one stroke of a roll.

        Where strokes pile up they are played lighter, so that the roll has the dynamic.
        """
        stroke = self.voicing(technique, level)
        measured = stroke.sound.measured
        piled_db = 10 * math.log10(measured.energy * technique.roll_rate_hz) - measured.loudness_db
        return Voicing(stroke.sound, stroke.gain_db - max(piled_db, 0))


def roll_times_s(technique: Technique, start_s: float, end_s: float) -> Floats:
    """Return the strokes of a roll. They are a little uneven, as two hands are; even ones would hum."""
    count = np.arange(max(round((end_s - start_s) * technique.roll_rate_hz), 1))
    unevenness = 0.6 * ((count**2 * _GOLDEN + 0.5) % 1 - 0.5)
    return np.asarray(start_s + (count + unevenness) * (end_s - start_s) / len(count))


def ring_ends_s(notes: Sequence[tuple[Technique, float, float, Gesture]]) -> list[float]:
    """Return when each note (technique, start, end, gesture) is stopped: by a damping, or as a hi-hat closes."""
    stops: dict[tuple[str, str | None], list[float]] = defaultdict(list)
    for technique, start_s, end_s, gesture in notes:
        if gesture == "damped":
            stops[technique.instrument, None].append(end_s)
        if technique.stops and technique.stops != technique.name:
            stops[technique.instrument, technique.stops].append(start_s)
    for times_s in stops.values():
        times_s.sort()

    def first_stop_s(key: tuple[str, str | None], after_s: float) -> float:
        times_s = stops.get(key, [])
        index = bisect_right(times_s, after_s + 1e-6)
        return times_s[index] if index < len(times_s) else math.inf

    return [
        min(first_stop_s(t.key, start_s), first_stop_s((t.instrument, None), start_s)) for t, start_s, _, _ in notes
    ]


def _typical(sounds: list[Sound], level: int) -> Sound:
    """Return the most typical of the samples that are nearest to a dynamic."""
    distances = [abs((sound.label.level or 0) - level) for sound in sounds]
    near = [
        sound for sound, distance in zip(sounds, distances, strict=True) if distance <= min(distances) + _SAME_LAYER
    ][:32]
    if len(near) < 3:
        return sounds[int(np.argmin(distances))]
    spectra = np.array([decibels(sound.measured.opening.sum(axis=0)) - sound.measured.loudness_db for sound in near])
    return near[int(np.abs(spectra - np.median(spectra, axis=0)).sum(axis=1).argmin())]
