"""`technocat corpus scan`."""

from __future__ import annotations

import json
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from technocat.cli.options import scheduler_option
from technocat.cli.terminal import progress_shown, show_table
from technocat.files.text import printable
from technocat.model.dynamics import DYNAMICS, dynamic_at
from technocat.model.pitches import pitch_name

if TYPE_CHECKING:
    from technocat.corpus.library import Corpus
    from technocat.corpus.sound import Label

_EXAMPLES = """\b
Examples:
  technocat corpus scan my-samples/
  technocat corpus scan my-samples/ --write-table
  technocat corpus scan "World Percussion.sfz" --json
"""


@click.group()
def corpus() -> None:
    """Look at sample libraries."""


@corpus.command(epilog=_EXAMPLES)
@click.argument("paths", nargs=-1, required=True, type=Path, metavar="PATH...")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, with every sound's labels.")
@click.option("--write-table", is_flag=True, help="Write the labels as a CSV beside the samples, for you to correct.")
@click.option("--force", is_flag=True, help="Replace a CSV table that is already there; its corrections are kept.")
@scheduler_option
def scan(paths: tuple[Path, ...], as_json: bool, write_table: bool, force: bool, scheduler: str | None) -> None:
    """Show what is understood, guessed and skipped in the libraries at PATH."""
    from technocat.corpus.cluster import on_cluster
    from technocat.corpus.label_table import label_cells, save_table
    from technocat.corpus.scan import scan_corpus

    with on_cluster(scheduler), progress_shown() as progress:
        found = scan_corpus(paths, progress=progress)
        tables = [save_table(path, scan_corpus([path]), force=force) for path in paths if write_table]
    if as_json:
        summary = {
            "sounds": len(found),
            "instruments": found.instruments,
            "skipped": [{"path": item.path, "reason": item.reason} for item in found.skipped],
            "analysed": found.analysed,
            "labels": [{"sound": s.id, **label_cells(s.label), "guessed": sorted(s.label.guessed)} for s in found],
        }
        click.echo(json.dumps(summary, indent=1))
    else:
        _show(found)
    for table in tables:
        click.echo(f"Wrote {printable(str(table))}", err=as_json)


def _show(found: Corpus) -> None:
    groups: dict[tuple[str, ...], list[Label]] = defaultdict(list)
    examples: dict[tuple[str, ...], str] = {}
    for sound in found:
        label = sound.label
        key: tuple[str, ...] = (label.instrument, label.technique, label.beater or "", label.kind or "")
        groups[key].append(label)
        examples.setdefault(key, sound.id)
    rows = []
    for key, labels in sorted(groups.items()):
        dynamics = sorted({dynamic_at(label.level or 0) for label in labels}, key=DYNAMICS.index)
        pitches = sorted(label.pitch for label in labels if label.pitch is not None)
        span = "-".join(dict.fromkeys(pitch_name(pitch) for pitch in pitches[:1] + pitches[-1:]))
        guessed = ", ".join(sorted({name for label in labels for name in label.guessed}))
        name = ", ".join(word for word in key if word not in ("ordinary", "", "stroke"))
        rows.append((name, len(labels), " ".join(dynamics), span, guessed, examples[key]))
    show_table("Understood", ("instrument", "sounds", "dynamics", "pitch", "guessed", "for example"), rows)
    if found.skipped:
        show_table("Skipped", ("file", "reason"), [(item.path, item.reason) for item in found.skipped])
    click.echo(f"{len(found)} sounds of {len(found.instruments)} instruments; {len(found.skipped)} skipped")
