"""Learning how a player phrases, and playing any melody in their manner, after Maestre, Ramírez, Kersten and Serra."""
