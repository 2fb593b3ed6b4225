"""The four stages from a recording to a piece. Each can be called alone, or replaced in `compose`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from technocat.analysis.analysis import Analysis
from technocat.analysis.descriptors import Descriptors, OwnDescriptor
from technocat.errors import PlayabilityError, SettingsError
from technocat.hearing.target import describe_segments
from technocat.model.arrays import Floats
from technocat.model.audio import Audio
from technocat.model.piece import Event
from technocat.model.pulse import Pulse
from technocat.model.segment import Segment
from technocat.model.settings import Settings
from technocat.pipeline.listening import hear
from technocat.playing.percussion import Action, Schedule
from technocat.rhythm.pulse import find_pulse
from technocat.selection.fragments.by_nearest import match_by_nearest
from technocat.selection.fragments.steering import fragment_steering
from technocat.selection.inputs import SelectionInput
from technocat.selection.orchestration import orchestrate
from technocat.selection.percussion.by_strokes import match_by_strokes

_MATCHERS = {"sound": orchestrate, "strokes": match_by_strokes, "nearest": match_by_nearest}
_DEFAULTS = Settings()


def segment(audio: Audio, settings: Settings = _DEFAULTS) -> tuple[Segment, ...]:
    """The first stage: cut a recording into its sound objects.

    Parameters
    ----------
    audio : Audio
    settings : Settings, optional
        Its target options and `preset` apply, and a `match` of "strokes" keeps to the drums.
        `start` is taken off the `onsets`.

    Returns
    -------
    tuple of Segment
        In order of time.

    Examples
    --------
    >>> audio = technocat.read_audio("drums.wav")
    >>> [round(heard.onset_s, 1) for heard in technocat.segment(audio, technocat.Settings(onsets=(0, 0.5, 1)))]
    [0.0, 0.5, 1.0]

    A stage of your own, which keeps the loud strokes:

    >>> def loud_only(audio, settings):
    ...     return [heard for heard in technocat.segment(audio, settings) if heard.level_db > -10]
    >>> piece = technocat.compose(audio, corpus="samples", segment=loud_only)
    """
    return hear(audio, settings).objects


def descriptor_names(settings: Settings) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for steering in fragment_steering(settings) for name in steering.descriptors))


def describe(
    audio: Audio,
    segments: Sequence[Segment],
    settings: Settings = _DEFAULTS,
    own: Mapping[str, OwnDescriptor] | None = None,
) -> Floats:
    """The second stage: describe each segment's attack and decay. `compose` describes the corpus alike.

    Parameters
    ----------
    audio : Audio
    segments : sequence of Segment
    settings : Settings, optional
        Its steering options name the descriptors: by default 13 MFCC and RMS.
    own : dict, optional
        By a name among those descriptors, a function from an `Audio` to an array of shape (frames,) or
        (frames, columns). A stage of your own is not given this.

    Returns
    -------
    array of shape (segments, 2, columns)
        The attack, then the decay.

    Examples
    --------
    >>> audio = technocat.read_audio("drums.wav")
    >>> technocat.describe(audio, technocat.segment(audio)[:3]).shape
    (3, 2, 14)
    """
    return describe_objects(Analysis(audio), segments, settings, own or {})


def describe_objects(
    analysis: Analysis, segments: Sequence[Segment], settings: Settings, own: Mapping[str, OwnDescriptor]
) -> Floats:
    descriptors = Descriptors(descriptor_names(settings), own)
    by_librosa = settings.preset == "paper" and descriptors == Descriptors() and not settings.expand
    return describe_segments(analysis, segments, None if by_librosa else descriptors)


def quantize(segments: Sequence[Segment], settings: Settings = _DEFAULTS) -> Pulse:
    """The third stage: find the beats, meter and bar lines that the segments are written against.

    Parameters
    ----------
    segments : sequence of Segment
    settings : Settings, optional
        A `tempo`, `beats` or `meter` that it holds is kept, and the rest is found.

    Returns
    -------
    Pulse

    Examples
    --------
    >>> strokes = [technocat.Segment(beat / 2, beat / 2, beat / 2 + 0.2) for beat in range(16)]
    >>> pulse = technocat.quantize(strokes, technocat.Settings(meter=("4/4",)))
    >>> round(60 / (pulse.beats_s[1] - pulse.beats_s[0]))
    120
    """
    return find_pulse(segments, settings)


def select(request: SelectionInput) -> tuple[Event, ...]:
    """The last stage: choose who plays what, within the players' limits.

    Parameters
    ----------
    request : SelectionInput
        The analysed target, the ensemble's sounds, the grid and the settings. `compose` makes it.

    Returns
    -------
    tuple of Event

    Examples
    --------
    >>> def no_snare(inputs):
    ...     return [event for event in technocat.select(inputs) if event.instrument != "snare-drum"]
    >>> piece = technocat.compose("drums.wav", corpus="samples", select=no_snare)
    >>> "snare-drum" in {event.instrument for event in piece.events}
    False
    """
    settings = request.settings
    if request.palette.ensemble.pitched:
        if request.match != "sound" or settings.attack or settings.decay:
            way = "the paper preset" if settings.preset else f"match '{request.match}'"
            option = way if request.match != "sound" else "steering attacks or decays alone"
            raise SettingsError(f"{option} is for percussion; pitched instruments are chosen by their partials")
        return orchestrate(request)
    if settings.cast and request.match != "sound":
        raise SettingsError(
            f"sources are cast only where they are matched by sound, and not by '{request.match}'; use --match sound"
        )
    if request.match == "strokes" and (settings.steered_by or request.earlier):
        option = [*settings.steered_by, "alternatives"][0]
        raise SettingsError(
            f"{option} means nothing when the drums are named as they were struck; use --match nearest or sound"
        )
    if request.match == "sound" and settings.decay is not None:
        raise SettingsError("figures are made of whole strokes, so their decay cannot be steered; use --match nearest")
    if settings.threshold is not None and request.space.picks.max() < 0:
        raise SettingsError(f"the threshold of {settings.threshold:g} excludes every sound")
    schedules, excluded = request.schedules(), set()
    for technique in request.palette.unpitched:
        alone = Action(technique, 0.0, 0.0, "stroke", technique.beaters[0])
        rules = {rule for rule, _ in Schedule(schedules[technique.instrument].player).broken_rules(alone)}
        if not rules:
            return _MATCHERS[request.match](request)
        excluded |= rules
    rules_text = " and ".join(f"'{rule}'" for rule in sorted(excluded))
    raise PlayabilityError(f"{request.palette.ensemble.name}: the limit on {rules_text} excludes every instrument")


@dataclass(frozen=True)
class Stages:
    """The four stages: a composer's, or else technocat's own. The first two of those share one `Analysis`."""

    segment: Callable[[Audio, Settings], Iterable[Segment]] | None = None
    describe: Callable[[Audio, Sequence[Segment], Settings], Floats] | None = None
    quantize: Callable[[Sequence[Segment], Settings], Pulse] = quantize
    select: Callable[[SelectionInput], Iterable[Event]] = select
