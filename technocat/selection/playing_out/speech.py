"""Playing out speech: one player speaks the line, and others colour it.

Each syllable is a note with its own pitch and slide, as in Steve Reich's speech melodies, and turns only if it is long.
Other players take its loudest harmonics, which are its formants, as Peter Ablinger and Jonathan Harvey have them do.
Its consonants are strokes, which have a troupe of their own.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from technocat.selection.casting.troupes import Troupe
from technocat.selection.parts import PlayerPart
from technocat.selection.playing_out.calls import call_tones, fit_lengths
from technocat.selection.playing_out.figures import Stage
from technocat.selection.playing_out.further_lines import further_lines
from technocat.selection.playing_out.strokes import fit_strokes


def play_speech(stage: Stage, troupe: Troupe, free: Sequence[PlayerPart]) -> None:
    placed = stage.place(troupe, partial(call_tones, plainly=True))
    syllables = [played for played in placed if played.follows]
    fit_lengths(stage, syllables, partial(call_tones, plainly=True))
    stage.set_levels(syllables)
    others = fit_strokes(stage, troupe, [played for played in placed if not played.follows])
    others += further_lines(stage, troupe, syllables, free, is_speech=True)
    stage.set_levels([*others, *syllables] if others else [])
