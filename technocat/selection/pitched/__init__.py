"""Choosing pitched players' notes."""
