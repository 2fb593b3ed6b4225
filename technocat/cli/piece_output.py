"""What the commands that make a piece share: the settings file, the output folders and the closing summary."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from technocat.cli.options import with_settings_file
from technocat.cli.terminal import progress_shown
from technocat.errors import AudioError, SettingsError
from technocat.files.text import printable
from technocat.model.settings import PieceKind
from technocat.notation.writers.engraving import lilypond_started_early
from technocat.notation.writers.lilypond_process import second_process
from technocat.output.folder import OutputFolder
from technocat.output.formats import chosen_formats, file_name, file_names

if TYPE_CHECKING:
    from technocat.api.pieces import Piece
    from technocat.model.pulse import Pulse

MOST_VERSIONS = 100


def folder_name(source: Path) -> str:
    return source.stem.removesuffix(".texture").strip(". ") or "untitled"


def make_and_write(
    kind: PieceKind, inputs: Sequence[Path], options: dict[str, Any], make_pieces: Callable[..., list[Piece]]
) -> None:
    """`make_pieces` takes the count of versions and the other options. The first version goes in the folder itself."""
    options = with_settings_file(options)
    word = "variations" if kind == "loop" else "alternatives"
    count = options.pop(word, 1) if kind != "texture" else 1
    if not 1 <= count <= MOST_VERSIONS:
        raise SettingsError(f"{word} must be from 1 to {MOST_VERSIONS}, not {count}")
    stem = folder_name(inputs[0])
    output = options.pop("output", None) or Path("scores", stem if kind == "score" else f"{stem}-{kind}")
    writing = {
        name: options.pop(name, default) for name, default in (("formats", None), ("parts", False), ("force", False))
    }
    folders = [output, *(output / f"{word[:-1]}-{number}" for number in range(2, count + 1))]
    formats = chosen_formats(writing["formats"])
    for folder in folders:
        OutputFolder(folder, inputs=inputs, force=writing["force"]).check(file_names(formats, kind))
    if kind == "score":
        options["formats"] = formats
    if "performer" in options:
        from technocat.expression.performer import load_performer

        writing["performer"] = load_performer(options.pop("performer"))
    with (
        second_process() if {"ly", "pdf"} & set(formats) else nullcontext(),
        lilypond_started_early() if "pdf" in formats else nullcontext(),
    ):
        with progress_shown() as progress:
            pieces = make_pieces(count, progress=progress, **options)
        for piece, folder in zip(pieces, folders, strict=False):
            write(piece, folder, {}, **writing)


def write(piece: Piece, folder: Path, notation: dict[str, Any], *, keeps_earlier: bool = False, **writing: Any) -> None:
    """Write the piece and its summary. With `keeps_earlier`, a different result in the folder is first moved aside."""
    from technocat.notation.clicks import count_in_s
    from technocat.report.silence import silence_in_words

    score = piece.notate(**notation) if piece.events or notation else None
    if keeps_earlier and score and score.piece:
        chosen_formats(writing["formats"])
        output = OutputFolder(folder, inputs=piece._inputs, subject=score.piece._subject())
        if aside := output.set_other_work_aside():
            click.echo(f"The earlier result is now in {printable(str(aside))}")
    with progress_shown() as progress:
        files = (
            score.write(folder, progress=progress, **writing)
            if score
            else piece.write(folder, progress=progress, **writing)
        )
    if score is None:
        click.echo(
            click.style(printable(piece.title), bold=True) + f": {len(piece.grains)} units in {piece.duration_s:.1f} s"
        )
    else:
        chords = (chord for part in score.parts for voice in part.voices for chord in voice.chords())
        notes = sum(not head.tied_from for chord in chords for head in chord.heads)
        first, error, bars = score.bars[0], score.timing_error, len(score.bars)
        meters = " and ".join(dict.fromkeys(str(bar.meter) for bar in score.bars))
        feel = "swing" if score.swing else "pulse found"
        if score.piece and not score.piece.pulse.found:
            feel = "free time"
        click.echo(click.style(score.title, bold=True) + f" for {piece.ensemble.name}")
        click.echo(f"  {notes} notes in {bars} bar{'s' * (bars > 1)} of {meters} at {first.tempo} ({feel})")
        for line in score.cast:
            click.echo(f"  {line}")
        if silence := silence_in_words(piece):
            click.echo(f"  {printable(silence)}")
        for doubt in _doubts(score.piece.pulse, first.tempo or 0) if score.piece else ():
            click.echo(f"  {doubt}")
        click.echo(f"  timing error {1000 * error.mean_s:.0f} ms on average, {1000 * error.worst_s:.0f} ms at most")
        _say_how_it_follows(piece, files)
        if any(file.name == file_name("tape", piece.kind) for file in files):
            click.echo(f"  start tape and click together; the tape opens with {count_in_s(score):.2f} s of silence")
        elif any(file.name == file_name("click", piece.kind) for file in files):
            click.echo(f"  start the recording {count_in_s(score):.2f} s after the click track, or add --formats tape")
    list_files(files, folder)


def _doubts(pulse: Pulse, tempo: float) -> Iterator[str]:
    if pulse.other_tempo:
        speed = "twice" if pulse.other_tempo > tempo else "half"
        yield f"the beat may be {speed} as fast: try --tempo {pulse.other_tempo:g}"
    if pulse.other_pickup is not None:
        yield f"the bars may begin on another beat: try --pickup {pulse.other_pickup:g}"


def _say_how_it_follows(piece: Piece, files: Sequence[Path]) -> None:
    """Where there is both a preview and a recording to compare it with."""
    from technocat.files.audio import read_audio
    from technocat.report.verdict import JUDGED_S, verdict_on

    previews = [file for file in files if file.name == file_name("preview", piece.kind)]
    if previews and piece.kind == "score" and (target := piece._analysed_target()):
        with suppress(AudioError):  # every note may be muted
            preview = read_audio(previews[0], rate_hz=target.audio.rate_hz, end_s=min(piece.duration_s, JUDGED_S))
            for line in verdict_on(piece, target, preview).lines():
                click.echo(f"  {printable(line)}")


def list_files(files: Sequence[Path], folder: Path) -> None:
    click.echo(f"Wrote to {printable(str(folder))}")
    for file in files:
        click.echo(f"  {printable(file.relative_to(folder).as_posix())}")
