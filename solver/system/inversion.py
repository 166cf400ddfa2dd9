"""The equations of some faults that are inverted together."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from faultrates.schema.problems import DataError, listing
from faultrates.schema.settings import RateSettings
from faultrates.solver.constraints import slip_rates, trenches
from faultrates.solver.numerics.arrays import Flags, Floats, Integers, quotient
from faultrates.solver.numerics.equations import LIMIT_WEIGHT, Equations, joined, side_by_side
from faultrates.solver.numerics.large_problem import Problem
from faultrates.solver.numerics.shared_parts import Matrix, ScaledRows
from faultrates.solver.rates.fault import LEAST_SIGMA_MM_YR
from faultrates.solver.rates.model import RuptureModel
from faultrates.solver.ruptures.stretch_columns import rows_of
from faultrates.solver.system import targets, wider_sigmas
from faultrates.solver.system.aims import rates_that_follow
from faultrates.solver.system.faults import FaultSystem
from faultrates.solver.system.prices import key_of
from faultrates.solver.system.stated_rates import ruptures_for
from faultrates.solver.system.totals import Totals

#: A limit is held this many times as closely as the closest datum.
FIRMER_THAN_DATA = 100
#: The sets of equations, as a run names them.
SLIP, NUCLEATION, TOTALS, TRENCHES, TARGETS = "slip rates", "nucleation rates", "total rates", "trenches", "targets"
MOMENTS, JUMPS, STATED, SMOOTHING = "moment rates", "jump limits", "stated rates", "trench smoothing"
#: At a moment_weight of 1, the sigma of a parent's moment rate is this share of it.
MOMENT_SIGMA_SHARE = 0.005
#: Under through_zero_slip, the aim of a rupture that no target wants.
LEAST_AIM_PER_YR = 1e-14

#: Some equations, and the subsection that each is at, or −1.
Placed = tuple[Equations, Integers]


@dataclass(frozen=True)
class Rows:
    """The problem in the rates of the ruptures that can happen, and what each of its rows is."""

    problem: Problem
    #: The name of its set.
    sets: np.ndarray
    #: Before it was weighted.
    stated_sigma: Floats
    #: The number of the parent that it is about, or −1; and what to blame for it, such as "the slip rate of Alder".
    parents: Integers
    owners: np.ndarray
    #: By which its price is known, as `prices.key_of` gives them.
    keys: Floats
    #: A subsection that it is about, or −1.
    at: Integers


def can_happen(faults: Sequence[RuptureModel], system: FaultSystem, settings: RateSettings) -> Flags:
    """Return which ruptures break no subsection that does not slip, unless they may, and are not forbidden."""
    stuck = np.concatenate([one.fault.all_creep if settings.through_zero_slip else one.fault.locked for one in faults])
    lengths = [np.zeros(len(one.fault.names)) if one.fault.length_km is None else one.fault.length_km for one in faults]
    return ~stuck & ~system.ruled_out(settings, np.concatenate(lengths))


class SystemModel:
    """Some faults of one branch, ready to be solved together. Arrays run over all their subsections or ruptures.

    At least one of their ruptures must be able to happen.
    """

    def __init__(self, faults: Sequence[RuptureModel], system: FaultSystem, settings: RateSettings) -> None:
        self.faults, self.system, self.settings, self.layout = faults, system, settings, system.layout
        self.area_km2 = np.concatenate([one.fault.area_km2 for one in faults])
        self.rupture_area_km2 = np.concatenate([one.fault.rupture_area_km2 for one in faults])
        self.slip_m = np.concatenate([one.mean_slip_m for one in faults])
        self.passthrough = system.passthrough(settings)
        #: The ruptures that can happen. They are the unknowns.
        self.live = can_happen(faults, system, settings)
        self.magnitude = np.concatenate([one.magnitude for one in faults])
        self.bins = targets.Bins(self.layout, self.magnitude, self.live)
        self._slip = joined([slip_rates.equations(one, with_matrix=False) for one in faults], None)
        #: The subsections that have equations.
        self.fitted: Flags = self.bins.counts.any(axis=1) & (self._slip.weight > 0)
        #: The slip rates that the ruptures are to supply, and the same with 0 where none can.
        self.stated_m_yr, self.slip_rate_m_yr = (self._slip.value * one for one in (self._slip.weight > 0, self.fitted))
        self.sigma_m_yr = np.where(self._slip.sigma > 0, self._slip.sigma, 1e-3 * LEAST_SIGMA_MM_YR)
        self.b_value = np.where(np.isnan(system.own_b_value), settings.b_value, system.own_b_value)
        self._live_slip_m, self._live_ones = self.slip_m[self.live], np.ones(self.live.sum())
        limited = (self.passthrough < 1) & (self.layout.jumps.made @ self.live > 0)
        self._jumps, self._limits = self.layout.jumps[limited], self.passthrough[limited]

    @cached_property
    def _counting(self) -> targets.Bins:
        """The ruptures that count towards the targets."""
        does_not_slip = self.fitted & (self.slip_rate_m_yr == 0)
        if not does_not_slip.any():
            return self.bins
        return self.bins.among(self.live & targets.counting_despite_no_slip(self.layout, does_not_slip))

    @cached_property
    def has_targets(self) -> Flags:
        """The subsections that slip, and have ruptures that count."""
        return self.target_rates.sum(axis=1) > 0

    @cached_property
    def target_rates(self) -> Floats:
        """n: the rate in 1/yr at which ruptures of each bin (column) should start on each subsection (row)."""
        return targets.nucleation_targets(
            self._counting, self.b_value, self.area_km2, self.slip_rate_m_yr, self.slip_m, self._jumps, self._limits
        )

    @cached_property
    def aim(self) -> Floats:
        """f₀: rates in 1/yr of the `live` ruptures that follow `target_rates`, bin by bin."""
        rates = rates_that_follow(self._counting, self.target_rates, self.area_km2, self._jumps, self._limits)
        return np.where(self._counting.live, rates, LEAST_AIM_PER_YR)[self.live]

    @cached_property
    def stiffness(self) -> Floats:
        """λ w, in yr: how firmly each `live` rupture is held to its `aim`.

        w = Bᵀ (1 / max(d, σ)) / 2, where B has the rows for slip and nucleation rates and d their data. So w f is about
        the number of subsections' worth of earthquakes that a rupture supplies, on slow faults and on fast.
        """
        problem = self.rows.problem
        worth = np.isin(self.rows.sets, [SLIP, NUCLEATION]) / problem.size
        return self.settings.shape_weight * problem.matrix.transposed_times(worth) / 2

    @cached_property
    def _uncertainties(self) -> tuple[Floats, Floats]:
        return targets.uncertainty(self.bins.centres, self.b_value), quotient(self.sigma_m_yr, self.slip_rate_m_yr)

    @cached_property
    def nucleation_sigma_per_yr(self) -> Floats:
        """The sigma of each subsection's `target_rates`, summed over the bins."""
        by_bin = targets.nucleation_sigmas(self.target_rates, *self._uncertainties)
        if self._estimate is None:
            return by_bin.sum(axis=1)
        return wider_sigmas.of_nucleation_rates(self.target_rates, by_bin, self._estimate)

    @cached_property
    def _estimate(self) -> Floats | None:
        """The nucleation rates that would suit the trenches and the stated rates, if sigmas are to reach those."""
        if not self.settings.wider_sigmas:
            return None
        targeted = wider_sigmas.Targeted(self._counting, self.target_rates, self.area_km2, self._uncertainties[1])
        estimates = list(targeted.for_trenches(self.faults)) if self.settings.event_rate_weight else []
        for stated, chosen in zip(self.system.stated_rates, self.stated_ruptures):
            if chosen.any():
                estimates.append(targeted.for_a_stated_rate(stated, chosen, self.nucleation_rates(chosen)))
        return wider_sigmas.together(self.target_rates, estimates)

    def nucleation_rates(self, rates: Floats | Flags) -> Floats:
        """Return the rate in 1/yr at which ruptures of each bin (column) start on each subsection (row).

        That is Σ (A_s / A) f, where A_s is the subsection's area, A a rupture's, and f that rupture's rate.
        """
        return self.bins.sums(rates / self.rupture_area_km2) * self.area_km2[:, None]

    def share_within(self, by_subsection: Floats | Flags) -> Floats:
        """For each rupture, the share of its area that lies in a region, given that of each subsection."""
        return self.layout.total(by_subsection * self.area_km2) / self.rupture_area_km2

    @cached_property
    def totals(self) -> Totals:
        """The total rates in each bin, and the regional targets."""
        over = self.clusters if self.settings.summed_target_weight else self.system.tectonic_region
        given = self.target_rates, *self._uncertainties, self.settings, over, self._estimate
        return Totals(self.system, self.bins, self.area_km2, *given)

    @cached_property
    def clusters(self) -> np.ndarray:
        """For each subsection, the name of the faults with which it shares its totals and its weights.

        Totals go by the setting totals_over. Where there are none, only faults that ruptures join share weights.
        """
        system, settings = self.system, self.settings
        if settings.totals_over != "cluster" and (settings.summed_target_weight or not settings.reweighting):
            return system.fault if settings.totals_over == "system" else system.tectonic_region
        _, first, cluster = np.unique(self.layout.clusters(self.live), return_index=True, return_inverse=True)
        is_whole = Counter(system.fault[first])
        names = [
            fault if is_whole[fault] == 1 else f"the cluster of {self._names[one]} of {system.parent[one]}"
            for one, fault in zip(first, system.fault[first])
        ]
        return np.array(names, dtype=object)[cluster]

    @cached_property
    def cluster_numbers(self) -> Integers:
        """The same as numbers, from 0."""
        return np.unique(self.clusters, return_inverse=True)[1]

    @cached_property
    def _names(self) -> list[str]:
        return [name for one in self.faults for name in one.fault.names]

    @cached_property
    def stated_ruptures(self) -> list[Flags]:
        """For each row of stated_rate, the ruptures that stand for it."""
        return [ruptures_for(one, self.layout, self.magnitude, self.live) for one in self.system.stated_rates]

    @cached_property
    def stated_rates(self) -> Placed:
        """An equation for each row of stated_rate: Σ f = its rate, over the ruptures that stand for it."""
        rows = self.system.stated_rates
        matrix = sparse.csr_array(np.reshape(self.stated_ruptures, (len(rows), len(self.live))).astype(float))
        numbers = ([getattr(one, name) for one in rows] for name in ("rate_per_yr", "sigma_per_yr", "weight"))
        at = np.searchsorted(self.layout.parent, [one.parent for one in rows])
        return Equations.of_data([f"the stated rate {one.name}" for one in rows], matrix, *numbers), at

    @cached_property
    def trenches(self) -> Equations:
        """The equations of every fault's trenches. They take the system's weight, which `bounds` may have set to 0."""
        events = side_by_side([trenches.equations(one) for one in self.faults])
        return replace(events, weight=np.full(len(events), self.settings.event_rate_weight))

    @cached_property
    def rows(self) -> Rows:
        """All the equations and limits that have any weight."""
        by_stretches = {SLIP: self._slip_rates(), MOMENTS: self._moment_rates()}
        starts = np.cumsum([0, *(len(one.fault.names) for one in self.faults)])
        sites = np.concatenate([one.fault.sites.segment + start for one, start in zip(self.faults, starts)])
        by_stretches |= {NUCLEATION: self._nucleation_rates(), SMOOTHING: self._smoothing(sites)}
        by_stretches |= {JUMPS: self._jump_limits()}
        further = side_by_side([one.constraints for one in self.faults])
        spelt_out = {
            TOTALS: self._those_that_count(*self.totals.equations()),
            TRENCHES: self._those_that_count(self.trenches, sites),
            STATED: self._those_that_count(*self.stated_rates),
            TARGETS: self._those_that_count(further),
        }
        spelt_at = np.concatenate([at for _, at in spelt_out.values()])
        matrix = Matrix(
            self.layout.columns(self.live, self._jumps),
            ScaledRows.gathered([rows.matrix for rows, _ in by_stretches.values() if rows]),
            sparse.vstack([rows.matrix[:, self.live] for rows, _ in spelt_out.values()], format="csr"),
            np.append(1 + self.cluster_numbers, 0)[spelt_at],
        )
        sets, placed = list(by_stretches | spelt_out), list((by_stretches | spelt_out).values())
        every, at = joined([rows for rows, _ in placed], matrix), np.concatenate([at for _, at in placed])
        sigma, is_limit = every.sigma / every.weight, every.is_limit
        size = np.where(is_limit, sigma, np.maximum(every.value, sigma))
        # A limit must stay firm beside the data, however much those are weighted.
        firmest = np.max(every.value[~is_limit] / sigma[~is_limit])
        sigma[is_limit] /= max(LIMIT_WEIGHT, FIRMER_THAN_DATA * firmest)
        in_set = np.repeat(sets, [len(rows) for rows, _ in placed])
        places = [*self._names, ""]
        return Rows(
            Problem(matrix, every.value, sigma, is_limit, size, in_set == SMOOTHING),
            in_set,
            every.sigma,
            np.where(in_set == TOTALS, -1, np.append(self.layout.parent, -1)[at]),
            np.array(every.names),
            np.array([key_of(f"{one}: {name} at {places[n]}") for one, name, n in zip(in_set, every.names, at)]),
            at,
        )

    def _on_subsections(self, subsections: Integers, scale: Floats) -> ScaledRows:
        rows = rows_of(self.layout, subsections, len(self._jumps))
        return ScaledRows(rows, scale, self.layout.line[subsections], cumulative=True)

    def _named(self, words: str, subsections: Integers) -> list[str]:
        return [f"{words} {parent}" for parent in self.system.parent[subsections]]

    def _slip_rates(self) -> Placed:
        """Σ D f = v, on the subsections that are `fitted`."""
        fitted, slip, weight = np.flatnonzero(self.fitted), self._slip, self.settings.slip_weight
        names, matrix = self._named("the slip rate of", fitted), self._on_subsections(fitted, self._live_slip_m)
        return Equations.of_data(names, matrix, slip.value[fitted], self.sigma_m_yr[fitted], weight), fitted

    def _moment_rates(self) -> Placed:
        """Σ A_s (Σ D f) = Σ A_s v over the `fitted` subsections of each parent, with both sides over Σ A_s."""
        weight = self.settings.moment_weight
        is_slipping = np.bincount(self.layout.parent, self.slip_rate_m_yr)[self.layout.parent] > 0
        fitted = np.flatnonzero(self.fitted & is_slipping & (weight > 0))
        _, first, parent = np.unique(self.layout.parent[fitted], return_index=True, return_inverse=True)
        share = self.area_km2[fitted] / np.bincount(parent, self.area_km2[fitted])[parent]
        mean = sparse.csr_array((share, (parent, np.arange(len(fitted)))), (len(first), len(fitted)))
        slips, value = self._on_subsections(fitted, self._live_slip_m), mean @ self.slip_rate_m_yr[fitted]
        matrix = ScaledRows(mean @ slips.rows, slips.scale, slips.group[first])
        names = self._named("the slip rate of", fitted[first])
        return Equations.of_data(names, matrix, value, MOMENT_SIGMA_SHARE * value, weight), fitted[first]

    def _nucleation_rates(self) -> Placed:
        """Σ (A_s / A) f = Σ n, with both sides over A_s."""
        weight = self.settings.nucleation_weight
        fitted = np.flatnonzero(self.has_targets & (weight > 0))
        value, sigma = (one / self.area_km2 for one in (self.target_rates.sum(axis=1), self.nucleation_sigma_per_yr))
        names, scale = self._named("the b-value of", fitted), 1 / self.rupture_area_km2[self.live]
        return Equations.of_data(
            names, self._on_subsections(fitted, scale), value[fitted], sigma[fitted], weight
        ), fitted

    def _smoothing(self, sites: Integers) -> Placed:
        """R[j − 1] − 2 R[j] + R[j + 1] = 0 along each parent that has a trench, where R is Σ f over a subsection."""
        parent, weight = self.layout.parent, self.settings.trench_smoothing
        is_inside = (parent[:-2] == parent[2:]) & np.isin(parent[2:], parent[sites]) & self.fitted[1:-1]
        middle = 1 + np.flatnonzero(is_inside & (weight > 0) & (self.settings.event_rate_weight > 0))
        before, here, after = (rows_of(self.layout, middle + step, len(self._jumps)) for step in (-1, 0, 1))
        block = ScaledRows(before - 2 * here + after, self._live_ones, self.layout.line[middle])
        return Equations.of_data(self._named("the smoothing of", middle), block, 0, 1, weight), middle

    def _jump_limits(self) -> Placed:
        """Σ f over the ruptures that jump − P × Σ f over those that break the subsection ≤ 0, at each end."""
        jumps = self._jumps
        ends, limit = jumps.ends.ravel(), self._limits.repeat(2)
        breaking = rows_of(self.layout, ends, len(jumps))
        jumping = sparse.eye_array(len(jumps), breaking.shape[1], k=len(self.area_km2), format="csr")
        rows = jumping[np.arange(len(ends)) // 2] - sparse.diags_array(limit) @ breaking
        # About how often the subsection breaks, or any other if it creeps.
        typical_slip_m = quotient(self.layout.on_subsections(self.slip_m * self.live), self.bins.counts.sum(axis=1))
        often = quotient(self.slip_rate_m_yr, typical_slip_m)
        size = limit * np.where(often > 0, often, often[often > 0].min(initial=1))[ends]
        block = ScaledRows(rows, self._live_ones, self.layout.line[ends])
        names = [f"the limit on jumps between {a} and {b}" for a, b in self.system.parent[jumps.ends].repeat(2, axis=0)]
        return Equations.of_upper_limits(names, block, 0, size), ends

    def _those_that_count(self, equations: Equations, at: Integers | None = None) -> Placed:
        """Leave out those of no weight, and those that no rate can change, which would only add to the misfit."""
        live = self.live.astype(float)
        counts = (equations.weight > 0) & (abs(equations.matrix) @ live > 0)
        kept = equations.among(counts)
        if (refused := (((kept.matrix < 0) @ live > 0) | (kept.value < 0)) & ~kept.is_limit).any():
            raise DataError(
                f"a system inversion cannot fit {listing(np.array(kept.names)[refused])}: it allows negative numbers "
                "only in upper limits. Take that out, or solve with --set method=subsections or method=appendix_g"
            )
        return kept, np.full(len(kept), -1) if at is None else at[counts]

    def for_every_rupture(self, by_live_rupture: Floats) -> Floats:
        """Return a value for every rupture, given those of the live ones. The others have 0."""
        values = np.zeros(len(self.live))
        values[self.live] = by_live_rupture
        return values
