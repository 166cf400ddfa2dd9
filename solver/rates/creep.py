"""What a deformation model's creep rates leave to earthquakes, as in the 2023 US model."""

from typing import NamedTuple

import numpy as np

from faultrates.solver.numerics.arrays import Floats, quotient


class Creep(NamedTuple):
    """For each segment; NaN where it has no creep rate."""

    #: The share of its area that stores no moment.
    aseismic_factor: Floats
    #: The share of its slip rate that the rest stores.
    coupling: Floats


def creep_of(creep_rate: Floats, slip_rate: Floats, max_aseismic_factor: float) -> Creep:
    """Return how creep takes its share of the moment rate: from the area first, and then from the slip rate.

    Args:
        creep_rate: Of each segment. One that is negative counts as none, and one above the slip rate as all of that.
        slip_rate: In the same unit. A segment that does not slip does not creep.
        max_aseismic_factor: The most that creep takes from the area.

    >>> [one.round(3).tolist() for one in creep_of(np.array([1.0, 7.0]), np.array([10.0, 10.0]), 0.4)]
    [[0.1, 0.4], [1.0, 0.5]]
    """
    share = np.where(np.isnan(creep_rate), np.nan, np.clip(quotient(creep_rate, slip_rate), 0, 1))
    aseismic_factor = np.minimum(share, max_aseismic_factor)
    return Creep(aseismic_factor, (1 - share) / (1 - aseismic_factor))
