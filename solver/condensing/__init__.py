"""Fewer ruptures that give each fault the same slip rates and the same rates of earthquakes."""
