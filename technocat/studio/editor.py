"""A piece under a composer's hands: controls, edits and undo. A change redoes only the stages that it affects."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from technocat.analysis.spectrogram import mel_power
from technocat.api.looping import loop
from technocat.api.pieces import Piece, Score, live_piece, load_piece
from technocat.corpus.analyse import no_progress
from technocat.corpus.palette import Palette
from technocat.corpus.sound import Sound
from technocat.errors import SettingsError
from technocat.files.ensembles import load_ensemble
from technocat.model.audio import Audio
from technocat.model.ensemble import Ensemble, Technique, TechniqueKey
from technocat.model.piece import Event, Pulse, Segment
from technocat.model.settings import Settings, options_of
from technocat.pipeline import stages
from technocat.pipeline.excerpt import excerpt
from technocat.pipeline.palettes import gather_palette
from technocat.pipeline.versions import choose_version
from technocat.pipeline.way_through import prepare
from technocat.selection.inputs import SelectionInput
from technocat.studio import event_edits
from technocat.studio.onset_edits import with_onset_moved

_MOST_UNDO = 200
_MOST_NEIGHBOURS = 40  # at full variety
_ALTERNATIVES = 8
_CLOSEST_ONSETS_S = 0.02
_PULSE_OPTIONS = ("start", "tempo", "meter", "beats", "pickup")  # the others do not make it worth finding again


class PieceEditor:
    """`history` ends with the piece as it is now. Nothing changes unless a step succeeds."""

    def __init__(self, ensemble: str | None, corpus_paths: Sequence[str]) -> None:
        self.history: list[Piece] = []
        self.score: Score | None = None
        self.corpus_paths = tuple(corpus_paths)
        self._first_ensemble = load_ensemble(ensemble) if ensemble else None
        self._palettes = cache(
            lambda players, paths: gather_palette(players, paths or None, paper=False, progress=no_progress)
        )
        self._pulses = lru_cache(8)(stages.quantize)
        self._recordings = lru_cache(2)(lambda path, start, end: excerpt(path, Settings(start=start, end=end)))
        self._corrected: set[tuple[Segment, ...]] = set()
        self._prepared = lru_cache(2)(self._prepare)

    @property
    def piece(self) -> Piece:
        if not self.history:
            raise SettingsError("choose a recording first")
        return self.history[-1]

    @property
    def palette(self) -> Palette:
        if not self.history:
            return self._palettes(self._first_ensemble, self.corpus_paths)
        return self._palettes(self.piece.ensemble, self.piece.corpus_paths)

    def open_piece(self, path: Path) -> None:
        piece = load_piece(path)
        self.corpus_paths = piece.corpus_paths or self.corpus_paths
        self._push(piece)

    def open_target(self, path: Path) -> None:
        """With the controls as they stand."""
        settings = Settings()
        if self.history:
            settings = replace(self.piece.settings, start=0.0, end=None, onsets=None, beats=None, title=None)
        self._push(self._run(str(path.absolute()), self.palette.ensemble, settings, "score", None))

    def change(self, options: Mapping[str, Any], ensemble: str | None = None, kind: str | None = None) -> None:
        """Run again with other options, another ensemble, or as a "loop" or a "score"."""
        if not self.history:
            chosen = load_ensemble(ensemble) if ensemble else self._first_ensemble
            self._palettes(chosen, self.corpus_paths)
            self._first_ensemble = chosen
            return
        old, players = self.piece, load_ensemble(ensemble) if ensemble else self.piece.ensemble
        settings, kind = old.settings.changed(**options), kind or old.kind
        if players != old.ensemble:
            settings = settings.changed(weights=None, variety=0.0)
        # Drums are heard in their own way, but onsets that the composer has corrected are kept.
        same_hearing = players.match == old.ensemble.match or old.segments in self._corrected
        same_cuts = old.kind == "score" and players.pitched == old.ensemble.pitched and same_hearing
        fresh = self._run(old.target_path, players, settings, kind, old.segments if same_cuts else None)
        self._push(event_edits.with_locked_events(fresh, old))

    def move_onset(self, index: int | None, time_s: float | None) -> None:
        """Without an `index` an onset is added; without a `time_s` one is deleted."""
        old = self.piece
        if old.kind != "score" or (index is not None and not 0 <= index < len(old.segments)):
            raise SettingsError("there is no such onset; a loop is cut on its grid")
        moving_s = None if index is None else old.segments[index].onset_s
        if time_s is not None:
            time_s = round(min(max(time_s, 0.0), old.duration_s - _CLOSEST_ONSETS_S), 4)
            if any(abs(time_s - one.onset_s) < _CLOSEST_ONSETS_S for one in old.segments if one.onset_s != moving_s):
                raise SettingsError("there is an onset at that place already")
        power = mel_power(self._recording(old.target_path, old.settings))
        segments = with_onset_moved(old.segments, moving_s, time_s, power)
        # A locked note goes where its onset goes.
        moved = []
        for event in old.events:
            if event.segment is None or old.segments[event.segment].onset_s != moving_s:
                moved.append(event)
            elif time_s is not None:
                moved.append(replace(event, onset_s=time_s) if event.onset_s == moving_s else event)
        fresh = self._run(old.target_path, old.ensemble, old.settings, "score", segments)
        self._push(event_edits.with_locked_events(fresh, replace(old, events=tuple(moved))))
        self._corrected.add(fresh.segments)

    def swap(self, index: int, sound: int) -> None:
        """`sound` numbers the `sounds`."""
        self._event(index)
        if not 0 <= sound < len(self.sounds):
            raise SettingsError("there is no such sound")
        technique, chosen = self.sounds[sound]
        self._push(
            event_edits.swapped(
                self.piece, index, technique, self.palette, chosen.label.pitch and round(chosen.label.pitch)
            )
        )

    def mark(self, index: int, *, muted: bool | None = None, locked: bool | None = None) -> None:
        """Muting locks too, or the next run would bring the note back."""
        event = self._event(index)
        if muted is None:
            changed = replace(event, locked=bool(locked))
        else:
            changed = replace(event, muted=muted, locked=muted or event.locked)
        self._push(event_edits.with_event(self.piece, index, changed))

    def undo(self) -> None:
        del self.history[max(len(self.history) - 1, 1) :]
        self.score = self.piece.notate() if self.history and self.piece.events else None

    @property
    def sounds(self) -> list[tuple[Technique, Sound]]:
        palette = self.palette
        return [(technique, sound) for technique in palette.techniques for sound in palette.sounds[technique.key]]

    def alternatives(self, index: int) -> list[tuple[int, float]]:
        """Other sounds for an event, a technique each, by their distance from its segment or else from its own
        sound.
        """
        event, piece, sounds = self._event(index), self.piece, self.sounds
        if piece.kind == "score" and event.segment is not None and piece.target() is not None:
            space = self._prepared(
                piece.target_path,
                piece.ensemble,
                Settings(start=piece.settings.start, end=piece.settings.end),
                piece.segments,
            ).space
            distances = (space.distances(event.segment, 0) + space.distances(event.segment, 1)) / 2
        else:
            rows = np.array([sound.measured.descriptors.ravel() for _, sound in sounds])
            own = next((n for n, (_, sound) in enumerate(sounds) if sound.id == event.sample), 0)
            distances = np.sqrt((((rows - rows[own]) / (np.ptp(rows, axis=0) + 1e-12)) ** 2).mean(axis=1))
        best: dict[TechniqueKey, tuple[int, float]] = {}
        for number in np.argsort(distances, kind="stable").tolist():
            technique = sounds[number][0]
            fits = not technique.pitches if event.pitch is None else int(event.pitch) in technique.pitches
            if fits and technique.key != event.key:
                best.setdefault(technique.key, (number, round(float(distances[number]), 3)))
        return list(best.values())[:_ALTERNATIVES]

    def _event(self, index: int) -> Event:
        if not 0 <= index < len(self.piece.events):
            raise SettingsError("there is no such note")
        return self.piece.events[index]

    def _push(self, piece: Piece) -> None:
        self.score = piece.notate()
        self.history = [*self.history[-_MOST_UNDO:], piece]

    def _recording(self, path: str | None, settings: Settings) -> Audio:
        if path is None:
            raise SettingsError("this piece does not say which recording it was made from; choose that recording again")
        audio: Audio = self._recordings(path, settings.start, settings.end)
        return audio

    def _prepare(
        self, path: str | None, ensemble: Ensemble, settings: Settings, segments: tuple[Segment, ...] | None
    ) -> SelectionInput:
        def quantize(cut: Sequence[Segment], _: Settings) -> Pulse:
            timing = {name: getattr(settings, name) for name in _PULSE_OPTIONS}
            return self._pulses(tuple(cut), Settings(**timing))

        palette = self._palettes(ensemble, self.corpus_paths)
        segment = (lambda *_: segments) if segments else stages.segment
        return prepare(self._recording(path, settings), palette, settings, stages.Stages(segment, quantize=quantize))

    def _run(
        self, path: str | None, ensemble: Ensemble, settings: Settings, kind: str, segments: tuple[Segment, ...] | None
    ) -> Piece:
        if kind == "loop":
            options = {
                name: getattr(settings, name)
                for name in options_of("loop")
                if name not in ("start", "end", "neighbours")
            }
            fresh = loop(
                self._recording(path, settings), corpus=self.corpus_paths or None, ensemble=ensemble, **options
            )
        elif kind == "score":
            # In a score, variety picks each stroke's lead at random among the nearest fragments.
            settings = settings.changed(
                neighbours=round(_MOST_NEIGHBOURS**settings.variety) if settings.variety else None
            )
            prepared = self._prepare(path, ensemble, settings, segments)
            fresh = live_piece(choose_version(prepared, stages.Stages()), prepared)
        else:
            raise SettingsError(f"a {kind} cannot be made again here")
        return replace(fresh, settings=settings, target_path=path)
