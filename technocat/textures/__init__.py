"""Statistical models of sound textures, and new descriptor targets drawn from them."""
