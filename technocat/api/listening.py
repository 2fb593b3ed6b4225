"""`sources`: what is in a recording, before anyone is chosen to play it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from technocat.api.options import lists_options, read_options
from technocat.errors import SettingsError, suggest
from technocat.model.audio import Audio
from technocat.model.settings import SOURCE_OPTIONS
from technocat.model.sources import SoundSource, sources_in
from technocat.pipeline.excerpt import Recording, excerpt
from technocat.pipeline.lettering import Context
from technocat.pipeline.listening import hear

_LEAD_S, _FADE_S = 0.05, 0.15  # before a typical sound, and at the end of what follows it
_SHORTEST_S, _LONGEST_S = 3.0, 8.0


@lists_options(SOURCE_OPTIONS)
def sources(target: Recording, **options: Any) -> tuple[SoundSource, ...]:
    """Return the things that are heard in a recording, the most salient first. Steady sound has none.

    With the same options, `compose` gives them the same letters for every ensemble, and its `cast` says who plays each.

    {options}

    Examples
    --------
    >>> [source.name for source in technocat.sources("drums.wav", sources=2)]
    ['A', 'B']
    """
    return sources_and_bed(target, options)[0]


def sources_and_bed(target: Recording, options: dict[str, Any]) -> tuple[tuple[SoundSource, ...], Callable[[], Audio]]:
    """The sources, and a function that gives the bed. Their stems and that add up to the excerpt."""
    for name in options.keys() - set(SOURCE_OPTIONS):
        raise SettingsError(f"sources has no option '{name}'; {suggest(name, SOURCE_OPTIONS)}")
    settings, _ = read_options("score", options, target)
    audio = excerpt(target, settings)
    scene = hear(audio, settings, Context(target))
    gain = np.float32(np.abs(audio.samples).max() / np.abs(scene.analysis.audio.samples).max())

    def stem(letter: str | None) -> Audio:
        return Audio(scene.stem(letter) * gain, audio.rate_hz, f"{audio.name} {letter or 'bed'}")

    found = sources_in(scene.objects, scene.sources)
    heard = (replace(one, sound=_typical_sound(stem(one.name), one), _stem=partial(stem, one.name)) for one in found)
    return tuple(heard), partial(stem, None)


def _typical_sound(stem: Audio, source: SoundSource) -> Audio:
    """A typical sound with those that follow it, or at the end of the recording, those before it too."""
    start_s, end_s = source.typical_s
    length_s = min(max(end_s - start_s + _FADE_S, _SHORTEST_S), _LONGEST_S)
    first = max(round(min(start_s - _LEAD_S, stem.duration_s - length_s) * stem.rate_hz), 0)
    samples = stem.samples[first : first + round(length_s * stem.rate_hz)]
    frames = np.arange(len(samples))
    fades = np.minimum(np.minimum(frames / _LEAD_S * 4, frames[::-1] / _FADE_S) / stem.rate_hz, 1)
    return replace(stem, samples=(samples * fades).astype(np.float32))
