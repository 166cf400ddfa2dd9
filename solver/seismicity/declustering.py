"""Gardner and Knopoff's (1974) windows, in the usual fit to their table."""

import numpy as np

from faultrates.solver.numerics.arrays import Flags, Floats
from faultrates.solver.numerics.sphere import EARTH_RADIUS_KM


def window_km(magnitude: Floats) -> Floats:
    """Return how far from a mainshock of each magnitude its aftershocks can lie: 10^(0.1238 M + 0.983) km."""
    return 10 ** (0.1238 * magnitude + 0.983)


def window_days(magnitude: Floats) -> Floats:
    """Return how long after a mainshock of each magnitude its aftershocks can come, in days."""
    return 10 ** np.where(magnitude < 6.5, 0.5409 * magnitude - 0.547, 0.032 * magnitude + 2.7389)


def mainshocks(day: Floats, places: Floats, magnitude: Floats, foreshock_window: float = 1.0) -> Flags:
    """Return which earthquakes are in the window of no larger mainshock. Of two equal ones, the earlier is larger.

    Args:
        day: Their times in days, in rising order.
        places: Their epicentres as unit vectors.
        magnitude: Their magnitudes.
        foreshock_window: How far a window reaches back, as a share of how far it reaches forward.
    """
    days = window_days(magnitude)
    starts, ends = np.searchsorted(day, day - foreshock_window * days), np.searchsorted(day, day + days, side="right")
    least_cosine = np.cos(window_km(magnitude) / EARTH_RADIUS_KM)
    is_mainshock, is_in_a_window = np.zeros(len(day), dtype=bool), np.zeros(len(day), dtype=bool)
    for event in np.argsort(-magnitude, kind="stable").tolist():
        if not is_in_a_window[event]:
            is_mainshock[event] = True
            near_in_time = slice(starts[event], ends[event])
            is_in_a_window[near_in_time] |= places[near_in_time] @ places[event] >= least_cosine[event]
    return is_mainshock
