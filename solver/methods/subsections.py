"""The method for a fault that is cut into subsections and has no a-priori rates.

Appendix G's choices suit a few whole segments with experts' rates. On subsections they fail: a tapered rupture
hardly slips at its ends, so only the smallest ruptures can supply the ends of a fault, and nothing holds their
rates down. This method has uniform slip, and three steps:

1. Each subsection spends its moment rate on a Gutenberg-Richter distribution, b = 1, over the magnitudes of the
   ruptures that break it. Those that cross a cap are thinned to it. The sum is the fault's distribution.
2. Ruptures of like magnitude trade rate until they come near the slip rates. The distribution does not change.
3. That is the a-priori model of Appendix G's least squares, with the weights of `_a_priori_weights`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from types import MappingProxyType

import numpy as np

from faultrates.schema.notices import Notice
from faultrates.schema.problems import listing
from faultrates.schema.settings import RateSettings
from faultrates.schema.settings.subjects import Subject
from faultrates.solver.methods import one_fault
from faultrates.solver.methods.appendix_g import AppendixG
from faultrates.solver.methods.interface import FaultMethod, Solution
from faultrates.solver.notices import assumptions, fit
from faultrates.solver.notices.interface import Results, Unused
from faultrates.solver.numerics.arrays import Floats, Integers, quotient
from faultrates.solver.numerics.newton import Progress
from faultrates.solver.rates.a_priori import open_to_generate
from faultrates.solver.rates.fault import ASSUMED_SIGMA_SHARE, APriori, FaultData
from faultrates.solver.rates.magnitudes import nearest_bin
from faultrates.solver.rates.model import RuptureModel, build_model, scaled_sizes
from faultrates.solver.rates.moment import moment_from_slip
from faultrates.solver.ruptures.members import Slip

#: Up to the first count, a fault is a few whole segments. Above the second, UCERF 2's largest, it is subsections.
FEW_SEGMENTS, MOST_WHOLE_SEGMENTS = 4, 10
B_VALUE = 1.0
#: Thinning some ruptures leaves more moment for all, so step 1 is repeated.
ROUNDS_FOR_CAPS = 8
SWEEPS = 200
#: Each sweep of step 2 overshoots by this factor, to save sweeps. From 2 on they would not settle.
OVERSHOOT = 1.8
#: Step 2 leaves a rupture at least this share of its first rate, since step 3 holds a rate of zero fixed.
LEAST_SHARE = 1e-9
#: A fault is warned of if it misses its moment rate by more than this share.
MOMENT_TOLERANCE = 0.05

#: For each upper limit, how much each rupture counts towards it, and the most that their rates may then sum to.
Caps = list[tuple[Floats, float]]


class Subsections(FaultMethod):
    """Appendix G's least squares, about Gutenberg-Richter rates that already come near the slip rates."""

    name = "subsections"
    implies = MappingProxyType({"rate_model": "segmented", "subsection_model": "on"})
    acts_on = (Subject.BY_SUBSECTIONS, Subject.INVERTED_ALONE)
    unused = (
        Unused(
            "a_priori_rates_set_aside",
            "a_priori_rate",
            "the a-priori rates on {}: method=subsections makes its own; --set method=appendix_g uses yours",
            """SELECT fault FROM a_priori_rate WHERE rate_per_yr > 0 AND fault IN (
                SELECT fault FROM inversions JOIN branches USING (branch_id)
                WHERE inverted AND NOT in_a_system
                GROUP BY fault HAVING bool_and(method_setting = $method)
            )""",
        ),
    )
    assumes_sigmas = True
    tolerance_sigmas = 1.0

    def __init__(self, *, uses_a_priori_rates: bool = True) -> None:
        """It honours rows of a_priori_rate that give no rate, such as unlikely ones, unless it is to set all aside."""
        self.uses_a_priori_rates = uses_a_priori_rates

    def settings_used(self, settings: RateSettings) -> RateSettings:
        return replace(settings, slip_model=settings.subsection_slip_model)

    def model(self, fault: FaultData, settings: RateSettings) -> RuptureModel:
        if not fault.needs_generated_rates:
            return AppendixG().model(fault, settings)
        fault = fault.with_assumed_sigmas()
        model = build_model(fault, settings, scaled_sizes(fault, settings))
        return model.with_generated(_generated_rates(model))

    def solve(self, fault: FaultData, settings: RateSettings, progress: Progress | None = None) -> Solution:
        if not fault.needs_generated_rates:
            # No rupture can happen, or only floating ones with rates of their own, so this method has nothing to add.
            return AppendixG().solve(fault, settings, progress)
        model = self.model(fault, settings)
        # Where the slip-rate rows are not over their sigmas, they are in m/yr. The a-priori rows must shrink as much.
        weight = 1.0 if settings.weighted else 1e-3 * ASSUMED_SIGMA_SHARE * model.target_mm_yr.mean()
        problem = one_fault.least_squares_problem(
            model, weight, weight * _a_priori_weights(model), may_go_by_stretches=True
        )
        return one_fault.solve(self, model, replace(problem, fixed=problem.fixed | (problem.aim == 0)), progress)

    def review(self, results: Results) -> Iterator[Notice]:
        yield from fit.generated_rates(results, " on each subsection")
        for check in (
            fit.assumed_sigmas,
            fit.strays,
            fit.missed_slip_rates,
            fit.locked_subsections,
            _unbalanced_moment,
        ):
            yield from check(results)
        yield from assumptions.of_slip(results, "On faults of subsections, slip {} (subsection_slip_model).")


