"""Hearing pitched notes, one at a time or many at once, on any instrument."""

from technocat.hearing.pitched.decoding import HeardNote
from technocat.hearing.pitched.heard import HeardNotes, hear_notes

__all__ = ["HeardNote", "HeardNotes", "hear_notes"]
