"""Orchestrating one sound as a chord, several times over.

Every note that a player could hold has the spectrum of its own sample, with the partials resolved. A chord's is their
sum. Its distance is the sine of the angle between its loudness and the target's, so the overall level does not count.
The search goes round the players and gives each the note that is best beside all the others, until none changes. For
each further chord, notes that were used cost more, until it shares at most half of its notes with any before it.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cache

import numpy as np

from technocat.analysis.loudness import LOUDNESS_EXPONENT
from technocat.analysis.partials import BINS_A_SEMITONE, FINE_BINS, fine_spectrum, power_spectrum
from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ
from technocat.corpus.loading import load_sounds
from technocat.corpus.palette import Palette
from technocat.model.arrays import Floats
from technocat.model.audio import Audio
from technocat.model.ensemble import Player, Technique
from technocat.model.forces import level_span
from technocat.model.settings import Settings
from technocat.playing.harp import fit_one_setting
from technocat.playing.pitched import chord_rule

_USUAL_DYNAMICS = "pp:f"
_MOST_LEVELS, _MOST_AT_A_KEYBOARD = 3, 4
_HEARD_S = (0.03, 1.2)  # of a sample
_FLOOR = 10 ** (-45 * LOUDNESS_EXPONENT / 10)  # 45 dB under the strongest partial, nothing is heard
_ROUNDS, _STARTS, _TRIES = 4, 2, 5
_MOST_SHARED = 0.5
# In units of distance.
_NOTE, _OTHER_TECHNIQUE, _EXTREME, _USED_BEFORE = 0.003, 0.004, 0.01, 0.006
_TOP_FIFTH = 0.8


@dataclass(frozen=True)
class ChordNote:
    technique: Technique
    pitch: float | None
    level: int

    @property
    def identity(self) -> tuple[str, str, float | None]:
        """Two violins that change places make no new chord."""
        return self.technique.samples or self.technique.instrument, self.technique.name, self.pitch


@dataclass(frozen=True, eq=False)
class _Seat:
    """One note of one player: the choices, with their spectra and prices."""

    player: Player
    notes: list[ChordNote]
    powers: Floats
    prices: Floats
    must_play: bool


def ranked_chords(
    target: Audio, palette: Palette, settings: Settings, count: int
) -> list[tuple[float, list[ChordNote]]]:
    """Up to `count` chords with their distances from 0 to 1, the nearest first."""
    wanted = _loudness(fine_spectrum(power_spectrum(target, 0, target.duration_s)))
    seats, random = _seats(palette, settings), np.random.default_rng(settings.seed)
    found: list[tuple[float, list[ChordNote]]] = []
    while len(found) < count:
        used = Counter(note.identity for _, notes in found for note in notes)
        wear = [np.array([used[note.identity] for note in seat.notes]) for seat in seats]
        for attempt in range(_TRIES):
            prices = [seat.prices + _USED_BEFORE * 3**attempt * worn for seat, worn in zip(seats, wear, strict=True)]
            _, distance, notes = min(
                (_descend(seats, prices, wanted, random) for _ in range(_STARTS)), key=lambda one: one[0]
            )
            if notes and all(_shared(notes, other) <= _MOST_SHARED for _, other in found):
                found.append((round(distance, 3), notes))
                break
        else:
            break
    return sorted(found, key=lambda chord: chord[0])


def _shared(notes: list[ChordNote], others: list[ChordNote]) -> float:
    ours, theirs = ({note.identity for note in chord} for chord in (notes, others))
    return len(ours & theirs) / min(len(ours), len(theirs))


def _loudness(power: Floats) -> Floats:
    """Of length 1 along the last axis."""
    loudness = (power / (power.max(axis=-1, keepdims=True) + 1e-30)) ** np.float32(LOUDNESS_EXPONENT)
    loudness = np.maximum(loudness - np.float32(_FLOOR), 0)
    return np.asarray(loudness / (np.linalg.norm(loudness, axis=-1, keepdims=True) + 1e-30))


def _distances(power: Floats, wanted: Floats) -> Floats:
    return np.asarray(np.sqrt(np.maximum(1 - (_loudness(power) @ wanted) ** 2, 0)))


def _descend(
    seats: list[_Seat], prices: list[Floats], wanted: Floats, random: np.random.Generator
) -> tuple[float, float, list[ChordNote]]:
    """The total with its prices, the distance, and the notes."""
    chosen: dict[int, int] = {}

    def sounding() -> Floats:
        return sum((seats[seat].powers[n] for seat, n in chosen.items()), np.zeros(FINE_BINS, np.float32))

    for _ in range(_ROUNDS):
        before = dict(chosen)
        for number in random.permutation(len(seats)).tolist():
            seat = seats[number]
            chosen.pop(number, None)
            others, beside = (
                sounding(),
                [seats[n].notes[pick] for n, pick in chosen.items() if seats[n].player is seat.player],
            )
            totals = _distances(others + seat.powers, wanted) + prices[number]
            limit = np.inf if seat.must_play and not beside else _distances(others, wanted)
            for pick in np.argsort(totals, kind="stable").tolist():
                if totals[pick] >= limit:
                    break
                if _goes_with(seat.notes[pick], beside):
                    chosen[number] = pick
                    break
        if chosen == before:
            break
    distance = float(_distances(sounding(), wanted))
    paid = sum(float(prices[seat][pick]) for seat, pick in chosen.items())
    return distance + paid, distance, [seats[seat].notes[pick] for seat, pick in sorted(chosen.items())]


def _goes_with(note: ChordNote, beside: list[ChordNote]) -> bool:
    if any((other.technique, other.level) != (note.technique, note.level) for other in beside):
        return False
    pitches = tuple(sorted(one.pitch or 0 for one in (note, *beside)))
    return not beside or (
        not chord_rule(note.technique, pitches) and (not note.technique.pedals or fit_one_setting(pitches))
    )


def _seats(palette: Palette, settings: Settings) -> list[_Seat]:
    levels = sorted(
        set(np.linspace(*level_span(settings.dynamics or _USUAL_DYNAMICS), _MOST_LEVELS).round().astype(int).tolist())
    )
    samples = load_sounds((sound for sounds in palette.sounds.values() for sound in sounds), ANALYSIS_RATE_HZ)
    spectrum = cache(lambda name: fine_spectrum(power_spectrum(Audio(samples[name], ANALYSIS_RATE_HZ), *_HEARD_S)))

    def power(note: ChordNote) -> Floats:
        voicing, bins = palette.voicing(note.technique, note.level, note.pitch), np.arange(FINE_BINS)
        moved = np.interp(bins - voicing.semitones * BINS_A_SEMITONE, bins, spectrum(voicing.sound.id), left=0, right=0)
        return np.asarray(moved * 10 ** (voicing.gain_db / 10), np.float32)

    seats = []
    for player in palette.ensemble.players:
        techniques = [one for one in player.techniques if one.key in palette.sounds]
        # There is no time between two chords to take up another instrument.
        techniques = [one for one in techniques if not player.pitched or one.instrument == techniques[0].instrument]
        notes = [
            ChordNote(one, pitch, level)
            for one in techniques
            for pitch in _pitches(one, palette, settings)
            for level in levels
        ]
        if notes:
            powers, prices = (
                np.array([power(note) for note in notes]),
                np.array([_price(note, techniques[0]) for note in notes]),
            )
            count = min(techniques[0].polyphony, _MOST_AT_A_KEYBOARD) if techniques[0].polyphony > 2 else 1
            seats += [_Seat(player, notes, powers, prices, settings.tutti)] * count
    return seats


def _pitches(technique: Technique, palette: Palette, settings: Settings) -> list[float | None]:
    if not technique.pitches:
        return [None]
    reach = palette.reach(technique)
    quarters = reach[:-1] if settings.microtones and technique.microtones and not settings.pitches else []
    return [*map(float, reach), *(pitch + 0.5 for pitch in quarters)]


def _price(note: ChordNote, usual: Technique) -> float:
    reach = note.technique.pitches
    is_extreme = note.pitch is not None and note.pitch > reach[0] + _TOP_FIFTH * len(reach)
    return _NOTE + _OTHER_TECHNIQUE * (bool(reach) and note.technique is not usual) + _EXTREME * is_extreme
