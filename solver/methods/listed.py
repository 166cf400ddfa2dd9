"""No inversion: the rates that came with a fault's listed ruptures are kept, as from another tool's solution."""

from dataclasses import replace

import numpy as np

from faultrates.schema.settings import RateSettings
from faultrates.solver.methods.appendix_g import AppendixG
from faultrates.solver.methods.interface import FaultMethod, Solution
from faultrates.solver.numerics.newton import Progress
from faultrates.solver.rates.fault import APriori, FaultData
from faultrates.solver.rates.model import RuptureModel


class Listed(FaultMethod):
    """Each rupture has its listed rate, or else 0. Slip rates are only compared with the result, and may be missing."""

    name = "listed"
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
