"""The table target_mfd: the rate of a fault's earthquakes in a range of magnitudes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from faultrates.schema.settings import RateSettings
from faultrates.solver.constraints.interface import Constraint
from faultrates.solver.notices.interface import Unused
from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.numerics.equations import Equations
from faultrates.solver.rates.sized import SizedRuptures

_ROWS = """SELECT fault, target || if(name = fault, '', ' of ' || name), min_magnitude, coalesce(max_magnitude, 99),
    rate_per_yr, sigma_per_yr, segments
FROM internal_target ORDER BY fault, name, min_magnitude, target"""


class Target(NamedTuple):
    """A row of the table, less its fault."""

    name: str
    min_magnitude: float
    max_magnitude: float
    rate_per_yr: float
    sigma_per_yr: float
    #: If it is about a mapped fault within a system, that one's subsections. Only the ruptures that break one count.
    segments: Sequence[str] | None = None


def equations(targets: Sequence[Target], sized: SizedRuptures, settings: RateSettings) -> Equations:
    """Return an equation for each target: Σ (share of a rupture's earthquakes in the range) × (its rate) = the target.

    Args:
        targets: One fault's targets, whose rates are in 1/yr.
        sized: That fault's ruptures.
        settings: Those of the branch. `mfd_weight` says how much the targets count.
    """

    def counted(one: Target) -> Floats:
        in_range = sized.spread.above(one.min_magnitude) - sized.spread.above(one.max_magnitude)
        if one.segments is None:
            return in_range
        return in_range * (sized.ruptures.total(np.isin(sized.segment_names, one.segments)) > 0)

    return Equations.of_data(
        names=[f"the target {one.name}" for one in targets],
        matrix=[counted(one) for one in targets],
        value=[one.rate_per_yr for one in targets],
        sigma=[one.sigma_per_yr for one in targets],
        weight=settings.mfd_weight,
    )


_WITHOUT_WEIGHT = Unused(
    "target_without_weight",
    "target_mfd",
    "the targets on {}: mfd_weight is 0",
    "SELECT fault FROM target_mfd WHERE NOT EXISTS (FROM branches WHERE mfd_weight > 0)",
)

CONSTRAINT = Constraint("target_mfd", _ROWS, Target, equations, unused=(_WITHOUT_WEIGHT,))
