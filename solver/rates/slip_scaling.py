"""A rupture's mean slip from its length, as in the 2023 US model, and not from its moment.

These relations do not keep moment: μ A D is not the moment of the magnitude.
"""

from collections.abc import Callable

import numpy as np

from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.rates.moment import SHEAR_MODULUS_PA
from faultrates.solver.ruptures.scaling import Shapes

#: The value of the setting slip_scaling under which D = M0 / (μ A).
FROM_MOMENT = "moment"
WIDEST_M = 15_000
STRESS_DROP_PA = 4.54e6


def square_root_of_length(length_m: Floats, width_m: Floats | float) -> Floats:
    """Return a rupture's mean slip in m from its length L and width w in m: D = 5.69e-5 √(L w)."""
    return 5.69e-5 * np.sqrt(length_m * width_m)


def constant_stress_drop(length_m: Floats, width_m: Floats | float) -> Floats:
    """Return a rupture's mean slip in m from its length L and width w in m: D = (Δσ / μ) / (7 / (3 L) + 1 / (2 w))."""
    return STRESS_DROP_PA / SHEAR_MODULUS_PA / (7 / (3 * length_m) + 1 / (2 * width_m))


Relation = Callable[[Floats, Floats | float], Floats]


def _with_its_own_width(relation: Relation) -> Callable[[Shapes], Floats]:
    """w is the whole width or 15 km, if that is less, as in the tables of these relations."""
    return lambda ruptures: relation(1e3 * ruptures.length_km, np.minimum(1e3 * ruptures.whole_width_km, WIDEST_M))


def _with_a_fixed_width(relation: Relation) -> Callable[[Shapes], Floats]:
    """w is 15 km however narrow the fault is, as in OpenSHA's inversions."""
    return lambda ruptures: relation(1e3 * ruptures.length_km, WIDEST_M)


#: The other values of that setting.
FROM_LENGTH: dict[str, Callable[[Shapes], Floats]] = {
    "sqrt_length": _with_its_own_width(square_root_of_length),
    "stress_drop": _with_its_own_width(constant_stress_drop),
    "sqrt_length_15km": _with_a_fixed_width(square_root_of_length),
    "stress_drop_15km": _with_a_fixed_width(constant_stress_drop),
}
