"""One inversion for many faults: its equations, and the rates that fit them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from faultrates.schema.problems import DataError, listing
from faultrates.schema.settings import RateSettings
from faultrates.solver.constraints import slip_rates, trenches
from faultrates.solver.numerics import interior_point
from faultrates.solver.numerics.arrays import Flags, Floats, Integers, quotient
from faultrates.solver.numerics.equations import LIMIT_WEIGHT, Equations, joined, side_by_side, stacked
from faultrates.solver.numerics.large_problem import Fit, Problem, Progress
from faultrates.solver.numerics.shared_parts import Matrix, ScaledRows
from faultrates.solver.rates.magnitudes import share_above
from faultrates.solver.rates.model import RuptureModel
from faultrates.solver.ruptures.stretch_columns import rows_of
from faultrates.solver.system import targets
from faultrates.solver.system.layout import Layout

#: A limit on a jump that is below this shuts it.
LEAST_PASSTHROUGH = 1e-6
#: A limit is held this many times as closely as the closest datum.
FIRMER_THAN_DATA = 100
#: The sets of equations, as a run names them.
SLIP, NUCLEATION, TOTALS, TRENCHES, TARGETS = "slip rates", "nucleation rates", "total rates", "trenches", "targets"
JUMPS = "jump limits"


@dataclass(frozen=True)
class RegionalTarget:
    """A row of target_mfd that is about the study or a region."""

    name: str
    min_magnitude: float
    max_magnitude: float
    rate_per_yr: float
    sigma_per_yr: float
    #: How much of each subsection lies in the region.
    share: Floats


@dataclass(frozen=True)
class FaultSystem:
    """What the inversion needs besides each fault's own data. It is the same whatever the settings are."""

    layout: Layout
    #: For each subsection. NaN where it takes the setting b_value.
    own_b_value: Floats
    tectonic_region: np.ndarray
    #: For each of the layout's jumps. NaN where it is not known, and where the jump has no limit of its own.
    distance_km: Floats
    own_passthrough: Floats
    #: True where its two parents are parts of one named fault.
    within_a_named_fault: Flags
    regional_targets: Sequence[RegionalTarget] = ()

    def passthrough(self, settings: RateSettings) -> Floats:
        """Return for each jump the most ruptures that may make it, as a share of those that reach either end.

        That is P = min(1, exp(−(d − jump_free_km) / jump_decay_km)) for a gap of d km, unless the jump has a limit of
        its own.
        """
        limit = np.ones(len(self.distance_km))
        if settings.jump_decay_km != "none":
            beyond_km = np.fmax(self.distance_km - settings.jump_free_km, 0)
            limit = np.exp(-beyond_km / float(settings.jump_decay_km))
        if not settings.jumps_between_faults:
            limit *= self.within_a_named_fault
        limit = np.where(np.isnan(self.own_passthrough), limit, self.own_passthrough)
        return limit * (limit >= LEAST_PASSTHROUGH)


