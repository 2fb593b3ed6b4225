"""Messages, progress and tables. Whatever comes from a user's files is shown as plain text."""

from __future__ import annotations

import codecs
import io
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import click

from technocat.errors import TechnocatWarning
from technocat.files.text import printable

_PLAIN_PROGRESS_S = 10.0
_PLAIN_SIGNS = str.maketrans("♭♯─", "b#-")


def print_anything() -> None:
    """On Windows, redirected output has a code page that lacks most letters."""

    def spelt_out(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        letters = error.object[error.start : error.end].translate(_PLAIN_SIGNS)
        return letters.encode("ascii", "backslashreplace").decode(), error.end

    codecs.register_error("technocat", spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="technocat")


def say(kind: str, message: str) -> None:
    click.echo(
        click.style(f"{kind}: ", fg="red" if kind == "error" else "yellow") + printable(message), file=sys.stderr
    )


@contextmanager
def warnings_shown() -> Iterator[None]:
    """technocat's warnings as one line each, once; those of its libraries are no use to a composer."""
    seen = set()

    def show(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
        if issubclass(category, TechnocatWarning) and str(message) not in seen:
            seen.add(str(message))
            say("warning", str(message))

    with warnings.catch_warnings(action="always", category=TechnocatWarning):
        warnings.showwarning = show
        yield


@contextmanager
def progress_shown() -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal; elsewhere a line now and then, so that short runs say nothing."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("Starting", total=None)
            yield lambda stage, done, total: bar.update(task, description=stage, completed=done, total=total)
        return
    last_s = time.monotonic()

    def now_and_then(stage: str, done: int, total: int) -> None:
        nonlocal last_s
        if time.monotonic() - last_s > _PLAIN_PROGRESS_S:
            last_s = time.monotonic()
            click.echo(f"{stage}: {100 * done // max(total, 1)}%", err=True)

    yield now_and_then


def show_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(title=Text(printable(title), "bold"), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    for column in columns:
        table.add_column(column, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(str(cell))) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)
