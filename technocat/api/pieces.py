"""The Piece and the Score that a composer's script holds: the plain values, with what can be done to them."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomli_w

from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ
from technocat.api.performing import Performance, perform
from technocat.corpus.analyse import Progress, no_progress
from technocat.corpus.default import default_corpus
from technocat.corpus.library import Corpus
from technocat.corpus.scan import scan_corpus
from technocat.errors import AudioError, SettingsError, suggest, warn
from technocat.expression.performer import Performer
from technocat.files.audio import read_audio
from technocat.files.ensembles import ensemble_to_table
from technocat.files.pieces import read_piece
from technocat.files.text import slug
from technocat.model.audio import Audio
from technocat.model.piece import PieceData, Segment
from technocat.model.settings import NOTATION_OPTIONS
from technocat.notation.building.notate import notate
from technocat.notation.checks import Violation, check
from technocat.notation.score import ScoreData
from technocat.notation.writers.musicxml import musicxml_bytes
from technocat.output.folder import OutputFolder
from technocat.output.formats import ENSEMBLE_FILE, SOUND_ONLY, chosen_formats
from technocat.output.sounds import Sounds
from technocat.output.tables import event_rows
from technocat.output.writing import write_outputs
from technocat.rhythm.pulse import find_pulse
from technocat.selection.inputs import SelectionInput
from technocat.textures.model import TextureModel

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_ENSEMBLE_HEADING = "# Made from the corpus. Edit a copy, and give it as --ensemble with the same --corpus.\n\n"


@dataclass(frozen=True, repr=False)
class Piece(PieceData):
    """Events in seconds: who plays what, how loud, from which sample, for which segment of the target."""

    # Not stored: the corpus and target if at hand, the files that must never be written over, and a texture's models.
    _corpus: Corpus | None = field(default=None, compare=False)
    _inputs: tuple[Path, ...] = field(default=(), compare=False)
    _audio: Audio | None = field(default=None, compare=False)
    _models: tuple[TextureModel, ...] = field(default=(), compare=False)

    def write(
        self,
        folder: str | os.PathLike[str],
        *,
        formats: str | Iterable[str] | None = None,
        parts: bool = False,
        force: bool = False,
        progress: Progress = no_progress,
    ) -> list[Path]:
        """The same as `notate().write(...)`; a texture without an ensemble writes its sound alone."""
        wanted = SOUND_ONLY if formats is None else chosen_formats(formats)
        score = self.notate() if self.events or set(wanted) - set(SOUND_ONLY) else None
        return self._write(score, folder, formats, parts, force, progress)

    def _write(
        self,
        score: Score | None,
        folder: str | os.PathLike[str],
        formats: str | Iterable[str] | None,
        parts: bool,
        force: bool,
        progress: Progress,
        performance: Performance | None = None,
    ) -> list[Path]:
        output = OutputFolder(Path(folder), inputs=self._inputs, force=force, subject=self._subject())
        names = [name for name in chosen_formats(formats) if score or name in SOUND_ONLY]
        if formats is None and output.is_input(output.path / "piece.json"):
            names.remove("json")
        if parts and not {"pdf", "ly", "musicxml"} & set(names if score else ()):
            warn("there are no parts without a score as pdf, ly or musicxml")
        extras = {f"{slug(model.name)}.texture.json": model.text() for model in self._models if "json" in names}
        if self.ensemble_from_corpus:
            extras[ENSEMBLE_FILE] = _ENSEMBLE_HEADING + tomli_w.dumps(ensemble_to_table(self.ensemble))
        return write_outputs(
            output,
            self,
            score,
            self._sounds(score),
            names,
            parts=(self.notate(concert_pitch=False) if score.concert_pitch else score) if parts and score else None,
            extras=extras,
            performance=performance,
            progress=progress,
        )

    def _subject(self) -> str:
        """The same for a piece and for its piece.json, and far quicker to make."""
        notes = [
            f"{e.onset_s:.3f} {e.duration_s:.3f} {e.pitch or 0:g} {e.instrument} {e.technique} {e.dynamic} {e.muted:d}"
            for e in self.events
        ]
        units = [f"{grain.at_s:.3f} {grain.start_s:.3f} {grain.path}" for grain in self.grains]
        return repr((self.title, notes, units, [getattr(self.settings, name) for name in NOTATION_OPTIONS]))

    def _sounds(self, score: Score | None) -> Sounds:
        return Sounds(self, score, cache(self.corpus), self.target)

    def target(self) -> Audio | None:
        """The excerpt that the piece was made from, if it is still to be had."""
        if self._audio is not None or self.target_path is None:
            return self._audio
        with suppress(AudioError), warnings.catch_warnings(action="ignore"):
            audio = read_audio(
                self.target_path, rate_hz=ANALYSIS_RATE_HZ, start_s=self.settings.start, end_s=self.settings.end
            )
            return audio if abs(audio.duration_s - self.duration_s) < 0.01 else None
        return None

    def plot(self) -> Figure:
        """The target's waveform, with its onsets, attacks and decays."""
        from technocat.report.figure import segmentation_figure

        return segmentation_figure(self, self.target())

    def _repr_html_(self) -> str:
        from technocat.report.page import notebook_html

        return self.notate()._repr_html_() if self.events else notebook_html(None, self._sounds(None).audio("mosaic"))

    def to_dataframe(self) -> pd.DataFrame:
        """An event a row."""
        import pandas as pd

        return pd.DataFrame(event_rows(self))

    def notate(self, **options: Any) -> Score:
        """The score. The options are `tempo`, `meter`, `beats`, `complexity`, `tuplets`, `title`, `paper` and
        `concert_pitch`.
        """
        for name in options:
            if name not in NOTATION_OPTIONS:
                raise SettingsError(f"notate has no option '{name}'; {suggest(name, NOTATION_OPTIONS)}")
        # A tempo and a list of beats exclude each other, so a new one takes the place of either.
        fresh = {"tempo": None, "beats": None} if options.get("tempo") or options.get("beats") is not None else {}
        old, new = self.settings, self.settings.changed(**fresh | options)
        piece = replace(self, settings=new)
        if (new.tempo, new.meter, new.beats) != (old.tempo, old.meter, old.beats):
            onsets_s = sorted({event.onset_s for event in self.events})
            piece = replace(piece, pulse=find_pulse(self.segments or [Segment(t, t, t) for t in onsets_s], new))
        if piece.pulse != self.pulse or (new.complexity, new.tuplets) != (old.complexity, old.tuplets):
            piece = replace(piece, regridded=True)
        return replace(notate(piece, Score), piece=piece)

    def corpus(self) -> Corpus:
        """The sounds that the piece was made from."""
        if self._corpus is not None:
            return self._corpus
        paper = self.settings.preset == "paper"
        if self.corpus_paths:
            corpus = scan_corpus(
                self.corpus_paths, ensemble=None if self.ensemble_from_corpus else self.ensemble, paper=paper
            )
        else:
            corpus = default_corpus(self.ensemble, paper=paper)
        return corpus if self.corpus_sounds is None else corpus.filter(sound=set(self.corpus_sounds))


