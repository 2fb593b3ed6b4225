"""Who accompanies the objects with the bed, on what, and how softly.

Each roll is compared with the bed's spectrum in decibels, at each soft level. A player whose
instruments the objects need pays for being taken from them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from technocat.analysis.loudness import LOUDNESS_EXPONENT, as_power
from technocat.analysis.spectrogram import decibels
from technocat.hearing.bed import NOISE_FLOOR_DB
from technocat.model.dynamics import FULL_LEVEL, level_of
from technocat.model.ensemble import Technique
from technocat.playing.percussion import Schedule
from technocat.selection.phrases import SOFTEST_LEVEL
from technocat.selection.search import Search

ALL_PLAY_FROM = 0.75  # from this background on, every player may play the bed, even if it is only a noise floor
_USUAL_BACKGROUND = 0.5
_FLOOR_POWER = 1e-6  # 60 dB under the target's loudest moment
_SOFTER_DB = (30.0, 2.0, 0.0)  # than the bed itself, at a background of 0, 0.5 and 1
_HALF_HEARD_DB, _FADING_DB = 14.0, 8.0  # a bed that lies deeper is played softer still, until it is a noise floor
_STANDING_OUT_DB = 1.5  # what it costs to exceed the bed by its own loudness
_MISSED_DB = 3.0  # what it costs if no other player has anything like the objects


@dataclass(frozen=True)
class Accompaniment:
    schedule: Schedule
    technique: Technique
    level: int


def bed_is_played(search: Search) -> bool:
    background = search.mix.background
    return background >= ALL_PLAY_FROM or (background > 0 and not search.inputs.target.scene.bed.is_noise_floor)


def choose_accompaniment(search: Search, rollable: dict[Schedule, list[Technique]]) -> Accompaniment:
    mix, background = search.mix, search.mix.background
    softer_db = np.interp(background, (0, _USUAL_BACKGROUND, 1), _SOFTER_DB)
    if background < ALL_PLAY_FROM:
        softer_db += np.interp(
            search.inputs.target.scene.bed.depth_db, (_HALF_HEARD_DB, NOISE_FLOOR_DB), (0, _FADING_DB)
        )
    wanted_db = decibels(as_power(np.median(mix.bed[mix.heard][::50], axis=0)) + _FLOOR_POWER) - softer_db
    loudest = max(min(int(np.median(search.phrases.levels)), level_of("mp")), SOFTEST_LEVEL)
    levels = range((FULL_LEVEL if background >= ALL_PLAY_FROM else loudest) + 1)
    wanted = 10 ** (wanted_db * LOUDNESS_EXPONENT / 10)
    options = {}
    for schedule, techniques in rollable.items():
        missed_db = _MISSED_DB * _need_for(search, schedule)
        for technique in techniques:
            for level in levels:
                power = search.templates.roll(technique, level)
                apart_db = np.abs(decibels(power + _FLOOR_POWER * 10 ** (-softer_db / 10)) - wanted_db).mean()
                standing_out = np.linalg.norm(np.maximum(power**LOUDNESS_EXPONENT - wanted, 0)) / np.linalg.norm(wanted)
                options[Accompaniment(schedule, technique, level)] = (
                    apart_db + _STANDING_OUT_DB * standing_out + missed_db
                )
    return min(options, key=options.__getitem__)


def _need_for(search: Search, schedule: Schedule) -> float:
    """The share of the objects' loudness that only this player's instruments could explain."""
    techniques, spectra = search.inputs.palette.unpitched, search.inputs.target.scene.spectra
    peaks = np.array([search.templates.struck(one, FULL_LEVEL).max(axis=0) for one in techniques]) ** LOUDNESS_EXPONENT
    explained = (spectra @ peaks.T / (np.linalg.norm(peaks, axis=1) + 1e-30)) ** 2
    others = [technique not in schedule.player.techniques for technique in techniques]
    return float(1 - explained[:, others].max(axis=1, initial=0).sum() / (explained.max(axis=1).sum() + 1e-30))
