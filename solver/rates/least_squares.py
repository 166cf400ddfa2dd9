"""Least squares above lower bounds, and a check of the answer that does not trust the solver."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from faultrates.schema.problems import DataError
from faultrates.solver.arrays import Flags, Floats
from faultrates.solver.rates import newton

OPTIMALITY_TOLERANCE = 1e-8


@dataclass(frozen=True)
class LeastSquares:
    """Minimise |matrix f − data|² + |weight × (f − aim)|² with f ≥ lower, and f = lower where `fixed`.

    The first term holds Appendix G's equation sets 1 and 2, and the second its set 3. Every weight is positive.
    """

    matrix: sparse.csc_array
    data: Floats
    weight: Floats
    aim: Floats
    lower: Floats
    fixed: Flags

    @cached_property
    def column_norms(self) -> Floats:
        """Over both terms."""
        columns = np.repeat(np.arange(len(self.weight), dtype=np.int32), np.diff(self.matrix.indptr))
        return np.sqrt(np.bincount(columns, self.matrix.data**2, len(self.weight)) + self.weight**2)

    def optimality_error(self, rates: Floats) -> float:
        """The largest breach of the Karush-Kuhn-Tucker conditions, relative to the size of the equations.

        At the minimum the gradient is zero for each rate above its bound, and not negative for the others.
        """
        if not np.isfinite(rates).all() or (rates < self.lower).any():
            return np.inf
        modelled = self.matrix @ rates
        gradient = self.matrix.T @ (modelled - self.data) + self.weight**2 * (rates - self.aim)
        breach = np.abs(np.minimum(gradient / self.column_norms, (rates - self.lower) * self.column_norms))
        free = ~self.fixed
        size = max(np.linalg.norm(part) for part in (self.data, modelled, (self.weight * self.aim)[free]))
        return float(breach[free].max(initial=0) / (size or 1))


@dataclass(frozen=True)
class Optimum:
    rates: Floats
    optimality_error: float
    #: No rates could lower the objective by more than this.
    duality_gap: float


def solve(problem: LeastSquares, progress: newton.Progress | None = None) -> Optimum:
    """The minimum, or an error if it was not reached.

    As in the paper, the unknowns are f − lower. Fixed rates are taken out rather than weighted
    heavily, and the rest are scaled by their a-priori weights.
    """
    rates, free, gap = problem.lower.copy(), ~problem.fixed, 0.0
    if free.any():
        weight = problem.weight[free]
        columns = problem.matrix if free.all() else problem.matrix[:, free]
        scaled = columns.data / np.repeat(weight, np.diff(columns.indptr))
        matrix = sparse.csc_array((scaled, columns.indices, columns.indptr), shape=columns.shape)
        data = problem.data - problem.matrix @ rates
        excess, dual = newton.minimise(matrix, data, weight * (problem.aim - rates)[free], progress)
        rates[free] += excess / weight
        gap = float(np.sum((dual + matrix @ excess - data) ** 2))
    error = problem.optimality_error(rates)
    if not error <= OPTIMALITY_TOLERANCE:
        raise DataError(
            f"the inversion did not reach its optimum (error {error:.1e}); "
            "raise a_priori_weight, or look for extreme sigmas and a-priori rates"
        )
    return Optimum(rates, error, gap)
