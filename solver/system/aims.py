"""The rates that a system inversion stays near: those that follow each subsection's targets, bin by bin."""

import numpy as np

from faultrates.solver.numerics.arrays import Floats, quotient
from faultrates.solver.system.layout import Jumps
from faultrates.solver.system.targets import Bins

SWEEPS = 10


def rates_that_follow(bins: Bins, target_rates: Floats, area_km2: Floats, jumps: Jumps, passthrough: Floats) -> Floats:
    """Return f₀, a rate in 1/yr for each rupture. It is 0 for one that cannot happen.

    Each rupture starts with the product of its jumps' limits. Each sweep then multiplies it by the geometric mean, by
    area over its subsections, of the target over the present nucleation rate in its own bin.

    Args:
        bins: The ruptures that can happen.
        target_rates: n, in 1/yr, for each subsection (row) and bin (column).
        area_km2: Each subsection's.
        jumps: Those that have a limit.
        passthrough: That limit, P.
    """
    rupture_area_km2 = bins.layout.total(area_km2)
    rates = np.exp(jumps.made.T @ np.log(passthrough)) * bins.live
    for _ in range(SWEEPS):
        shortfall = quotient(target_rates, bins.sums(rates / rupture_area_km2) * area_km2[:, None])
        log_shortfall = np.log(np.where(shortfall > 0, shortfall, 1))
        rates *= np.exp(bins.in_own_bin(area_km2[:, None] * log_shortfall) / rupture_area_km2)
    return rates
