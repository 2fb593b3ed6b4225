"""The papers' pickers: the nearest fragments, and ways to steer the choice."""
