"""Finding the objects of one source, in that source alone."""
