"""The inversion of UCERF 2: "The General Solution" of Appendix G, USGS Open-File Report 2007-1437.

It suits a fault of a few whole segments. The slip rates are met, and a-priori rates decide what those leave open. A
fault that has no a-priori rates is given Gutenberg-Richter ones.
"""

from collections.abc import Iterator
from types import MappingProxyType

from faultrates.schema.notices import Notice
from faultrates.schema.settings import RateSettings
from faultrates.schema.settings.subjects import Subject
from faultrates.solver.methods import one_fault
from faultrates.solver.methods.interface import FaultMethod, Solution
from faultrates.solver.notices import assumptions, fit
from faultrates.solver.notices.interface import Record, Results, Unused
from faultrates.solver.numerics.least_squares import LeastSquares
from faultrates.solver.numerics.newton import Progress
from faultrates.solver.rates import a_priori
from faultrates.solver.rates.fault import FaultData
from faultrates.solver.rates.model import RuptureModel, build_model, scaled_sizes

#: As a share of the largest weighted slip rate. The solution has stopped moving by here, and below it float64
#: could not tell the a-priori rows from nothing. So a smaller weight, or none, is solved as this one.
LEAST_A_PRIORI_WEIGHT = 1e-8
#: Above this a_priori_weight, a branch is meant to keep its a-priori rates rather than meet slip rates.
STABLE_ZONE_END = 1e-2

_UNUSED = (
    Unused(
        "a_priori_rates_not_inverted",
        "a_priori_rate",
        "the a-priori rates on {}: no branch inverts the fault, because it is unsegmented or keeps its listed rates",
        # The idle rows of a Type-B fault are reported when they are typed.
        """SELECT fault FROM a_priori_rate ANTI JOIN inverted USING (fault)
        JOIN fault USING (fault) WHERE fault_type IS DISTINCT FROM 'b' """,
    ),
    Unused(
        "a_priori_model_not_chosen",
        "a_priori_rate",
        "the a-priori model {}: --set a_priori_model=NAME chooses one",
        """SELECT a_priori_model FROM a_priori_rate JOIN inverted USING (fault)
        WHERE NOT EXISTS (FROM branches WHERE a_priori_model IS NOT NULL)
        QUALIFY count(DISTINCT coalesce(a_priori_model, '')) OVER (PARTITION BY fault) > 1""",
    ),
    Unused(
        "a_priori_rupture_ruled_out",
        "result_set_rupture",
        "some a-priori rates on {}: the rules or excluded_rupture leave out their ruptures, as `faultrates why` shows",
        """SELECT fault FROM a_priori_rate SEMI JOIN (FROM fault WHERE connected) USING (fault)
        ANTI JOIN (SELECT fault, typed_name AS rupture FROM result_set_rupture) USING (fault, rupture)""",
    ),
    Unused(
        "scenarios_unused",
        "rupture_scenario",
        "the scenarios on {}: `faultrates a-priori DB scenarios` makes an a-priori model of them",
        "SELECT fault FROM rupture_scenario SEMI JOIN (FROM inversions WHERE a_priori_generated) USING (fault)",
    ),
)


class AppendixG(FaultMethod):
    """Least squares on slip rates, trench rates and a-priori rates, with each rate above its lower bound."""

    name = "appendix_g"
    implies = MappingProxyType({"rate_model": "segmented", "subsection_model": "off"})
    acts_on = (Subject.BY_APPENDIX_G, Subject.INVERTED_ALONE)
    unused = _UNUSED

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

    def review(self, results: Results) -> Iterator[Notice]:
        # A few whole segments that have a-priori rates need none of these checks, which take a while.
        if results.names("SELECT fault FROM mine WHERE a_priori_generated OR in_subsections LIMIT 1"):
            yield from fit.generated_rates(results)
            yield from fit.strays(results, _cause_of_straying)
            yield from fit.locked_subsections(results)
        yield from fit.missed_slip_rates(results, keeps_a_priori_rates=f"a_priori_weight > {STABLE_ZONE_END}")
        yield from assumptions.of_slip(results, "Slip {} (slip_model).")


def least_squares_problem(model: RuptureModel) -> LeastSquares:
    """Return Appendix G's equation 4, with the a-priori rates weighted as in its equation 8.

    Its tiny a-priori weights need the precision of the whole matrix, however large that is.

    Args:
        model: One fault's ruptures, as `AppendixG.model` gives them.
    """
    largest_slip_datum = one_fault.weighted_slip_rates(model, with_matrix=False).value.max()
    weight = max(model.settings.a_priori_weight, LEAST_A_PRIORI_WEIGHT * (largest_slip_datum or 1))
    return one_fault.least_squares_problem(model, weight, a_priori.weights(model.a_priori, weight))


def _cause_of_straying(fault: Record) -> str | None:
    """This method does not suit subsections."""
    if not fault["in_subsections"]:
        return None
    if fault["tapered"]:
        mend = "method=subsections" if fault["generated"] else "slip_model=uniform"
        return (
            "A tapered rupture hardly slips at its ends, so the smallest ruptures had to make up the slip rates "
            f"there. That is unsound on subsections: try --set {mend}"
        )
    mend = "--set method=subsections" if fault["generated"] else "a larger a_priori_weight"
    return f"The a-priori rates were given up to meet every subsection's slip rate: try {mend}"
