"""Solving the equations of a system inversion."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from faultrates.solver.numerics import interior_point
from faultrates.solver.numerics.arrays import Floats, quotient
from faultrates.solver.numerics.large_problem import Fit, Progress
from faultrates.solver.numerics.nearest_rates import nearest_rates
from faultrates.solver.system import reweighting
from faultrates.solver.system.inversion import NUCLEATION, SLIP, STATED, TOTALS, TRENCHES, SystemModel
from faultrates.solver.system.prices import Prices

#: The sets whose weights reweighting changes.
REWEIGHTED = [SLIP, NUCLEATION, TOTALS, TRENCHES, STATED]


@dataclass(frozen=True)
class SystemSolution:
    model: SystemModel
    fit: Fit
    #: By which reweighting has multiplied the weight of each equation.
    reweighted: Floats | float = 1.0

    @classmethod
    def of_rates(cls, model: SystemModel, rate_per_yr: Floats) -> "SystemSolution":
        """Return one that has these rates for its ruptures, with no prices and no proof."""
        problem, rates = model.rows.problem, rate_per_yr[model.live]
        return cls(model, Fit(rates, np.zeros(len(problem.data)), problem.misfit(rates), 0.0, np.inf))

    @cached_property
    def rate_per_yr(self) -> Floats:
        """The rate of every rupture, which is 0 if it cannot happen."""
        return self.model.for_every_rupture(self.fit.rates)

    @cached_property
    def nucleation_rates(self) -> Floats:
        """The rate in 1/yr at which ruptures of each bin (column) start on each subsection (row)."""
        return self.model.nucleation_rates(self.rate_per_yr)

    @cached_property
    def residuals(self) -> Floats:
        """For each equation, the model less its datum, over its sigma and times its weight."""
        problem = self.model.rows.problem
        return (problem.matrix.times(self.fit.rates) - problem.data) / problem.sigma * self.reweighted

    @property
    def sigmas_off(self) -> Floats:
        """The same, with no weights."""
        return self.residuals * self.model.rows.problem.sigma / self.reweighted / self.model.rows.stated_sigma

    @property
    def prices(self) -> Prices:
        """Those of the equations."""
        return Prices(self.model.rows.keys, self.fit.prices * self.model.rows.problem.size)

    def misfits(self) -> dict[str, tuple[int, float]]:
        """For each set of equations, how many it has and their share of the misfit."""
        rows, is_datum = self.model.rows, ~self.model.rows.problem.is_limit
        sets = {name: (rows.sets == name) & is_datum for name in dict.fromkeys(rows.sets[is_datum].tolist())}
        return {name: (int(some.sum()), float(np.sum(self.residuals[some] ** 2))) for name, some in sets.items()}


def solve_system(model: SystemModel, starts: Sequence[Prices] = (), progress: Progress | None = None) -> SystemSolution:
    """Return the rates that stay nearest to the targets; or, if `smoothing` is a number, the smoothest best fit.

    Args:
        model: Some faults of one branch.
        starts: The prices of like inversions. The first that knows any of these equations is started from.
        progress: Is told of each step, and how far the answer is still in doubt.
    """
    rows, settings = model.rows, model.settings
    if not settings.follows_targets:
        return SystemSolution(model, interior_point.best_fit(rows.problem, float(settings.smoothing), progress))
    start = next((found / rows.problem.size for one in starts if (found := one.of(rows.keys)).any()), None)
    solution = SystemSolution(model, nearest_rates(rows.problem, model.aim, model.stiffness, start, progress))
    return _reweighted(solution, progress) if settings.reweighting else solution


def _reweighted(solution: SystemSolution, progress: Progress | None) -> SystemSolution:
    """Solved again and again, each time with more weight on the sets that fit worst in each cluster."""
    model, rows = solution.model, solution.model.rows
    taking_part = np.flatnonzero(np.isin(rows.sets, REWEIGHTED) & (rows.at >= 0))
    shape = model.cluster_numbers.max() + 1, len(REWEIGHTED)
    cell = np.ravel_multi_index(
        (model.cluster_numbers[rows.at[taking_part]], list(map(REWEIGHTED.index, rows.sets[taking_part]))), shape
    )

    def summed(by_row: Floats) -> Floats:
        return np.bincount(cell, by_row[taking_part], shape[0] * shape[1]).reshape(shape).astype(float)

    counts, worth = summed(np.ones(len(rows.at))), summed(rows.stated_sigma / rows.problem.sigma)
    factors = np.ones(shape)
    for _ in range(reweighting.MOST_ROUNDS):
        new = reweighting.next_factors(factors, quotient(summed(np.abs(solution.sigmas_off)), counts), worth)
        if (new == factors).all():
            break
        factors, by_row = new, np.ones(len(rows.at))
        by_row[taking_part] = factors.ravel()[cell]
        problem = replace(rows.problem, sigma=rows.problem.sigma / by_row)
        fit = nearest_rates(problem, model.aim, model.stiffness, solution.fit.prices, progress)
        solution = SystemSolution(model, fit, by_row)
    return solution
