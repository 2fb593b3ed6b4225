"""The score: its values, how it is built and checked, and its writers."""
