"""Moving a piece in time and in pitch, with the recordings that lie under it."""

from __future__ import annotations

from dataclasses import replace

from technocat.editing.freezing import frozen, laid_pulse
from technocat.errors import SettingsError, warn
from technocat.model.ensemble import Technique
from technocat.model.keys import parse_key
from technocat.model.piece import AnyPiece, Event, takes_of
from technocat.model.segment import Segment


def derived(piece: AnyPiece) -> AnyPiece:
    """Return the piece frozen, and without what holds only for the one whole recording.

    That is its fragments, and times that count in it.
    """
    settings = replace(piece.settings, tempo=None, beats=None, onsets=None, pickup=None, meter=None, downbeat=None)
    return replace(
        frozen(piece),
        takes=takes_of(piece),
        settings=settings,
        target_path=None,
        matches=(),
        grains=(),
        settled_s=(),
        kind="score",
    )


def shifted(piece: AnyPiece, by_s: float) -> AnyPiece:
    """Return a derived piece, `by_s` later."""

    def at(time_s: float) -> float:
        return round(time_s + by_s, 5)

    meant_s = [(at(played_s), written_s + by_s) for played_s, written_s in piece.pulse.meant_s]
    return replace(
        piece,
        events=tuple(replace(event, onset_s=max(at(event.onset_s), 0.0)) for event in piece.events),
        segments=tuple(segment.shifted(by_s) for segment in piece.segments),
        pulse=laid_pulse(piece.pulse, [bar.shifted(by_s) for bar in piece.pulse.bars], meant_s),
        takes=tuple(take.shifted(by_s) for take in piece.takes),
        duration_s=max(at(piece.duration_s), 0.0),
    )


def stretched(piece: AnyPiece, factor: float) -> AnyPiece:
    """Return the piece at another tempo. The page stays as it is."""
    factor = piece.settings.changed(stretch=factor).stretch
    piece = derived(piece)

    def at(time_s: float) -> float:
        return round(time_s * factor, 5)

    def longer(segment: Segment) -> Segment:
        times_s = {name: at(getattr(segment, name)) for name in ("onset_s", "peak_s", "end_s")}
        contour = segment.contour and tuple(
            segment.contour[int(n / factor)] for n in range(max(int(len(segment.contour) * factor), 1))
        )
        return replace(segment, heard_s=segment.heard_s and at(segment.heard_s), contour=contour, **times_s)  # type: ignore[arg-type]

    try:
        bars = [
            replace(bar, edges_s=tuple(map(at, bar.edges_s)), tempo=max(round(bar.tempo / factor), 1))
            for bar in piece.pulse.bars
        ]
        return replace(
            piece,
            events=tuple(
                replace(event, onset_s=at(event.onset_s), duration_s=at(event.duration_s)) for event in piece.events
            ),
            segments=tuple(map(longer, piece.segments)),
            pulse=laid_pulse(piece.pulse, bars, [tuple(map(at, pair)) for pair in piece.pulse.meant_s]),
            takes=tuple(
                replace(
                    take,
                    length_s=at(take.length_s),
                    at_s=at(take.at_s),
                    from_s=at(take.from_s),
                    to_s=at(take.to_s),
                    stretch=take.stretch * factor,
                )
                for take in piece.takes
            ),
            duration_s=at(piece.duration_s),
        )
    except ValueError as error:
        raise SettingsError(f"'{piece.title}' cannot be made {factor:g} times as long: {error}") from None


def goal_from(pitch: float, event: Event, technique: Technique) -> float | None:
    """Return where an event's slide stops if it begins at `pitch`: as far off as before, or at the end of the range."""
    lowest, highest = technique.pitches[0], technique.pitches[-1]
    if event.pitch is None or event.slide_to is None:
        return None
    goal = float(min(max(pitch + event.slide_to - event.pitch, lowest), highest))
    goes_the_same_way = (goal - pitch) * (event.slide_to - event.pitch) > 0
    return goal if goes_the_same_way else None


def transposed(piece: AnyPiece, semitones: float) -> AnyPiece:
    """Return the piece at another pitch.

    A note that would leave its instrument's range moves back into it by octaves, with a warning.
    """
    semitones = piece.settings.changed(transpose=semitones).transpose
    if semitones * 2 % 1:
        raise SettingsError(f"a piece is transposed by semitones or quarter-tones, not by {semitones:g}")
    piece, folded = derived(piece), []

    def moved(event: Event) -> Event:
        if event.pitch is None:
            return event
        reach, wanted = piece.ensemble.techniques[event.key].pitches, event.pitch + semitones
        octaves = min(range(-120, 121, 12), key=lambda by: (not reach[0] <= wanted + by <= reach[-1], abs(by)))
        folded.extend([event] * bool(octaves))
        grace = event.grace_pitch and event.grace_pitch + semitones + octaves
        grace = grace if grace and reach[0] <= grace <= reach[-1] else None
        return replace(
            event,
            pitch=wanted + octaves,
            grace_pitch=grace,
            glissando=event.glissando and not octaves,
            slide_to=goal_from(wanted + octaves, event, piece.ensemble.techniques[event.key]),
        )

    def heard(segment: Segment) -> Segment:
        contour = segment.contour and tuple(round(pitch + semitones, 2) for pitch in segment.contour)
        return (
            segment
            if segment.pitch is None
            else replace(segment, pitch=round(segment.pitch + semitones, 2), contour=contour)
        )

    events, key = tuple(map(moved, piece.events)), parse_key(piece.settings.key or "none")
    if folded:
        warn(f"{len(folded)} notes would be out of range, and are moved by octaves")
    return replace(
        piece,
        events=events,
        segments=tuple(map(heard, piece.segments)),
        takes=tuple(replace(take, transpose=take.transpose + semitones) for take in piece.takes),
        settings=replace(piece.settings, key=str(key.transposed(round(semitones))) if key else piece.settings.key),
    )
