"""The least-squares problem of one fault (Appendix G, equation 4), for the methods that invert each by itself.

Each row is multiplied by its weight and, unless the setting `weighted` is false, divided by its sigma.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from faultrates.solver.constraints import slip_rates, trenches
from faultrates.solver.methods.interface import Method, Solution
from faultrates.solver.numerics import least_squares
from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.numerics.equations import LIMIT_WEIGHT, Equations
from faultrates.solver.numerics.least_squares import LeastSquares
from faultrates.solver.numerics.newton import Progress
from faultrates.solver.rates.model import RuptureModel

if TYPE_CHECKING:
    from faultrates.solver.numerics.by_parts import ByParts

#: Here the event rates already count 1e8 times as much as the slip rates, so a greater weight is solved as this one.
GREATEST_EVENT_RATE_WEIGHT = 1e4
#: Up to so many rupture-segment pairs, the whole matrix is faster than its stretches, and takes under a gigabyte.
MOST_PAIRS_SPELT_OUT = 12_000_000


def solve(method: Method, model: RuptureModel, problem: LeastSquares, progress: Progress | None) -> Solution:
    """Return the rates in 1/yr that minimise a fault's problem.

    Args:
        method: The method that is asking, which the solution records.
        model: The fault's ruptures.
        problem: As `least_squares_problem` gives it.
        progress: Is told of each step.
    """
    optimum = least_squares.solve(problem, progress)
    solved = optimum.rates[: len(model.fault.ruptures)]
    misfit = (problem.weight * (optimum.rates - problem.aim) * ~problem.fixed)[: len(solved)]
    return Solution(
        method,
        model,
        solved,
        solved * model.reported_per_solved,
        (misfit**2).reshape(model.fault.copies, -1).sum(axis=1),
        optimum.optimality_error,
        optimum.duality_gap,
    )


def least_squares_problem(
    model: RuptureModel, a_priori_weight: float, weight_by_rupture: Floats, *, may_go_by_stretches: bool = False
) -> LeastSquares:
    """Return the problem, whose unknowns are the rupture rates in 1/yr and then a slack for each upper limit.

    Args:
        model: The fault's ruptures.
        a_priori_weight: How much the a-priori rates count as a whole.
        weight_by_rupture: The weight in yr of each row of equation set 3, rate = a-priori rate.
        may_go_by_stretches: Let a very large matrix be held by stretches, which is less precise.
    """
    fault, prior, further = model.fault, model.a_priori, model.constraints
    limits = further.among(further.is_limit)
    # The limits come last, where `_with_slacks` expects them.
    others = [rows for rows in (_event_rates(model), _further_data(model), _upper_limits(model, limits)) if rows]
    by_stretches = may_go_by_stretches and not limits and _is_too_large_to_spell_out(model)
    slip = weighted_slip_rates(model, with_matrix=not by_stretches)
    if by_stretches:
        matrix = _by_stretches(model, slip.weight, others)
    else:
        matrix = sparse.vstack([one.matrix for one in (slip, *others)], format="csc") if others else slip.matrix
    data, copy_of_row = [one.value for one in (slip, *others)], None
    if fault.copies > 1:
        copy_of_row = np.concatenate([np.arange(fault.copies).repeat(len(one) // fault.copies) for one in data])

    # A pinned rate is held at its a-priori value by its lower bound.
    pinned = prior.pinned & ~fault.locked
    lower = np.where(pinned, np.maximum(prior.rate_per_yr, model.lower_bound), model.lower_bound)
    fixed = prior.pinned | fault.locked
    problem = LeastSquares(
        matrix, np.concatenate(data), weight_by_rupture, prior.rate_per_yr, lower, fixed, copy_of_row
    )
    return _with_slacks(problem, limits, a_priori_weight) if limits else problem


def weighted_slip_rates(model: RuptureModel, *, with_matrix: bool) -> Equations:
    """Return the slip-rate equations with both sides multiplied by their `weight`.

    A segment that does not slip has only ruptures that cannot happen, and needs no sigma.

    Args:
        model: The fault's ruptures.
        with_matrix: If False, leave out the left sides.
    """
    slip = slip_rates.equations(model, with_matrix=with_matrix)
    weight = slip.weight / np.where(slip.value > 0, slip.sigma, 1) if model.settings.weighted else slip.weight
    # Scaling the entries themselves keeps each rupture's segments in order along it.
    matrix = model.fault.ruptures.matrix(slip.matrix.data * weight[slip.matrix.indices]) if with_matrix else None
    return replace(slip, matrix=matrix, value=slip.value * weight, weight=weight)


def _is_too_large_to_spell_out(model: RuptureModel) -> bool:
    can_be_held_so = model.slip.goes_by_stretches and not model.fault.creeping.any()
    return can_be_held_so and len(model.fault.ruptures.segments) > MOST_PAIRS_SPELT_OUT


def _by_stretches(model: RuptureModel, slip_weight: Floats, sets: list[Equations]) -> "ByParts":
    """The weighted slip rates and then these other sets, with no array of rupture-segment pairs."""
    from faultrates.solver.numerics.by_parts import ByParts
    from faultrates.solver.numerics.shared_parts import Matrix, ScaledRows
    from faultrates.solver.ruptures import stretch_columns

    shared, slip_m = model.fault.ruptures.shared, model.slip.mean_m
    no_rows = sparse.csr_array((0, len(shared)))
    others = sparse.vstack([no_rows, *(one.matrix for one in sets)], format="csr")
    rows = ScaledRows(
        stretch_columns.rows_of(shared, np.arange(len(slip_weight))), slip_m, shared.line, cumulative=True
    )
    matrix = Matrix(stretch_columns.columns_of(shared, np.arange(len(shared)), no_rows), [rows], others)
    squares = slip_m**2 * shared.total(slip_weight**2) + others.power(2).sum(axis=0)
    return ByParts(matrix, np.append(slip_weight, np.ones(others.shape[0])), np.ones(len(shared)), squares)


def _event_rates(model: RuptureModel) -> Equations | None:
    """The trenches on one segment add up to a single equation, for their mean rate."""
    segment, settings = model.fault.sites.segment, model.settings
    if not (settings.event_rate_weight and len(segment)):
        return None
    events = trenches.equations(model)
    precision = events.sigma**-2 if settings.weighted else np.ones(len(events))
    _, first, group = np.unique(segment, return_index=True, return_inverse=True)
    total_precision = np.bincount(group, precision)
    mean_rate = np.bincount(group, precision * events.value) / total_precision
    means = Equations.of_data([events.names[one] for one in first], events.matrix[first], mean_rate, np.nan)
    return _times(means, min(settings.event_rate_weight, GREATEST_EVENT_RATE_WEIGHT) * np.sqrt(total_precision))


def _further_data(model: RuptureModel) -> Equations | None:
    """The fault's own equations that have some weight, such as targets."""
    kept = ~model.constraints.is_limit & (model.constraints.weight > 0)
    if not kept.any():
        return None
    data = model.constraints.among(kept)
    return _on_solved_rates(model, _times(data, data.weight / data.sigma if model.settings.weighted else data.weight))