@dataclass(frozen=True, repr=False)
class Score(ScoreData):
    """Notation in exact fractions. `piece` is what it was made from."""

    piece: Piece | None = field(default=None, compare=False)

    def check(self) -> list[Violation]:
        """Whatever is ill formed or breaks a player's limits; empty if the score can be played."""
        return check(self)

    def _repr_html_(self) -> str:
        from technocat.report.page import notebook_html

        return notebook_html(self, self.piece._sounds(self).audio("preview") if self.piece else None)

    def to_abjad(self) -> Any:
        """An `abjad.Score`."""
        from technocat.notation.writers.abjad_score import abjad_score

        return abjad_score(self)

    def to_music21(self) -> Any:
        """A `music21.stream.Score`."""
        import music21

        with warnings.catch_warnings(action="ignore", category=music21.musicxml.xmlObjects.MusicXMLWarning):
            return music21.converter.parseData(musicxml_bytes(self).decode(), format="musicxml")  # it lacks some drums

    def write(
        self,
        folder: str | os.PathLike[str],
        *,
        formats: str | Iterable[str] | None = None,
        parts: bool = False,
        force: bool = False,
        performer: str | os.PathLike[str] | Performer | None = None,
        progress: Progress = no_progress,
    ) -> list[Path]:
        """Write the formats (all by default), and return the files.

        `force` replaces files that were edited. A `performer` also plays the part for their instrument.
        """
        if self.piece is None:
            raise SettingsError("only a score that comes from Piece.notate can be written")
        performance = perform(self, performer=performer, progress=progress) if performer else None
        return self.piece._write(self, folder, formats, parts, force, progress, performance)


def live_piece(data: PieceData, inputs: SelectionInput) -> Piece:
    """A piece that has just been made, and so has its corpus and its target at hand."""
    return Piece(**vars(data), _corpus=inputs.palette.corpus, _audio=inputs.target.audio)


def load_piece(path: str | os.PathLike[str]) -> Piece:
    """Open a piece.json, or the one in a folder."""
    file = Path(path, "piece.json") if os.path.isdir(path) else Path(path)  # noqa: PTH112 (never raises)
    return Piece(**vars(read_piece(file)), _inputs=(file.absolute(),))
