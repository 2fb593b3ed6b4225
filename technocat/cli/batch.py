"""`technocat score` for several targets, here or on a cluster. One that fails does not stop the others."""

from __future__ import annotations

import io
import os
import threading
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from technocat.cli.piece_output import folder_name, make_and_write
from technocat.cli.terminal import progress_shown, say, warnings_shown
from technocat.corpus.cluster import current_cluster
from technocat.corpus.locations import absolute_library
from technocat.errors import TechnocatError
from technocat.output.formats import SOUND_ONLY, chosen_formats

if TYPE_CHECKING:
    from technocat.api.pieces import Piece
    from technocat.corpus.analyse import Progress

_MAY_BE_FILES = ("ensemble", "onsets", "beats", "words")
_ONE_AT_A_TIME = threading.Lock()  # a worker's threads share its output streams and its warning filters


def score_one(target: Path, options: dict[str, Any]) -> None:
    def compose(count: int, progress: Progress, formats: Sequence[str], **chosen: Any) -> list[Piece]:
        from technocat.api.composing import composed  # by now LilyPond is loading too

        return composed(target, count, chosen, progress, with_mosaic=not set(SOUND_ONLY).isdisjoint(formats))

    make_and_write("score", [target], options, compose)


def score_all(targets: Sequence[Path], options: dict[str, Any]) -> None:
    """Each target gets a folder of its own inside the output folder."""
    targets = list({target.absolute(): target for target in targets}.values())
    _check_shared(options)
    folders = [Path(options.get("output", "scores"), name) for name in _folder_names(targets)]
    jobs = [(target, options | {"output": folder}) for target, folder in zip(targets, folders, strict=True)]
    if cluster := current_cluster.get():
        futures = [cluster.executor.submit(_on_worker, target.absolute(), _absolute(own)) for target, own in jobs]
        succeeded = []
        for target, future in zip(targets, futures, strict=True):
            # Such as a worker that ran out of memory.
            lost = future.exception()
            done, printed, said = (False, "", "") if lost else future.result()
            click.echo(said, err=True, nl=False)
            click.echo(printed, nl=False)
            if lost:
                say("error", f"{target}: the cluster did not finish it ({type(lost).__name__}: {lost})")
            succeeded.append(done)
    else:
        succeeded = [_attempt(*job) for job in jobs]
    failed = [target.name for target, done in zip(targets, succeeded, strict=True) if not done]
    if failed:
        raise TechnocatError(f"{len(failed)} of {len(targets)} targets gave no score: {', '.join(failed)}")


def _check_shared(options: dict[str, Any]) -> None:
    """So that a fault of the options is named once, and the samples are analysed once."""
    from technocat.api.options import read_options
    from technocat.model.settings import options_of
    from technocat.pipeline.palettes import gather_palette

    chosen_formats(options.get("formats"))
    names = set(options_of("score")) - {"onsets", "beats"}  # what those count depends on each recording
    settings, _ = read_options("score", {name: value for name, value in options.items() if name in names})
    with progress_shown() as progress:
        gather_palette(
            options.get("ensemble"), options.get("corpus"), paper=settings.preset == "paper", progress=progress
        )


def _folder_names(targets: Sequence[Path]) -> list[str]:
    """take.wav and take.mp3 give take and take-2."""
    wanted = [folder_name(target) for target in targets]
    reserved, names = {name.casefold() for name in wanted}, []
    taken: set[str] = set()
    for stem in wanted:
        name, number = stem, 1
        while name.casefold() in (taken if number == 1 else taken | reserved):
            number += 1
            name = f"{stem}-{number}"
        taken.add(name.casefold())
        names.append(name)
    return names


def _attempt(target: Path, options: dict[str, Any]) -> bool:
    try:
        score_one(target, options)
    except TechnocatError as error:
        say("error", str(error) if target.name in str(error) else f"{target}: {error}")
    except Exception as error:  # not even a fault of technocat's own may cost the rest of a night's batch
        say("error", f"{target}: {type(error).__name__}: {error}")
    else:
        return True
    return False


def _on_worker(target: Path, options: dict[str, Any]) -> tuple[bool, str, str]:
    with _ONE_AT_A_TIME, redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()) as said:
        with warnings_shown():
            done = _attempt(target, options)
        return done, printed.getvalue(), said.getvalue()


def _absolute(options: dict[str, Any]) -> dict[str, Any]:
    """Workers have a working folder of their own."""
    paths = {
        name: Path(value).absolute()
        for name, value in options.items()
        if name in ("output", "performer")
        or (name in _MAY_BE_FILES and isinstance(value, str | Path) and os.path.isfile(value))  # noqa: PTH113 (never raises)
    }
    return options | paths | {"corpus": tuple(map(absolute_library, options.get("corpus", ())))}
