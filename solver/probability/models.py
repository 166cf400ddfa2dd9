"""The probability models. To add one, write its log survival function and add a line to `MODELS`.

Time here is in mean recurrence intervals and is positive; `aperiodicity` is the coefficient of variation.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy  # scipy.special loads on first use, so that `solve` does not wait for it

from faultrates.solver.numerics.arrays import Floats

LogSurvival = Callable[[Floats, Floats], Floats]


def brownian_passage_time(time: Floats, aperiodicity: Floats) -> Floats:
    """Return log S, the log of the chance of no event by time t, under the Brownian passage time model.

    That is the inverse Gaussian distribution (Matthews and others, 2002):

        S = 1 − Φ((t − 1) / (α √t)) − exp(2 / α²) Φ(−(t + 1) / (α √t))

    As written, that multiplies a huge number by a far tail, and overflows; with erfcx both tails keep their digits.

    Args:
        time: t, in mean intervals, above 0.
        aperiodicity: α, the coefficient of variation of the intervals.
    """
    early, late = ((time + sign) / (aperiodicity * np.sqrt(2 * time)) for sign in (-1, +1))
    near, far = scipy.special.erfcx(np.abs(early)), scipy.special.erfcx(late)
    failed = np.minimum(np.exp(-(early**2)) * (near + far) / 2, 1 - 1e-16)
    return np.where(time < 1, np.log1p(-failed), np.log(np.maximum(near - far, 1e-300) / 2) - early**2)


def lognormal(time: Floats, aperiodicity: Floats) -> Floats:
    """Return log S, the log of the chance of no event by time t, if the intervals are lognormal.

        S = Φ(−(ln t + σ² / 2) / σ), where σ² = ln(1 + α²), so that the mean is 1.

    Args:
        time: t, in mean intervals, above 0.
        aperiodicity: α, the coefficient of variation of the intervals.
    """
    variance = np.log1p(aperiodicity**2)
    return scipy.special.log_ndtr(-(np.log(time) + variance / 2) / np.sqrt(variance))


def weibull(time: Floats, aperiodicity: Floats) -> Floats:
    """Return log S, the log of the chance of no event by time t, if the intervals have a Weibull distribution.

        S = exp(−(t Γ(1 + 1/k))^k)

    The shape k is found by bisection from 1 + α² = Γ(1 + 2/k) / Γ(1 + 1/k)².

    Args:
        time: t, in mean intervals, above 0.
        aperiodicity: α, the coefficient of variation of the intervals.
    """
    gammaln = scipy.special.gammaln
    low, high = np.zeros(np.shape(aperiodicity)), np.full(np.shape(aperiodicity), 20.0)
    for _ in range(60):
        inverse_shape = (low + high) / 2
        too_wide = gammaln(1 + 2 * inverse_shape) - 2 * gammaln(1 + inverse_shape) > np.log1p(aperiodicity**2)
        low, high = np.where(too_wide, low, inverse_shape), np.where(too_wide, inverse_shape, high)
    return -np.exp(np.minimum((np.log(time) + gammaln(1 + inverse_shape)) / inverse_shape, 700))


@dataclass(frozen=True)
class ProbabilityModel:
    """A renewal model if it has a survival function, and otherwise a Poisson process."""

    log_survival: LogSurvival | None = None
    #: Scale the rates by each segment's `rate_ratio`.
    empirical: bool = False
    #: Take the mean interval to be the time that the last event's slip needs to build up again.
    time_predictable: bool = False
    #: Give each rupture a clock, which is the mean of its segments', as `ucerf3.py` does.
    by_rupture: bool = False

    @property
    def takes_steps(self) -> bool:
        """Whether a stress step can act on it. That needs each segment to have a Brownian state of its own."""
        return self.log_survival is brownian_passage_time and not self.by_rupture


MODELS = {
    "poisson": ProbabilityModel(),
    "empirical": ProbabilityModel(empirical=True),
    "bpt": ProbabilityModel(brownian_passage_time),
    "lognormal": ProbabilityModel(lognormal),
    "weibull": ProbabilityModel(weibull),
    "time_predictable": ProbabilityModel(brownian_passage_time, time_predictable=True),
    "ucerf3": ProbabilityModel(brownian_passage_time, by_rupture=True),
}
