"""Choosing strokes, rolls and dampings."""
