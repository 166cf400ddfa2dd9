"""Seismic moment and moment magnitude (Hanks and Kanamori, 1979; Appendix G, equation 6)."""

import numpy as np
from numpy.typing import ArrayLike

from faultrates.solver.numerics.arrays import Floats

SHEAR_MODULUS_PA = 3e10
#: Some tools use 9.1, which gives 12% more moment at a magnitude. Every run records this value.
MOMENT_CONSTANT = 9.05


def moment_of(magnitude: ArrayLike) -> Floats:
    """Moment in N m: M0 = 10^(1.5 M + 9.05).

    >>> print(f"{moment_of(7.3):.3g}")
    1e+20
    """
    return 10 ** (1.5 * np.asarray(magnitude, dtype=float) + MOMENT_CONSTANT)


def magnitude_of(moment_nm: ArrayLike) -> Floats:
    """Moment magnitude from moment in N m: M = (log10 M0 − 9.05) / 1.5."""
    return (np.log10(moment_nm) - MOMENT_CONSTANT) / 1.5


def moment_from_slip(area_km2: ArrayLike, slip_m: ArrayLike) -> Floats:
    """Moment in N m from slip in m: M0 = μ A D. Equally, moment rate from slip rate."""
    return SHEAR_MODULUS_PA * 1e6 * np.multiply(area_km2, slip_m)


def slip_from_moment(area_km2: ArrayLike, moment_nm: ArrayLike) -> Floats:
    """Mean slip in m from moment in N m: D = M0 / (μ A)."""
    return np.divide(moment_nm, moment_from_slip(area_km2, 1.0))
