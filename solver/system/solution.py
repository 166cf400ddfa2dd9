"""Solving the equations of a system inversion."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from faultrates.solver.numerics import interior_point
from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.numerics.large_problem import Fit, Progress
from faultrates.solver.numerics.nearest_rates import nearest_rates
from faultrates.solver.system.inversion import SystemModel
from faultrates.solver.system.prices import Prices


@dataclass(frozen=True)
class SystemSolution:
    model: SystemModel
    fit: Fit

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
        return (problem.matrix.times(self.fit.rates) - problem.data) / problem.sigma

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
    return SystemSolution(model, nearest_rates(rows.problem, model.aim, model.stiffness, start, progress))
