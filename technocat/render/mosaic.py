"""The paper's check by ear: the selected fragments, one after another."""

from __future__ import annotations

from pathlib import Path

from technocat.analysis.variants import VARIANTS
from technocat.corpus.library import Corpus
from technocat.corpus.loading import load_sounds
from technocat.errors import CorpusError
from technocat.model.audio import Audio
from technocat.model.piece import PieceData
from technocat.render.mixing import OUTPUT_RATE_HZ, Sounding, write_mix

_FADE_S = 0.002


def write_mosaic(path: Path, piece: PieceData, corpus: Corpus) -> None:
    """End to end under the paper's preset. Otherwise each starts where the fragment that it stands for does."""
    sounds = {sound.id: sound for sound in corpus}
    if missing := sorted({match.sample for match in piece.matches} - set(sounds)):
        raise CorpusError(f"{path.name}: the corpus no longer holds '{missing[0]}'")
    samples = load_sounds({sounds[match.sample] for match in piece.matches}, OUTPUT_RATE_HZ)
    end_to_end = piece.settings.preset == "paper"
    starts = [round((match.target.start_s - piece.settings.start) * OUTPUT_RATE_HZ) for match in piece.matches]
    total = round(piece.duration_s * OUTPUT_RATE_HZ)
    soundings, position = [], 0
    for match, start, following in zip(piece.matches, starts, [*starts[1:], total], strict=False):
        first = max(round((match.selected.start_s - sounds[match.sample].measured.start_s) * OUTPUT_RATE_HZ), 0)
        length = round(match.selected.duration_s * OUTPUT_RATE_HZ)
        fragment = samples[match.sample][first : first + length]
        if match.variant and len(fragment):
            fragment = VARIANTS[match.variant].apply(Audio(fragment, OUTPUT_RATE_HZ)).samples
            length = len(fragment)
        kept = len(fragment) if end_to_end else max(min(len(fragment), following - start), 0)
        # An attack runs straight into its decay; a decay is faded, or it would end in a click.
        fade = int(_FADE_S * OUTPUT_RATE_HZ) if match.selected.kind == "DEC" else 0
        soundings.append(Sounding(fragment, position if end_to_end else start, kept, fade=fade))
        position += length
    write_mix(path, soundings, position if end_to_end else total)
