"""A fault's ruptures once they have their magnitudes and slips, which is all that a further constraint is given."""

from collections.abc import Callable
from dataclasses import dataclass

from faultrates.schema.settings import RateSettings
from faultrates.solver.numerics.equations import Equations
from faultrates.solver.rates.magnitudes import Spread
from faultrates.solver.ruptures.members import Ruptures, Slip


@dataclass(frozen=True)
class SizedRuptures:
    """What an equation can know of a fault's ruptures."""

    #: Those that exist on this branch. A segment that is absent from its deformation model is not among them.
    segment_names: list[str]
    ruptures: Ruptures
    #: How each rupture's earthquakes are shared among the magnitude bins.
    spread: Spread
    slip: Slip


#: Makes some equations on one fault's rupture rates in 1/yr, under the settings of one branch. There may be none.
EquationSet = Callable[[SizedRuptures, RateSettings], Equations]
