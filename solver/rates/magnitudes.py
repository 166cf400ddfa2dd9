"""Magnitude bins, and the Gaussian spread of a rupture's magnitude over them.

Bins are 0.1 wide and centred on x.x5. Bin n runs from n/10 to (n + 1)/10, and there is no first or last.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from faultrates.solver.numerics.arrays import Floats, Integers
from faultrates.solver.rates.moment import moment_of

BIN_WIDTH = 0.1


def nearest_bin(magnitude: ArrayLike) -> Integers:
    """Return the number of the bin with the nearest centre. Ties go up, whichever way the float happens to round.

    >>> bin_centre(nearest_bin([6.99, 7.0])).tolist()
    [6.95, 7.05]
    """
    return np.floor(np.multiply(magnitude, 10) + 1e-9).astype(np.int64)


def bin_centre(number: ArrayLike) -> Floats:
    """Return the magnitude at the middle of bin n: (n + 0.5) / 10."""
    return (np.multiply(number, 10) + 5) / 100


@dataclass(frozen=True)
class Spread:
    """For each source (row), the share of its earthquakes in each of some bins (columns)."""

    centres: Floats
    shares: Floats

    @property
    def mean_moment_nm(self) -> Floats:
        """For each source, Σ share × M0(bin centre)."""
        return (self.shares * moment_of(self.centres)).sum(axis=1)

    def above(self, magnitude: float) -> Floats:
        """Return for each source the share of its earthquakes that lie above a magnitude."""
        return (self.shares * share_above(self.centres, magnitude)).sum(axis=1)


def chance_of_surface_rupture(magnitude: Floats) -> Floats:
    """Return the chance that an earthquake breaks the surface: P = 1 / (1 + exp(12.51 − 2.053 M)).

    The relation is from Youngs and others (2003), as Appendix G uses it.
    """
    return 1 / (1 + np.exp(12.51 - 2.053 * magnitude))


def has_no_spread(sigma: float, truncation: float) -> bool:
    """Return whether a Gaussian of this sigma, cut off at `truncation` sigmas, is too narrow to reach a second bin."""
    return sigma * truncation < BIN_WIDTH / 2


def gaussian_spread(magnitude: Floats, sigma: float, truncation: float) -> Spread:
    """Return each source's share of earthquakes in each bin, in proportion to exp(−½ ((bin centre − M) / sigma)²).

    The shares run from the bin nearest one cut-off to the bin nearest the other, as in UCERF 2's program.

    Args:
        magnitude: M, the mean for each source.
        sigma: The standard deviation, in magnitude units.
        truncation: Where the spread is cut off each way, in sigmas.
    """
    reach = sigma * truncation
    if has_no_spread(sigma, truncation):
        return Spread(bin_centre(nearest_bin(magnitude))[:, None], np.ones((len(magnitude), 1)))
    first, last = nearest_bin(magnitude - reach)[:, None], nearest_bin(magnitude + reach)[:, None]
    bins = first + np.arange((last - first).max(initial=0) + 1)
    centres = bin_centre(bins)
    heights = np.exp(-0.5 * ((centres - magnitude[:, None]) / sigma) ** 2) * (bins <= last)
    return Spread(centres, heights / heights.sum(axis=1, keepdims=True))


@cache
def mean_moment_factor(sigma: float, truncation: float) -> float:
    """Return a spread's mean moment over the moment of its mean magnitude, averaged across one bin.

    Args:
        sigma: The standard deviation, in magnitude units.
        truncation: Where the spread is cut off each way, in sigmas.

    >>> round(mean_moment_factor(0.12, 2), 6)
    1.081513
    """
    if sigma == 0 or truncation == 0:
        return 1.0
    magnitudes = 7 + np.arange(10) / 100
    return float(np.mean(gaussian_spread(magnitudes, sigma, truncation).mean_moment_nm / moment_of(magnitudes)))


def gutenberg_richter_bins(
    lowest: float, highest: float, b_value: float, moment_rate_nm_yr: float
) -> tuple[Floats, Floats]:
    """Return the centres of some bins, and their rates in 1/yr, which are in proportion to 10^(−b M).

    If there is no room between the edges, the bin below `highest` takes all of the moment.

    Args:
        lowest: The lower edge of the first bin.
        highest: The upper edge of the last.
        b_value: b.
        moment_rate_nm_yr: What they release together.

    >>> gutenberg_richter_bins(6.5, 6.7, 0, 1e17)[0].tolist()
    [6.55, 6.65]
    """
    end = int(nearest_bin(highest + BIN_WIDTH / 2))
    centres = bin_centre(np.arange(min(int(nearest_bin(lowest + BIN_WIDTH / 2)), end - 1), end))
    rates = 10 ** (-b_value * centres)
    return centres, rates * moment_rate_nm_yr / (rates @ moment_of(centres))


def to_tenth(magnitude: float) -> float:
    """Return a magnitude rounded to the nearest bin edge, with ties going up."""
    return int(nearest_bin(magnitude + BIN_WIDTH / 2)) / 10


def share_above(centres: Floats, magnitude: float) -> Floats:
    """Return how much of each bin, from 0 to 1, lies above a magnitude. The bins are given by their centres.

    >>> share_above(np.array([6.65, 6.75, 6.85]), 6.75).tolist()
    [0.0, 0.5, 1.0]
    """
    return np.clip(np.round((centres - magnitude) / BIN_WIDTH + 0.5, 9), 0, 1)
