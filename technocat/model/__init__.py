"""Plain values: audio, piece, ensemble, meter, dynamics, pitches and settings."""