def is_in_subsections(length_km: Floats, area_km2: Floats, parents: Sequence[str | None]) -> bool:
    """Whether a fault is cut into subsections: it has many segments, or several that are short or share a parent.

    >>> is_in_subsections(np.full(6, 7.0), np.full(6, 98.0), [None] * 6)
    True
    >>> is_in_subsections(np.full(6, 40.0), np.full(6, 600.0), [None] * 6)
    False
    """
    if len(length_km) <= FEW_SEGMENTS:
        return False
    named = [parent for parent in parents if parent]
    shorter_than_wide = np.median(length_km / (area_km2 / length_km)) <= 1 + 1e-6
    return bool(len(length_km) > MOST_WHOLE_SEGMENTS or shorter_than_wide or len(set(named)) < len(named))


def _generated_rates(model: RuptureModel) -> APriori:
    """Steps 1 and 2."""
    fault, magnitude, slip, target_mm_yr = model.fault, model.magnitude, model.slip, model.target_mm_yr
    stated, free = fault.a_priori, open_to_generate(fault)
    # A floating source with a rate of its own takes its slip first, but leaves the others something.
    taken_mm_yr = 1e3 * slip.on_segments(stated.rate_per_yr * ~free)
    left_mm_yr = np.maximum(target_mm_yr - taken_mm_yr, 0.01 * target_mm_yr)
    bins = nearest_bin(magnitude) - nearest_bin(magnitude.min())
    limits = model.constraints.among(model.constraints.is_limit)
    # Any other kind of limit cannot be met by thinning, and is left to step 3.
    caps = [
        (counts, most) for counts, most in zip(limits.matrix.toarray(), limits.value) if most > 0 and counts.min() >= 0
    ]
    law, allowed = 10 ** (-B_VALUE * magnitude), free.astype(float)
    for _ in range(ROUNDS_FOR_CAPS if caps else 1):
        rates = _spent_on_each(fault, allowed, law, bins, model.spent_moment_nm, left_mm_yr)
        allowed *= _thinning(rates, caps)
    rates = _moved_along_the_fault(rates, bins, slip, fault.area_km2, left_mm_yr, caps)
    return stated.with_generated(rates, free)


def _thinning(rates: Floats, caps: Caps) -> Floats:
    """The factor on each rupture that brings the rates within the caps."""
    factor = np.ones(len(rates))
    for counts, most_per_yr in caps:
        factor[counts > 0] *= most_per_yr / max(float(counts @ (rates * factor)), most_per_yr)
    return factor


