"""`technocat score` and `technocat engrave`."""

from __future__ import annotations

from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from technocat.cli.options import (
    GroupedCommand,
    corpus_option,
    ensemble_option,
    given,
    output_options,
    settings_options,
)
from technocat.cli.terminal import progress_shown, say
from technocat.compose.formats import FILE_NAMES, chosen_formats
from technocat.compose.output_folder import OutputFolder
from technocat.label_files import with_label_files
from technocat.settings import NOTATION_OPTIONS, Settings
from technocat.text import printable

if TYPE_CHECKING:
    from technocat.compose.results import Score

_SCORE_EXAMPLES = """\b
Examples:
  technocat score rain.wav
  technocat score groove.m4a --ensemble drumkit --parts
  technocat score street.flac --start 30 --end 60 --tempo 72 --meter 3/4 --density 0.3
  technocat score rain.wav --corpus my-samples/ --formats pdf,preview
"""
_ENGRAVE_EXAMPLES = """\b
Examples:
  technocat engrave scores/rain/piece.json --parts --paper letter
  technocat engrave scores/rain/piece.json --tempo 60 --meter 5/4 -o scores/rain-in-five
"""


@click.command(cls=GroupedCommand, epilog=_SCORE_EXAMPLES)
@click.argument("target", type=Path)
@ensemble_option
@corpus_option
@output_options("scores/<the target's name>")
@settings_options(option.name for option in fields(Settings))
def score(
    target: Path,
    ensemble: str | None,
    corpus: tuple[str, ...],
    output: Path | None,
    formats: str | None,
    parts: bool,
    force: bool,
    **options: Any,
) -> None:
    """Write a score, and its sound, from the recording TARGET."""
    output = output or Path("scores", target.stem.strip(". ") or "untitled")
    OutputFolder(output, inputs=[target], force=force).check(FILE_NAMES[name] for name in chosen_formats(formats))
    from technocat.compose.from_recording import compose

    with progress_shown() as progress:
        notated = compose(
            target, ensemble=ensemble, corpus=corpus or None, progress=progress, **given(options)
        ).notate()
        files = notated.write(output, formats=formats, parts=parts, force=force, progress=progress)
    summarise(notated, files, output)


@click.command(cls=GroupedCommand, epilog=_ENGRAVE_EXAMPLES)
@click.argument("piece", type=Path)
@output_options("the piece's folder")
@click.option("--corpus", multiple=True, metavar="PATH", help="Where the piece's samples are now, if they have moved.")
@settings_options(NOTATION_OPTIONS)
def engrave(
    piece: Path,
    corpus: tuple[str, ...],
    output: Path | None,
    formats: str | None,
    parts: bool,
    force: bool,
    **options: Any,
) -> None:
    """Write the score of PIECE, a piece.json, again. The recording is not needed."""
    from technocat.compose.results import load_piece

    loaded = load_piece(piece)
    if corpus:
        loaded = replace(loaded, corpus_paths=tuple(str(Path(path).absolute()) for path in corpus))
    output = output or piece.parent
    with progress_shown() as progress:
        notated = loaded.notate(**with_label_files(given(options)))
        files = notated.write(output, formats=formats, parts=parts, force=force, progress=progress)
    summarise(notated, files, output)


def summarise(notated: Score, files: list[Path], folder: Path) -> None:
    violations = notated.check()
    for violation in violations[:5]:
        say("warning", f"not playable: {violation}")
    if len(violations) > 5:
        say("warning", f"{len(violations) - 5} more places are not playable")
    chords = (chord for part in notated.parts for voice in part.voices for chord in voice.chords())
    notes = sum(len(chord.heads) for chord in chords if not chord.tied_from)
    first, error = notated.bars[0], notated.timing_error
    feel = (
        "free time" if notated.piece and not notated.piece.pulse.found else "swing" if notated.swing else "pulse found"
    )
    click.echo(click.style(notated.title, bold=True) + f" for {notated.subtitle}")
    click.echo(f"  {notes} notes in {len(notated.bars)} bars of {first.meter} at {first.tempo} ({feel})")
    click.echo(f"  timing error {1000 * error.mean_s:.0f} ms on average, {1000 * error.worst_s:.0f} ms at most")
    click.echo(f"Wrote to {printable(str(folder))}")
    for file in files:
        click.echo(f"  {printable(file.relative_to(folder).as_posix())}")
