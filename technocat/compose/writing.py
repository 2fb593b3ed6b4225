"""Writing a piece and its score in the chosen formats."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import tomli_w

from technocat.compose.formats import ENSEMBLE_FILE, FILE_NAMES
from technocat.compose.output_folder import OutputFolder
from technocat.compose.tables import matches_csv
from technocat.corpus.analyse import Progress
from technocat.corpus.library import Corpus
from technocat.corpus.palette import Palette
from technocat.ensemble_file import ensemble_to_table
from technocat.errors import warn
from technocat.notation.engraving import NO_LILYPOND_HINT, find_lilypond, pdf_bytes, svg_pages
from technocat.notation.musicxml import musicxml_bytes
from technocat.notation.score import Score
from technocat.piece import Piece
from technocat.piece_file import piece_json
from technocat.render.mosaic import write_mosaic
from technocat.render.preview import write_preview
from technocat.text import slug

_ENSEMBLE_HEADING = "# Made from the corpus. Edit a copy, and give it as --ensemble with the same --corpus.\n\n"


def write_outputs(
    folder: OutputFolder,
    piece: Piece,
    score: Score,
    corpus: Callable[[], Corpus],
    formats: Sequence[str],
    *,
    parts: bool,
    progress: Progress,
) -> list[Path]:
    """`corpus` is called only for formats that sound."""
    folder.check(FILE_NAMES[name] for name in formats)
    pages = {"score": score}
    for number, part in enumerate(score.parts if parts else (), 1):
        pages[f"parts/{number}-{slug(part.player.name)[:60] or 'part'}"] = score.only(part)
    superseded = ["score.pdf", "score-*.svg"] * ("pdf" in formats) + ["parts/*"] * parts
    with folder.staging(superseded) as scratch, ThreadPoolExecutor(2) as pool:
        (scratch / "parts").mkdir()
        # LilyPond engraves in the background while the rest is written.
        engraving = [job for stem, one in pages.items() for job in _write_notation(scratch / stem, one, formats, pool)]
        if "pdf" in formats and not engraving:
            warn(NO_LILYPOND_HINT)
        for done, name in enumerate(formats):
            progress("Writing", done, len(formats) + len(engraving))
            _write_other(name, scratch / FILE_NAMES[name], piece, score, corpus)
        if piece.ensemble_from_corpus and not folder.is_input(folder.path / ENSEMBLE_FILE):
            (scratch / ENSEMBLE_FILE).write_bytes(
                (_ENSEMBLE_HEADING + tomli_w.dumps(ensemble_to_table(piece.ensemble))).encode()
            )
        for done, job in enumerate(engraving, len(formats)):
            progress("Engraving", done, len(formats) + len(engraving))
            job.result()
        return [folder.path / file.relative_to(scratch) for file in sorted(scratch.rglob("*")) if file.is_file()]


def _write_notation(stem: Path, score: Score, formats: Sequence[str], pool: ThreadPoolExecutor) -> list[Future[int]]:
    """Returns the engraving that is under way."""
    program = find_lilypond() if "pdf" in formats else None
    jobs = []
    if program or "ly" in formats:
        from technocat.notation.lilypond import lilypond_text

        text = lilypond_text(score)
        if "ly" in formats:
            stem.with_suffix(".ly").write_bytes(text.encode())
        if program:
            jobs.append(pool.submit(lambda: stem.with_suffix(".pdf").write_bytes(pdf_bytes(text, program))))
    if "musicxml" in formats:
        stem.with_suffix(".musicxml").write_bytes(musicxml_bytes(score))
    if "pdf" in formats and not program:
        for number, page in enumerate(svg_pages(musicxml_bytes(score), score.paper), 1):
            stem.with_name(f"{stem.name}-{number}.svg").write_bytes(page.encode())
    return jobs


def _write_other(name: str, path: Path, piece: Piece, score: Score, corpus: Callable[[], Corpus]) -> None:
    if name == "midi":
        from technocat.notation.midi import midi_bytes

        path.write_bytes(midi_bytes(score))
    elif name == "preview":
        write_preview(path, score, Palette(corpus(), piece.ensemble))
    elif name == "mosaic":
        write_mosaic(path, piece, corpus())
    elif name == "csv":
        path.write_bytes(matches_csv(piece).encode())
    elif name == "json":
        path.write_bytes(piece_json(piece).encode())
