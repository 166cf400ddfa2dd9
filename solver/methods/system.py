"""What the system inversion asks of each of its faults. The package `solver.system` then solves them all together."""

from dataclasses import replace

from faultrates.schema.settings import RateSettings
from faultrates.solver.methods.interface import Method
from faultrates.solver.rates.fault import FaultData
from faultrates.solver.rates.model import RuptureModel, build_model, scaled_sizes


class System(Method):
    """Each rupture has one magnitude and uniform slip, and b-values take the place of a-priori rates."""

    name = "system"
    uses_a_priori_rates = False
    assumes_sigmas = True
    always_weights = True

    def settings_used(self, settings: RateSettings) -> RateSettings:
        return replace(settings, mag_sigma=0.0, slip_model="uniform")

    def model(self, fault: FaultData, settings: RateSettings) -> RuptureModel:
        fault = fault.with_assumed_sigmas()
        return replace(build_model(fault, settings, scaled_sizes(fault, settings)), exact_magnitudes=True)
