"""Slurs, glissandi, hairpins and pedals as spanners between events. `settling.py` tells how they are kept."""
