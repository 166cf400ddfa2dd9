"""Least squares and linear programs. There is no geology in these modules."""
