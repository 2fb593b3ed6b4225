"""Choosing the notes of some bars again, or of all for other players, within the bars that the piece has.

Only those bars and a margin around them are listened to, so the work does not grow with the piece. The margin shows
how the new dynamics lie against the old. Any that could not be played next to what stays is left out.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ, mel_power
from technocat.corpus.analyse import Progress
from technocat.corpus.palette import Palette
from technocat.editing.cutting import parted, section
from technocat.editing.fitting import playable_among
from technocat.editing.forces import with_players_of
from technocat.editing.freezing import SAME_S, frozen, laid_pulse, numbered_on, with_segments, written_s
from technocat.editing.moving import shifted
from technocat.editing.newcomers import emptied, spliced_events
from technocat.editing.sources import present_cast, sources_of
from technocat.errors import PlayabilityError
from technocat.hearing.segmentation import segment_spectrogram
from technocat.hearing.shaping import shaped
from technocat.model.audio import Audio
from technocat.model.curves import Curve
from technocat.model.dynamics import DYNAMICS, GHOST_STEPS, level_of
from technocat.model.piece import AnyPiece, Event, PieceData
from technocat.model.scene import letter_of, sources_for
from technocat.model.segment import NOTE_STRENGTH_DB, Segment
from technocat.model.settings import CURVED_OPTIONS, Settings
from technocat.model.sources import cast_of
from technocat.pipeline.lettering import Context
from technocat.pipeline.stages import Stages
from technocat.pipeline.way_through import audio_to_pieces
from technocat.rhythm.timeline import thawed
from technocat.selection.casting.wishes import read_wishes
from technocat.selection.marking import with_levels_moved, within_registers
from technocat.selection.narrowing import narrowed

_MARGIN_S, _SMALL_MARGIN_S = 3.0, 1.2
_STACCATO_SHARE = 0.4


@dataclass(frozen=True)
class Remaking:
    """With `hears_again` the recording is cut anew, and with `divides_again` the beats are.

    A small change `keeps_dynamics`: its notes are accents or ghost notes in the dynamic that their player is in.
    Unless it `recasts`, each source keeps the players that it has in the rest of the piece. If `instruments` or a
    `source` are named, only their notes are replaced.
    """

    palette: Palette
    settings: Settings
    progress: Progress
    hears_again: bool = False
    divides_again: bool = False
    count: int = 1
    keeps_dynamics: bool = False
    recasts: bool = False
    instruments: frozenset[str] = frozenset()
    source: str | None = None
    given: frozenset[str] = frozenset()  # the options that were named


def remade(piece: AnyPiece, target: Audio, span_s: tuple[float, float], how: Remaking) -> list[AnyPiece]:
    piece, (from_s, to_s) = frozen(piece), span_s
    margin_s = _SMALL_MARGIN_S if how.keeps_dynamics else _MARGIN_S
    first_s = round(max(from_s - margin_s, 0), 5)
    old = section(piece, first_s, to_s + margin_s, by_bars=False)
    samples = target.samples[round(first_s * target.rate_hz) :][: round(old.duration_s * target.rate_hz)].copy()
    if not np.any(samples):
        raise PlayabilityError(f"the recording is silent in those bars of '{piece.title}'")
    shape = Settings(transpose=how.settings.transpose, band=how.settings.band)
    audio = shaped(Audio(samples, target.rate_hz, target.name, target.file_rate_hz), shape)
    settings = _for_the_excerpt(how.settings, from_s - first_s, to_s - from_s)
    pulse = thawed(old.pulse) if how.hears_again or how.divides_again else old.pulse
    stages = Stages(quantize=lambda *_: pulse)
    if not how.hears_again and old.segments:
        stages = replace(stages, segment=lambda *_: old.segments)
    settings, context = replace(settings, cast=_cast_within(piece, old, how)), Context(None, old.segments, piece.scene)
    versions, _ = audio_to_pieces(
        audio, how.palette, settings, stages, context=context, count=how.count, progress=how.progress
    )
    return [_spliced(piece, shifted(frozen(version), first_s), span_s, how) for version in versions if version.events]


def _cast_within(piece: PieceData, excerpt: PieceData, how: Remaking) -> dict[str, str] | None:
    """Return the cast of those sources that are heard in the excerpt."""
    sources = sources_for(piece.segments, piece.scene)
    read_wishes(how.settings.cast, sources, how.palette)
    keeps = not how.recasts and how.count == 1 and cast_of(piece)
    with warnings.catch_warnings(action="ignore"):  # the run gives them
        allowed = narrowed(how.palette, how.settings)
    cast = present_cast(piece, allowed) if keeps or how.source else {}
    cast.pop(how.source or "", None)
    cast |= {letter_of(name, sources): text for name, text in (how.settings.cast or {}).items()}
    heard = {segment.source for segment in excerpt.segments if segment.shape}
    return {name: text for name, text in cast.items() if name in heard} or None


def _for_the_excerpt(settings: Settings, from_s: float, length_s: float) -> Settings:
    """Return the settings for an excerpt. A curve runs over the bars that are made again."""
    curves = {name: Curve.of(settings, name, length_s) for name in CURVED_OPTIONS if getattr(settings, f"{name}_curve")}
    moved = {
        name: list(zip((curve.times_s + from_s).tolist(), curve.values.tolist(), strict=True))
        for name, curve in curves.items()
    }
    return settings.changed(**moved)


def _spliced(piece: AnyPiece, fresh: PieceData, span_s: tuple[float, float], how: Remaking) -> AnyPiece:
    from_s, to_s = span_s

    def is_inside(time_s: float) -> bool:
        return from_s - SAME_S < time_s < to_s - SAME_S

    staying = []
    for event, (start_s, end_s), source in zip(piece.events, written_s(piece), sources_of(piece), strict=True):
        is_named = how.source in (None, source) and (not how.instruments or event.instrument in how.instruments)
        if event.locked or not is_named or not is_inside(start_s):
            staying.append(event)
        else:  # what is held on after the span is not made again
            staying += [rest for rest, _, _ in parted((event, start_s, end_s), to_s)[1:]]
    new = [
        _within(event, start_s, from_s, to_s)
        for event, (start_s, end_s), source in zip(fresh.events, written_s(fresh), sources_of(fresh), strict=True)
        if is_inside(start_s) or (event.gesture in ("roll", "held") and start_s < from_s < end_s - SAME_S)
        if how.source in (None, source)
    ]
    if not how.settings.dynamics:
        new = list(with_levels_moved(new, _steps_louder(piece, fresh, span_s), 0, len(DYNAMICS) - 1))
    piece, fresh_for_them = with_players_of(piece, replace(fresh, events=tuple(new)))
    new = list(fresh_for_them.events)
    if how.instruments:
        new = [event for event in new if event.instrument in how.instruments]
    if how.keeps_dynamics:
        new = [_in_its_players_dynamic(event, piece) for event in new]
    new = list(within_registers(new, piece.ensemble))
    old_meant, new_meant = ({pair[0]: pair[1] for pair in version.pulse.meant_s} for version in (piece, fresh))
    meant_s = {played_s: at_s for played_s, at_s in new_meant.items() if is_inside(at_s)}
    meant_s |= {played_s: at_s for played_s, at_s in old_meant.items() if not is_inside(at_s)}
    meant_s |= {event.onset_s: old_meant[event.onset_s] for event in staying if event.onset_s in old_meant}
    divided = (
        slots
        for bar in fresh.pulse.bars
        for at_s, slots in zip(bar.edges_s, bar.divisions, strict=False)
        if is_inside(at_s)
    )
    bars = []
    for bar in piece.pulse.bars:
        beats = zip(bar.edges_s, bar.divisions, strict=False)
        bars.append(
            replace(bar, divisions=tuple(next(divided, slots) if is_inside(at_s) else slots for at_s, slots in beats))
        )
    piece = replace(piece, pulse=laid_pulse(piece.pulse, bars, meant_s.items()))
    staying, new = spliced_events(piece, staying, fresh_for_them, playable_among(piece, staying, new))
    piece = emptied(piece)
    if not how.hears_again:
        numbers = {(segment.onset_s, segment.pitch): number for number, segment in enumerate(piece.segments)}
        keys: dict[int | None, tuple[float, float | None]] = {
            n: (segment.onset_s, segment.pitch) for n, segment in enumerate(fresh.segments)
        }
        new = [replace(event, segment=numbers.get(keys.get(event.segment, (-1, None)))) for event in new]
        return with_segments(piece, piece.segments, [*staying, *new])
    segments = [
        None if is_inside(old_meant.get(segment.onset_s, segment.onset_s)) else segment for segment in piece.segments
    ]
    segments += [
        segment if is_inside(new_meant.get(segment.onset_s, segment.onset_s)) else None for segment in fresh.segments
    ]
    piece = replace(piece, scene=sources_for((), fresh.scene + piece.scene))
    return with_segments(piece, segments, [*staying, *numbered_on(new, len(piece.segments))])


def _steps_louder(old: PieceData, fresh: PieceData, span_s: tuple[float, float]) -> int:
    """Return by how many steps the old piece is louder than the fresh one.

    That is by the notes in the margins, or if there are none, by those in the span.
    """
    for margin_s in (_MARGIN_S, 0):
        near = [
            [e for e in version.events if span_s[0] - margin_s <= e.onset_s < span_s[1] + margin_s]
            for version in (old, fresh)
        ]
        levels = [
            [e.level for e in events if not margin_s or not span_s[0] <= e.onset_s < span_s[1]] for events in near
        ]
        if all(levels):
            return round(fmean(levels[0]) - fmean(levels[1]))
    return 0


def _in_its_players_dynamic(event: Event, piece: PieceData) -> Event:
    player = next(
        candidate
        for candidate in piece.ensemble.players
        if piece.ensemble.techniques[event.key] in candidate.techniques
    )
    own = [
        other for other in piece.events if any(other.instrument == instrument.id for instrument in player.instruments)
    ]
    if not own or event.end_dynamic:
        return event
    dynamic = min(own, key=lambda other: abs(other.onset_s - event.onset_s)).dynamic
    steps = event.level - level_of(dynamic)
    return replace(event, dynamic=dynamic, accent=steps > 0, ghost=steps <= GHOST_STEPS and event.pitch is None)


def _within(event: Event, start_s: float, from_s: float, to_s: float) -> Event:
    end_s = event.onset_s + event.duration_s
    if start_s < from_s + SAME_S:
        event = replace(event, tied=False, slurred=False)
    if start_s < from_s - SAME_S:
        event = replace(event, onset_s=round(from_s, 5), duration_s=round(max(end_s - from_s, 0), 5), segment=None)
    if end_s > to_s + SAME_S:
        event = replace(event, slide_to=None)
    if end_s > to_s - SAME_S and event.duration_s:
        event = replace(event, duration_s=round(max(to_s - event.onset_s, 0), 5), glissando=False)
    return event


def arranged(piece: AnyPiece, preview: Audio, how: Remaking) -> AnyPiece:
    """Return the piece arranged anew.

    The piece itself is the target, so that every edit is kept. Its notes are known, and need not be heard.
    """
    piece, audio = frozen(piece), preview.resampled(ANALYSIS_RATE_HZ)
    ensemble, pulse = how.palette.ensemble, replace(piece.pulse, meant_s=())
    stages = Stages(quantize=lambda *_: pulse)
    if ensemble.pitched or (how.settings.match or ensemble.match) != "strokes":
        segments = _as_segments(piece, audio, with_pitches=ensemble.pitched)
        stages = replace(stages, segment=lambda *_: segments)
    (version,), _ = audio_to_pieces(audio, how.palette, how.settings, stages, progress=how.progress)
    names = ("ensemble", "pulse", "segments", "scene", "corpus_paths", "corpus_sounds")
    takes = tuple(replace(take, options=None, instruments=None, match=None) for take in piece.takes)
    events = tuple(replace(event, id=None) for event in version.events)
    return replace(
        emptied(piece),
        events=events,
        matches=(),
        takes=takes,
        settings=how.settings,
        **{name: getattr(version, name) for name in names},
    )


def _as_segments(piece: PieceData, audio: Audio, *, with_pitches: bool) -> Sequence[Segment]:
    notes: dict[tuple[float, float | None], tuple[float, Event]] = {}  # by start and pitch
    latest: dict[tuple[str, float | None], tuple[float, float | None]] = {}
    for event, (start_s, end_s) in zip(piece.events, written_s(piece), strict=True):
        key = round(max(start_s, 0), 4), event.pitch if with_pitches else None
        key = latest.get((event.instrument, event.pitch), key) if event.tied else key
        if not event.muted:
            notes[key] = max(end_s, notes.get(key, (0.0,))[0]), notes.get(key, (0, event))[1]
            latest[event.instrument, event.pitch] = key
    onsets_s = sorted({start_s for start_s, _ in notes})
    measured = dict(zip(onsets_s, segment_spectrogram(mel_power(audio), onsets_s), strict=True))
    segments = []
    for (start_s, pitch), (end_s, event) in notes.items():
        segment = measured[start_s]
        if pitch is not None:
            end_s = max(start_s + (end_s - start_s) * (_STACCATO_SHARE if event.staccato else 1), start_s)
            segment = replace(
                segment,
                peak_s=min(segment.peak_s, end_s),
                end_s=end_s,
                pitch=pitch,
                slurred=event.slurred,
                strength_db=NOTE_STRENGTH_DB,
            )
        segments.append(segment)
    return segments
