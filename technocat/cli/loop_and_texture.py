"""`technocat loop` and `technocat texture`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import click

from technocat.cli.options import GroupedCommand, corpus_option, output_options, settings_file_option, settings_options
from technocat.cli.piece_output import make_and_write
from technocat.model.settings import options_of

_LOOP_EXAMPLES = """\b
Examples:
  technocat loop break.wav --corpus kitchen/
  technocat loop break.wav --corpus street.flac --tempo 96 --variety 0.4 --variations 4
"""
_TEXTURE_EXAMPLES = """\b
Examples:
  technocat texture rain.wav --duration 300
  technocat texture rain.wav fire.wav --morph 0,1,0 --layers 1,6
  technocat texture storm.wav --clusters 3 --ensemble percussion
"""


@click.command(cls=GroupedCommand, epilog=_LOOP_EXAMPLES)
@click.argument("seed_loop", metavar="SEED", type=Path)
@corpus_option
@click.option("--ensemble", metavar="NAME|FILE", help="Who plays the score. [default: drumkit, or what --corpus holds]")
@output_options("scores/<the seed's name>-loop")
@click.option("--variations", type=int, metavar="N", help="Write N different loops.")
@settings_file_option
@settings_options(options_of("loop"), first="Loop")
def loop(seed_loop: Path, **options: Any) -> None:
    """Rebuild the loop SEED from other sounds: a seamless WAV, MIDI, and a score with repeat signs."""
    from technocat.api.looping import loops

    make_and_write("loop", [seed_loop], options, partial(loops, seed_loop))


@click.command(cls=GroupedCommand, epilog=_TEXTURE_EXAMPLES)
@click.argument("references", metavar="REFERENCE...", nargs=-1, required=True, type=Path)
@corpus_option
@click.option("--ensemble", metavar="NAME|FILE", help="Also write a score, for these players.")
@output_options("scores/<the reference's name>-texture")
@settings_file_option
@settings_options(options_of("texture"), first="Texture")
def texture(references: tuple[Path, ...], **options: Any) -> None:
    """Make new sound of any length like each REFERENCE: a recording, or a saved .texture.json model."""
    from technocat.api.texturing import texture as make_texture

    make_and_write("texture", references, options, lambda _, **others: [make_texture(*references, **others)])
