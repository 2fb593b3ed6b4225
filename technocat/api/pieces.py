"""The Piece and the Score that a composer's script holds: the plain values, with what can be done to them."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomli_w

from technocat.api.options import lists_options
from technocat.api.tools import PieceTools
from technocat.corpus.analyse import Progress, no_progress
from technocat.corpus.default import default_corpus, with_default_sounds
from technocat.corpus.library import Corpus
from technocat.corpus.palette import Palette
from technocat.corpus.scan import scan_corpus
from technocat.editing.spanners import with_spanner, without_spanner
from technocat.errors import SettingsError, suggest, warn
from technocat.files.ensembles import ensemble_to_table, shipped_instruments
from technocat.files.pieces import read_piece
from technocat.files.text import slug
from technocat.model.audio import Audio
from technocat.model.piece import PieceData, takes_of
from technocat.model.segment import Segment
from technocat.model.settings import BAR_OPTIONS, NOTATION_OPTIONS
from technocat.model.sources import SoundSource, cast_of
from technocat.model.spanners.spanner import Spanner
from technocat.model.takes import Take
from technocat.notation.building.notate import notate
from technocat.notation.checks import Violation, check
from technocat.notation.score import ScoreData
from technocat.notation.writers.musicxml import musicxml_bytes
from technocat.output.folder import OutputFolder
from technocat.output.formats import ENSEMBLE_FILE, SOUND_ONLY, chosen_formats
from technocat.output.sounds import Sounds
from technocat.output.tables import event_rows
from technocat.output.writing import write_outputs
from technocat.render.tape import write_tape
from technocat.rhythm.pulse import find_pulse
from technocat.rhythm.timeline import thawed
from technocat.selection.inputs import SelectionInput
from technocat.textures.model import TextureModel

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from technocat.api.performing import Performance
    from technocat.expression.performer import Performer

_MOST_NAMED = 5
_GRID_OPTIONS = ("complexity", "complexity_curve", "tuplets")
_LATER_OPTIONS = ("key", "pickup", "composer", "subtitle", "landscape", "notation", "tape_cues", "downbeat")
_ENSEMBLE_HEADING = "# Made from the corpus. Edit a copy, and give it as --ensemble with the same --corpus.\n\n"


@dataclass(frozen=True, repr=False)
class Piece(PieceTools):
    """Events in seconds: who plays what, how loud, from which sample, for which segment of the target.

    It is frozen; `dataclasses.replace` gives a changed copy. Times count from the start of the target's excerpt.

    Attributes
    ----------
    events : tuple of Event
    spanners : tuple of Spanner
        The slurs, glissandi, hairpins and pedals, in order of time.
    next_event_id : int
        The id that the next new event will get.
    segments : tuple of Segment
        The target's sound objects, in order of time.
    sources : tuple of SoundSource
        What those are, and who plays each.
    pulse : Pulse
    ensemble : Ensemble
    settings : Settings
    duration_s : float
    kind : "score", "loop" or "texture"
    matches : tuple
        For attacks and decays of the target, the fragment of the corpus and its distance, from 0 to 1.
    grains : tuple
        The units of sound of a loop or a texture.
    target_name, target_path : str
        The path is None unless the target was a file.
    takes : tuple
        In a piece that was cut or joined, the recordings and where they lie, in place of that path.
    corpus_paths, corpus_sounds : tuple of str
        No paths means the default SoundFont. The sounds' ids are None unless the corpus was filtered.
    ensemble_from_corpus : bool
    regridded : bool
        Whether the rhythm settings have changed since the events were chosen.

    Examples
    --------
    >>> from dataclasses import replace
    >>> piece = technocat.compose("drums.wav", corpus="samples", tempo=120, meter="4/4")
    >>> opening = replace(piece, events=tuple(event for event in piece.events if event.onset_s < 1))
    >>> bool(opening.to_dataframe().onset_s.max() < 1)
    True
    """

    _models: tuple[TextureModel, ...] = field(default=(), compare=False)  # a texture's; not stored

    @property
    def sources(self) -> tuple[SoundSource, ...]:
        return cast_of(self)

    def write(
        self,
        folder: str | os.PathLike[str],
        *,
        formats: str | Iterable[str] | None = None,
        parts: bool = False,
        force: bool = False,
        progress: Progress = no_progress,
    ) -> list[Path]:
        """Notate the piece, write it, and return the files. A texture without an ensemble has no score to write.

        Parameters
        ----------
        folder : path
            It is made if need be.
        formats : str or list of str, optional
            Of "musicxml", "ly", "pdf", "midi", "preview", "mosaic", "csv", "json" and "html", which are the default,
            and "click", "stems" and "tape".
        parts : bool
            Also write each player's part.
        force : bool
            Replace files that were edited, or that another piece left there.
        progress : function, optional
            Called with the name of a step, the count done and the count in all.
        """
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
        more: Mapping[str, bytes] | None = None,
    ) -> list[Path]:
        output = OutputFolder(Path(folder), inputs=self._inputs, force=force, subject=self._subject())
        names = [name for name in chosen_formats(formats) if score or name in SOUND_ONLY]
        if formats is None and output.is_input(output.path / "piece.json"):
            names.remove("json")
        if formats is None and self.takes:  # it has no fragments
            names = [name for name in names if name not in ("mosaic", "csv")]
        violations = score.check() if score else []
        for violation in violations[:_MOST_NAMED]:
            warn(f"not playable: {violation}")
        if len(violations) > _MOST_NAMED:
            warn(f"{len(violations) - _MOST_NAMED} more places are not playable")
        if parts and not {"pdf", "ly", "musicxml"} & set(names if score else ()):
            warn("there are no parts without a score as pdf, ly or musicxml")
        extras = {
            f"{slug(model.name)}.texture.json": model.text().encode()
            for model in self._models
            if "json" in names and self.grains
        }
        if self.ensemble_from_corpus:
            extras[ENSEMBLE_FILE] = (_ENSEMBLE_HEADING + tomli_w.dumps(ensemble_to_table(self.ensemble))).encode()
        for_parts = score if parts else None
        if for_parts and for_parts.concert_pitch:
            for_parts = self.notate(concert_pitch=False)
        return write_outputs(
            output,
            self,
            score,
            self._sounds(score),
            names,
            parts=for_parts,
            extras={**extras, **(more or {})},
            performance=performance,
            progress=progress,
        )

    def _subject(self) -> str:
        """The same for a piece and for its piece.json, and far quicker to make."""
        notes = [
            f"{e.onset_s:.3f} {e.duration_s:.3f} {e.pitch or 0:g} {e.instrument} {e.technique} {e.dynamic} {e.muted:d}"
            + (e.words or "")
            + (e.lyric or "")
            # Later fields count only if they are set, like the later options below.
            + (f" to {e.slide_to:g}" if e.slide_to is not None else "")
            + " ringing" * e.let_ring
            + " within" * e.within_hairpin
            for e in self.events
        ]
        units = [f"{grain.at_s:.3f} {grain.start_s:.3f} {grain.path}" for grain in self.grains]
        # Later options count only if they are given, so that folders from releases without them are still recognised.
        names = [name for name in NOTATION_OPTIONS if name not in _LATER_OPTIONS or getattr(self.settings, name)]
        return repr((self.title, notes, units, [getattr(self.settings, name) for name in names]))

    def _sounds(self, score: Score | None) -> Sounds:
        return Sounds(self, score, cache(self._sounding_corpus), cache(self.target), self._write_tape)

    def _write_tape(self, path: Path, lead_s: float) -> None:
        if self.kind == "score":
            write_tape(path, takes_of(self), self._at_hand if self.takes else [self._audio], lead_s)
        elif sound := self._sounds(None).audio("mosaic"):  # the tape of a loop or a texture is that sound
            write_tape(path, [Take(sound.duration_s, 0.0, 0.0, sound.duration_s)], [sound], lead_s)

    def _preview(self) -> Audio:
        audio = self._sounds(self.notate()).audio("preview")
        assert audio is not None
        return audio

    def _sounding_corpus(self) -> Corpus:
        """With default sounds for whatever was given to the piece after its sounds were gathered."""
        corpus, techniques = self.corpus(), self.ensemble.techniques
        sounding = Palette(corpus, self.ensemble).sounds
        missing = [techniques[key] for key in dict.fromkeys(event.key for event in self.events) if key not in sounding]
        if missing and corpus.paths:
            warn(
                f"the corpus has no {', '.join(technique.label for technique in missing)}; the default sounds stand in"
            )
        if not corpus.paths:
            former = {match.instrument for match in self.matches if match.key not in sounding} & set(
                shipped_instruments()
            )
            missing += [technique for name in sorted(former) for technique in shipped_instruments()[name].techniques]
        return with_default_sounds(corpus, missing)

    def plot(self) -> Figure:
        """A matplotlib figure of the target's waveform, with its onsets, attacks and decays."""
        from technocat.report.figure import segmentation_figure

        return segmentation_figure(self, self.target())

    def _repr_html_(self) -> str:
        from technocat.report.page import notebook_html

        return self.notate()._repr_html_() if self.events else notebook_html(None, self._sounds(None).audio("mosaic"))

    def to_dataframe(self) -> pd.DataFrame:
        """A pandas table with an event a row. Times are in seconds."""
        import pandas as pd

        return pd.DataFrame(event_rows(self))

    def with_spanner(self, spanner: Spanner) -> Piece:
        """The piece with one more slur, glissando, hairpin or pedal. Its notes are locked, so `redo` leaves them.

        A slur joins those that it touches. A hairpin or a pedal takes the place of any other on its notes.

        Examples
        --------
        >>> piece = technocat.compose("drums.wav", ensemble="claves", tempo=120, meter="4/4")
        >>> swell = technocat.Spanner("hairpin", piece.events[0].id, piece.events[-1].id, goal="fff")
        >>> piece.with_spanner(swell).spanners == (swell,)
        True
        """
        return with_spanner(self, spanner)

    def without_spanner(self, spanner: Spanner) -> Piece:
        """The piece without one of its `spanners`."""
        return without_spanner(self, spanner)

    @lists_options(NOTATION_OPTIONS)
    def notate(self, **options: Any) -> Score:
        """The `Score` of these events. An option that is not given stays as the piece has it.

        `tempo` and `beats` exclude each other, so a new one takes the place of either.

        {options}

        Examples
        --------
        >>> piece = technocat.compose("drums.wav", corpus="samples", tempo=120, meter="4/4")
        >>> str(piece.notate(tempo=90, meter="3/4").bars[0].meter)
        '3/4'
        """
        for name in options:
            if name not in NOTATION_OPTIONS:
                raise SettingsError(f"notate has no option '{name}'; {suggest(name, NOTATION_OPTIONS)}")
        # A tempo and a list of beats exclude each other, so a new one takes the place of either.
        fresh = {"tempo": None, "beats": None} if options.get("tempo") or options.get("beats") is not None else {}
        old, new = self.settings, self.settings.changed(**fresh | options)
        piece = replace(self, settings=new)
        if any(getattr(new, name) != getattr(old, name) for name in BAR_OPTIONS):
            onsets_s = sorted({event.onset_s for event in self.events})
            piece = replace(piece, pulse=find_pulse(self.segments or [Segment(t, t, t) for t in onsets_s], new))
        if piece.pulse != self.pulse or any(getattr(new, name) != getattr(old, name) for name in _GRID_OPTIONS):
            piece = replace(piece, regridded=True, pulse=thawed(piece.pulse))
        return replace(notate(piece, Score), piece=piece)

    def corpus(self) -> Corpus:
        """The sounds that the piece was made from. A loaded piece scans its libraries again."""
        if self._corpus is not None:
            return self._corpus
        paper = self.settings.preset == "paper"
        if self.corpus_paths:
            corpus = scan_corpus(
                self.corpus_paths,
                ensemble=None if self.ensemble_from_corpus else self.ensemble,
                paper=paper,
                sparing=True,
            )
        else:
            corpus = default_corpus(self.ensemble, paper=paper)
        return corpus if self.corpus_sounds is None else corpus.filter(sound=set(self.corpus_sounds))


