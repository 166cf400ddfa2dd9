"""What follows from an a-priori model: lower bounds and weights. And ways to generate one."""

import numpy as np
from scipy import sparse

from faultrates.solver.numerics.arrays import Flags, Floats
from faultrates.solver.rates.fault import APriori, FaultData
from faultrates.solver.rates.magnitudes import bin_centre, nearest_bin
from faultrates.solver.rates.moment import moment_from_slip

SWEEPS = 200


def lower_bounds(model: APriori, unknown_fraction: float, unlikely_fraction: float) -> Floats:
    """Return the least rate in 1/yr that is allowed to each rupture (Appendix G, "Minimum Rate Constraints").

    It is a fraction of the fault's least known a-priori rate, which may be zero.

    Args:
        model: The fault's a-priori rates.
        unknown_fraction: The fraction for most ruptures.
        unlikely_fraction: That for the ruptures which are marked unlikely.
    """
    least = model.rate_per_yr[model.known].min() if model.known.any() else 0.0
    return least * np.where(model.unlikely, unlikely_fraction, unknown_fraction) * ~model.unbounded


def weights(model: APriori, a_priori_weight: float) -> Floats:
    """Return one over each a-priori rate's sigma, in years: a_priori_weight / rate (Appendix G, equation 8).

    A rate of zero borrows the fault's least positive one.
    """
    rates = model.rate_per_yr
    least = rates[rates > 0].min() if rates.any() else 1.0
    return a_priori_weight / np.where(rates > 0, rates, least)


def open_to_generate(fault: FaultData) -> Flags:
    """Return which ruptures a generated model gives rates to: the unknown ones, or else all that can happen."""
    stated = fault.a_priori
    unknown = ~stated.known & ~stated.unlikely & ~fault.locked
    return unknown if unknown.any() else ~fault.locked


def gutenberg_richter(
    fault: FaultData, magnitude: Floats, moment_nm: Floats, target_mm_yr: Floats, b_value: float = 1.0
) -> APriori:
    """Return the fault's a-priori model with Gutenberg-Richter rates for its unknown ruptures.

    A magnitude bin's rate is shared among its ruptures. Each share is scaled by the rupture's slowest slip rate, so
    that the model asks little of slow segments. Together they spend the fault's moment rate.

    Args:
        fault: Its data.
        magnitude: Of each rupture.
        moment_nm: What each rupture takes from the slip rates.
        target_mm_yr: Each segment's slip rate, after any reductions.
        b_value: The slope of log10(rate) against magnitude.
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
    """Return a Gutenberg-Richter model's rates, moved along the fault until they give the slip rates.

    Each sweep scales every rupture by the mean shortfall on its segments (Richardson-Lucy), and then each
    magnitude bin back to the b-value. The last sweeps leave the bins be: where both cannot hold, slip wins.

    Args:
        rates: Each rupture's to begin with, in 1/yr.
        magnitude: Of each rupture.
        moment_nm: What each rupture takes from the slip rates.
        b_value: The one to keep.
        slip_m: The slip of each segment (row) in each rupture (column).
        target_mm_yr: Each segment's slip rate, after any reductions.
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
    """Return each rupture's rate in 1/yr from weighted scenarios, as in WGCEP-2002.

        rate = (the weight of its scenarios) × (its segments' moment rate) / (its moment)

    In each scenario, a rupture spends all of its segments' moment rate.

    Args:
        fault: Its data.
        moment_nm: What each rupture takes from the slip rates.
        target_mm_yr: Each segment's slip rate, after any reductions.
        shares: For each rupture, the summed weight of the scenarios that have it.
    """
    moment_rate = moment_from_slip(fault.area_km2, target_mm_yr * 1e-3)
    return shares * fault.ruptures.total(moment_rate) / moment_nm
