"""Giving each contour to one player, the most salient first. What lies out of range moves by octaves, whole."""

from __future__ import annotations

import numpy as np

from technocat.model.arrays import Booleans
from technocat.model.ensemble import Technique
from technocat.model.segment import Segment
from technocat.selection.pitched.gestures import Stroke, gesture_of, tones_of
from technocat.selection.pitched.lines import PlayerLine
from technocat.selection.pitched.offers import Chooser, Offer
from technocat.selection.pitched.weighing import Span, swell_of
from technocat.selection.search import ALWAYS

_NEEDED_SHARE = 0.7  # of the salience of the most salient object that sounds with it
_STRUCK_TOGETHER_SHARE = 0.08  # the partials of one stroke belong to it, however faint
_FAINTEST = 0.04
_FAINTEST_NEEDED = 0.15
_PLAIN_FLICKERS = 15.0  # a fainter call is needed only if it stands out this plainly
_RINGS_S = 0.5
_MASKING_S = 0.15
# In prices of a note.
_OCTAVE = 2.0
_LOST_ORNAMENT = 2.0
_STRUCK_FOR_SUNG = 12.0
_OTHER_CALL = 2.0
_STRUCK_WITHIN_S = 0.04  # from its onset to its peak


def play_calls(chooser: Chooser, *, needed_ones: bool) -> None:
    """Those that a listener would miss, or else the others, which must earn their place."""
    search = chooser.search
    segments, grid = search.inputs.target.segments, search.inputs.grid
    calls = [index for index, one in enumerate(segments) if one.contour and one.salience > _FAINTEST]
    needed = _needed([segments[index] for index in calls], search.inputs.target.scene.flickers[calls] > _PLAIN_FLICKERS)
    order = sorted(
        (n for n in range(len(calls)) if needed[n] == needed_ones), key=lambda number: -segments[calls[number]].salience
    )
    for done, number in enumerate(order, 1):
        index = calls[number]
        gesture = gesture_of(index, segments[index], grid)
        start_s, end_s = grid.times_s[[gesture[0].first, gesture[-1].last]].tolist()
        offers = [
            offer
            for line in chooser.free_lines(start_s, end_s)
            for technique in line.techniques
            for offer in _offers(line, technique, gesture, index)
        ]
        swell = swell_of(search, index, start_s, end_s)
        for offer in offers:
            offer.tones[0].swell = swell if len(offer.tones) == 1 else ()
        if offers:
            price = chooser.price_at(
                start_s, end_s, ALWAYS if needed[number] else _OTHER_CALL * search.prices_at(start_s).note
            )
            chooser.take_best(offers, Span.of(search, start_s, end_s), price)
        search.inputs.progress("Following calls", done, len(order))


def _needed(calls: list[Segment], plain: Booleans) -> list[bool]:
    """Those that a listener would miss, as no far more salient one masks them."""
    onsets_s, ends_s, saliences = (
        np.array([getattr(one, name) for one in calls]) for name in ("onset_s", "end_s", "salience")
    )
    needed = []
    for call, is_plain in zip(calls, plain, strict=True):
        masking = (onsets_s < call.end_s + _MASKING_S) & (ends_s > call.onset_s - _MASKING_S)
        loudest = calls[int(np.argmax(saliences * masking))]
        rings_with_it = loudest.onset_s == call.onset_s and loudest.end_s - loudest.onset_s > _RINGS_S
        share = _STRUCK_TOGETHER_SHARE if rings_with_it else _NEEDED_SHARE
        needed.append(call.salience >= share * loudest.salience and (loudest.salience >= _FAINTEST_NEEDED or is_plain))
    return needed


def _offers(line: PlayerLine, technique: Technique, gesture: list[Stroke], segment: int) -> list[Offer]:
    """At its own pitch if that is in range, and else at the two nearest octaves that are."""
    inputs, reach = line.search.inputs, line.reach[technique]
    if not reach or (technique.tremolo and technique not in line.mains):
        return []
    lowest, highest = min(one.pitch for one in gesture), max(one.pitch for one in gesture)
    fitting = [by for by in range(-84, 85, 12) if reach[0] - 0.5 < lowest + by and highest + by < reach[-1] + 0.5]
    if not fitting and (inputs.settings.range or inputs.settings.pitches):  # it is squeezed into what is allowed
        fitting = [12 * round((reach[0] + reach[-1] - lowest - highest) / 24)]
    call = inputs.target.segments[segment]
    is_sung = call.peak_s - call.onset_s > _STRUCK_WITHIN_S and call.end_s - call.onset_s > 3 * _STRUCK_WITHIN_S
    if line.techniques[0].sustains and not technique.sustains and call.end_s - call.onset_s > _RINGS_S:
        return []
    unsung = _STRUCK_FOR_SUNG * (is_sung and not technique.sustains)
    offers = []
    for shift in [0] if 0 in fitting else sorted(fitting, key=abs)[:2]:
        tones = tones_of(gesture, segment, line, technique, shift)
        slides = len(tones) > 1 and any(one.slides for one in gesture)
        lost = slides and not any(tone.glissando for tone in tones)
        offers.append(Offer(line, tones, _OCTAVE * abs(shift) / 12 + _LOST_ORNAMENT * lost + unsung))
    return offers
