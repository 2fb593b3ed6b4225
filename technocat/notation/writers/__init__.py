"""One module for each format that a score is written in."""
