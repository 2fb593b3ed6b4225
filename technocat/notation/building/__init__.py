"""From a piece's events to bars, voices and signs."""
