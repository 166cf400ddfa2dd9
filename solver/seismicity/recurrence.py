"""The rate and the b-value of a catalog whose periods of completeness differ by magnitude (Weichert, 1980).

Bin i, of magnitude M_i, has n_i earthquakes in t_i complete years. With e_i = exp(−β M_i), the likeliest β has

    Σ t M e / Σ t e = Σ n M / Σ n,

and then b = β / ln 10, and the rate is Σ n × Σ e / Σ t e. A region may have zones whose periods differ. Each then has a
rate of its own and they share β, so the left side is a mean over the zones, weighted by their counts.

Arrays of two dimensions have a row for each zone and a column for each bin.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaincinv

from faultrates.solver.numerics.arrays import Floats, quotient

#: 95% of a normal distribution lies within this many standard deviations.
SIGMAS_95 = 1.959964
#: The b-values among which the likeliest is looked for.
B_VALUES = (0.05, 5.0)
_LN10 = float(np.log(10))


@dataclass(frozen=True)
class Counts:
    """A catalog's complete part. Its bins run on past its largest earthquake, since the empty ones tell too."""

    #: The lower edge of each bin, and the upper edge of the last.
    edges: Floats
    earthquakes: Floats
    #: 0 where a bin is not complete.
    years: Floats

    def from_bin(self, first: int) -> "Counts":
        """Return the counts from the bin at place `first` upwards, without the zones that have no earthquake there."""
        zones = self.earthquakes[:, first:].any(axis=1)
        return Counts(self.edges[first:], self.earthquakes[zones, first:], self.years[zones, first:])


@dataclass(frozen=True)
class Law:
    """A Gutenberg-Richter law, with its uncertainty."""

    min_magnitude: float
    #: Each zone's rate above that, in 1/yr.
    zone_rates: Floats
    b_value: float
    b_sigma: float
    #: The standard deviation that the rate would have if b were known, as a share of the rate.
    counting_error: float
    #: The magnitude above which the rate does not depend on the error in b.
    pivot_magnitude: float

    @property
    def rate_per_yr(self) -> float:
        """The rate above `min_magnitude` in all the zones together."""
        return float(self.zone_rates.sum())

    def rate_above(self, magnitude: Floats | float) -> Floats:
        """Return the rate in 1/yr above each magnitude: that above the least, times 10^(−b (M − the least))."""
        return self.rate_per_yr * 10 ** (-self.b_value * (np.asarray(magnitude) - self.min_magnitude))

    def relative_sigma(self, magnitude: Floats | float) -> Floats:
        """Return the standard deviation of `rate_above` at each magnitude, as a share of that rate."""
        return np.hypot(self.counting_error, _LN10 * self.b_sigma * (np.asarray(magnitude) - self.pivot_magnitude))


def weichert(counts: Counts) -> Law | None:
    """Return the likeliest Gutenberg-Richter law for these counts (Weichert, 1980), by the equations above.

    It is None if no b-value fits, as when all the earthquakes are in one bin.
    """
    above_lowest, in_zone = counts.edges[:-1] - counts.edges[0], counts.earthquakes.sum(axis=1)

    def expected_shares(beta: float) -> Floats:
        weights = counts.years * np.exp(-beta * above_lowest)
        return weights / weights.sum(axis=1, keepdims=True)

    def excess(beta: float) -> float:
        return float(in_zone @ expected_shares(beta) @ above_lowest - counts.earthquakes.sum(axis=0) @ above_lowest)

    low, high = (b_value * _LN10 for b_value in B_VALUES)
    if not excess(low) > 0 > excess(high):
        return None
    beta = brentq(excess, low, high, xtol=1e-12)
    shares, law = expected_shares(beta), np.exp(-beta * above_lowest)
    means = shares @ above_lowest
    rates = in_zone * law.sum() / (counts.years @ law)
    mean_if_all_complete = law @ above_lowest / law.sum()
    return Law(
        min_magnitude=float(counts.edges[0]),
        zone_rates=rates,
        b_value=beta / _LN10,
        b_sigma=float((in_zone @ (shares @ above_lowest**2 - means**2)) ** -0.5 / _LN10),
        counting_error=float(np.sqrt((rates**2 / in_zone).sum()) / rates.sum()),
        pivot_magnitude=float(counts.edges[0] + rates @ means / rates.sum() - mean_if_all_complete),
    )


def counted_rates(counts: Counts, b_value: float, magnitudes: Floats) -> dict[str, Floats]:
    """Return the number of earthquakes above each magnitude, their rate in 1/yr, and its 95% bounds.

    The rate is Σ n / t. Its bounds are those of Fay and Feuer (1997) for a weighted sum of Poisson counts, which are
    the exact Poisson ones if there is one period. A bin that a magnitude cuts is shared out by the b-value.

    Args:
        counts: The catalog's complete part.
        b_value: That of the fitted law.
        magnitudes: Every zone must be complete above each of these.
    """
    above_edge, above_magnitude = 10 ** (-b_value * counts.edges), 10 ** (-b_value * magnitudes[:, None])
    share = np.clip((above_magnitude - above_edge[1:]) / -np.diff(above_edge), 0, 1).round(9)
    weight = quotient(np.ones_like(counts.years), counts.years)
    rate = share @ (counts.earthquakes * weight).sum(axis=0)
    variance = share**2 @ (counts.earthquakes * weight**2).sum(axis=0)
    one_more = ((share > 0) * weight.max(axis=0)).max(axis=1)

    def fractile(mean: Floats, spread: Floats, chance: float) -> Floats:
        return np.nan_to_num(gammaincinv(quotient(mean**2, spread), chance)) * quotient(spread, mean)

    return {
        "earthquakes": share @ counts.earthquakes.sum(axis=0),
        "rate_per_yr": rate,
        "lower95_per_yr": fractile(rate, variance, 0.025),
        "upper95_per_yr": fractile(rate + one_more, variance + one_more**2, 0.975),
    }
