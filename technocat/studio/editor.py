"""A piece under a composer's controls. A change redoes only the stages that it affects, and keeps the edits."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from technocat.api.looping import loop
from technocat.api.pieces import Piece, live_piece
from technocat.api.texturing import texture, texture_model
from technocat.corpus.analyse import Progress, no_progress
from technocat.corpus.palette import Palette
from technocat.corpus.sound import Sound
from technocat.editing.remaking import Remaking
from technocat.editing.sections import Section, section_at, with_options_changed
from technocat.editing.sources import needs_hearing
from technocat.errors import SettingsError
from technocat.files.ensembles import load_ensemble
from technocat.model.audio import Audio
from technocat.model.ensemble import Ensemble, Technique
from technocat.model.piece import takes_of
from technocat.model.pulse import Pulse
from technocat.model.segment import Segment
from technocat.model.settings import BAR_OPTIONS, HEARING_OPTIONS, Settings, options_in, options_of
from technocat.model.takes import SHAPE
from technocat.pipeline import stages
from technocat.pipeline.excerpt import excerpt
from technocat.pipeline.lettering import Context
from technocat.pipeline.palettes import gather_palette
from technocat.pipeline.way_through import audio_to_pieces
from technocat.rhythm.timeline import thawed
from technocat.studio import scene_edits
from technocat.studio.keeping import with_edits_kept

_MOST_NEIGHBOURS = 40  # at full variety
_PULSE_OPTIONS = ("start", "stretch", *BAR_OPTIONS)  # no other makes it worth finding again
_TEXTURE_S = 20.0


class PieceEditor:
    """Nothing changes unless a step succeeds."""

    def __init__(self, ensemble: str | None, corpus_paths: Sequence[str], progress: Progress = no_progress) -> None:
        self.current: Piece | None = None
        self.corpus_paths, self.progress = tuple(corpus_paths), progress
        self._first_ensemble = load_ensemble(ensemble) if ensemble else None
        self._palettes = cache(
            lambda players, paths: gather_palette(players, paths or None, paper=False, progress=progress)
        )
        self._pulses = lru_cache(8)(stages.quantize)
        self._recordings = lru_cache(2)(
            lambda path, *shape: excerpt(path, Settings(**dict(zip(SHAPE, shape, strict=True))))
        )
        self._models = lru_cache(4)(lambda path, start, end, _changed: texture_model(path, start=start, end=end))
        self._target: tuple[object, Audio | None] = (None, None)
        self._corrected: set[tuple[float, ...]] = set()

    @property
    def piece(self) -> Piece:
        if self.current is None:
            raise SettingsError("choose a recording first")
        return self.current

    @property
    def palette(self) -> Palette:
        if self.current is None:
            return self._palettes(self._first_ensemble, self.corpus_paths)
        return self._palettes(self.piece.ensemble, self.piece.corpus_paths)

    @property
    def sounds(self) -> list[tuple[Technique, Sound]]:
        palette = self.palette
        return [(technique, sound) for technique in palette.techniques for sound in palette.sounds[technique.key]]

    @property
    def target(self) -> Audio | None:
        """It is read again only when it is another."""
        piece = self.piece
        takes = [replace(take, options=None, instruments=None) for take in takes_of(piece)]
        if self._target[0] != (key := (piece.kind, piece.target_path, takes)):
            self._target = key, piece.target()
        return self._target[1]

    def needed_target(self) -> Audio:
        if self.target is None:
            raise SettingsError(f"the recording of '{self.piece.title}' is gone or has changed; open it again")
        return self.target

    def open_target(self, path: Path) -> None:
        """With the controls as they stand, but for those that belong to one recording."""
        own = {
            *SHAPE,
            "onsets",
            "beats",
            "pickup",
            "downbeat",
            "title",
            "subtitle",
            "layers",
            "morph",
            "cast",
            "sources",
            *options_in("Sources", "Words"),
        }
        held = (
            {name: value for name, value in vars(self.piece.settings).items() if name not in own}
            if self.current
            else {}
        )
        self.current = self._scored(Context(str(path.absolute())), self.palette.ensemble, Settings(**held), None, None)

    def change(self, options: Mapping[str, Any], ensemble: str | None = None, other: Path | None = None) -> None:
        """Run again with other options or players. `other` is the recording that a texture morphs to."""
        if self.current is None:
            chosen = load_ensemble(ensemble) if ensemble else self._first_ensemble
            self._palettes(chosen, self.corpus_paths)
            self._first_ensemble = chosen
            return
        old, players = self.piece, load_ensemble(ensemble) if ensemble else self.piece.ensemble
        settings = old.settings.changed(**({"beats": None} if options.get("tempo") else {}) | dict(options))
        if players != old.ensemble:
            settings = settings.changed(
                weights=None, variety=0.0, **dict.fromkeys(("without", "only", "range", "cast"))
            )
        changed = {name for name, value in vars(settings).items() if value != getattr(old.settings, name)}
        # Another section of a joined piece may differ, where the first has that value already.
        named = changed | (options.keys() if any(take.options is not None for take in old.takes) else set())
        if players == old.ensemble and named <= set(options_in("Page")) and not other:
            self.current = replace(old, settings=settings)
        elif old.kind == "texture":
            self.current = self.textured(settings, other)
        elif old.kind == "loop":
            self.current = with_edits_kept(self.looped(settings, players), old)
        elif old.takes:
            self.current = self._all_redone(settings, dict(options), ensemble)
        else:
            self.current = with_edits_kept(self._scored_again(players, settings, changed), old)

    def regroup(self, piece: Piece, changed: frozenset[str] = frozenset()) -> None:
        """Run again on a piece whose sources were corrected, in the `changed` options or in their objects."""
        self.current = piece
        if piece.takes:
            self.current = self._all_redone(piece.settings, {}, None, recasts=True, hears_again=bool(changed))
        else:
            self.current = with_edits_kept(self._scored_again(piece.ensemble, piece.settings, set(changed)), piece)

    def _scored_again(self, players: Ensemble, settings: Settings, changed: set[str]) -> Piece:
        old = self.piece
        # Drums are heard in their own way, but onsets that the composer has corrected are kept.
        is_corrected = tuple(segment.onset_s for segment in old.segments) in self._corrected
        same_hearing = not needs_hearing(old, old.ensemble, players) or (
            is_corrected and players.pitched == old.ensemble.pitched
        )
        same_cuts = same_hearing and not changed & {*SHAPE, *HEARING_OPTIONS, *options_in("Sources")}
        pulse = old.pulse if old.pulse.bars and not changed & {*SHAPE, *_PULSE_OPTIONS} else None
        if pulse and (not same_cuts or changed & {"complexity", "complexity_curve", "tuplets"}):
            pulse = thawed(pulse)
        # A source keeps its letter by its objects, unless the recording is another sound now, or is to be parted anew.
        is_anew = bool(changed & {"sources", "channel", "reverse", "band", "transpose"})
        context = Context(old.target_path, () if is_anew else _in_excerpt(old, settings), old.scene)
        return self._scored(context, players, settings, old.segments if same_cuts else None, pulse)

    def _all_redone(
        self,
        settings: Settings,
        options: dict[str, Any],
        ensemble: str | None,
        *,
        recasts: bool = False,
        hears_again: bool = False,
    ) -> Piece:
        """Return the whole piece made again.

        A piece that was cut or joined has no one recording to run again, so its bars stay.
        """
        old = replace(self.piece, _audio=self.needed_target())
        options = {name: value for name, value in options.items() if name not in options_in("Page", "Loop")}

        def remaking(section: Section) -> Remaking:
            how = old._remaking(section, ensemble, None, self.progress, options)
            return replace(how, recasts=how.recasts or recasts, hears_again=how.hears_again or hears_again)

        (piece,) = old._redone(old._whole_span_s(), remaking)
        played = {event.instrument for event in piece.events}
        playing = [
            player
            for player in piece.ensemble.players
            if any(instrument.id in played for instrument in player.instruments)
        ]
        chosen = [instrument.id for player in playing for instrument in player.instruments] if ensemble else []
        return with_options_changed(replace(piece, settings=settings), options, chosen)

    def remaking(self, time_s: float) -> Remaking:
        """Return how to remake the piece for a small change, with the options that it has there."""
        piece = replace(self.piece, _corpus=self.palette.corpus)
        how = piece._remaking(section_at(piece, time_s), None, None, self.progress, {})
        return replace(how, divides_again=True, keeps_dynamics=True)

    def onset_s(self, index: int | None) -> float:
        segments = self.piece.segments
        return segments[index].onset_s if index is not None and 0 <= index < len(segments) else 0.0

    def move_onset(self, index: int | None, time_s: float | None) -> None:
        self.current = scene_edits.onset_moved(
            self.piece, self.needed_target(), index, time_s, self.remaking(time_s or self.onset_s(index))
        )
        self._corrected.add(tuple(segment.onset_s for segment in self.piece.segments))

    def looped(self, settings: Settings, players: Ensemble) -> Piece:
        options = {
            name: getattr(settings, name)
            for name in options_of("loop")
            if name not in ("start", "end", "channel", "neighbours")
        }
        path = self.piece.target_path
        fresh = loop(self._recording(path, settings), corpus=self.corpus_paths or None, ensemble=players, **options)
        return replace(fresh, settings=settings, target_path=path)

    def textured(self, settings: Settings, other: Path | None) -> Piece:
        path = Path(self._path(self.piece.target_path))
        spans = [(path, settings.start, settings.end), *([(other, 0.0, None)] if other else [])]
        models = [self._models(*span, span[0].exists() and span[0].stat().st_mtime_ns) for span in spans]
        options: dict[str, Any] = {"layers": settings.layers, "seed": settings.seed}
        fresh = texture(*models, duration=_TEXTURE_S, morph=settings.morph or ("0",) if other else None, **options)
        return replace(fresh, settings=settings, target_path=str(path))

    def _path(self, path: str | None) -> str:
        if path is None:
            raise SettingsError("this piece does not say which recording it was made from; choose that recording again")
        return path

    def _recording(self, path: str | None, settings: Settings) -> Audio:
        audio: Audio = self._recordings(self._path(path), *(getattr(settings, name) for name in SHAPE))
        return audio

    def _scored(
        self,
        context: Context,
        ensemble: Ensemble,
        settings: Settings,
        segments: tuple[Segment, ...] | None,
        pulse: Pulse | None,
    ) -> Piece:
        def quantize(cut: Sequence[Segment], _: Settings) -> Pulse:
            return pulse or self._pulses(
                tuple(cut), Settings(**{name: getattr(settings, name) for name in _PULSE_OPTIONS})
            )

        # In a score, variety picks each note at random among the nearest.
        settings = settings.changed(neighbours=round(_MOST_NEIGHBOURS**settings.variety) if settings.variety else None)
        own = stages.Stages((lambda *_: segments) if segments else None, quantize=quantize)
        palette, path = (
            self._palettes(ensemble, self.corpus_paths),
            str(context.recording) if context.recording else None,
        )
        (version,), prepared = audio_to_pieces(
            self._recording(path, settings),
            palette,
            settings,
            own,
            context=context,
            with_mosaic=True,
            progress=self.progress,
        )
        fresh = live_piece(version, prepared)
        return replace(fresh, settings=settings, target_path=path, _audio=self._recording(path, settings))


def _in_excerpt(piece: Piece, settings: Settings) -> tuple[Segment, ...]:
    """The piece's objects that begin within another excerpt of its recording, at their times there."""
    old, moved = piece.settings, []
    if (old.start, old.end, old.stretch) == (settings.start, settings.end, settings.stretch):
        return piece.segments
    for segment in () if settings.reverse else piece.segments:
        recorded_s = [old.start + time_s / old.stretch for time_s in (segment.onset_s, segment.peak_s, segment.end_s)]
        if settings.start <= recorded_s[0] < (settings.end or math.inf):
            onset_s, peak_s, end_s = ((time_s - settings.start) * settings.stretch for time_s in recorded_s)
            moved.append(replace(segment, onset_s=onset_s, peak_s=peak_s, end_s=end_s))
    return tuple(moved)
