"""A run as the input of a hazard code or a GIS."""
