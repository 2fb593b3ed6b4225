"""`technocat learn`, `technocat rules` and `technocat perform`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from technocat.cli.options import corpus_option, force_option, given
from technocat.cli.piece_output import list_files
from technocat.cli.terminal import progress_shown
from technocat.errors import OutputError
from technocat.files.text import printable

_LEARN_EXAMPLES = """\b
Examples:
  technocat learn take.wav take.musicxml other.flac other.mid -o ana.performer
  technocat rules ana.performer
"""
_PERFORM_EXAMPLES = """\b
Examples:
  technocat perform tune.musicxml --performer ana.performer --tempo 80 --expression 1.5
  technocat perform tune.mid --instrument oboe
"""

_part_option = click.option("--part", metavar="N|NAME", help="Of a score with several. [default: the first]")


@click.command(epilog=_LEARN_EXAMPLES)
@click.argument("files", metavar="RECORDING SCORE [RECORDING SCORE]...", nargs=-1, required=True, type=Path)
@click.option("-o", "--output", required=True, type=Path, metavar="PERFORMER", help="The file to write.")
@click.option("--instrument", metavar="NAME", help="What is played. [default: what the first score names]")
@_part_option
@force_option
def learn(files: tuple[Path, ...], output: Path, instrument: str | None, part: str | None, force: bool) -> None:
    """Learn a player's manner from their recordings, each followed by its score (MusicXML, .mxl or MIDI)."""
    from technocat.api.performing import learn as learn_performer
    from technocat.expression.performer import check_replaceable

    if len(files) % 2:
        raise click.UsageError(f"{files[-1]} has no score; give each recording and then its score")
    if output.exists() and any(file.exists() and output.samefile(file) for file in files):
        raise OutputError(f"{output}: this is an input of the run and would be overwritten")
    check_replaceable(output, force=force)
    with progress_shown() as progress:
        performer = learn_performer(
            zip(files[::2], files[1::2], strict=True), instrument=instrument, part=part, progress=progress
        )
    performer.save(output, force=force)
    clean = sum(note.clean for note in performer.notes)
    click.echo(
        f"Learned {len(performer.notes)} notes of {performer.instrument or 'an instrument'}; {clean} are samples"
    )
    click.echo(f"Wrote {printable(str(output))}")


@click.command()
@click.argument("performer", type=Path)
def rules(performer: Path) -> None:
    """Print what was learned of PERFORMER."""
    from technocat.expression.performer import load_performer

    click.echo(load_performer(performer).rules(), nl=False)


@click.command(epilog=_PERFORM_EXAMPLES)
@click.argument("score", type=Path)
@click.option(
    "--performer", type=Path, metavar="FILE", help="From 'technocat learn'. [default: plainly, from the corpus]"
)
@click.option("--tempo", type=float, metavar="BPM", help="Quarters a minute. [default: the score's]")
@click.option("--expression", type=float, metavar="0..2", help="As written (0), as learned (1), or more. [default: 1]")
@click.option("--instrument", metavar="NAME", help="Without a performer. [default: what the score names, or piano]")
@corpus_option
@click.option("-o", "--output", type=Path, metavar="DIR", help="Where to write. [default: scores/<the score's name>]")
@_part_option
@force_option
def perform(score: Path, output: Path | None, force: bool, **options: Any) -> None:
    """Play the melody of SCORE (MusicXML, .mxl or MIDI)."""
    from technocat.api.performing import perform as perform_line

    output = output or Path("scores", score.stem.strip(". ") or "untitled")
    with progress_shown() as progress:
        performance = perform_line(score, progress=progress, **given(options))
    files = performance.write(output, force=force)
    click.echo(f"{performance.name}: {len(performance.notes)} notes in {performance.audio.duration_s:.1f} s")
    list_files(files, output)
