"""Audio from a Score (the preview) and from matched fragments (the mosaic)."""
