"""Hearing a drummer, alone or in a band: `finder` offers onsets, and `namer` says which drums were struck at each."""

from technocat.hearing.drums.namer import DRUMS
from technocat.hearing.drums.strokes import drum_chances, hear_strokes

__all__ = ["DRUMS", "drum_chances", "hear_strokes"]
