"""The total rates of a system inversion: in each magnitude bin, and those that the user has typed for regions."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from faultrates.schema.settings import RateSettings
from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.numerics.equations import Equations, stacked
from faultrates.solver.rates.magnitudes import share_above
from faultrates.solver.system.faults import FaultSystem, RegionalTarget
from faultrates.solver.system.targets import Bins


class Total(NamedTuple):
    """A total rate in 1/yr beside its target. Those of one name, from faults that are solved apart, add up."""

    name: str
    #: The tectonic region or the system that it is over, if it is a bin's.
    over: str | None
    target_per_yr: float
    #: Σ e n, and Σ (n σ_v / v)². The target's sigma is the larger of the first and the root of the second.
    in_doubt_per_yr: float
    variance: float
    rate_per_yr: float = 0.0

    @property
    def sigma_per_yr(self) -> float:
        """That of the target."""
        return max(self.in_doubt_per_yr, self.variance**0.5)

    def plus(self, other: "Total") -> "Total":
        """Return the total of both. A typed target is the whole region's already."""
        if self.over is None:
            return self._replace(rate_per_yr=self.rate_per_yr + other.rate_per_yr)
        return Total(self.name, self.over, *np.add(self[2:], other[2:]).tolist())


@dataclass(frozen=True)
class Totals:
    """Σ f = Σ n in each bin; and the regional targets, which replace their parts of it."""

    system: FaultSystem
    bins: Bins
    area_km2: Floats
    #: n, for each subsection (row) and bin (column), and the share of it that `targets.uncertainty` puts in doubt.
    target_rates: Floats
    in_doubt: Floats
    #: σ_v / v, for each subsection.
    slip_rate_in_doubt: Floats
    settings: RateSettings

    def equations(self) -> Equations:
        """Return those that have any weight, on every rupture's rate."""
        sets = []
        for total, share in self._each():
            weight = self.settings.regional_target_weight if total.over is None else self.settings.summed_target_weight
            if weight and share.any():
                name = total.name if total.over is None else f"the total at {total.name} in {total.over}"
                matrix = self._row(share)
                sets.append(Equations.of_data([name], matrix, total.target_per_yr, total.sigma_per_yr, weight))
        return stacked(sets, len(self.bins.live))

    def typed_rows(self) -> list[sparse.csr_array]:
        """Return for each regional target the row that gives its rate from every rupture's, whatever its weight."""
        return [self._row(np.outer(one.share, self._in_range(one))) for one in self.system.regional_targets]

    def _row(self, share: Floats) -> sparse.csr_array:
        counts = self.bins.in_own_bin(share * self.area_km2[:, None]) / self._rupture_area_km2
        return sparse.csr_array((counts * self.bins.live)[None])

    def beside(self, nucleation_rates: Floats) -> list[Total]:
        """Return them all, fitted or not, given the modelled rates in 1/yr of each subsection (row) and bin."""
        return [total._replace(rate_per_yr=float(np.sum(share * nucleation_rates))) for total, share in self._each()]

    @cached_property
    def _rupture_area_km2(self) -> Floats:
        return self.bins.layout.total(self.area_km2)

    def _each(self) -> Iterator[tuple[Total, Floats]]:
        """Each total, with how much of each subsection (row) and bin (column) counts in it."""
        left, settings = np.ones(self.target_rates.shape), self.settings
        for target in self.system.regional_targets:
            left = np.minimum(left, 1 - np.outer(target.share, self._in_range(target) > 0))
        by_system = settings.totals_over == "system" and settings.summed_target_weight
        labels = self.system.fault if by_system else self.system.tectonic_region
        for label in sorted(set(labels)):
            counted = left * (labels == label)[:, None]
            rates = self.target_rates * counted
            sums = rates, rates * self.in_doubt, (rates * self.slip_rate_in_doubt[:, None]) ** 2
            for number in np.flatnonzero(rates.sum(axis=0) > 1e-9 * self.target_rates[labels == label].sum(axis=0)):
                name, in_bin = f"M {self.bins.centres[number]:.2f}", np.arange(rates.shape[1]) == number
                yield Total(name, label, *(float(one[:, number].sum()) for one in sums)), counted * in_bin
        for target in self.system.regional_targets:
            total = Total(f"the target {target.name}", None, target.rate_per_yr, target.sigma_per_yr, 0.0)
            yield total, np.outer(target.share, self._in_range(target))

    def _in_range(self, target: RegionalTarget) -> Floats:
        centres = self.bins.centres
        return share_above(centres, target.min_magnitude) - share_above(centres, target.max_magnitude)
