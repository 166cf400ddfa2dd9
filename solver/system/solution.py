"""Solving the equations of a system inversion."""

from collections.abc import Sequence
from dataclasses import dataclass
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
    if settings.reweighting:
        # The weights follow the path of the search, so it always takes the same one, with no start.
        weights = _Weights(model)
        fit = nearest_rates(rows.problem, model.aim, model.stiffness, None, progress, weights.next_sigmas)
        return SystemSolution(model, fit, weights.by_row)
    start = next((found / rows.problem.size for one in starts if (found := one.of(rows.keys)).any()), None)
    return SystemSolution(model, nearest_rates(rows.problem, model.aim, model.stiffness, start, progress))


class _Weights:
    """The factors that reweighting has so far put on each set of equations in each cluster."""

    def __init__(self, model: SystemModel) -> None:
        rows = self._rows = model.rows
        self._taking_part = np.flatnonzero(np.isin(rows.sets, REWEIGHTED) & (rows.at >= 0))
        self._factors, self._rounds = np.ones((model.cluster_numbers.max() + 1, len(REWEIGHTED))), 0
        self._cells = (
            model.cluster_numbers[rows.at[self._taking_part]],
            np.array([REWEIGHTED.index(name) for name in rows.sets[self._taking_part]], dtype=int),
        )
        self._counts = self._summed(np.ones(len(rows.at)))
        self._worth = self._summed(rows.stated_sigma / rows.problem.sigma)

    @property
    def by_row(self) -> Floats:
        """The factor on each equation's weight."""
        factors = np.ones(len(self._rows.at))
        factors[self._taking_part] = self._factors[self._cells]
        return factors

    def next_sigmas(self, excess: Floats) -> Floats | None:
        """Take another round, given the model less the data. Return the weighted sigmas, or None if they stay."""
        misfits = quotient(self._summed(np.abs(excess) / self._rows.stated_sigma), self._counts)
        new = reweighting.next_factors(self._factors, misfits, self._worth)
        if self._rounds == reweighting.MOST_ROUNDS or (new == self._factors).all():
            return None
        self._factors, self._rounds = new, self._rounds + 1
        return self._rows.problem.sigma / self.by_row

    def _summed(self, by_row: Floats) -> Floats:
        sums = np.zeros(self._factors.shape)
        np.add.at(sums, self._cells, by_row[self._taking_part])
        return sums
