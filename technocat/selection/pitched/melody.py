"""A single line for a single player: its melody, and not its overtones."""

from __future__ import annotations

import numpy as np

from technocat.errors import warn
from technocat.model.dynamics import STEP_DB, level_of
from technocat.selection.inputs import SelectionInput
from technocat.selection.pitched.lines import PlayerLine

_LOUDEST = level_of("f")


def play_melody(inputs: SelectionInput, line: PlayerLine) -> None:
    """The whole line moves by octaves into the instrument's range; notes that are still outside it move alone."""
    technique = next(one for one in line.player.techniques if one.key in inputs.palette.sounds)
    reach, segments, grid = inputs.palette.reach(technique), inputs.target.segments, inputs.grid
    step = 0.5 if inputs.settings.microtones and technique.microtones else 1.0
    sung = np.array([segment.pitch for segment in segments if segment.pitch is not None])
    # An instrument tuned a little off A 440 still plays the semitones that it means.
    drift = np.mean(np.exp(2j * np.pi * sung))
    offset = float(np.angle(drift)) / (2 * np.pi) if abs(drift) > 0.7 and step == 1 else 0.0
    octaves = min(
        range(-60, 61, 12),
        key=lambda by: np.mean((sung + by < reach[0] - 0.5) | (sung + by > reach[-1] + 0.5)) + abs(by) / 100,
    )
    if octaves:
        distance = "an octave" if abs(octaves) == 12 else f"{abs(octaves) // 12} octaves"
        warn(f"the line is written {distance} {'higher' if octaves > 0 else 'lower'}, to fit {line.player.name}")
    lost = 0
    for moment, start_s, end_s in inputs.spans_s():
        index = max(moment.segments, key=lambda n: segments[n].end_s - segments[n].onset_s)
        segment = segments[index]
        pitch = round(((segment.pitch or 0) - offset) / step) * step + octaves
        pitch = min(
            (pitch + by for by in range(-96, 97, 12)),
            key=lambda p: 99 * (not reach[0] <= p <= reach[-1]) + abs(p - pitch),
        )
        if technique.breath_s:
            end_s = min(
                end_s, float(grid.times_s[max(grid.slot_from(start_s + technique.breath_s) - 1, moment.slot + 1)])
            )
            _breathe_if_due(line, inputs, technique.breath_s, start_s, end_s)
        if line.broken_rule(technique, [pitch], [pitch], start_s, end_s):
            lost += 1
            continue
        level = max(_LOUDEST + segment.level_db / STEP_DB + 0.5, 1)
        line.play(technique, {pitch: level}, [pitch], start_s, end_s, index, slurred=segment.slurred)
    if lost and line.tones:
        warn(f"{lost} notes are left out, for breath or because they come too fast; see --difficulty")


def _breathe_if_due(line: PlayerLine, inputs: SelectionInput, breath_s: float, start_s: float, end_s: float) -> None:
    """Shorten the note before, once half the breath is gone and that note is long enough to give some up."""
    limits, grid = line.player.limits, inputs.grid
    if line.tones and end_s - line.posture.breath_start_s(limits, start_s) > breath_s / 2:
        slot = grid.slot_from(start_s - limits.breathing_s + 2e-6) - 1
        release_s, last = float(grid.times_s[max(slot, 0)]), line.tones[-1]
        urgent = end_s - line.posture.breath_from_s > 0.8 * breath_s
        if last.start_s + (0.01 if urgent else 0.3) < release_s < last.end_s:
            line.release(release_s)
