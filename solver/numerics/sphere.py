"""Places as vectors, among which distances are quick to find and the 180th meridian is nothing special."""

import numpy as np

from faultrates.solver.numerics.arrays import Floats

EARTH_RADIUS_KM = 6371.0


def arc_km(chord: Floats) -> Floats:
    """The distance over the ground between two unit vectors that are this far apart."""
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1))
