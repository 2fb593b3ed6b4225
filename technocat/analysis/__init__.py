"""Spectra and descriptors."""
