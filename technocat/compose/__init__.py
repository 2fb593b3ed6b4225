"""Wiring the stages together, and writing what comes of them."""