class SystemModel:
    """The faults of one branch, ready to be solved together. Arrays run over all their subsections or ruptures."""

    def __init__(self, faults: Sequence[RuptureModel], system: FaultSystem, settings: RateSettings) -> None:
        self.faults, self.system, self.settings, self.layout = faults, system, settings, system.layout
        self.area_km2 = np.concatenate([one.fault.area_km2 for one in faults])
        self.rupture_area_km2 = np.concatenate([one.fault.rupture_area_km2 for one in faults])
        self.slip_m = np.concatenate([one.mean_slip_m for one in faults])
        self.passthrough = system.passthrough(settings)
        is_shut = self.layout.jumps[self.passthrough == 0].made.sum(axis=0) > 0
        #: The ruptures that can happen. They are the unknowns.
        self.live: Flags = ~np.concatenate([one.fault.locked for one in faults]) & ~is_shut
        if not self.live.any():
            raise DataError("no rupture can happen, since each has a subsection that does not slip or a shut jump")
        self.bins = targets.Bins(self.layout, np.concatenate([one.magnitude for one in faults]), self.live)
        self._slip = joined([slip_rates.equations(one, with_matrix=False) for one in faults], None)
        #: The subsections that have equations.
        self.fitted: Flags = self.bins.counts.any(axis=1) & (self._slip.weight > 0)
        self.slip_rate_m_yr, self.sigma_m_yr = self._slip.value * self.fitted, self._slip.sigma
        self.b_value = np.where(np.isnan(system.own_b_value), settings.b_value, system.own_b_value)
        self._limited = (self.passthrough < 1) & (self.layout.jumps.made @ self.live > 0)

    @cached_property
    def target_rates(self) -> Floats:
        """n: the rate in 1/yr at which ruptures of each bin (column) should start on each subsection (row)."""
        jumps, limits = self.layout.jumps[self._limited], self.passthrough[self._limited]
        return targets.nucleation_targets(
            self.bins, self.b_value, self.area_km2, self.slip_rate_m_yr, self.slip_m, jumps, limits
        )

    @cached_property
    def _uncertainties(self) -> tuple[Floats, Floats]:
        return targets.uncertainty(self.bins.centres, self.b_value), quotient(self.sigma_m_yr, self.slip_rate_m_yr)

    @cached_property
    def nucleation_sigma_per_yr(self) -> Floats:
        """The sigma of each subsection's `target_rates`, summed over the bins."""
        return targets.nucleation_sigmas(self.target_rates, *self._uncertainties)

    def nucleation_rates(self, rates: Floats) -> Floats:
        """Return the rate in 1/yr at which ruptures of each bin (column) start on each subsection (row).

        That is Σ (A_s / A) f, where A_s is the subsection's area, A a rupture's, and f that rupture's rate.
        """
        return self.bins.sums(rates / self.rupture_area_km2) * self.area_km2[:, None]

    def share_within(self, by_subsection: Floats | Flags) -> Floats:
        """For each rupture, the share of its area that lies in a region, given that of each subsection."""
        return self.layout.total(by_subsection * self.area_km2) / self.rupture_area_km2

    @cached_property
    def totals(self) -> Equations:
        """Σ f = Σ n in each bin and tectonic region; and the regional targets, which replace their parts of it."""
        centres, typed = self.bins.centres, self.system.regional_targets
        ranges = [share_above(centres, one.min_magnitude) - share_above(centres, one.max_magnitude) for one in typed]
        left = np.ones(self.target_rates.shape)
        for target, in_range in zip(typed, ranges):
            left = np.minimum(left, 1 - np.outer(target.share, in_range > 0))
        regions = sorted(set(self.system.tectonic_region))
        sets = [
            equations
            for region in regions
            for equations in self._summed_targets(
                left * (self.system.tectonic_region == region)[:, None], f" in {region}" if regions[1:] else ""
            )
        ]
        for target, in_range in zip(typed, ranges):
            counts = self.share_within(target.share) * in_range[self.bins.of_rupture]
            sets.append(self._total(f"the target {target.name}", counts, target.rate_per_yr, target.sigma_per_yr))
        return stacked(sets, len(self.live))

    def _summed_targets(self, share: Floats, where: str) -> Iterator[Equations]:
        """An equation for each bin that has a target, counting this `share` of each subsection in that bin."""
        rates, counted_share = self.target_rates * share, None
        sigmas = targets.bin_sigmas(rates, *self._uncertainties)
        for number in np.flatnonzero(rates.sum(axis=0) > 1e-9 * self.target_rates.sum(axis=0)):
            if counted_share is None or not np.array_equal(counted_share, share[:, number]):
                counted_share, within = share[:, number], self.share_within(share[:, number])
            name, counts = f"M {self.bins.centres[number]:.2f}{where}", within * (self.bins.of_rupture == number)
            yield self._total(name, counts, rates[:, number].sum(), sigmas[number])

    def _total(self, name: str, counts: Floats, rate_per_yr: float, sigma_per_yr: float) -> Equations:
        matrix = sparse.csr_array((counts * self.live)[None])
        return Equations.of_data([name], matrix, rate_per_yr, sigma_per_yr, self.settings.total_mfd_weight)

    @cached_property
    def trenches(self) -> Equations:
        """The equations of every fault's trenches. They take the system's weight, which `bounds` may have set to 0."""
        events = side_by_side([trenches.equations(one) for one in self.faults])
        return replace(events, weight=np.full(len(events), self.settings.event_rate_weight))

    @cached_property
    def equations(self) -> tuple[Problem, np.ndarray]:
        """The problem in the `live` ruptures' rates, and the name of the set that each row is in."""
        by_stretches = {SLIP: self._slip_rates(), NUCLEATION: self._nucleation_rates(), JUMPS: self._jump_limits()}
        further = side_by_side([one.constraints for one in self.faults])
        spelt_out = {
            name: _those_that_count(rows, self.live)
            for name, rows in ((TOTALS, self.totals), (TRENCHES, self.trenches), (TARGETS, further))
        }
        matrix = Matrix(
            self.layout.columns(self.live, self.layout.jumps[self._limited]),
            [rows.matrix for rows in by_stretches.values() if rows],
            sparse.vstack([rows.matrix[:, self.live] for rows in spelt_out.values()], format="csr"),
        )
        sets = by_stretches | spelt_out
        every = joined(list(sets.values()), matrix)
        sigma, is_limit = every.sigma / every.weight, every.is_limit
        # A limit must stay firm beside the data, however much those are weighted.
        firmest = np.max(every.value[~is_limit] / sigma[~is_limit])
        sigma[is_limit] /= max(LIMIT_WEIGHT, FIRMER_THAN_DATA * firmest)
        return Problem(matrix, every.value, sigma, is_limit), np.repeat(list(sets), list(map(len, sets.values())))

    def _on_subsections(self, subsections: Integers, scale: Floats) -> ScaledRows:
        rows = rows_of(self.layout, subsections, self._limited.sum())
        return ScaledRows(rows, scale[self.live], self.layout.line[subsections], cumulative=True)

    def _slip_rates(self) -> Equations:
        """Σ D f = v, on the subsections that are `fitted`."""
        fitted, slip = np.flatnonzero(self.fitted), self._slip
        names, matrix = [slip.names[one] for one in fitted], self._on_subsections(fitted, self.slip_m)
        return Equations.of_data(names, matrix, slip.value[fitted], slip.sigma[fitted], self.settings.slip_weight)

    def _nucleation_rates(self) -> Equations:
        """Σ (A_s / A) f = Σ n, with both sides over A_s."""
        weight = self.settings.nucleation_weight
        fitted = np.flatnonzero(self.fitted & (weight > 0))
        value, sigma = (one / self.area_km2 for one in (self.target_rates.sum(axis=1), self.nucleation_sigma_per_yr))
        matrix = self._on_subsections(fitted, 1 / self.rupture_area_km2)
        return Equations.of_data(["a nucleation rate"] * len(fitted), matrix, value[fitted], sigma[fitted], weight)

    def _jump_limits(self) -> Equations:
        """Σ f over the ruptures that jump − P × Σ f over those that break the subsection ≤ 0, at each end."""
        jumps = self.layout.jumps[self._limited]
        ends, limit = jumps.ends.ravel(), self.passthrough[self._limited].repeat(2)
        breaking = rows_of(self.layout, ends, len(jumps))
        jumping = sparse.eye_array(len(jumps), breaking.shape[1], k=len(self.area_km2), format="csr")
        rows = jumping[np.arange(len(ends)) // 2] - sparse.diags_array(limit) @ breaking
        # About how often the subsection breaks, or any other if it creeps.
        typical_slip_m = quotient(self.layout.on_subsections(self.slip_m * self.live), self.bins.counts.sum(axis=1))
        often = quotient(self.slip_rate_m_yr, typical_slip_m)
        size = limit * np.where(self.fitted, often, often[self.fitted].min())[ends]
        block = ScaledRows(rows, np.ones(self.live.sum()), self.layout.line[ends])
        return Equations.of_upper_limits(["a limit on a jump"] * len(ends), block, 0, size)

    def for_every_rupture(self, by_live_rupture: Floats) -> Floats:
        """Return a value for every rupture, given those of the live ones. The others have 0."""
        values = np.zeros(len(self.live))
        values[self.live] = by_live_rupture
        return values


def _those_that_count(equations: Equations, live: Flags) -> Equations:
    """Leave out those of no weight, and those that no rate can change, which would only add to the misfit."""
    kept = equations.among((equations.weight > 0) & (abs(equations.matrix) @ live.astype(float) > 0))
    has_negatives = ((kept.matrix < 0) @ live.astype(float) > 0) | (kept.value < 0)
    if (refused := has_negatives & ~kept.is_limit).any():
        raise DataError(
            f"a system inversion cannot fit {listing(np.array(kept.names)[refused])}: it allows negative numbers only "
            "in upper limits. Take that out, or solve with --set method=subsections or method=appendix_g"
        )
    return kept


@dataclass(frozen=True)
class SystemSolution:
    model: SystemModel
    fit: Fit

    @cached_property
    def rate_per_yr(self) -> Floats:
        """The rate of every rupture, which is 0 if it cannot happen."""
        return self.model.for_every_rupture(self.fit.rates)

    def misfits(self) -> dict[str, tuple[int, float]]:
        """For each set of equations, how many it has and their share of the misfit."""
        problem, names = self.model.equations
        squares = ((problem.matrix.times(self.fit.rates) - problem.data) / problem.sigma) ** 2
        sets = {name: (names == name) & ~problem.is_limit for name in dict.fromkeys(names[~problem.is_limit].tolist())}
        return {name: (int(rows.sum()), float(squares[rows].sum())) for name, rows in sets.items()}


def solve_system(model: SystemModel, progress: Progress | None = None) -> SystemSolution:
    """Return the smoothest rates that are proven to fit within the setting `smoothing` of the best.

    Args:
        model: The faults of one branch.
        progress: Is told of each step, and how far the answer is still in doubt.
    """
    return SystemSolution(model, interior_point.best_fit(model.equations[0], model.settings.smoothing, progress))
