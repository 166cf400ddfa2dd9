"""What follows from an a-priori model: lower bounds and weights. And ways to generate one."""

import numpy as np
from scipy import sparse

from faultrates.solver.numerics.arrays import Flags, Floats
from faultrates.solver.rates.fault import APriori, FaultData
from faultrates.solver.rates.magnitudes import bin_centre, nearest_bin
from faultrates.solver.rates.moment import moment_from_slip

SWEEPS = 200


def lower_bounds(model: APriori, unknown_fraction: float, unlikely_fraction: float) -> Floats:
    """The least rate allowed to each rupture (Appendix G, "Minimum Rate Constraints").

    It is a fraction of the fault's least known a-priori rate, which may be zero: one fraction for the ruptures
    marked unlikely, and another for the rest.
    """
    least = model.rate_per_yr[model.known].min() if model.known.any() else 0.0
    return least * np.where(model.unlikely, unlikely_fraction, unknown_fraction) * ~model.unbounded


def weights(model: APriori, a_priori_weight: float) -> Floats:
    """One over each a-priori rate's sigma: a_priori_weight / rate (Appendix G, equation 8).

    A rate of zero borrows the fault's least positive one.
    """
    rates = model.rate_per_yr
    least = rates[rates > 0].min() if rates.any() else 1.0
    return a_priori_weight / np.where(rates > 0, rates, least)


def open_to_generate(fault: FaultData) -> Flags:
    """The ruptures that a generated model gives rates to: the unknown ones, or else all that can happen."""
    stated = fault.a_priori
    unknown = ~stated.known & ~stated.unlikely & ~fault.locked
    return unknown if unknown.any() else ~fault.locked


def gutenberg_richter(
    fault: FaultData, magnitude: Floats, moment_nm: Floats, target_mm_yr: Floats, b_value: float = 1.0
) -> APriori:
    """The fault's model with Gutenberg-Richter rates for its unknown ruptures, scaled to its moment rate.

    A magnitude bin's rate is shared among its ruptures. Each share is scaled by the rupture's
    slowest slip rate, so that the model asks little of slow segments.
    """
    free = open_to_generate(fault)
    if not free.any():
        return fault.a_priori
    _, bins, counts = np.unique(nearest_bin(magnitude[free]), return_inverse=True, return_counts=True)
    rates = np.zeros(len(magnitude))
    rates[free] = 10 ** (-b_value * magnitude[free]) / counts[bins] * fault.ruptures.least(fault.slip_rate_mm_yr)[free]
    moment_rate = moment_from_slip(fault.area_km2, target_mm_yr * 1e-3).sum()
    rates *= moment_rate / (rates @ moment_nm)
    return fault.a_priori.with_generated(rates, free)


def fitted_to_slip_rates(
    rates: Floats, magnitude: Floats, moment_nm: Floats, b_value: float, slip_m: sparse.csc_array, target_mm_yr: Floats
) -> Floats:
    """Move a Gutenberg-Richter model's ruptures along the fault until it gives the slip rates.

    Each sweep scales every rupture by the mean shortfall on its segments (Richardson-Lucy), and then each
    magnitude bin back to the b-value. The last sweeps leave the bins be: where both cannot hold, slip wins.
    """
    rates, whole = rates.copy(), slip_m.sum(axis=0)
    numbers, bins = np.unique(nearest_bin(magnitude), return_inverse=True)
    for sweep in range(2 * SWEEPS):
        if sweep < SWEEPS and rates.any():
            totals = np.bincount(bins, rates)
            shaped = (
                rates
                * np.divide(10 ** (-b_value * bin_centre(numbers)), totals, out=0 * totals, where=totals > 0)[bins]
            )
            rates = shaped * (rates @ moment_nm) / (shaped @ moment_nm)
        modelled = 1e3 * (slip_m @ rates)
        shortfall = np.divide(target_mm_yr, modelled, out=np.ones(len(modelled)), where=modelled > 0)
        if np.abs(shortfall - 1).max() < 1e-4:
            break
        rates *= np.divide(slip_m.T @ shortfall, whole, out=np.ones(len(rates)), where=whole > 0)
    return rates


def from_scenarios(fault: FaultData, moment_nm: Floats, target_mm_yr: Floats, shares: Floats) -> Floats:
    """As in WGCEP-2002: rate = (the weight of its scenarios) × (its segments' moment rate) / (its moment).

    In each scenario, a rupture spends all of its segments' moment rate. `shares` holds, for each rupture, the
    summed weight of the scenarios that have it.
    """
    moment_rate = moment_from_slip(fault.area_km2, target_mm_yr * 1e-3)
    return shares * fault.ruptures.total(moment_rate) / moment_nm
