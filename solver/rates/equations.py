"""The equations of the inversion: Appendix G's three sets, and any further ones that the fault has."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.numerics.least_squares import LeastSquares
from faultrates.solver.rates import a_priori, subsections
from faultrates.solver.rates.constraints import Equations
from faultrates.solver.rates.model import RuptureModel

if TYPE_CHECKING:
    from faultrates.solver.numerics.by_parts import ByParts

#: As a share of the largest weighted slip rate. The solution has stopped moving by here, and below it float64
#: could not tell the a-priori rows from nothing. So a smaller weight, or none, is solved as this one.
LEAST_A_PRIORI_WEIGHT = 1e-8
#: Likewise: here the event rates already count 1e8 times as much as the slip rates.
GREATEST_EVENT_RATE_WEIGHT = 1e4
#: A cap acts as a datum known to one part in this many, but only from above.
CAP_WEIGHT = 1e4
#: Up to so many rupture-segment pairs, the whole matrix is faster than its stretches, and takes under a gigabyte.
MOST_PAIRS_SPELT_OUT = 12_000_000


@dataclass(frozen=True)
class _Weighted:
    """Some equations, matrix × rates = data, each already multiplied by its weight."""

    matrix: sparse.csc_array
    data: Floats


def equations(model: RuptureModel) -> LeastSquares:
    """The least-squares problem of Appendix G, equation 4, in which each row is divided by its sigma.

    The unknowns are the rupture rates in 1/yr, and then a slack for each upper limit.
    """
    fault, prior = model.fault, model.a_priori
    slip_weight = _slip_weights(model)
    slip_data = model.target_mm_yr * 1e-3 * slip_weight
    sets = [one for one in (_event_rates(model), _further_data(model), _upper_limits(model)) if one]
    data = [slip_data, *(one.data for one in sets)]
    if _goes_by_stretches(model, slip_weight):
        matrix = _by_stretches(model, slip_weight, sets)
    else:
        matrix = fault.ruptures.matrix(model.slip.matrix.data * slip_weight[fault.ruptures.segments])
        matrix = sparse.vstack([matrix, *(one.matrix for one in sets)], format="csc") if sets else matrix
    copy_of_row = None
    if fault.copies > 1:
        copy_of_row = np.concatenate([np.arange(fault.copies).repeat(len(one) // fault.copies) for one in data])

    # Set 3: rate = a-priori rate, for each rupture. A pinned rate is held at that value by its lower bound.
    pinned = prior.pinned & ~fault.locked
    lower = np.where(pinned, np.maximum(prior.rate_per_yr, model.lower_bound), model.lower_bound)
    fixed = prior.pinned | fault.locked
    if model.as_subsections:
        # Where the slip-rate rows are not over their sigmas, they are in m/yr. These rows must shrink likewise.
        typical_sigma_m_yr = 1e-3 * subsections.ASSUMED_SIGMA_SHARE * model.target_mm_yr.mean()
        a_priori_weight = 1.0 if model.settings.weighted else typical_sigma_m_yr
        weight = a_priori_weight * subsections.a_priori_weights(
            fault, prior.rate_per_yr, model.slip, model.target_mm_yr
        )
        fixed |= prior.rate_per_yr == 0
    else:
        a_priori_weight = max(model.settings.a_priori_weight, LEAST_A_PRIORI_WEIGHT * (slip_data.max() or 1))
        weight = a_priori.weights(prior, a_priori_weight)

    problem = LeastSquares(matrix, np.concatenate(data), weight, prior.rate_per_yr, lower, fixed, copy_of_row)
    limits = model.constraints.value[model.constraints.is_limit]
    return _with_slacks(problem, limits, a_priori_weight) if len(limits) else problem


def _slip_weights(model: RuptureModel) -> Floats:
    """Those of set 1: Σ D f = v, for each segment.

    D is its slip in each rupture in m, f the rates and v its slip rate in m/yr.
    A segment that does not slip has only locked ruptures and needs no sigma.
    """
    fault = model.fault
    weight = np.where(fault.creeping, 0.0, 1.0)
    if model.settings.weighted:
        weight /= np.where(fault.slip_rate_mm_yr > 0, model.sigma_mm_yr * 1e-3, 1)
    return weight


def _goes_by_stretches(model: RuptureModel, slip_weight: Floats) -> bool:
    """Appendix G's tiny a-priori weights, and the great weights of caps, need the precision of the whole matrix."""
    is_mild = model.as_subsections and not model.constraints.is_limit.any() and slip_weight.all()
    return bool(is_mild and model.slip.goes_by_stretches and len(model.fault.ruptures.segments) > MOST_PAIRS_SPELT_OUT)


def _by_stretches(model: RuptureModel, slip_weight: Floats, sets: list[_Weighted]) -> "ByParts":
    """Set 1 and then these others, with no array of rupture-segment pairs."""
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


def _event_rates(model: RuptureModel) -> _Weighted | None:
    """Set 2: Σ G f = the trench's event rate in 1/yr. G is the share of each rupture's events that the trench sees.

    The sites on one segment add up to a single equation, for their mean rate.
    """
    sites, settings = model.fault.sites, model.settings
    if not (settings.event_rate_weight and len(sites.segment)):
        return None
    precision = sites.sigma_per_yr**-2 if settings.weighted else np.ones(len(sites.segment))
    segments, group = np.unique(sites.segment, return_inverse=True)
    total_precision = np.bincount(group, precision)
    mean_rate = np.bincount(group, precision * sites.rate_per_yr) / total_precision
    weight = min(settings.event_rate_weight, GREATEST_EVENT_RATE_WEIGHT) * np.sqrt(total_precision)
    return _Weighted(sparse.csc_array(sparse.diags_array(weight) @ model.seen_on(segments)), mean_rate * weight)


def _further_data(model: RuptureModel) -> _Weighted | None:
    """The fault's own equations that have a sigma and some weight, such as targets."""
    kept = ~model.constraints.is_limit & (model.constraints.weight > 0)
    if not kept.any():
        return None
    data = model.constraints.among(kept)
    return _on_solved_rates(model, data, data.weight / data.sigma if model.settings.weighted else data.weight)


def _upper_limits(model: RuptureModel) -> _Weighted | None:
    """The fault's own upper limits, such as caps. They come last, where `_with_slacks` expects them."""
    if not model.constraints.is_limit.any():
        return None
    limits = model.constraints.among(model.constraints.is_limit)
    return _on_solved_rates(model, limits, CAP_WEIGHT / limits.value)


def _on_solved_rates(model: RuptureModel, rows: Equations, weight: Floats) -> _Weighted:
    """Weight these equations, and restate them for the rates before magnitudes are binned."""
    matrix = sparse.diags_array(weight) @ rows.matrix @ sparse.diags_array(model.reported_per_solved)
    return _Weighted(sparse.csc_array(matrix), weight * rows.value)


def _with_slacks(problem: LeastSquares, limits: Floats, a_priori_weight: float) -> LeastSquares:
    """Rate + slack = limit, with a slack that is never negative and all but free, is rate ≤ limit."""
    rows, count = len(problem.data), len(limits)
    slacks = sparse.csc_array(
        (CAP_WEIGHT / limits, np.arange(rows - count, rows), np.arange(count + 1)), shape=(rows, count)
    )
    return LeastSquares(
        sparse.hstack([problem.matrix, slacks], format="csc"),
        problem.data,
        np.append(problem.weight, 1e-3 * min(a_priori_weight, 1) / limits),
        np.append(problem.aim, limits),
        np.append(problem.lower, np.zeros(count)),
        np.append(problem.fixed, np.zeros(count, dtype=bool)),
    )
