"""Joining the rows of a table, or the features of a layer, to segments that the study already has."""
