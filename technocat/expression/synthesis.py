"""Making the performance's sound: each recorded note brought to its pitch, length and level, and joined to the next."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from technocat.expression.description import PlayedNote
from technocat.expression.envelope import ENVELOPE_HOP_S, detachment, envelope_of
from technocat.expression.performer import Performer
from technocat.expression.phrasing import PlannedNote
from technocat.model.arrays import Floats
from technocat.render.mixing import OUTPUT_RATE_HZ

_OVERLAP = round(0.012 * OUTPUT_RATE_HZ)  # on each side of a join
_TAIL = round(0.12 * OUTPUT_RATE_HZ)
_MARGIN = round(
    0.2 * OUTPUT_RATE_HZ
)  # around a note while it is transformed, so that the edges' artefacts fall outside it
_SPLICE = round(0.01 * OUTPUT_RATE_HZ)
_IN_TUNE = 0.06
_MOST_GLIDE = 1.0
_LEVEL = 0.08


def synthesize(
    planned: Sequence[PlannedNote],
    chosen: Sequence[int],
    performer: Performer,
    progress: Callable[[str, int, int], None],
) -> Floats:
    sound = np.zeros(round(planned[-1].end_s * OUTPUT_RATE_HZ) + 2 * _TAIL, np.float32)
    usual_step_s = float(np.mean([note.step_s for note in performer.notes if note.step] or [0.02]))
    sustains_s = []
    for n, (note, index) in enumerate(zip(planned, chosen, strict=True)):
        sample, start = performer.notes[index], round(note.start_s * OUTPUT_RATE_HZ)
        length = max(round(note.end_s * OUTPUT_RATE_HZ) - start, 2 * _OVERLAP)
        samples, attack, release = _transformed(
            performer.recordings[sample.recording], sample, note.pitch - sample.pitch, length
        )
        # The pitch leans towards a neighbour that the recorded note did not have.
        into = (
            planned[n - 1].pitch - note.pitch
            if n and planned[n - 1].legato is not None and chosen[n - 1] != index - 1
            else 0
        )
        onward = planned[n + 1].pitch - note.pitch if note.legato is not None and chosen[n + 1] != index + 1 else 0
        samples = _glided(samples, length, into, onward, min(max(usual_step_s, 0.02) * OUTPUT_RATE_HZ / 2, length / 5))
        # A recorded note that ran on into another has no tail of its own.
        tail = _OVERLAP if note.legato is not None or sample.group % 2 else _TAIL
        fall = 2 * _OVERLAP if note.legato is not None else tail + min(4 * _OVERLAP, length // 2)
        cut = samples[_MARGIN - _OVERLAP : _MARGIN + length + tail] * np.float32(_LEVEL * note.energy / sample.level)
        # Across a join the two spectra fade into one another.
        cut[: 2 * _OVERLAP] *= np.sin(np.linspace(0, np.pi / 2, 2 * _OVERLAP, dtype=np.float32)) ** 1.5
        cut[-fall:] *= np.cos(np.linspace(0, np.pi / 2 - 1e-6, fall, dtype=np.float32)) ** 1.5
        sound[start - _OVERLAP :][: len(cut)] += cut
        sustains_s.append(((start + attack) / OUTPUT_RATE_HZ, (start + length - release) / OUTPUT_RATE_HZ))
        progress("Performing", n + 1, len(planned))
    return _with_legato(sound, planned, sustains_s)


def _stretched(samples: Floats, factor: float, semitones: float) -> Floats:
    """Rubber Band, which keeps the spectral envelope where it is while the pitch moves."""
    import pedalboard

    shifted = pedalboard.time_stretch(
        samples[None], OUTPUT_RATE_HZ, 1 / factor, semitones, high_quality=True, preserve_formants=True
    )
    return np.pad(shifted[0], (0, _MARGIN))


def _transformed(recording: Floats, sample: PlayedNote, semitones: float, length: int) -> tuple[Floats, int, int]:
    """The note, `length` long between margins, with the lengths of its attack and release, which are not stretched."""
    start, sustain_from, sustain_to, end = (
        round(s * OUTPUT_RATE_HZ) for s in (sample.start_s, sample.sustain_from_s, sample.sustain_to_s, sample.end_s)
    )
    clip = np.pad(recording[max(start - _MARGIN, 0) : end + _MARGIN], (max(_MARGIN - start, 0), 2 * _MARGIN))
    clip = clip[: end - start + 2 * _MARGIN]
    tuned = _stretched(clip, 1, semitones) if abs(semitones) > _IN_TUNE else clip
    # In a note too short for both, attack and release give way.
    share = min(0.7 * length / max(sustain_from - start + end - sustain_to, 1), 1)
    attack, release = round((sustain_from - start) * share), round((end - sustain_to) * share)
    recorded, wanted = end - start - attack - release, length - attack - release
    opening, closing = _MARGIN + attack, _MARGIN + end - start - release
    pieces = [(tuned, 0, opening)]
    if wanted <= recorded:  # a sustain is shortened by leaving out its end
        pieces.append((tuned, opening, wanted))
    else:
        factor = wanted / recorded
        pieces.append((_stretched(clip, factor, semitones), round(opening * factor), wanted))
    pieces.append((tuned, closing, release + _MARGIN))
    return _spliced(pieces), attack, release


def _spliced(pieces: list[tuple[Floats, int, int]]) -> Floats:
    """(samples, first, length) in a row. Each is slid by up to a period, to where its waves agree with those before."""
    result, fade = np.zeros(0, np.float32), np.linspace(0, 1, _SPLICE, dtype=np.float32)
    for samples, first, length in pieces:
        samples = np.pad(samples, (0, length + 4 * _SPLICE))
        if len(result):
            overhang = result[-_SPLICE:]
            nearby = samples[first - _SPLICE // 2 : first + _SPLICE + _SPLICE // 2]
            sizes = np.sqrt(np.convolve(nearby**2, np.ones(_SPLICE), "valid")) + 1e-9
            first += int((np.correlate(nearby, overhang) / sizes).argmax()) - _SPLICE // 2
            joined = samples[first : first + length + _SPLICE].copy()
            joined[:_SPLICE] = joined[:_SPLICE] * fade + overhang * (1 - fade)
            result = np.concatenate([result[:-_SPLICE], joined])
        else:
            result = samples[first : first + length + _SPLICE]
    return result


def _glided(samples: Floats, length: int, into: float, onward: float, reach: float) -> Floats:
    """Towards the middle of each step, by at most _MOST_GLIDE semitones, along a smooth curve."""
    if not into and not onward:
        return samples
    frames = np.arange(len(samples))
    semitones = np.zeros(len(samples))
    for step, nearness in ((into, 1 - (frames - _MARGIN) / reach), (onward, 1 - (_MARGIN + length - frames) / reach)):
        part = np.clip(nearness, 0, 1)
        semitones += np.clip(step / 2, -_MOST_GLIDE, _MOST_GLIDE) * part**2 * (3 - 2 * part)
    places = np.cumsum(2 ** (semitones / 12))
    middle = _MARGIN + length // 2
    return np.asarray(np.interp(places - places[middle] + middle, frames, samples).astype(np.float32))


def _with_legato(sound: Floats, planned: Sequence[PlannedNote], sustains_s: list[tuple[float, float]]) -> Floats:
    """Deepen or fill the dip at each join, under a smooth curve, until it measures as it was predicted to."""
    envelope = envelope_of(sound, OUTPUT_RATE_HZ)
    gains_db, depths_db = np.zeros(len(envelope)), np.linspace(-40, 9, 50)
    for note, (_, from_s), (to_s, _) in zip(planned, sustains_s, sustains_s[1:], strict=False):
        if note.legato is not None:
            first, join, last = (round(time_s / ENVELOPE_HOP_S) for time_s in (from_s, note.end_s, to_s))
            first, last = max(min(first, join - 4), 0), max(last, join + 4)
            curve = np.sin(np.interp(np.arange(first, last + 1), (first, join, last), (0, np.pi / 2, np.pi))) ** 2
            tried = [detachment(envelope[first : last + 1] * 10 ** (depth_db * curve / 20)) for depth_db in depths_db]
            gains_db[first : last + 1] += (
                depths_db[(np.abs(np.array(tried) - note.legato) + 0.004 * np.abs(depths_db)).argmin()] * curve
            )
    frames = np.arange(len(envelope)) * ENVELOPE_HOP_S * OUTPUT_RATE_HZ
    return sound * np.interp(np.arange(len(sound)), frames, 10 ** (gains_db / 20)).astype(np.float32)
