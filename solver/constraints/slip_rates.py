"""Equation set 1 of Appendix G: the ruptures must give each segment its slip rate."""

from faultrates.solver.notices.interface import Unused
from faultrates.solver.numerics.equations import Equations
from faultrates.solver.rates.model import RuptureModel

UNUSED = (
    Unused(
        "deformation_model_not_chosen",
        "slip_rate",
        "the deformation model {}: --set deformation_model=NAME chooses one",
        "SELECT deformation_model FROM slip_rate WHERE NOT EXISTS (FROM branches WHERE deformation_model IS NOT NULL)",
    ),
)


def equations(model: RuptureModel, *, with_matrix: bool = True) -> Equations:
    """Return an equation for each segment: Σ D f = v.

    D is the segment's slip in each rupture in m, and f the ruptures' rates in 1/yr before their magnitudes are
    binned. v is its slip rate in m/yr, less what goes to creep, aftershocks and background earthquakes. A segment
    that wholly creeps has a weight of 0.

    Args:
        model: One fault's ruptures.
        with_matrix: If False, leave out D, which can take gigabytes. A large inversion holds it by stretches.
    """
    return Equations.of_data(
        names=[f"the slip rate of {name}" for name in model.fault.names],
        matrix=model.slip.matrix if with_matrix else None,
        value=1e-3 * model.target_mm_yr,
        sigma=1e-3 * model.sigma_mm_yr,
        weight=~model.fault.creeping,
    )