def _upper_limits(model: RuptureModel, limits: Equations) -> Equations | None:
    return _on_solved_rates(model, _times(limits, LIMIT_WEIGHT / limits.sigma)) if limits else None


def _times(rows: Equations, weight: Floats) -> Equations:
    matrix = sparse.csc_array(sparse.diags_array(weight) @ rows.matrix)
    return replace(rows, matrix=matrix, value=weight * rows.value, weight=weight)


def _on_solved_rates(model: RuptureModel, rows: Equations) -> Equations:
    """Restate equations on the reported rates for the rates before magnitudes are binned."""
    return replace(rows, matrix=sparse.csc_array(rows.matrix @ sparse.diags_array(model.reported_per_solved)))


def _with_slacks(problem: LeastSquares, limits: Equations, a_priori_weight: float) -> LeastSquares:
    """Rate + slack = limit, with a slack that is never negative and all but free, is rate ≤ limit."""
    rows, count = len(problem.data), len(limits)
    slacks = sparse.csc_array(
        (LIMIT_WEIGHT / limits.sigma, np.arange(rows - count, rows), np.arange(count + 1)), shape=(rows, count)
    )
    return LeastSquares(
        sparse.hstack([problem.matrix, slacks], format="csc"),
        problem.data,
        np.append(problem.weight, 1e-3 * min(a_priori_weight, 1) / limits.sigma),
        np.append(problem.aim, limits.sigma),
        np.append(problem.lower, np.zeros(count)),
        np.append(problem.fixed, np.zeros(count, dtype=bool)),
    )
