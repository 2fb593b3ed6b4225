"""Choosing who plays what: distances, layering and playability."""
