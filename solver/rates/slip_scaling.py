"""A rupture's mean slip from its length, as in the 2023 US model, and not from its moment.

These relations do not keep moment: μ A D is not the moment of the magnitude.
"""

from collections.abc import Callable

import numpy as np

from faultrates.solver.arrays import Floats
from faultrates.solver.rates.moment import SHEAR_MODULUS_PA
from faultrates.solver.rates.scaling import Shapes

#: The value of the setting slip_scaling under which D = M0 / (μ A).
FROM_MOMENT = "moment"
WIDEST_M = 15_000
STRESS_DROP_PA = 4.54e6


def _length_and_width_m(ruptures: Shapes) -> tuple[Floats, Floats]:
    return 1e3 * ruptures.length_km, np.minimum(1e3 * ruptures.whole_width_km, WIDEST_M)


def square_root_of_length(ruptures: Shapes) -> Floats:
    """D = 5.69e-5 √(L w), all in m, where w is the whole width or 15 km if that is less."""
    length, width = _length_and_width_m(ruptures)
    return 5.69e-5 * np.sqrt(length * width)


def constant_stress_drop(ruptures: Shapes) -> Floats:
    """D = (Δσ / μ) / (7 / (3 L) + 1 / (2 w)), with L and w as in `square_root_of_length`."""
    length, width = _length_and_width_m(ruptures)
    return STRESS_DROP_PA / SHEAR_MODULUS_PA / (7 / (3 * length) + 1 / (2 * width))


#: The other values of that setting.
FROM_LENGTH: dict[str, Callable[[Shapes], Floats]] = {
    "sqrt_length": square_root_of_length,
    "stress_drop": constant_stress_drop,
}
