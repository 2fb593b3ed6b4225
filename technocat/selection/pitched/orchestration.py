"""Orchestration: for each object, the notes whose partials add up to the target's, joined into lines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from technocat.analysis.partials import (
    BINS_A_SEMITONE,
    FINE_BINS,
    FINE_PITCHES,
    LOWEST_PITCH,
    fine_spectrum,
    fundamentals,
    power_spectrum,
    transposed,
)
from technocat.corpus.note_spectra import ATTACK_S, SPANS_S, note_spectra
from technocat.errors import PlayabilityError
from technocat.model.arrays import Floats
from technocat.model.dynamics import DYNAMICS, FULL_LEVEL, STEP_DB
from technocat.model.ensemble import Technique
from technocat.model.piece import Event
from technocat.selection.inputs import Moment, SelectionInput
from technocat.selection.percussion.by_sound import accompany_by_sound
from technocat.selection.pitched.chord_search import Options, best_notes
from technocat.selection.pitched.lines import PlayerLine
from technocat.selection.pitched.melody import play_melody

_SILENT_DB = -42.0
_SHORTEST_TREMOLO_S = 0.4
_PEAKS = 14
_ATTACK_WEIGHT = 0.35**2  # in power; loudness takes its fourth root, and the cost squares that
_HOLDING_REWARD = 0.012
_LEAP_PRICE = 0.004  # an octave
_TECHNIQUE_PRICE = 0.02
_FUNDAMENTAL_REWARD = 0.25
_OVERTONE_DOUBT = 0.1


@dataclass(frozen=True)
class _Candidate:
    line: PlayerLine
    technique: Technique
    pitch: float
    held: bool


def orchestrate(inputs: SelectionInput) -> tuple[Event, ...]:
    sounding = {instrument for instrument, _ in inputs.palette.sounds}
    lines = [PlayerLine(player) for player in inputs.players if player.pitched and player.instruments[0].id in sounding]
    # The target is brought to where its loudest moment is a forte of about half of the players.
    headroom_db = 5 * np.log10(max(len(lines), 1)) - STEP_DB
    if len(lines) == 1 and not inputs.earlier and all(segment.pitch is not None for segment in inputs.target.segments):
        play_melody(inputs, lines[0])
    elif lines:
        _Orchestra(inputs, lines, float(10 ** (headroom_db / 10))).run()
    events = [event for line in lines for event in line.events(inputs)]
    if not all(technique.pitches for technique in inputs.palette.techniques):
        events += accompany_by_sound(inputs, events, float(10 ** (-headroom_db / 10)))
    if not events:
        raise PlayabilityError(
            f"{inputs.palette.ensemble.name}: {inputs.target.audio.name} has no steady pitch within its 'range'; "
            "add percussion to the ensemble"
        )
    return tuple(sorted(events, key=lambda event: (event.onset_s, event.instrument, event.pitch or 0)))


class _Orchestra:
    def __init__(self, inputs: SelectionInput, lines: list[PlayerLine], gain: float) -> None:
        self.inputs, self.lines, self.gain, palette = inputs, lines, gain, inputs.palette
        self.techniques = {line: [one for one in line.player.techniques if one.key in palette.sounds] for line in lines}
        played = [technique for techniques in self.techniques.values() for technique in techniques]
        self.reach = {technique: set(palette.reach(technique)) for technique in played}
        self.spectra = note_spectra({sound for technique in played for sound in palette.sounds[technique.key]})
        self._templates: dict[tuple[Technique, float, int], Floats] = {}
        self.note_price = 0.008 * 8 ** (1 - 2 * inputs.settings.density)
        self.leanings = dict(zip(played, inputs.leanings(played) * self.note_price / 10, strict=True))
        self.used = {(event.instrument, event.pitch) for piece in inputs.earlier for event in piece.events}

    def run(self) -> None:
        spans = self.inputs.spans_s()
        for done, (moment, start_s, end_s) in enumerate(spans, 1):
            if self.inputs.target.segments[moment.lead].level_db > _SILENT_DB:
                self._voice(moment, start_s, end_s)
            self.inputs.progress("Orchestrating", done, len(spans))

    def _voice(self, moment: Moment, start_s: float, end_s: float) -> None:
        audio, segments = self.inputs.target.audio, self.inputs.target.segments
        lead = segments[moment.lead]
        onset_s = segments[moment.segments[0]].onset_s
        last_s = min(max(segments[moment.segments[-1]].end_s, onset_s + ATTACK_S), onset_s + 1.6)
        body_from_s = onset_s + min(ATTACK_S, (last_s - onset_s) / 4)
        body = power_spectrum(audio, body_from_s, last_s)
        attack, before = (
            power_spectrum(audio, at_s, at_s + ATTACK_S) for at_s in (onset_s, max(onset_s - ATTACK_S, -ATTACK_S / 2))
        )
        attack, before, fine = fine_spectrum(np.array([attack, before, body]))
        found, tonal = ({lead.pitch: 1.0}, 1.0) if lead.pitch is not None else fundamentals(body)
        # A partial is struck again if it jumps at a clear onset, or if a single line sings its note anew.
        restruck = (attack > 2.5 * before) & (lead.strength_db > 0) | (lead.pitch is not None and not lead.slurred)
        candidates = self._candidates(_likely_pitches(fine, found), restruck, start_s, end_s)
        candidates = self._as_recognised(moment, candidates, found)
        if not candidates:
            return
        late = float(np.clip((last_s - onset_s - SPANS_S[1][1]) / (last_s - body_from_s), 0, 1))
        options = self._options(
            candidates, found, tonal, late, round(FULL_LEVEL - 1 + lead.level_db / STEP_DB), start_s
        )

        def can_add(chosen: Sequence[int], index: int) -> bool:
            one = candidates[index]
            chord = [one, *(candidates[other] for other in chosen if candidates[other].line is one.line)]
            new = [note.pitch for note in chord if not note.held]
            alike = all(note.technique is one.technique for note in chord)
            return len(chord) == 1 or (
                alike and not one.line.broken_rule(one.technique, [n.pitch for n in chord], new, start_s, end_s)
            )

        wanted = np.concatenate([attack * _ATTACK_WEIGHT, fine]) * np.float32(self.gain)
        most = min(sum(line.player.techniques[0].polyphony for line in self.lines), len(self.lines) + 5)
        chosen = best_notes(wanted, options, can_add, most)
        for line in self.lines:
            own = [
                (candidates[n], gain)
                for n, gain in zip(chosen.notes, chosen.gains, strict=True)
                if candidates[n].line is line
            ]
            if own:
                levels = {one.pitch: FULL_LEVEL + 10 * float(np.log10(gain)) / STEP_DB for one, gain in own}
                new = [one.pitch for one, _ in own if not one.held]
                line.play(
                    own[0][0].technique,
                    levels,
                    new,
                    start_s,
                    end_s,
                    moment.lead,
                    slurred=lead.slurred or not lead.strength_db,
                )

    def _as_recognised(
        self, moment: Moment, candidates: list[_Candidate], found: dict[float, float]
    ) -> list[_Candidate]:
        """One of the corpus's own samples is left to its own instrument, if that can play it now."""
        known = self.inputs.known
        if self.inputs.earlier or not all(index in known for index in moment.segments):
            return candidates
        own = {one.instrument for index in moment.segments if (one := known[index]) and one.pitches}
        kept = [one for one in candidates if one.held or one.technique.instrument in own]
        able = any(abs(one.pitch - pitch) <= 0.5 for one in kept for pitch in found)
        return candidates if own and found and not able else kept

    def _candidates(self, pitches: list[float], restruck: Floats, start_s: float, end_s: float) -> list[_Candidate]:
        found = []
        for line, techniques in self.techniques.items():
            holding = line.holding(start_s)
            step = 0.5 if self.inputs.settings.microtones and techniques[0].microtones else 1.0
            for pitch in sorted({*(round(pitch / step) * step for pitch in pitches), *holding}):
                goes_on = pitch in holding and not restruck[_bin(pitch)]
                for technique in techniques:
                    held = goes_on and holding[pitch].technique is technique
                    if technique.tremolo and not held and end_s - start_s < _SHORTEST_TREMOLO_S:
                        continue
                    if int(pitch) in self.reach[technique] and not line.broken_rule(
                        technique, [pitch], [pitch] * (not held), start_s, end_s
                    ):
                        found.append(_Candidate(line, technique, pitch, held))
        return found

    def _template(self, technique: Technique, pitch: float, level: int) -> Floats:
        """Shape (spans, bins): the sample for this dynamic, at this pitch, brought to the full level."""
        if (key := (technique, pitch, level)) not in self._templates:
            voicing = self.inputs.palette.voicing(technique, level, pitch)
            gain = np.float32(10 ** ((voicing.gain_db + STEP_DB * (FULL_LEVEL - level)) / 10))
            self._templates[key] = transposed(self.spectra[voicing.sound.id], voicing.semitones) * gain
        return self._templates[key]

    def _options(
        self,
        candidates: list[_Candidate],
        found: dict[float, float],
        tonal: float,
        late: float,
        level: int,
        start_s: float,
    ) -> Options:
        spectra, prices, rewards, doubts, ceilings = [], [], [], [], []
        for one in candidates:
            attack, early, ring = self._template(one.technique, one.pitch, level)
            posture, ceiling = one.line.posture, len(DYNAMICS) - 1.0
            if one.held and not one.technique.sustains:  # it can only die away
                struck = one.line.holding(start_s)[one.pitch]
                ceiling = struck.levels[0][1] - max(start_s - struck.start_s - 0.5, 0)
            spectra.append(
                np.concatenate(
                    [ring * _ATTACK_WEIGHT, ring]
                    if one.held
                    else [attack * _ATTACK_WEIGHT, early + late * (ring - early)]
                )
            )
            leap = min((abs(one.pitch - pitch) for pitch in posture.pitches), default=0) * (
                start_s - posture.free_s < 2
            )
            usual = posture.technique or self.techniques[one.line][0]
            low, high = one.technique.pitches[0], one.technique.pitches[-1]
            extreme = max(abs(2 * one.pitch - low - high) / (high - low + 1) - 0.7, 0)
            share = max((share for pitch, share in found.items() if abs(pitch - one.pitch) <= 0.5), default=0)
            price = (
                self.note_price
                + _LEAP_PRICE * leap / 12
                + _TECHNIQUE_PRICE * (one.technique is not usual)
                + 0.03 * extreme
            )
            price += _TECHNIQUE_PRICE * (one.technique is not self.techniques[one.line][0]) + 0.05 * (
                (one.technique.instrument, one.pitch) in self.used
            )
            doubts.append(_OVERTONE_DOUBT * tonal**4 * (not share))
            prices.append(price + self.leanings[one.technique] - min(_HOLDING_REWARD, price * 0.95 + 0.004) * one.held)
            rewards.append(_FUNDAMENTAL_REWARD * tonal**2 * min(share * 20, 1))
            ceilings.append(ceiling)
        most_gains = 10 ** (STEP_DB * (np.array(ceilings) - FULL_LEVEL) / 10)
        least_gains = np.minimum(10 ** (STEP_DB * -FULL_LEVEL / 10), most_gains)
        pitches = np.array([one.pitch for one in candidates])
        return Options(
            np.array(spectra, np.float32),
            least_gains,
            most_gains,
            np.array(prices),
            np.array(rewards),
            np.array(doubts),
            pitches,
            2 * self.note_price,
            np.array(
                [self.lines.index(one.line) if one.technique.strings else -1 - n for n, one in enumerate(candidates)]
            ),
        )


def _bin(pitch: float) -> int:
    return min(max(round((pitch - LOWEST_PITCH) * BINS_A_SEMITONE), 0), FINE_BINS - 1)


def _likely_pitches(fine: Floats, found: dict[float, float]) -> list[float]:
    """The fundamentals, and the strongest peak in each stretch of the spectrum, so that every register has some."""
    peaks = np.flatnonzero((fine[1:-1] > fine[:-2]) & (fine[1:-1] >= fine[2:]) & (fine[1:-1] > fine.max() * 1e-4)) + 1
    peaks = peaks[FINE_PITCHES[peaks] < 108]
    strongest = peaks[np.argsort(-fine[peaks], kind="stable")]
    by_register = {int(FINE_PITCHES[peak]) // 7: peak for peak in strongest[::-1].tolist()}
    return [*found, *FINE_PITCHES[[*strongest[:_PEAKS], *by_register.values()]].tolist()]
