"""The way from a recording to a piece. Read `way_through.py` first."""
