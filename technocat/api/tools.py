"""The composer's tools: the methods of a Piece that give another."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

from technocat.analysis.analysis import Analysis
from technocat.api.options import read_options
from technocat.corpus.analyse import Progress, no_progress
from technocat.corpus.library import Corpus
from technocat.editing import cutting, joining, moving
from technocat.editing.forces import instruments_of
from technocat.editing.freezing import bar_span_s, frozen
from technocat.editing.pauses import warn_of_a_hurried_change
from technocat.editing.recordings import recorded
from technocat.editing.remaking import Remaking, arranged, remade
from technocat.editing.sections import Section, sections_in
from technocat.editing.sources import needs_hearing
from technocat.editing.tables import with_rows
from technocat.errors import AudioError, PlayabilityError, SettingsError, suggest
from technocat.files.ensembles import EnsembleSource
from technocat.model.audio import Audio
from technocat.model.piece import PieceData, takes_of
from technocat.model.scene import letter_of, sources_for
from technocat.model.settings import HEARING_OPTIONS, REMAKING_OPTIONS, Settings, options_in
from technocat.pipeline.palettes import CorpusSource, gather_palette
from technocat.pipeline.words.lyrics import with_words_arranged, with_words_kept

if TYPE_CHECKING:
    from pathlib import Path

    import pandas as pd

_SHORTEST_PAUSE_S, _LONGEST_PAUSE_S = 0.1, 600
BarNumbers = str | int | Sequence[int]


@dataclass(frozen=True, repr=False)
class PieceTools(PieceData):
    # Not stored: the corpus and the target if at hand, the files that must never be written over, and take by take,
    # the recordings that were no file.
    _corpus: Corpus | None = field(default=None, compare=False)
    _inputs: tuple[Path, ...] = field(default=(), compare=False)
    _audio: Audio | None = field(default=None, compare=False)
    _analysis: Analysis | None = field(default=None, compare=False)
    _at_hand: tuple[Audio | None, ...] = field(default=(), compare=False)

    def _preview(self) -> Audio:
        raise NotImplementedError

    def target(self) -> Audio | None:
        """The excerpt that the piece was made from, as it was shaped, or None if it is no longer to be had."""
        return self._audio or recorded(self, self._at_hand)

    def _analysed_target(self) -> Analysis | None:
        """Return the analysis of `target`: the one that the piece was made with, while that is still its recording."""
        if self._analysis and self._analysis.audio is self._audio:
            return self._analysis
        target = self.target()
        return Analysis(target) if target else None

    def _from(self, *sources: PieceTools) -> Self:
        """With what is at hand of the pieces that it was made from, once its timeline is no longer theirs."""
        at_hand: list[Audio | None] = []
        for piece in sources:
            takes = takes_of(piece)
            at_hand += [*(piece._at_hand if piece.takes else [piece._audio]), *[None] * len(takes)][: len(takes)]
        is_same = (self.corpus_paths, self.corpus_sounds) == (sources[0].corpus_paths, sources[0].corpus_sounds)
        inputs = tuple(path for piece in sources for path in piece._inputs)
        return replace(
            self, _audio=None, _at_hand=tuple(at_hand), _inputs=inputs, _corpus=self._corpus if is_same else None
        )

    def section(
        self, start: float | str = 0.0, end: float | str | None = None, *, bars: BarNumbers | None = None
    ) -> Self:
        """A part of the piece, by its own seconds or by its printed bars. A note that is held across a cut is parted.

        Examples
        --------
        >>> piece = technocat.compose("drums.wav", corpus="samples", tempo=120, meter="4/4")
        >>> len(piece.section(bars="1-1").notate().bars), piece.section(0.5, "0:01.5").duration_s
        (1, 1.0)
        """
        if bars is not None and (start or end is not None):
            raise SettingsError("give a section by seconds or by bars, not both")
        if bars is not None:
            from_s, to_s = bar_span_s(self, bars, with_silence=True)
            return cutting.section(self, from_s, to_s, by_bars=True)._from(self)
        times = Settings().changed(start=start, end=end)
        return cutting.section(self, times.start, times.end or 2 * self.duration_s + 60, by_bars=False)._from(self)

    def then(self, *others: PieceTools, pause: float = 0.0) -> Self:
        """This piece and then the others, each from a new bar, and in its own tempo, meter, swing and settings.

        Players who have the same instruments are the same players. Sections that were cut apart join without a seam.
        `pause` puts so many seconds between them. A warning says how long a pause a player needs for a change.

        Examples
        --------
        >>> piece = technocat.compose("drums.wav", corpus="samples", tempo=120, meter="4/4")
        >>> [bar.tempo for bar in piece.then(piece.stretched(2)).notate().bars if bar.tempo]
        [120, 60]
        """
        if not isinstance(pause, Real) or not (pause == 0 or _SHORTEST_PAUSE_S <= pause <= _LONGEST_PAUSE_S):
            raise SettingsError(f"pause must be 0, or from {_SHORTEST_PAUSE_S} to {_LONGEST_PAUSE_S} s, not {pause!r}")
        piece = self
        for other in others:
            joined = joining.one_after_another(piece, _a_piece(other), float(pause))
            warn_of_a_hurried_change(piece, other, joined, float(pause))
            piece = joined._from(piece, other)
        return piece

    def over(self, under: PieceTools, *, at: float | str = 0.0, bar: int | None = None) -> Self:
        """This piece over another, from a time or a bar of that one, whose bars and title it takes.

        Each has its own players: one that both would need is doubled, with a warning.

        Examples
        --------
        >>> piece = technocat.compose("drums.wav", ensemble="claves", tempo=120, meter="4/4")
        >>> [player.name for player in piece.over(piece, at=0.25).ensemble.players]
        ['Claves', 'Claves (2)']
        """
        at_s = Settings().changed(start=at).start if bar is None else max(bar_span_s(_a_piece(under), bar)[0], 0)
        return joining.one_over_another(_a_piece(under), self, at_s)._from(under, self)  # type: ignore[return-value]

    def transposed(self, semitones: float) -> Self:
        """Every pitch moved. One that would leave its instrument's range moves back by octaves, with a warning."""
        return moving.transposed(self, semitones)._from(self)

    def stretched(self, factor: float) -> Self:
        """The same page at another tempo, so that it lasts `factor` times as long."""
        return moving.stretched(self, factor)._from(self)

    def with_dataframe(self, table: pd.DataFrame) -> Self:
        """The piece with the events of an edited `to_dataframe`. New rows need only `onset_s` and `instrument`.

        Notes that were changed or added are locked, so `redo` leaves them.

        Examples
        --------
        >>> piece = technocat.compose("drums.wav", corpus="samples", tempo=120, meter="4/4")
        >>> table = piece.to_dataframe().assign(dynamic="pp")
        >>> {event.dynamic for event in piece.with_dataframe(table).events}
        {'pp'}
        """
        rows = table.astype(object).where(table.notna(), None).to_dict("records")
        piece = with_rows(self, zip(table.index, rows, strict=True))
        return piece if piece.duration_s == self.duration_s else piece._from(self)

    def for_ensemble(
        self, ensemble: EnsembleSource, *, corpus: CorpusSource = None, progress: Progress = no_progress, **options: Any
    ) -> Self:
        """The piece as it stands, edits and all, arranged for other players. It takes the options of `redo`.

        Examples
        --------
        >>> piece = technocat.compose("drums.wav", corpus="samples", tempo=120, meter="4/4")
        >>> {event.instrument for event in piece.for_ensemble("claves").events}
        {'claves'}
        """
        sections = sections_in(self, (-math.inf, math.inf))
        if len({repr(section.settings) for section in sections}) > 1:
            parts = [cutting.section(self, *section.span_s, by_bars=True)._from(self) for section in sections]
            first, *others = (
                part._arranged(section, ensemble, corpus, progress, options) if part.events else part
                for part, section in zip(parts, sections, strict=True)
            )
            return first.then(*others)
        return self._arranged(sections[0], ensemble, corpus, progress, options)

    def _arranged(
        self,
        section: Section,
        ensemble: EnsembleSource,
        corpus: CorpusSource,
        progress: Progress,
        options: dict[str, Any],
    ) -> Self:
        how = self._remaking(section, ensemble, corpus, progress, options)
        piece = arranged(moving.derived(self), self._preview(), how)._from(self)
        piece = with_words_arranged(replace(piece, settings=replace(piece.settings, words=self.settings.words)), self)
        return replace(piece, _corpus=how.palette.corpus, ensemble_from_corpus=False)

    def redo(
        self,
        bars: BarNumbers | None = None,
        *,
        players: str | Sequence[str] | None = None,
        source: str | None = None,
        ensemble: EnsembleSource | None = None,
        corpus: CorpusSource = None,
        progress: Progress = no_progress,
        **options: Any,
    ) -> Self:
        """Some bars made again from the recording, with other options. The rest, and locked notes, stay note for note.

        It takes the options of `compose` that choose notes, but none that would move the bars. A curve runs over
        `bars`. Players of another `ensemble` are added to the piece. In a joined piece, each section starts from its
        own settings. With `players`, by name or instrument, or a `source`, only their notes are made again; `bars` may
        then be left out, for the whole piece.

        Examples
        --------
        >>> piece = technocat.compose("drums.wav", corpus="samples", tempo=120, meter="4/4")
        >>> {event.instrument for event in piece.redo(1, only="cowbell").events if event.onset_s < 1.9}
        {'cowbell'}
        """
        if bars is None and not players and not source:
            raise SettingsError("say what to make again: bars, players or a source")
        span_s = self._whole_span_s() if bars is None else bar_span_s(self, bars)

        def remaking(section: Section) -> Remaking:
            return self._narrowed(self._remaking(section, ensemble, corpus, progress, options), players, source)

        (piece,) = self._redone(span_s, remaking)
        return replace(piece, settled_s=(*self.settled_s, span_s))

    def _whole_span_s(self) -> tuple[float, float]:
        bars = frozen(self).pulse.bars
        return bars[0].start_s, bars[-1].end_s

    def _narrowed(self, how: Remaking, players: str | Sequence[str] | None, source: str | None) -> Remaking:
        """Return `how` for these players or this source alone. The others stay, so what was heard and the grid do."""
        if not players and not source:
            return how
        for name in how.given & {*HEARING_OPTIONS, "complexity", "tuplets"}:
            raise SettingsError(f"'{name}' would change everyone's notes, so it cannot go with players or a source")
        source = source and letter_of(source, sources_for(self.segments, self.scene))
        instruments = instruments_of(self.ensemble, players) if players else frozenset[str]()
        return replace(how, hears_again=False, instruments=instruments, source=source or None)

    def _redone(self, span_s: tuple[float, float], remaking: Callable[[Section], Remaking]) -> list[Self]:
        """Return the versions. Each section of the span is made in the way that `remaking` gives for it."""
        if self.kind != "score":
            raise SettingsError(f"a {self.kind} is made whole; only a score's bars can be made again")
        if (target := self.target()) is None:
            paths = ", ".join(dict.fromkeys(take.path or "samples that were no file" for take in takes_of(self)))
            raise AudioError(f"'{self.title}' cannot be made again, as its recording is gone or has changed: {paths}")
        versions: list[Self] = []
        failure = PlayabilityError(f"nothing is heard in those bars of '{self.title}'")
        for section in sections_in(self, span_s):
            how = remaking(section)
            if how.instruments and not any(key[0] in how.instruments for key in how.palette.sounds):
                continue
            try:
                if not versions:
                    versions = remade(self, target, section.span_s, how)
                    continue
                for rank, version in enumerate(versions):
                    versions[rank] = [version, *remade(version, target, section.span_s, how)[: rank + 1]][-1]
            except PlayabilityError as error:  # another section may have sound
                failure = error
        if not versions:
            raise failure
        versions = [with_words_kept(version, self) for version in versions]
        return [
            replace(version, _corpus=version._corpus if version.corpus_paths == self.corpus_paths else None)
            for version in versions
        ]

    def _remaking(
        self,
        section: Section,
        ensemble: EnsembleSource | None,
        corpus: CorpusSource,
        progress: Progress,
        options: dict[str, Any],
    ) -> Remaking:
        """Options that are not given stay as the section has them, but for those that name what other players have."""
        for name in options.keys() - set(REMAKING_OPTIONS):
            raise SettingsError(f"bars cannot be made again with '{name}'; {suggest(name, REMAKING_OPTIONS)}")
        read_options("score", options)
        kept = set(REMAKING_OPTIONS) - {"transpose", "band"}
        kept -= set(options_in("Forces", "Steering", "Target")) | {"match", "preset"} if ensemble else set()
        kept -= {"without", "only"} if options.keys() & {"without", "only"} else set()
        held = {
            option.name: getattr(section.settings, option.name)
            for option in fields(Settings)
            if option.name in kept | set(options_in("Page"))
        }
        settings = Settings(**held).changed(**options)
        own = self.corpus_paths and not ensemble and (self._corpus or self.corpus_paths)
        palette = gather_palette(
            ensemble or section.ensemble, corpus or own or None, paper=settings.preset == "paper", progress=progress
        )
        hears_again = bool(options.keys() & set(HEARING_OPTIONS)) or needs_hearing(
            self, section.ensemble, palette.ensemble
        )
        recasts = bool(
            ensemble or corpus or options.keys() & {*options_in("Forces", "Steering"), "seed", "match", "preset"}
        )
        divides_again = bool(options.keys() & {"complexity", "tuplets"})
        return Remaking(
            palette, settings, progress, hears_again, divides_again, recasts=recasts, given=frozenset(options)
        )


def _a_piece(other: PieceTools) -> PieceTools:
    if not isinstance(other, PieceTools):
        raise SettingsError(f"a piece is joined to a Piece, not to {type(other).__name__}; load_piece opens a file")
    return other
