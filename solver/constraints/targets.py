"""The table target_mfd: the rate of a fault's earthquakes in a range of magnitudes."""

from collections.abc import Sequence
from typing import NamedTuple

from faultrates.schema.settings import RateSettings
from faultrates.solver.constraints.interface import Constraint
from faultrates.solver.notices.interface import Unused
from faultrates.solver.numerics.equations import Equations
from faultrates.solver.rates.sized import SizedRuptures

_ROWS = """SELECT fault, target, min_magnitude, coalesce(max_magnitude, 99), rate_per_yr, sigma_per_yr
FROM target_mfd WHERE fault IS NOT NULL ORDER BY fault, min_magnitude, target"""


class Target(NamedTuple):
    """A row of the table, less its fault."""

    name: str
    min_magnitude: float
    max_magnitude: float
    rate_per_yr: float
    sigma_per_yr: float


def equations(targets: Sequence[Target], sized: SizedRuptures, settings: RateSettings) -> Equations:
    """Return an equation for each target: Σ (share of a rupture's earthquakes in the range) × (its rate) = the target.

    Args:
        targets: One fault's targets, whose rates are in 1/yr.
        sized: That fault's ruptures.
        settings: Those of the branch. `mfd_weight` says how much the targets count.
    """
    return Equations.of_data(
        names=[f"the target {one.name}" for one in targets],
        matrix=[sized.spread.above(one.min_magnitude) - sized.spread.above(one.max_magnitude) for one in targets],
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
