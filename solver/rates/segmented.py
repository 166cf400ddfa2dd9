"""The rate of every rupture on a segmented fault (Appendix G, "The General Solution").

`model` gives each rupture its magnitude and slip, `equations` sets up the rows, and `least_squares` solves them.
"""

from dataclasses import dataclass, replace

import numpy as np

from faultrates.schema.settings import RateSettings
from faultrates.solver.numerics import least_squares
from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.numerics.newton import Progress
from faultrates.solver.rates.equations import equations
from faultrates.solver.rates.fault import APriori, FaultData
from faultrates.solver.rates.model import RuptureModel, build_model


@dataclass(frozen=True)
class Solution:
    """`solved_rate_per_yr` is the inversion's; `rate_per_yr` has the same moment once magnitudes are binned."""

    model: RuptureModel
    solved_rate_per_yr: Floats
    rate_per_yr: Floats
    #: For each copy of the fault.
    a_priori_error: Floats | float = 0.0
    optimality_error: float = 0.0
    duality_gap: float = 0.0

    @property
    def method(self) -> str:
        """How the rates were found, as a run records it."""
        if self.model.fault.listed_rate_per_yr is not None:
            return "listed"
        if self.model.settings.rate_model == "system":
            return "system"
        return "subsections" if self.model.as_subsections else "appendix_g"


def solve_fault(fault: FaultData, settings: RateSettings, progress: Progress | None = None) -> Solution:
    """Invert one fault's slip rates, event rates and a-priori rates for the rate of each rupture."""
    if fault.listed_rate_per_yr is not None:
        return _as_listed(fault, np.nan_to_num(fault.listed_rate_per_yr), settings)
    model = build_model(fault, settings)
    problem = equations(model)
    optimum = least_squares.solve(problem, progress)
    solved = optimum.rates[: len(fault.ruptures)]
    misfit = (problem.weight * (optimum.rates - problem.aim) * ~problem.fixed)[: len(solved)]
    return Solution(
        model,
        solved,
        solved * model.reported_per_solved,
        (misfit**2).reshape(fault.copies, -1).sum(axis=1),
        optimum.optimality_error,
        optimum.duality_gap,
    )


def _as_listed(fault: FaultData, rates: Floats, settings: RateSettings) -> Solution:
    """No inversion: the rates are kept just as they came, even where the slip rates are missing or zero."""
    stated = replace(APriori.unknown(len(rates)), rate_per_yr=rates, known=np.ones(len(rates), dtype=bool))
    slipping = replace(
        fault, a_priori=stated, slip_rate_mm_yr=np.where(fault.slip_rate_mm_yr > 0, fault.slip_rate_mm_yr, 1)
    )
    model = replace(
        build_model(slipping, settings), fault=fault, a_priori=stated, generated=False, lower_bound=0 * rates
    )
    return Solution(model, rates, rates)
