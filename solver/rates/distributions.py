"""The magnitudes of sources that are not inverted (UCERF 2 report, sections D.3 to D.7)."""

from dataclasses import dataclass

import numpy as np

from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.rates.magnitudes import (
    BIN_WIDTH,
    bin_centre,
    gaussian_spread,
    gutenberg_richter_bins,
    has_no_spread,
    nearest_bin,
)
from faultrates.solver.rates.moment import moment_from_slip, moment_of

#: Magnitude less log10(area in km²), for floating ruptures that have no relation of their own.
USUAL_SCALING_CONSTANT = 4.1


@dataclass(frozen=True)
class Magnitudes:
    """The share of a source's earthquakes in each bin, and the mean moment of the magnitudes that were stated.

    A stated M 7.0 is counted in the bin from 7.0 to 7.1, but its moment is that of 7.0 and not of 7.05.
    """

    centres: Floats
    shares: Floats
    mean_moment_nm: float


def about(magnitude: float, sigma: float, truncation: float) -> Magnitudes:
    """Return the distribution of one magnitude with a Gaussian spread.

    Args:
        magnitude: The mean.
        sigma: The standard deviation, in magnitude units.
        truncation: Where the spread is cut off, in sigmas.
    """
    spread = gaussian_spread(np.array([magnitude]), sigma, truncation)
    moment = moment_of(magnitude) if has_no_spread(sigma, truncation) else spread.mean_moment_nm[0]
    return Magnitudes(spread.centres[0], spread.shares[0], float(moment))


def between(lowest: float, highest: float, b_value: float, step: float | None = None) -> Magnitudes:
    """Return a Gutenberg-Richter distribution. The earthquakes of each step are counted in the nearest bin.

    Args:
        lowest: The magnitude at which the first step begins.
        highest: That at which the last ends.
        b_value: The slope of log10(rate) against magnitude.
        step: About how wide each of the equal steps is. The default is a bin.

    >>> between(6.5, 6.7, 0).shares.tolist()
    [0.5, 0.5]
    """
    edges = np.linspace(lowest, highest, max(round((highest - lowest) / (step or BIN_WIDTH)), 1) + 1)
    middles = (edges[:-1] + edges[1:]) / 2
    shares = 10 ** (-b_value * middles)
    shares /= shares.sum()
    bins, place = np.unique(nearest_bin(middles), return_inverse=True)
    return Magnitudes(bin_centre(bins), np.bincount(place, shares).astype(float), float(shares @ moment_of(middles)))


def of_a_shear_zone(
    length_km: float, depth_km: float, slip_rate_mm_yr: float, lowest: float, highest: float, b_value: float
) -> tuple[Floats, Floats]:
    """Return the bins' centres and their rates in 1/yr, for a zone with the moment rate of a vertical fault.

    Args:
        length_km: Of the zone.
        depth_km: Of its base.
        slip_rate_mm_yr: The part of the slip across it that earthquakes release.
        lowest: The least magnitude.
        highest: The greatest.
        b_value: The slope of log10(rate) against magnitude.
    """
    moment_rate = float(moment_from_slip(length_km * depth_km, slip_rate_mm_yr * 1e-3))
    return gutenberg_richter_bins(lowest, highest, b_value, moment_rate)


def of_a_node(
    lowest: float, highest: float, b_value: float, reduced_above: float, left: float
) -> tuple[Floats, Floats]:
    """Return the bins' centres and their rates, for a grid node whose uncut law has one earthquake a year.

    Args:
        lowest: The magnitude above which there is that one earthquake.
        highest: A magnitude in the last bin.
        b_value: The slope of log10(rate) against magnitude.
        reduced_above: The magnitude above which rates are reduced, to leave room for faults.
        left: The share of those rates that is left.
    """
    bins = np.arange(int(nearest_bin(lowest)), int(nearest_bin(highest)) + 1)
    above = 10 ** (-b_value * np.maximum(np.append(bins, bins[-1] + 1) / 10 - lowest, 0))
    return bin_centre(bins), -np.diff(above) * np.where(bin_centre(bins) > reduced_above, left, 1)
