"""Writing out the cast: one function a shape, in `strokes`, `calls`, `resonances`, `washes` and `speech`."""
