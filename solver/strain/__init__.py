"""The strain rate of a region."""
