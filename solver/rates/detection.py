"""The chance that a trench records a rupture, by its magnitude and by where along it the trench is.

The table is that of Weldon and Biasi, in Appendix I of UCERF3.
"""

from functools import cache
from importlib.resources import files

import numpy as np

from faultrates.solver.numerics.arrays import Floats

#: The table has a column for each of these distances from the rupture's nearer end, as shares of its length.
_FROM_THE_END = np.linspace(0, 0.5, 11)


@cache
def _table() -> Floats:
    text = (files("faultrates.seed_data") / "ucerf3" / "trench_detection.csv").read_text("utf-8")
    return np.loadtxt(text.splitlines(), delimiter=",", skiprows=1)


def chance_by_position(magnitude: Floats, from_the_end: Floats) -> Floats:
    """Return the chance that a trench records each rupture, by bilinear interpolation in the table.

    It is 0 below M 5, and 1 above M 8.2.

    Args:
        magnitude: Of each rupture.
        from_the_end: The trench's distance from the rupture's nearer end, as a share of the rupture's length.

    >>> chance_by_position(np.array([4.9, 6.5, 8.3]), np.array([0.5, 0.025, 0.0])).tolist()
    [0.0, 0.2655, 1.0]
    """
    from scipy.interpolate import RegularGridInterpolator

    magnitudes, chances = _table()[:, 0], _table()[:, 1:]
    within = np.clip(magnitude, magnitudes[0], magnitudes[-1]), np.clip(from_the_end, 0, 0.5)
    chance = RegularGridInterpolator((magnitudes, _FROM_THE_END), chances)(within)
    return np.where(magnitude > magnitudes[-1], 1, chance)
