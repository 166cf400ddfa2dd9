"""Further equations on a fault's rupture rates, beside the three sets of Appendix G.

Each set of them is a module of `solver/constraints/`. Whatever it returns is used alike by the inversion, by `bounds`
and by the view `constraint_residual`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from faultrates.schema.settings import RateSettings
from faultrates.solver.numerics.arrays import Flags, Floats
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


@dataclass(frozen=True)
class Equations:
    """matrix × rates = value ± sigma, with a row for each equation and a column for each rupture.

    Where sigma is NaN, the value is an upper limit instead.
    """

    #: What messages call each equation, such as "the target above M 7".
    names: list[str]
    matrix: sparse.csc_array
    value: Floats
    sigma: Floats
    #: How much each counts beside the slip rates. That of an upper limit is not used.
    weight: Floats

    @property
    def is_limit(self) -> Flags:
        """Which of the equations are upper limits."""
        return np.isnan(self.sigma)

    def among(self, kept: Flags) -> "Equations":
        """Only some of the equations."""
        names = [name for name, keep in zip(self.names, kept) if keep]
        return Equations(names, self.matrix[kept], self.value[kept], self.sigma[kept], self.weight[kept])


class EquationSet(Protocol):
    """One fault's rows of an input table, which become equations once the ruptures have their sizes."""

    def equations(self, sized: SizedRuptures, settings: RateSettings) -> Equations:
        """The equations on one branch. There may be none."""


def stacked(sets: Sequence[Equations], rupture_count: int) -> Equations:
    """All the equations of these sets, in order."""
    if not sets:
        return Equations([], sparse.csc_array((0, rupture_count)), np.zeros(0), np.zeros(0), np.zeros(0))
    return Equations(
        names=[name for one in sets for name in one.names],
        matrix=sparse.vstack([one.matrix for one in sets], format="csc"),
        value=np.concatenate([one.value for one in sets]),
        sigma=np.concatenate([one.sigma for one in sets]),
        weight=np.concatenate([one.weight for one in sets]),
    )
