"""Segmentation, descriptors and pitch."""
