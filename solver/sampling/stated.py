"""Quantities that are drawn from the sigmas and ranges that they were typed with, and not from `distribution`."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc, gammaincinv

from faultrates.schema.ranges import SIGMAS_IN_A_RANGE
from faultrates.solver.numerics.arrays import Flags, Floats, Integers
from faultrates.solver.sampling.draws import Uncertain

#: No slip rate is drawn below this share of its mean, however wide its sigma.
LEAST_SHARE_OF_SLIP = 1e-3


def triangular(share: Floats, low: Floats | float, peak: Floats | float, high: Floats | float) -> Floats:
    """Return the values below which these shares of a triangular distribution lie.

    >>> triangular(np.array([0, 0.125, 0.5, 1]), 40, 60, 80).tolist()
    [40.0, 50.0, 60.0, 80.0]
    """
    width = high - low
    rising = low + np.sqrt(share * width * (peak - low))
    falling = high - np.sqrt((1 - share) * width * (high - peak))
    return np.where(share * width <= peak - low, rising, falling)


def is_a_range(low: Floats, value: Floats, high: Floats) -> Flags:
    """Return where a range has both its ends, and holds its preferred value."""
    slack = 1e-9 * np.abs(value)
    return (low <= value + slack) & (value - slack <= high)


@dataclass(frozen=True)
class WithinRange(Uncertain):
    """A dip or a depth. It has no options, and is likeliest at its preferred value."""

    ends: tuple[float, float]

    def quantile(self, share: Floats, own: Floats, branch: Integers) -> tuple[Floats, Flags]:
        low, high = self.ends
        return triangular(share, low, np.clip(own, low, high), high), np.zeros(len(share), dtype=bool)


@dataclass(frozen=True)
class StatedSlipRate(Uncertain):
    """A slip rate. It has no options.

    With a sigma, it follows the gamma distribution that has its stated mean and sigma, cut off at the ends of any
    range. That is all but normal when the sigma is small. When it is wide, a normal one would have to be cut off at 0,
    which would raise the fault's mean moment rate.

    With a range, and no sigma but the one that the range gave it, it is triangular.
    """

    #: These are on each branch, in mm/yr, and NaN if they are not known.
    sigma_mm_yr: Floats
    min_mm_yr: Floats
    max_mm_yr: Floats

    def quantile(self, share: Floats, own: Floats, branch: Integers) -> tuple[Floats, Flags]:
        """Return the slip rates in mm/yr below which these shares of the distribution lie.

        >>> wide = StatedSlipRate(0, "slip_rate_mm_yr", 0, (), *np.array([[2.0], [np.nan], [np.nan]]))
        >>> wide.quantile(np.array([0.5]), np.array([2.0]), np.array([0]))[0].round(3).tolist()  # 2 ln 2
        [1.386]
        """
        sigma, low, high = self.sigma_mm_yr[branch], self.min_mm_yr[branch], self.max_mm_yr[branch]
        values, ranged = own.astype(float), is_a_range(low, own, high)
        has_sigma = (sigma > 0) & (own > 0) & ~(ranged & np.isclose(sigma * SIGMAS_IN_A_RANGE, high - low, 1e-6, 0))
        low, high = np.where(ranged, low, 0), np.where(ranged, high, np.inf)
        values[has_sigma] = _gamma(*(one[has_sigma] for one in (share, own, sigma, low, high)))
        here = ranged & ~has_sigma
        values[here] = triangular(share[here], low[here], np.clip(own, low, high)[here], high[here])
        return np.maximum(values, LEAST_SHARE_OF_SLIP * own), np.zeros(len(share), dtype=bool)


def _gamma(share: Floats, mean: Floats, sigma: Floats, low: Floats, high: Floats) -> Floats:
    """Quantiles of the part of a gamma distribution that lies from `low` to `high`."""
    shape, scale = (mean / sigma) ** 2, sigma**2 / mean
    first, last = gammainc(shape, low / scale), gammainc(shape, high / scale)
    return np.clip(scale * gammaincinv(shape, first + share * (last - first)), low, high)