@dataclass(frozen=True, repr=False)
class Score(ScoreData):
    """Notation in exact fractions, from which every page and the preview are made. `Piece.notate` makes one.

    Attributes
    ----------
    title, subtitle, composer : str
    bars : tuple
        Each bar's meter, printed tempo and rehearsal `letter`.
    parts : tuple
        One for each player, with its `player` and `voices`. Pages leave out those who never play.
    tempi : tuple of (Fraction, float)
        The playback tempi: from which position in quarters, and how many quarters a minute.
    start_s : float
        Where in the target the first bar begins.
    target_duration_s : float
    swing, repeats, concert_pitch : bool
    paper : "a4", "letter", "a3" or "tabloid"
    landscape : bool
    as_heard
        In proportional notation, the same notes in bars of a second, unquantized; the pages and the preview use it.
    key
        As it sounds, with its `fifths` (sharps, or flats if negative), `tonic` and `mode`; None if there is none.
    cast : tuple of str
        A line for each source, which says who plays it.
    timing_error
        How far the written notes lie from the events.
    piece : Piece
        What it was made from.

    Examples
    --------
    >>> piece = technocat.compose("drums.wav", corpus="samples", tempo=120, meter="4/4")
    >>> score = piece.notate(title="Study")
    >>> score.title, score.check()
    ('Study', [])
    """

    piece: Piece | None = field(default=None, compare=False)

    def check(self) -> list[Violation]:
        """Whatever is ill formed or breaks a player's limits; empty if the score can be played.

        Each violation has its `rule`, `player`, `bar` and `time_s`.
        """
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
        """Write the score, and return the files.

        Parameters
        ----------
        folder : path
            It is made if need be.
        formats : str or list of str, optional
            Of "musicxml", "ly", "pdf", "midi", "preview", "mosaic", "csv", "json" and "html", which are the default,
            and "click", "stems" and "tape".
        parts : bool
            Also write each player's part.
        force : bool
            Replace files that were edited, or that another piece left there.
        performer : path or Performer, optional
            They also play the part for their instrument.
        progress : function, optional
            Called with the name of a step, the count done and the count in all.
        """
        if self.piece is None:
            raise SettingsError("only a score that comes from Piece.notate can be written")
        performance = None
        if performer:
            from technocat.api.performing import perform  # few runs need it, and it is slow to load

            performance = perform(self, performer=performer, progress=progress)
        return self.piece._write(self, folder, formats, parts, force, progress, performance)


def live_piece(data: PieceData, inputs: SelectionInput) -> Piece:
    """A piece that has just been made, and so has its corpus and its target at hand."""
    analysis = inputs.target.scene.analysis.lightened()
    return Piece(**vars(data), _corpus=inputs.palette.corpus, _audio=analysis.audio, _analysis=analysis)


def load_piece(path: str | os.PathLike[str]) -> Piece:
    """Open a piece.json, or the one in a folder, as a `Piece`.

    Examples
    --------
    >>> piece = technocat.compose("drums.wav", corpus="samples", tempo=120, meter="4/4")
    >>> files = piece.write("study", formats="json")
    >>> technocat.load_piece("study").events == piece.events
    True
    """
    file = Path(path, "piece.json") if os.path.isdir(path) else Path(path)  # noqa: PTH112 (never raises)
    return Piece(**vars(read_piece(file)), _inputs=(file.absolute(),))
