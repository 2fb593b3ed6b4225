"""Choosing who plays what."""
