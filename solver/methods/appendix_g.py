"""The inversion of UCERF 2: "The General Solution" of Appendix G, USGS Open-File Report 2007-1437.

It suits a fault of a few whole segments. The slip rates are met, and a-priori rates decide what those leave open. A
fault that has no a-priori rates is given Gutenberg-Richter ones.
"""

from faultrates.schema.settings import RateSettings
from faultrates.solver.methods import one_fault
from faultrates.solver.methods.interface import FaultMethod, Solution
from faultrates.solver.numerics.least_squares import LeastSquares
from faultrates.solver.numerics.newton import Progress
from faultrates.solver.rates import a_priori
from faultrates.solver.rates.fault import FaultData
from faultrates.solver.rates.model import RuptureModel, build_model, scaled_sizes

#: As a share of the largest weighted slip rate. The solution has stopped moving by here, and below it float64
#: could not tell the a-priori rows from nothing. So a smaller weight, or none, is solved as this one.
LEAST_A_PRIORI_WEIGHT = 1e-8


class AppendixG(FaultMethod):
    """Least squares on slip rates, trench rates and a-priori rates, with each rate above its lower bound."""

    name = "appendix_g"

    def model(self, fault: FaultData, settings: RateSettings) -> RuptureModel:
        sizes = scaled_sizes(fault, settings)
        if not fault.needs_generated_rates:
            return build_model(fault, settings, sizes)
        target_mm_yr = settings.reduced(fault.slip_rate_mm_yr)
        generated = a_priori.gutenberg_richter(fault, sizes.magnitude, sizes.spent_moment_nm, target_mm_yr)
        return build_model(fault, settings, sizes, generated)

    def solve(self, fault: FaultData, settings: RateSettings, progress: Progress | None = None) -> Solution:
        model = self.model(fault, settings)
        return one_fault.solve(self, model, least_squares_problem(model), progress)


def least_squares_problem(model: RuptureModel) -> LeastSquares:
    """Return Appendix G's equation 4, with the a-priori rates weighted as in its equation 8.

    Its tiny a-priori weights need the precision of the whole matrix, however large that is.

    Args:
        model: One fault's ruptures, as `AppendixG.model` gives them.
    """
    largest_slip_datum = one_fault.weighted_slip_rates(model, with_matrix=False).value.max()
    weight = max(model.settings.a_priori_weight, LEAST_A_PRIORI_WEIGHT * (largest_slip_datum or 1))
    return one_fault.least_squares_problem(model, weight, a_priori.weights(model.a_priori, weight))
