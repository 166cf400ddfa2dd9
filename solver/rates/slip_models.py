"""How a rupture's slip is shared among its segments (Appendix G, "Alternative Segment Slip Models").

Each model gives, for every rupture-segment pair, the segment's slip over the rupture's mean slip.
The area-weighted mean of those factors is 1 on every rupture, so each model keeps the moment.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.polynomial.legendre import leggauss

from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.rates.fault import FaultData


def uniform(fault: FaultData) -> Floats:
    """Return 1 for every rupture-segment pair: the slip is the same everywhere."""
    return np.ones(len(fault.ruptures.segments))


def in_proportion_to(fault: FaultData, by_segment: Floats) -> Floats:
    """Return factors that follow a value on each segment: that value over its area-weighted mean on the rupture."""
    mean = fault.ruptures.mean(by_segment, fault.area_km2)
    return by_segment[fault.ruptures.segments] / fault.ruptures.to_pairs(np.where(mean > 0, mean, 1))


def wgcep2002(fault: FaultData) -> Floats:
    """Return factors in proportion to each segment's slip rate."""
    return in_proportion_to(fault, fault.slip_rate_mm_yr)


def tapered(fault: FaultData) -> Floats:
    """Return factors in proportion to √sin(πx), integrated exactly over each segment. x is the share of the area."""
    return _taper(fault, taper_integral)


def taper_integral(x: Floats) -> Floats:
    """Return the share of the integral of √sin(πx) from 0 to 1 that lies below each x.

    This is the incomplete beta function I(sin²(πx/2); ¾, ¾), to 1e-14 and some thirty times faster.
    """
    near = np.minimum(x, 1 - x)
    square, half = near * near, np.zeros(near.shape)
    for coefficient in _taper_polynomial()[::-1]:
        half *= square
        half += coefficient
    half *= near * np.sqrt(near)
    return np.where(x <= 0.5, half, 1 - half)


@cache
def _taper_polynomial() -> Floats:
    """P such that the share below x is x^1.5 P(x²), for x up to one half."""
    nodes, weights = leggauss(30)
    s = (nodes + 1) / 2  # with t = x s², the integrand is smooth

    def smooth_part(square: Floats) -> Floats:
        return np.sqrt(np.sinc(np.outer(np.sqrt(square), s**2))) @ (weights * s**2)

    fit = Chebyshev.interpolate(smooth_part, 11, domain=[0, 0.25])
    return np.array(fit.convert(kind=Polynomial).coef, dtype=float) * 0.5 / (0.5**1.5 * fit(0.25))


def tapered_ucerf2(fault: FaultData) -> Floats:
    """Return the taper's factors as UCERF 2 summed them, at 51 points.

    That sum is lopsided, so the direction in which the fault is listed matters.
    """
    points = np.linspace(0, 1, 51)
    running = np.cumsum(np.sqrt(np.sin(np.pi * points)))
    return _taper(fault, lambda x: np.interp(x, points, running / running[-1]))


def _taper(fault: FaultData, integral: Callable[[Floats], Floats]) -> Floats:
    ruptures = fault.ruptures
    first, last = ruptures.starts[:-1], ruptures.starts[1:] - 1
    share = fault.area_km2[ruptures.segments] / ruptures.to_pairs(fault.rupture_area_km2)
    # Taking 1 off at each new rupture keeps the running sum small, and so keeps its precision.
    end = share.copy()
    end[first[1:]] -= 1
    np.cumsum(end, out=end)
    end -= ruptures.to_pairs(end[first] - share[first])
    end[last] = 1
    below_end = integral(np.clip(end, 0, 1, out=end))
    portion = np.diff(below_end, prepend=0)
    portion[first] = below_end[first]
    if fault.listed_length_km is None:
        return portion / share
    # The order of a rupture's tiles says nothing of where its ends are.
    return np.where(ruptures.to_pairs(np.isnan(fault.listed_length_km)), portion / share, 1)


#: The models that take a rupture's mean slip from its area. `characteristic` does not: see `model.build_model`.
SHAPES = {model.__name__: model for model in (uniform, wgcep2002, tapered, tapered_ucerf2)}
CHARACTERISTIC = "characteristic"
