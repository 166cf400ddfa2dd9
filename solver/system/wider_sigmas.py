"""Wider sigmas where a trench or a stated rate contradicts the targets, as in the 2023 US model. The targets stay.

Each datum gives the subsections of its parent three sets of nucleation rates that would suit it: a low, a middle and a
high one. An *estimate* is an array of those three, each with a row for each subsection and a column for each bin. A
target's sigma then reaches at least to the nearest of them.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from faultrates.solver.numerics.arrays import Flags, Floats, Integers, quotient
from faultrates.solver.rates.model import RuptureModel
from faultrates.solver.rates.moment import moment_of
from faultrates.solver.system.faults import StatedRate
from faultrates.solver.system.targets import Bins

#: The b-values that a trench is tried with.
B_VALUES = np.linspace(-3, 3, 31)
#: The ends of a 68% range are this many sigmas out.
SIGMAS_TO_68 = 0.994
LOW_MIDDLE_HIGH = np.array([-1, 0, 1])

#: The numbers of a parent's subsections, and their estimate.
OnAParent = tuple[Integers, Floats]


@dataclass(frozen=True)
class Targeted:
    """The targets of some faults that are inverted together. Each array has a row for each subsection."""

    #: The ruptures that count towards them.
    bins: Bins
    #: n, in 1/yr, with a column for each bin.
    target_rates: Floats
    area_km2: Floats
    #: σ_v / v.
    slip_in_doubt: Floats

    def for_trenches(self, faults: Sequence[RuptureModel]) -> Iterator[OnAParent]:
        """Yield an estimate for each trench of these, which are all the faults, in order."""
        parent, first_subsection, first_rupture = self.bins.layout.parent, 0, 0
        for model in faults:
            sites = model.fault.sites
            parents = parent[first_subsection + sites.segment]
            laws = np.full(len(parents), "") if sites.detection is None else sites.detection
            reach = SIGMAS_TO_68 * sites.sigma_per_yr * model.settings.trench_sigma_factor
            for law in sorted(set(laws)):
                trenched = np.flatnonzero(np.isin(parent, parents[laws == law]))
                seen = self._seen_per_start(model, law, trenched, first_subsection, first_rupture)
                for site in np.flatnonzero(laws == law):
                    own = parent[trenched] == parents[site]
                    rates = sites.rate_per_yr[site] + reach[site] * LOW_MIDDLE_HIGH
                    yield trenched[own], self._for_a_trench(trenched[own], seen[own], rates)
            first_subsection += len(model.fault.names)
            first_rupture += len(model.magnitude)

    def _seen_per_start(
        self, model: RuptureModel, law: str, subsections: Integers, first_subsection: int, first_rupture: int
    ) -> Floats:
        """How many events a trench on each of a fault's `subsections` would record, for each that starts there.

        There is a column for each bin, whose ruptures share its rate equally.
        """
        bins, count = self.bins, len(model.magnitude)
        own = slice(first_rupture, first_rupture + count)
        areas = model.fault.rupture_area_km2 * bins.live[own]
        area_by_bin = sparse.csr_array((areas, (np.arange(count), bins.of_rupture[own])), (count, len(bins.centres)))
        seen = model.seen_on(subsections - first_subsection, np.full(len(subsections), law, dtype=object))
        return quotient((seen @ area_by_bin).toarray(), bins.counts[subsections] * self.area_km2[subsections, None])

    def _for_a_trench(self, subsections: Integers, seen_per_start: Floats, rates: Floats) -> Floats:
        """The estimate whose b-values best give a trench's low, middle and high `rates`."""
        bins, targets, each = self.bins, self.target_rates[subsections], np.arange(len(subsections))
        # First the slip rate may move by one sigma, if that helps.
        scales = np.maximum(1 + np.outer(self.slip_in_doubt[subsections], [0, -1, 1]), 0)
        misses = np.abs(scales * (targets * seen_per_start).sum(axis=1, keepdims=True) - rates[1])
        moment_rate = targets @ moment_of(bins.centres) * scales[each, misses.argmin(axis=1)]
        shapes = bins.sloping(subsections.repeat(len(B_VALUES)), np.tile(B_VALUES, len(each)), across_jumps=True)
        tried = bins.with_moment(shapes, moment_rate.repeat(len(B_VALUES))).reshape(len(each), len(B_VALUES), -1)
        seen = np.einsum("sbm,sm->sb", tried, seen_per_start)
        return np.sort([tried[each, np.abs(seen - rate).argmin(axis=1)] for rate in rates], axis=0)

    def for_a_stated_rate(self, stated: StatedRate, chosen: Flags, starts: Floats) -> OnAParent:
        """Return the estimate in which some ruptures share a rate equally. The moment left takes the targets' shape.

        Args:
            stated: The rate.
            chosen: The ruptures.
            starts: The nucleation rates of every subsection and bin, if each of those had a rate of 1.
        """
        bins, subsections = self.bins, np.flatnonzero(self.bins.layout.parent == stated.parent)
        targets, estimate = self.target_rates[subsections], []
        others = targets * (1 - quotient(bins.sums(chosen), bins.counts)[subsections])
        for rate in np.maximum(stated.rate_per_yr + stated.sigma_per_yr * LOW_MIDDLE_HIGH, 0):
            own = rate / chosen.sum() * starts[subsections]
            estimate.append(own + bins.with_moment(others, np.maximum((targets - own) @ moment_of(bins.centres), 0)))
        return subsections, np.sort(estimate, axis=0)


def together(targets: Floats, estimates: Iterable[OnAParent]) -> Floats:
    """Return one estimate for every subsection. One that has none of the `estimates` has its `targets` three times.

    Several on one subsection are averaged.
    """
    sums, counts = np.zeros((3, *targets.shape)), np.zeros(len(targets))
    for subsections, (low, middle, high) in estimates:
        sums[:, subsections] += [np.maximum(middle - (high - low) / 2, 0), middle, middle + (high - low) / 2]
        counts[subsections] += 1
    return np.where(counts[:, None] > 0, sums / np.maximum(counts, 1)[:, None], targets)


def least_sigmas(targets: Floats, estimate: Floats) -> Floats:
    """Return the distance from each of some `targets` to the nearest of its three values in an `estimate`."""
    return np.abs(estimate - targets).min(axis=0) * (targets > 0)


def of_nucleation_rates(targets: Floats, usual_sigmas: Floats, estimate: Floats) -> Floats:
    """Return the sigma of each subsection's `targets` in all. No bin's range is widened to below 0.

    Args:
        targets: n, in 1/yr.
        usual_sigmas: Those that they have anyway, in 1/yr.
        estimate: As `together` gives it.
    """
    sigmas = np.maximum(usual_sigmas, least_sigmas(targets, estimate))
    widened = (targets + sigmas - np.maximum(targets - sigmas, 0)).sum(axis=1) / 2
    return np.maximum(widened, usual_sigmas.sum(axis=1))
