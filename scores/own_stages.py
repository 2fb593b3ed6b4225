"""A composer's script: replace a stage, change the events, and write the piece in another meter."""

from dataclasses import replace

from demo import RATE_HZ, sound

import technocat


def clear_strokes_only(audio: technocat.Audio, settings: technocat.Settings) -> list[technocat.Segment]:
    return [segment for segment in technocat.segment(audio, settings) if segment.level_db > -20]


target = technocat.Audio(sound(), RATE_HZ, "Own stages")
piece = technocat.compose(target, ensemble="solo-percussion", segment=clear_strokes_only)
print(piece.to_dataframe().groupby("instrument").size())

whispered = replace(piece, events=tuple(replace(event, dynamic="pp", end_dynamic=None) for event in piece.events))
score = whispered.notate(tempo=72, meter="3/4")
print(score.check() or "playable")
score.write("scores/own_stages", formats="musicxml,ly,preview")
