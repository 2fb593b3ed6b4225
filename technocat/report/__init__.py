"""Showing a piece: the offline report, the notebook views, and what the studio shares with them."""
