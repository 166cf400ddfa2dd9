"""No inversion: the rates that came with a fault's listed ruptures are kept, as from another tool's solution."""

from collections.abc import Iterator
from dataclasses import replace
from types import MappingProxyType

import numpy as np

from faultrates.schema.notices import Notice, about
from faultrates.schema.problems import counted
from faultrates.schema.settings import RateSettings
from faultrates.schema.settings.subjects import Subject
from faultrates.solver.methods.appendix_g import AppendixG
from faultrates.solver.methods.interface import FaultMethod, Solution
from faultrates.solver.notices.interface import Results, Unused
from faultrates.solver.numerics.newton import Progress
from faultrates.solver.rates.fault import APriori, FaultData
from faultrates.solver.rates.model import RuptureModel

_UNUSED = (
    Unused(
        "listed_magnitudes_unused",
        "listed_rupture",
        "the listed magnitudes on {}: --set use_listed=magnitudes takes them",
        """SELECT DISTINCT fault FROM listed_rupture WHERE magnitude IS NOT NULL
        AND NOT EXISTS (FROM branches WHERE use_listed <> 'nothing' AND rate_model <> 'unsegmented')""",
    ),
    Unused(
        "listed_rates_unused",
        "listed_rupture",
        "the listed rates on {}: they are for the run 'imported', or for --set method=listed",
        "SELECT DISTINCT fault FROM listed_rupture ANTI JOIN mine USING (fault) WHERE rate_per_yr IS NOT NULL",
    ),
)
#: The codes of the notices that some fault or rupture has no listed rate.
GAPS = FAULT_NOT_RATED, RUPTURE_NOT_RATED = "fault_not_rated", "rupture_not_rated"
_OTHER_FAULTS = "SELECT DISTINCT fault FROM result_segment ANTI JOIN mine USING (fault) WHERE run = $run ORDER BY fault"
_RATELESS = """
SELECT fault, count(*) AS count FROM result_rupture SEMI JOIN mine USING (run, fault)
ANTI JOIN (FROM listed_rupture WHERE rate_per_yr IS NOT NULL) USING (fault, rupture)
WHERE whole_segments GROUP BY fault ORDER BY fault"""


class Listed(FaultMethod):
    """Each rupture has its listed rate, or else 0. Slip rates are only compared with the result, and may be missing."""

    name = "listed"
    implies = MappingProxyType({"rate_model": "segmented", "use_listed": "rates"})
    acts_on = (Subject.AS_LISTED,)
    unused = _UNUSED
    inverts = False

    def settings_used(self, settings: RateSettings) -> RateSettings:
        if not settings.listed_as_given:
            return settings
        return replace(settings.without_reductions(), mag_sigma=0.0, slip_model="uniform")

    def model(self, fault: FaultData, settings: RateSettings) -> RuptureModel:
        return AppendixG().model(fault, settings)

    def solve(self, fault: FaultData, settings: RateSettings, progress: Progress | None = None) -> Solution:
        assert fault.listed_rate_per_yr is not None
        rates = np.nan_to_num(fault.listed_rate_per_yr)
        stated = replace(APriori.unknown(len(rates)), rate_per_yr=rates, known=np.ones(len(rates), dtype=bool))
        # Some slip models share a rupture's slip by its segments' slip rates. One that has none counts as 1 mm/yr.
        for_sharing_mm_yr = np.where(fault.slip_rate_mm_yr > 0, fault.slip_rate_mm_yr, 1)
        model = self.model(replace(fault, a_priori=stated, slip_rate_mm_yr=for_sharing_mm_yr), settings)
        model = replace(model, fault=fault, a_priori=stated, generated=False, lower_bound=np.zeros(len(rates)))
        return Solution(self, model, rates, rates)

    def review(self, results: Results) -> Iterator[Notice]:
        words = "there are no listed rates on {}, so this run solves for them as usual"
        yield from about(FAULT_NOT_RATED, words, results.names(_OTHER_FAULTS), most=6)
        rateless = {row["fault"]: row["count"] for row in results.records(_RATELESS)}
        words = f"{counted(sum(rateless.values()), 'rupture')} of {{}} had no listed rate, and so a rate of 0"
        yield from about(RUPTURE_NOT_RATED, words, rateless, most=6)
        words = "The ruptures of {} keep their listed rates and magnitudes (method)."
        faults = results.names("SELECT DISTINCT fault FROM mine ANTI JOIN inverted USING (fault) ORDER BY fault")
        yield from about("rates_as_listed", words, faults, level="assumption")
