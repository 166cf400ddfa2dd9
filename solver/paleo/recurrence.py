"""A site's rate and aperiodicity from its dates, allowing for their uncertainty and for the open interval."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv, logsumexp

from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.probability.models import brownian_passage_time

#: The prior is flat in the logarithms of the aperiodicity and of the rate, between these limits and within
#: a factor of 30 of the plain count over the time.
APERIODICITIES = np.geomspace(0.05, 2, 40)
RATE_FACTORS = np.geomspace(1 / 30, 30, 301)
#: An estimate above this is held back by the prior's limit: the events are too clustered for the model.
MOST_APERIODICITY = 1.75
_LEVELS = [0.025, 0.16, 0.5, 0.84, 0.975]


@dataclass(frozen=True)
class Recurrence:
    """The rate is the posterior median, and its sigma is half of the 16% to 84% range."""

    rate_per_yr: float
    sigma_per_yr: float
    lower95_per_yr: float
    upper95_per_yr: float
    aperiodicity: float


def estimate(histories: Floats, now_year: float) -> Recurrence:
    """Return a site's rate and aperiodicity, from the BPT likelihood of its closed intervals and its open one.

    The likelihood is averaged over the histories, which allows for the uncertainty of the dates.

    Args:
        histories: Sets of calendar years, a row each, from the youngest event to the oldest.
        now_year: When the open interval ends.
    """
    intervals = np.maximum(-np.diff(histories, axis=1), 1.0)
    count = intervals.shape[1]
    rates = RATE_FACTORS * count / intervals.sum(axis=1).mean()
    total, inverse, logs = (
        values.sum(axis=1, keepdims=True) for values in (intervals, 1 / intervals, np.log(intervals))
    )
    # The open interval's survival is smooth, so it is worked out for a few lengths and interpolated.
    open_yr = np.maximum(now_year - histories[:, 0], 1e-3)
    lengths = np.linspace(open_yr.min(), open_yr.max() + 1e-6, 64)
    place = np.minimum((open_yr - lengths[0]) / (lengths[1] - lengths[0]), 62.999)
    below, part = place.astype(int), place[:, None] % 1
    base, scatter = -0.5 * count * np.log(rates) - 1.5 * logs, total * rates - 2 * count + inverse / rates
    likelihood = []
    for spread in APERIODICITIES:
        survival = brownian_passage_time(lengths[:, None] * rates, spread)
        each = (
            base
            - count * np.log(spread)
            - scatter / (2 * spread**2)
            + survival[below] * (1 - part)
            + survival[below + 1] * part
        )
        peak = each.max(axis=0)
        likelihood.append(peak + np.log(np.exp(np.maximum(each - peak, -50)).sum(axis=0)))
    posterior = np.exp(likelihood - logsumexp(likelihood))
    low95, low, middle, high, high95 = _quantiles(rates, posterior.sum(axis=0), _LEVELS)
    return Recurrence(
        middle, (high - low) / 2, low95, high95, _quantiles(APERIODICITIES, posterior.sum(axis=1), [0.5])[0]
    )


def by_counting(histories: Floats, now_year: float) -> Recurrence:
    """Return a site's rate as its number of intervals over the time since its oldest event.

    The bounds are those of a Poisson count. As in `estimate`, the prior is flat in the logarithm of the rate, so the
    posterior is a gamma distribution.

    Args:
        histories: Sets of calendar years, a row each, from the youngest event to the oldest.
        now_year: When the open interval ends.
    """
    intervals = -np.diff(histories, axis=1)
    elapsed_yr = now_year - histories[:, -1].mean()
    low95, low, middle, high, high95 = (gammaincinv(intervals.shape[1], _LEVELS) / elapsed_yr).tolist()
    return Recurrence(middle, (high - low) / 2, low95, high95, float(intervals.std() / intervals.mean()))


def _quantiles(values: Floats, chances: Floats, levels: list[float]) -> list[float]:
    return np.exp(np.interp(levels, np.cumsum(chances) - chances / 2, np.log(values))).tolist()
