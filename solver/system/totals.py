"""The total rates of a system inversion: in each magnitude bin, and those that the user has typed for regions."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from faultrates.schema.settings import RateSettings
from faultrates.solver.numerics.arrays import Floats, Integers
from faultrates.solver.numerics.equations import Equations, stacked
from faultrates.solver.rates.magnitudes import share_above
from faultrates.solver.system.faults import FaultSystem, RegionalTarget
from faultrates.solver.system.targets import Bins
from faultrates.solver.system.wider_sigmas import least_sigmas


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
    #: For each subsection, the name of what its bins' totals are over.
    over: np.ndarray
    #: As `wider_sigmas.together` gives it, under that setting.
    estimate: Floats | None = None

    @cached_property
    def place(self) -> Integers:
        """For each subsection, the number of that among those names."""
        return np.unique(self.over, return_inverse=True)[1]

    def equations(self) -> tuple[Equations, Integers]:
        """Return those that have any weight, on every rupture's rate; and a subsection of each (−1 for a region's)."""
        sets, settings, at = [], self.settings, [np.zeros(0, dtype=int)]
        if settings.summed_target_weight:
            sums, bins = self._of_the_bins, self.bins
            row = np.full(self._sums[0].shape, -1)
            row[self._present] = np.arange(len(sums))
            row = row[self.place[bins.layout.stretches.first[bins.layout.stretches.starts]], bins.of_rupture]
            shares = self._shares(self._left)
            counted = np.flatnonzero((row >= 0) & (shares > 0))
            matrix = sparse.csr_array((shares[counted], (row[counted], counted)), (len(sums), len(row)))
            names = [f"the total at {one.name} in {one.over}" for one in sums]
            values, sigmas = [one.target_per_yr for one in sums], [one.sigma_per_yr for one in sums]
            sets.append(Equations.of_data(names, matrix, values, sigmas, settings.summed_target_weight))
            at.append(np.unique(self.place, return_index=True)[1][self._present[0]])
        for one, matrix in zip(self._of_the_regions, self.typed_rows()) if settings.regional_target_weight else ():
            weight = settings.regional_target_weight
            sets.append(Equations.of_data([one.name], matrix, one.target_per_yr, one.sigma_per_yr, weight))
            at.append(np.array([-1]))
        return stacked(sets, len(self.bins.live)), np.concatenate(at)

    def typed_rows(self) -> list[sparse.csr_array]:
        """Return for each regional target the row that gives its rate from every rupture's, whatever its weight."""
        return [sparse.csr_array(self._shares(self._within(one))[None]) for one in self.system.regional_targets]

    def _shares(self, counted: Floats) -> Floats:
        """How much of each rupture counts, given how much of each subsection (row) and bin (column) does."""
        return self.bins.in_own_bin(counted * self.area_km2[:, None]) / self._rupture_area_km2 * self.bins.live

    def beside(self, nucleation_rates: Floats) -> list[Total]:
        """Return them all, fitted or not, given the modelled rates in 1/yr of each subsection (row) and bin."""
        rates = self._summed(nucleation_rates * self._left)[self._present].tolist()
        rates += [float(np.sum(self._within(one) * nucleation_rates)) for one in self.system.regional_targets]
        return [one._replace(rate_per_yr=rate) for one, rate in zip(self._of_the_bins + self._of_the_regions, rates)]

    @cached_property
    def _rupture_area_km2(self) -> Floats:
        return self.bins.layout.total(self.area_km2)

    @cached_property
    def _left(self) -> Floats:
        """How much of each subsection (row) and bin (column) is not in a regional target."""
        left = np.ones(self.target_rates.shape)
        for target in self.system.regional_targets:
            left = np.minimum(left, 1 - np.outer(target.share, self._in_range(target) > 0))
        return left

    def _summed(self, by_subsection: Floats) -> Floats:
        np.add.at(sums := np.zeros((self.place.max() + 1, by_subsection.shape[1])), self.place, by_subsection)
        return sums

    @cached_property
    def _sums(self) -> list[Floats]:
        """The three numbers of a `Total`, for each thing that they are over (row) and each bin (column)."""
        rates = self.target_rates * self._left
        sums = list(map(self._summed, (rates, rates * self.in_doubt, (rates * self.slip_rate_in_doubt[:, None]) ** 2)))
        if self.estimate is not None:
            estimate = np.array([self._summed(one * self._left) for one in self.estimate])
            sums[1] = np.maximum(sums[1], least_sigmas(sums[0], estimate))
        return sums

    @cached_property
    def _present(self) -> tuple[Integers, ...]:
        """The rows and the columns of those that have a target."""
        return np.nonzero(self._sums[0] > 1e-9 * self._summed(self.target_rates))

    @cached_property
    def _of_the_bins(self) -> list[Total]:
        over = self.over[np.unique(self.place, return_index=True)[1]][self._present[0]].tolist()
        names = (f"M {centre:.2f}" for centre in self.bins.centres[self._present[1]])
        return list(map(Total, names, over, *(sums[self._present].tolist() for sums in self._sums)))

    @property
    def _of_the_regions(self) -> list[Total]:
        targets = self.system.regional_targets
        return [Total(f"the target {one.name}", None, one.rate_per_yr, one.sigma_per_yr, 0.0) for one in targets]

    def _within(self, target: RegionalTarget) -> Floats:
        return np.outer(target.share, self._in_range(target))

    def _in_range(self, target: RegionalTarget) -> Floats:
        centres = self.bins.centres
        return share_above(centres, target.min_magnitude) - share_above(centres, target.max_magnitude)
