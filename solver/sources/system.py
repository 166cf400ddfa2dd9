"""One inversion of all the Type-A faults, on the branches that have the method `system`."""

from collections.abc import Iterator
from dataclasses import replace

from faultrates.schema.settings import RateSettings
from faultrates.solver.methods.choice import solves_faults_together
from faultrates.solver.methods.interface import FaultMethod
from faultrates.solver.sources.interface import Calculation, reset_settings
from faultrates.solver.sources.segmented import OF_OTHER_KINDS, Segmented
from faultrates.solver.store.source_list import ListedSource


class System(Segmented):
    """The same ruptures of whole segments. A fault that keeps its listed rates stays out of the inversion."""

    def settings_used(self, settings: RateSettings) -> RateSettings | None:
        return reset_settings(settings, *OF_OTHER_KINDS) if solves_faults_together(settings) else None

    def list_sources(self) -> Iterator[ListedSource]:
        yield from ()

    def calculations(self, settings: RateSettings) -> Iterator[Calculation]:
        # Its solver takes a while to load, and most studies never need it.
        from faultrates.solver.sources.system_inversion import SystemInversion
        from faultrates.solver.store.fault_systems import read_system

        every = list(self.inversions(settings))
        yield from (one for one in every if isinstance(one.numbered.method, FaultMethod))
        if faults := [one for one in every if not isinstance(one.numbered.method, FaultMethod)]:
            system = read_system(self.inputs, [one.numbered for one in faults])
            yield SystemInversion(faults, system, replace(settings, deformation_model=None))
