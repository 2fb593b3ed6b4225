"""Correcting what was heard: onsets, objects and beats. Notes are chosen again only in the beats that are touched."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from technocat.analysis.partials import hertz
from technocat.analysis.spectrogram import mel_power
from technocat.api.pieces import Piece
from technocat.editing.freezing import frozen, laid_pulse, with_segments
from technocat.editing.remaking import Remaking, remade
from technocat.errors import PlayabilityError, SettingsError
from technocat.model.audio import Audio
from technocat.model.segment import NOTE_STRENGTH_DB, Segment
from technocat.report.scene import pitch_at
from technocat.studio.onset_edits import with_onset_moved

_CLOSEST_ONSETS_S = 0.02
_NUDGE_S = 0.025  # an onset that moves less keeps its notes
_SHORTEST_BEAT_S = 0.1
_DRAWN_NOTE_S = 0.5


def onset_moved(piece: Piece, target: Audio, index: int | None, time_s: float | None, how: Remaking) -> Piece:
    """Return the piece with one onset moved.

    Without an `index` an onset is added; without a `time_s` one is deleted. A locked note moves with it.
    """
    if index is None and time_s is None:
        raise SettingsError("an onset needs a time")
    piece = frozen(piece)
    from_s = None if index is None else _segment(piece, index).onset_s
    if time_s is not None:
        time_s = round(min(max(time_s, 0.0), piece.duration_s - _CLOSEST_ONSETS_S), 4)
        if any(
            abs(time_s - segment.onset_s) < _CLOSEST_ONSETS_S for segment in piece.segments if segment.onset_s != from_s
        ):
            raise SettingsError("there is an onset at that place already")
    segments = with_onset_moved(piece.segments, from_s, time_s, mel_power(target))
    numbers = {(segment.onset_s, segment.pitch): number for number, segment in enumerate(segments)}
    events, meant_s = [], {pair[0]: pair[1] for pair in piece.pulse.meant_s}
    for event in piece.events:
        own = None if event.segment is None else piece.segments[event.segment]
        moves = own is not None and own.onset_s == from_s
        if own and not (moves and time_s is None):
            event = replace(event, segment=numbers.get((time_s or 0 if moves else own.onset_s, own.pitch)))
        if moves and event.onset_s == from_s and time_s is not None:
            event = replace(
                event,
                onset_s=time_s,
                duration_s=max(event.duration_s + event.onset_s - time_s, 0) * bool(event.duration_s),
            )
        events += [event] * (time_s is not None or not moves)
    written_s = None if from_s is None else meant_s.pop(from_s, from_s)
    is_nudge = from_s is not None and time_s is not None and abs(time_s - from_s) < _NUDGE_S
    if is_nudge and time_s is not None and written_s is not None:
        meant_s[time_s] = written_s
    piece = with_segments(
        replace(piece, pulse=laid_pulse(piece.pulse, piece.pulse.bars, meant_s.items())), segments, events
    )
    return (
        piece
        if is_nudge
        else _chosen_again(piece, target, [at_s for at_s in (written_s, time_s) if at_s is not None], how)
    )


def object_weighted(piece: Piece, target: Audio, index: int, weight: float, how: Remaking) -> Piece:
    """Return the piece with a new weight for one object. A weight of 0 removes it, with its notes."""
    segment, piece = _segment(piece, index), frozen(piece)
    if not weight and len(piece.segments) == 1:
        raise SettingsError("the last object cannot be removed")
    segments: list[Segment | None] = list(piece.segments)
    try:
        segments[index] = replace(segment, weight=weight) if weight else None
    except ValueError as error:
        raise SettingsError(str(error)) from None
    piece = with_segments(piece, segments, (event for event in piece.events if weight or event.segment != index))
    written_s = {pair[0]: pair[1] for pair in piece.pulse.meant_s}.get(segment.onset_s, segment.onset_s)
    return _chosen_again(piece, target, [written_s], replace(how, divides_again=False)) if weight else piece


def note_drawn(piece: Piece, target: Audio, time_s: float, pitch: float, how: Remaking) -> Piece:
    time_s, piece = round(min(max(time_s, 0.0), piece.duration_s - _CLOSEST_ONSETS_S), 4), frozen(piece)
    length_s, pitch_hz = min(_DRAWN_NOTE_S, piece.duration_s - time_s), float(hertz(pitch))
    note = Segment(
        time_s,
        time_s,
        time_s + length_s,
        NOTE_STRENGTH_DB,
        pitch=round(pitch),
        heard_s=length_s,
        band_hz=(pitch_hz, pitch_hz),
    )
    return _chosen_again(with_segments(piece, [*piece.segments, note], piece.events), target, [time_s, note.end_s], how)


def with_example(piece: Piece, label: str, times_s: Sequence[float], heights: Sequence[float]) -> Piece:
    """Return the piece with one more example to `teach` by. It is kept in the recording's own seconds and hertz."""
    if piece.takes or piece.kind != "score":
        raise SettingsError("only a score of one whole recording can be taught; teach before you cut or join")
    if len(times_s) != 2 or len(heights) not in (0, 2):
        raise SettingsError("an example has two times, and two heights or none")
    settings, label = piece.settings, label.strip()
    within_s = np.clip(times_s, 0, piece.duration_s)
    start_s, end_s = np.sort(
        settings.start + (piece.duration_s - within_s if settings.reverse else within_s) / settings.stretch
    )
    band = ":".join(f"{hertz(pitch_at(height) - settings.transpose):.0f}" for height in sorted(heights))
    teach = dict(settings.teach or {})
    teach[label] = "+".join(filter(None, (teach.get(label), f"{start_s:.2f}-{end_s:.2f}" + f"@{band}" * bool(band))))
    return replace(piece, settings=replace(settings, teach=teach))


