"""Arrays, the sphere, least squares and linear programs. There is no geology in these modules."""
