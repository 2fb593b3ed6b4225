"""Sample libraries: one reader a format, their labels, and the store of their analyses."""
