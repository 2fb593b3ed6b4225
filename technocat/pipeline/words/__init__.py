"""The words of speech under its notes: their `syllables`, the `alignment` with what was heard, and the `lyrics`."""
