"""What the system inversion asks of each of its faults. The package `solver.system` then solves them all together."""

from collections.abc import Iterator
from dataclasses import replace
from types import MappingProxyType

from faultrates.schema.notices import Notice
from faultrates.schema.settings import RateSettings
from faultrates.schema.settings.subjects import Subject
from faultrates.solver.methods import system_notices
from faultrates.solver.methods.interface import Method
from faultrates.solver.notices import assumptions, fit
from faultrates.solver.notices.interface import Results
from faultrates.solver.rates.fault import FaultData
from faultrates.solver.rates.model import RuptureModel, build_model, scaled_sizes


class System(Method):
    """Each rupture has one magnitude and uniform slip, and b-values take the place of a-priori rates."""

    name = "system"
    implies = MappingProxyType({"rate_model": "system"})
    acts_on = (Subject.SYSTEM,)
    unused = system_notices.UNUSED
    uses_a_priori_rates = False
    assumes_sigmas = True
    always_weights = True
    tolerance_sigmas = 3.0

    def settings_used(self, settings: RateSettings) -> RateSettings:
        return replace(settings, mag_sigma=0.0, slip_model="uniform")

    def model(self, fault: FaultData, settings: RateSettings) -> RuptureModel:
        fault = fault.with_assumed_sigmas()
        return replace(build_model(fault, settings, scaled_sizes(fault, settings)), exact_magnitudes=True)

    def review(self, results: Results) -> Iterator[Notice]:
        yield from fit.assumed_sigmas(results)
        yield from fit.locked_subsections(results)
        yield from system_notices.of_the_fit(results)
        words = "In the system inversion, each rupture has one magnitude, and slip {} (method)."
        yield from assumptions.of_slip(results, words)
        yield from system_notices.of_b_values_and_jumps(results)
