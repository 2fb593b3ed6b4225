"""Reading and writing audio, pieces, ensembles, settings and labels."""
