"""`technocat sources`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from technocat.cli.options import (
    GroupedCommand,
    force_option,
    settings_file_option,
    settings_options,
    with_settings_file,
)
from technocat.cli.piece_output import list_files
from technocat.files.text import printable
from technocat.model.settings import SOURCE_OPTIONS
from technocat.output.folder import OutputFolder

if TYPE_CHECKING:
    from technocat.model.audio import Audio

_EXAMPLES = """\b
Examples:
  technocat sources garden.wav -o garden-sources
  technocat score garden.wav --ensemble pierrot --cast A=flute --cast B=cello:pizzicato --cast C=none
  technocat sources garden.wav --teach crows=12.1-12.6 --name B=gate --merge C=B
"""


@click.command(cls=GroupedCommand, epilog=_EXAMPLES)
@click.argument("target", type=Path)
@click.option(
    "-o", "--output", type=Path, metavar="DIR", help="Write each source there: a few seconds, and its whole stem."
)
@force_option
@settings_file_option
@settings_options(SOURCE_OPTIONS)
def sources(target: Path, output: Path | None, force: bool, **options: Any) -> None:
    """List the things that are heard in the recording TARGET, by the letters that --cast takes."""
    import soundfile

    from technocat.api import listening

    # The settings file of a score may be given as it is.
    options = {name: value for name, value in with_settings_file(options).items() if name in SOURCE_OPTIONS}
    found, bed = listening.sources_and_bed(target, options)
    for source in found:
        click.echo(f"{printable(source.heading)}  {source.description}")
    if not found:
        click.echo("Nothing stands out: the sound is steady.")
    if not output:
        return
    # Each is made as it is written, as a stem is as long as the recording.
    sounds: dict[str, Callable[[], Audio | None]] = {"stems/bed.wav": bed}
    for source in found:
        sounds[f"source-{source.name}.wav"] = partial(getattr, source, "sound")
        sounds[f"stems/source-{source.name}.wav"] = partial(getattr, source, "stem")
    with OutputFolder(output, inputs=[target], force=force).staging(
        ["source-*.wav", "stems/source-*.wav", "stems/bed.wav"]
    ) as scratch:
        (scratch / "stems").mkdir(exist_ok=True)
        for name, sound in sounds.items():
            if audio := sound():
                soundfile.write(scratch / name, audio.samples, audio.rate_hz, "FLOAT")
    list_files([output / name for name in sorted(sounds)], output)
