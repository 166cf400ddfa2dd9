"""The inversion of all the Type-A faults, on the branches that have the method `system`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from faultrates.schema.settings import RateSettings
from faultrates.solver.methods.choice import solves_faults_together
from faultrates.solver.methods.interface import FaultMethod
from faultrates.solver.sources.interface import Calculation, reset_settings
from faultrates.solver.sources.segmented import OF_OTHER_KINDS, Inversion, Segmented
from faultrates.solver.store.run_inputs import RunInputs
from faultrates.solver.store.source_list import ListedSource
from faultrates.solver.system.prices import Starts, key_of

# The solver of systems takes a while to load, and most studies never need it.
if TYPE_CHECKING:
    from faultrates.solver.sources.system_inversion import Part
    from faultrates.solver.store.fault_systems import FaultSystems

#: A run with more inversions than this does not keep their prices for the next one.
MOST_PRICED = 200


class System(Segmented):
    """The same ruptures of whole segments. A fault that keeps its listed rates stays out of the inversion."""

    def __init__(self, inputs: RunInputs) -> None:
        super().__init__(inputs)
        self._latest_prices = list((inputs.earlier_prices or {}).values())[:1]
        self._keeps_prices = False

    @cached_property
    def systems(self) -> "FaultSystems":
        """What the inversion needs besides each fault's own data."""
        from faultrates.solver.store.fault_systems import FaultSystems

        return FaultSystems(self.inputs)

    def settings_used(self, settings: RateSettings) -> RateSettings | None:
        return reset_settings(settings, *OF_OTHER_KINDS) if solves_faults_together(settings) else None

    def list_sources(self) -> Iterator[ListedSource]:
        yield from ()

    def store(self, branches: Sequence[RateSettings]) -> None:
        self._keeps_prices = self.inputs.earlier_prices is not None and len(branches) <= MOST_PRICED

    def calculations(self, settings: RateSettings) -> Iterator[Calculation]:
        from faultrates.solver.sources.system_inversion import SystemInversion

        yield from (one for one in self.inversions(settings) if isinstance(one.numbered.method, FaultMethod))
        if not (parts := self.parts(settings)):
            return
        key = key_of(repr(settings))
        own = (self.inputs.earlier_prices or {}).get(key)
        yield SystemInversion(
            parts,
            replace(settings, deformation_model=None),
            Starts(own, self._latest_prices, key if self._keeps_prices and settings.follows_targets else None),
        )

    def parts(self, settings: RateSettings) -> list["Part"]:
        """Return the faults that are in the system inversion of a branch, as they are to be solved."""
        from faultrates.solver.system.faults import in_batches

        if not (faults := self.inverted_together(settings)):
            return []
        groups = self.systems.tied_together([one.numbered for one in faults], settings)
        batches = in_batches(groups, [len(one.rupture_ids) for one in faults], settings)
        return [self.part([faults[number] for number in batch]) for batch in batches]

    def inverted_together(self, settings: RateSettings) -> list[Inversion]:
        """Return the faults that are in the system inversion of a branch."""
        return [one for one in self.inversions(settings) if not isinstance(one.numbered.method, FaultMethod)]

    def part(self, faults: list[Inversion]) -> "Part":
        """Return some of those faults, ready to be solved together."""
        from faultrates.solver.sources.system_inversion import Part

        return Part(faults, self.systems.of([one.numbered for one in faults]))
