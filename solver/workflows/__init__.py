"""A module for each command that computes: it reads the catalog, calls the science, and writes the results."""
