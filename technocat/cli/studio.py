"""`technocat studio`."""

from __future__ import annotations

import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

import click

from technocat.cli.options import corpus_option, ensemble_option

_EXAMPLES = """\b
Examples:
  technocat studio
  technocat studio rain.wav --corpus my-samples/
  technocat studio scores/rain-studio
"""


@click.command(epilog=_EXAMPLES)
@click.argument("target", required=False, type=Path)
@ensemble_option
@corpus_option
@click.option(
    "-o", "--output", type=Path, metavar="DIR", help="Where to save. [default: scores/<the target's name>-studio]"
)
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="[default: any that is free]")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def studio(
    target: Path | None, ensemble: str | None, corpus: tuple[str, ...], output: Path | None, port: int, no_browser: bool
) -> None:
    """See, hear and change a piece in your browser. TARGET is a recording, a piece.json or its folder."""
    from technocat.studio.server import serve
    from technocat.studio.session import StudioSession

    def announce(address: str) -> None:
        click.echo(f"The studio is at {address} (Ctrl-C stops it)")
        for notice in notices:
            click.echo(notice)
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    session = StudioSession(ensemble, corpus, output)
    if target:
        session.open(target)
    notices, session.notices = session.notices, []
    session.state()  # so that a bad corpus is refused here, and the first page comes at once
    session.notices = list(notices)
    with suppress(KeyboardInterrupt):
        serve(session, port, announce)
