"""Which moments must get a note whatever it earns, which may, and which must not."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from technocat.model.arrays import Booleans, Floats
from technocat.model.ensemble import Technique
from technocat.model.segment import Segment
from technocat.selection.inputs import SelectionInput

_CLEAR_DB = 10.0  # an onset this sharp is a stroke that a listener would miss
_DISTINCT_DB = 5.0
_PLAIN_FLICKERS = 9.0  # and so is a rise this far beyond the flicker of noise
_MASKED_SHARE, _MASKING_S = 0.25, 0.5  # unless it has less than this share of the salience of a neighbour
_AUDIBLE_DB = -50.0
_MOST_DOUBT = 5.0
_SWELL_S = 0.3
_DRUMMING_S = 1.5


@dataclass(frozen=True, eq=False)
class Needs:
    """Each array and list has an entry for each moment.

    `doubts` multiply the price of a stroke that is not needed. `swells` begin too slowly for a stroke. `leads` are
    given, by steering or as the corpus's own samples; if they are `exact`, nothing is added to them.
    """

    needed: Booleans
    unwritten: Booleans
    swells: Booleans
    doubts: Floats
    leads: list[Technique | None]
    exact: bool
    drum_strokes_s: Floats

    def drumming(self, times_s: Floats) -> Booleans:
        return _amid(self.drum_strokes_s, times_s)


def find_needs(inputs: SelectionInput, taken: Collection[int] = ()) -> Needs:
    """`taken` are the segments that others play already; they may be doubled. Notes are left to pitched players."""
    segments, moments = inputs.target.segments, inputs.moments
    are_notes = [segment.is_note and inputs.palette.ensemble.pitched for segment in segments]
    others = [[index for index in moment.segments if not are_notes[index]] for moment in moments]
    times_s = np.array([moment.time_s for moment in moments])
    strengths_db = np.array([max((segments[index].strength_db for index in own), default=0.0) for own in others])
    plainness = np.array([inputs.target.scene.flickers[own].max(initial=0) for own in others]) / _PLAIN_FLICKERS
    leads = [segments[moment.lead] for moment in moments]
    swells = np.array([lead.peak_s - lead.onset_s > _SWELL_S for lead in leads]) & (strengths_db < _CLEAR_DB)

    sharp = strengths_db > 0
    is_drumming = inputs.grid.pulse_found and sharp.any() and np.median(strengths_db[sharp]) >= _DISTINCT_DB
    drum_strokes_s = times_s[(strengths_db >= _DISTINCT_DB) & is_drumming]
    drumming = _amid(drum_strokes_s, times_s)
    plain = (plainness >= 1) & ~_masked(leads, times_s) & ~swells
    is_open = np.array([not any(index in taken for index in own) for own in others])
    audible = np.array([lead.level_db > _AUDIBLE_DB for lead in leads])
    needed = ((strengths_db >= _CLEAR_DB) | np.where(drumming, sharp, plain)) & audible & is_open

    steered = bool(inputs.settings.steered_by or inputs.earlier) and not inputs.palette.ensemble.pitched
    given = _steered_leads(inputs) if steered else _recognised_leads(inputs)
    given_leads = [next(filter(None, map(given.get, moment.segments)), None) for moment in moments]
    led = np.array([lead is not None for lead in given_leads])
    if given:
        needed = led & (needed if steered else is_open)
    passed_over = np.array([all(index in given for index in own) for own in others]) & ~led
    unwritten = (passed_over | (drumming & ~sharp)) & ~needed
    doubts = np.clip(1 / (plainness + 1e-9), 1, _MOST_DOUBT)
    return Needs(needed, unwritten, swells & ~needed, doubts, given_leads, not steered, drum_strokes_s)


def _masked(leads: list[Segment], times_s: Floats) -> Booleans:
    saliences = np.array([lead.salience for lead in leads])
    firsts, lasts = (np.searchsorted(times_s, times_s + by_s) for by_s in (-_MASKING_S, _MASKING_S))
    nearby = np.array([saliences[first:last].max() for first, last in zip(firsts, lasts, strict=True)])
    return np.asarray(saliences < _MASKED_SHARE * nearby)


def _recognised_leads(inputs: SelectionInput) -> dict[int, Technique | None]:
    return {index: None if known and known.pitches else known for index, known in inputs.known.items()}


def _amid(strokes_s: Floats, times_s: Floats) -> Booleans:
    """Where distinct strokes keep coming. There every sharp onset is written, and rolls are rare."""
    before = np.searchsorted(strokes_s, times_s + 0.1) - np.searchsorted(strokes_s, times_s - _DRUMMING_S)
    after = np.searchsorted(strokes_s, times_s + _DRUMMING_S) - np.searchsorted(strokes_s, times_s - 0.1)
    return np.asarray((before > 0) & (after > 0))


def _steered_leads(inputs: SelectionInput) -> dict[int, Technique | None]:
    """Steering picks the first note of each stroke, or none; layering adds to it."""
    return {n: next(iter(inputs.space.ranked(n, 0)), None) for n in range(len(inputs.target.segments))}