def beat_moved(piece: Piece, target: Audio, from_s: float, to_s: float, how: Remaking) -> Piece:
    """Return the piece with the beat nearest to `from_s` moved, but never past its neighbours."""
    piece = frozen(piece)
    beats_s = np.array(piece.pulse.beats_s)
    index = int(np.clip(np.abs(beats_s - from_s).argmin(), 1, len(beats_s) - 2))
    before_s, old_s, after_s = beats_s[index - 1 : index + 2].tolist()
    new_s = round(min(max(to_s, before_s + _SHORTEST_BEAT_S), after_s - _SHORTEST_BEAT_S), 5)
    bars = [
        replace(bar, edges_s=tuple(new_s if abs(at_s - old_s) < 1e-3 else at_s for at_s in bar.edges_s))
        for bar in piece.pulse.bars
    ]
    meant_s = [pair for pair in piece.pulse.meant_s if not before_s < pair[1] < after_s]
    piece = replace(piece, pulse=laid_pulse(piece.pulse, bars, meant_s))
    return _chosen_again(piece, target, [(before_s + new_s) / 2, (new_s + after_s) / 2], how)


def _segment(piece: Piece, index: int) -> Segment:
    if piece.kind != "score" or not 0 <= index < len(piece.segments):
        raise SettingsError("there is no such onset; a loop is cut on its grid")
    return piece.segments[index]


def _chosen_again(piece: Piece, target: Audio, times_s: Sequence[float], how: Remaking) -> Piece:
    """Return the piece with its notes chosen again in the beats that hold these times.

    A time just ahead of a beat may be written on it, so that one counts too.
    """
    if piece.kind != "score":
        raise SettingsError("there is no such onset; a loop is cut on its grid")
    beats_s = np.array(piece.pulse.beats_s)
    places = [np.searchsorted(beats_s, at_s + by_s, "right") - 1 for at_s in times_s for by_s in (1e-3, 2 * _NUDGE_S)]
    beats = np.unique(np.clip(places, 0, len(beats_s) - 2))
    for run in np.split(beats, np.flatnonzero(np.diff(beats) > 2) + 1):
        with suppress(PlayabilityError):  # it is silent there, and so are the players
            piece = next(iter(remade(piece, target, (float(beats_s[run[0]]), float(beats_s[run[-1] + 1])), how)), piece)
    return piece
