"""Which moments must get a note whatever it earns, which may, and which must not."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from technocat.model.arrays import Booleans, Floats
from technocat.model.ensemble import Technique
from technocat.selection.inputs import SelectionInput

_CLEAR_DB = 10.0  # an onset this sharp is a stroke that a listener would miss
_DISTINCT_DB = 5.0
_PLAIN_FLICKERS = 9.0  # and so is a rise this far beyond the flicker of noise
_MASKED_SHARE, _MASKING_S = 0.25, 0.5  # unless it has less than this share of the salience of a neighbour
_AUDIBLE_DB = -50.0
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
    """`taken` are the segments that others play already; they may be doubled, but none is needed."""
    segments, moments, flickers = inputs.target.segments, inputs.moments, inputs.target.scene.flickers
    times_s = np.array([moment.time_s for moment in moments])
    strengths_db = np.array([max(segments[n].strength_db for n in moment.segments) for moment in moments])
    plainness = np.array([flickers[list(moment.segments)].max() for moment in moments]) / _PLAIN_FLICKERS
    leads = [segments[moment.lead] for moment in moments]
    saliences = np.array([lead.salience for lead in leads])
    spans = zip(
        np.searchsorted(times_s, times_s - _MASKING_S), np.searchsorted(times_s, times_s + _MASKING_S), strict=True
    )
    masked = saliences < _MASKED_SHARE * np.array([saliences[first:last].max() for first, last in spans])
    swells = np.array([lead.peak_s - lead.onset_s > _SWELL_S for lead in leads]) & (strengths_db < _CLEAR_DB)
    sharp = strengths_db > 0
    is_drumming = inputs.grid.pulse_found and sharp.any() and np.median(strengths_db[sharp]) >= _DISTINCT_DB
    drum_strokes_s = times_s[(strengths_db >= _DISTINCT_DB) & is_drumming]
    drumming = _amid(drum_strokes_s, times_s)
    needed = (strengths_db >= _CLEAR_DB) | np.where(drumming, sharp, (plainness >= 1) & ~masked & ~swells)
    needed &= np.array([lead.level_db > _AUDIBLE_DB for lead in leads])
    is_taken = np.array([any(index in taken for index in moment.segments) for moment in moments])
    needed &= ~is_taken

    steered = bool(inputs.settings.steered_by or inputs.earlier) and not inputs.palette.ensemble.pitched
    given = _steered_leads(inputs) if steered else {n: None if t and t.pitches else t for n, t in inputs.known.items()}
    given_leads = [next(filter(None, map(given.get, moment.segments)), None) for moment in moments]
    unwritten = np.array([all(index in given for index in moment.segments) for moment in moments])
    led = np.array([lead is not None for lead in given_leads])
    if given:
        needed = led & needed if steered else led & ~is_taken
    doubts = np.maximum(1 / np.maximum(plainness, 0.2), 1)
    unwritten = ((unwritten & ~led) | (drumming & ~sharp)) & ~needed
    return Needs(needed, unwritten, swells & ~needed, doubts, given_leads, not steered, drum_strokes_s)


def _amid(strokes_s: Floats, times_s: Floats) -> Booleans:
    """Where distinct strokes keep coming. There every sharp onset is written, and rolls are rare."""
    before = np.searchsorted(strokes_s, times_s + 0.1) - np.searchsorted(strokes_s, times_s - _DRUMMING_S)
    after = np.searchsorted(strokes_s, times_s + _DRUMMING_S) - np.searchsorted(strokes_s, times_s - 0.1)
    return np.asarray((before > 0) & (after > 0))


def _steered_leads(inputs: SelectionInput) -> dict[int, Technique | None]:
    """Steering picks the first note of each stroke, or none; layering adds to it."""
    return {n: next(iter(inputs.space.ranked(n, 0)), None) for n in range(len(inputs.target.segments))}