def _spent_on_each(
    fault: FaultData, allowed: Floats, law: Floats, bins: Integers, moment_nm: Floats, target_mm_yr: Floats
) -> Floats:
    """Step 1. `law` is the relative rate of each rupture's bin, were the rupture alone in it.

    On a subsection, the ruptures of one bin share its rate in proportion to their slowest slip rates.
    `allowed` is from 0 to 1: what the caps leave of each rupture. The rest of its bin takes up what it loses, so a
    cap of nearly nothing acts as a barrier. Only a bin whose ruptures are all thinned is thinned itself.
    """
    shared, claim = fault.ruptures.shared, fault.ruptures.least(fault.slip_rate_mm_yr) * allowed
    # This has a row for each subsection, and a column for each bin.
    for_each_claim = quotient(shared.greatest(allowed, bins), shared.sums(claim, bins))
    spent = (for_each_claim * shared.sums(claim * law * moment_nm, bins)).sum(axis=1)
    for_each_claim *= quotient(moment_from_slip(fault.area_km2, 1e-3 * target_mm_yr), spent)[:, None]
    return claim * law * shared.total_in_own_bin(for_each_claim, bins)


def _moved_along_the_fault(
    rates: Floats, bins: Integers, slip: Slip, area_km2: Floats, target_mm_yr: Floats, caps: Caps
) -> Floats:
    """Step 2. Scale each rupture by the geometric mean of its subsections' shortfalls, then each bin back; repeat."""
    least, in_each_bin, potency = LEAST_SHARE * rates, np.bincount(bins, rates), slip.total(area_km2)
    for _ in range(SWEEPS):
        shortfall = quotient(target_mm_yr, 1e3 * slip.on_segments(rates))
        log_shortfall = np.log(np.where(shortfall > 0, shortfall, 1))
        step = quotient(slip.total(area_km2 * log_shortfall), potency)
        rates = np.maximum(rates * np.exp(OVERSHOOT * step), least)
        rates *= _thinning(rates, caps)
        rates *= quotient(in_each_bin, np.bincount(bins, rates))[bins]
    return rates


def _a_priori_weights(model: RuptureModel) -> Floats:
    """Step 3: one over each a-priori rate's sigma.

    A rupture's relative change counts in proportion to the slip that it supplies. So doubling all the ruptures of
    a subsection costs about as much as missing its slip rate by one sigma, however many ruptures there are. One
    that step 2 has all but emptied counts as if it had an even share, or it could never come back.
    """
    ruptures, rate_per_yr = model.fault.ruptures, model.a_priori.rate_per_yr
    # Both in subsections' whole slip rates.
    supplied_per_rate = model.slip.total(quotient(1e3, model.target_mm_yr))
    even_share = 1 / ruptures.least(ruptures.on_segments(np.ones(len(ruptures))))
    weights = supplied_per_rate / np.sqrt(np.maximum(rate_per_yr * supplied_per_rate, even_share))
    return np.where(weights > 0, weights, 1.0)


def _unbalanced_moment(results: Results) -> Iterator[Notice]:
    """Slip rates that are each met within their sigmas can still add up to too much moment, or too little."""
    if rows := results.records(
        f"""SELECT fault, sum(weight * released_nm_yr) / sum(weight * built_up_nm_yr) AS share
        FROM internal_moment_balance SEMI JOIN mine USING (run, branch_id, fault) WHERE built_up_nm_yr > 0
        GROUP BY fault HAVING abs(share - 1) > {MOMENT_TOLERANCE} ORDER BY abs(share - 1) DESC, fault"""
    ):
        shares = listing((f"{row['share']:.0%} on {row['fault']}" for row in rows), fit.MOST_FAULTS)
        yield Notice(
            "moment_unbalanced",
            f"the ruptures release {shares} of the moment rate that the slip rates build up. The model cannot follow "
            "every change in slip rate; smaller sigmas make it follow them more closely",
            tuple(row["fault"] for row in rows),
        )
