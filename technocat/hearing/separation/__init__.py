"""Parting a recording into sources that sound through one another."""
