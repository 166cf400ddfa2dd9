"""The equations of the inversion: Appendix G's three sets, and optional targets and caps."""

import numpy as np
from scipy import sparse

from faultrates.solver.arrays import Floats
from faultrates.solver.numerics.least_squares import LeastSquares
from faultrates.solver.rates import a_priori, subsections
from faultrates.solver.rates.model import RuptureModel

#: As a share of the largest weighted slip rate. The solution has stopped moving by here, and below it float64
#: could not tell the a-priori rows from nothing. So a smaller weight, or none, is solved as this one.
LEAST_A_PRIORI_WEIGHT = 1e-8
#: Likewise: here the event rates already count 1e8 times as much as the slip rates.
GREATEST_EVENT_RATE_WEIGHT = 1e4
#: A cap acts as a datum known to one part in this many, but only from above.
CAP_WEIGHT = 1e4

Rows = tuple[sparse.csc_array, Floats]


def equations(model: RuptureModel) -> LeastSquares:
    """Each row is over its sigma (equation 4). The unknowns are the rates, and then a slack for each cap."""
    fault, settings, prior = model.fault, model.settings, model.a_priori
    matrix, data = _slip_rates(model)
    a_priori_weight = max(settings.a_priori_weight, LEAST_A_PRIORI_WEIGHT * (data.max() or 1))
    copy = [np.arange(fault.copies).repeat(len(data) // fault.copies)]
    if more := [rows for make in (_event_rates, _targets, _caps) if (rows := make(model))]:
        matrix = sparse.vstack([matrix, *(rows[0] for rows in more)], format="csc")
        data = np.concatenate([data, *(rows[1] for rows in more)])
        copy += [np.arange(fault.copies).repeat(len(rows[1]) // fault.copies) for rows in more]

    # Set 3: the a-priori rates.
    lower = np.where(prior.pinned & ~fault.locked, np.maximum(prior.rate_per_yr, model.lower_bound), model.lower_bound)
    weight, fixed = a_priori.weights(prior, a_priori_weight), prior.pinned | fault.locked
    if model.as_subsections:
        # Where the slip-rate rows are not over their sigmas, they are in m/yr. These rows must shrink likewise.
        typical_sigma_m_yr = 1e-3 * subsections.ASSUMED_SIGMA_SHARE * model.target_mm_yr.mean()
        a_priori_weight = 1.0 if settings.weighted else typical_sigma_m_yr
        weight = a_priori_weight * subsections.a_priori_weights(
            fault, prior.rate_per_yr, model.slip_m, model.target_mm_yr
        )
        fixed |= prior.rate_per_yr == 0
    copy_of_row = np.concatenate(copy) if fault.copies > 1 else None
    problem = LeastSquares(matrix, data, weight, prior.rate_per_yr, lower, fixed, copy_of_row)
    return _with_slacks(problem, model, a_priori_weight) if fault.caps else problem


def _slip_rates(model: RuptureModel) -> Rows:
    """Set 1, in m/yr. A segment that does not slip has only locked ruptures and needs no sigma."""
    fault = model.fault
    sigma = np.where(fault.slip_rate_mm_yr > 0, model.sigma_mm_yr * 1e-3, 1)
    weight = (1 / sigma if model.settings.weighted else np.ones(len(sigma))) * ~fault.creeping
    return fault.ruptures.matrix(
        model.slip_m.data * weight[fault.ruptures.segments]
    ), model.target_mm_yr * 1e-3 * weight


def _event_rates(model: RuptureModel) -> Rows | None:
    """Set 2. The sites on one segment add up to a single equation."""
    sites, settings = model.fault.sites, model.settings
    if not (settings.event_rate_weight and len(sites.segment)):
        return None
    precision = sites.sigma_per_yr**-2 if settings.weighted else np.ones(len(sites.segment))
    segments, group = np.unique(sites.segment, return_inverse=True)
    total = np.bincount(group, precision)
    weight = min(settings.event_rate_weight, GREATEST_EVENT_RATE_WEIGHT) * np.sqrt(total)
    return sparse.diags_array(weight) @ model.seen[segments], np.bincount(
        group, precision * sites.rate_per_yr
    ) / total * weight


def _targets(model: RuptureModel) -> Rows | None:
    targets, settings = model.fault.targets, model.settings
    if not (settings.mfd_weight and targets):
        return None
    weight = settings.mfd_weight / np.array([one.sigma_per_yr if settings.weighted else 1 for one in targets])
    rows = model.target_rows * model.reported_per_solved * weight[:, None]
    return sparse.csc_array(rows), weight * [one.rate_per_yr for one in targets]


def _caps(model: RuptureModel) -> Rows | None:
    if not model.fault.caps:
        return None
    limits = np.array([cap.max_rate_per_yr for cap in model.fault.caps])
    return sparse.csc_array(model.cap_rows * model.reported_per_solved * CAP_WEIGHT / limits[:, None]), np.full(
        len(limits), CAP_WEIGHT
    )


def _with_slacks(problem: LeastSquares, model: RuptureModel, a_priori_weight: float) -> LeastSquares:
    """Rate + slack = cap, with a slack that is never negative and all but free, is rate ≤ cap."""
    limits = np.array([cap.max_rate_per_yr for cap in model.fault.caps])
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
