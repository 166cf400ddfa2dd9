"""Least squares above lower bounds, and a check of the answer that does not trust the solver."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from faultrates.schema.problems import DataError
from faultrates.solver.arrays import Flags, Floats

OPTIMALITY_TOLERANCE = 1e-8


@dataclass(frozen=True)
class LeastSquares:
    """Minimise |matrix f − data|² + |weight × (f − aim)|² with f ≥ lower, and f = lower where `fixed`.

    The first term holds Appendix G's equation sets 1 and 2, and the second its set 3.
    """

    matrix: sparse.csc_array
    data: Floats
    weight: Floats
    aim: Floats
    lower: Floats
    fixed: Flags

    @cached_property
    def column_norms(self) -> Floats:
        """Over both terms; 1 for a column of zeros."""
        norms = np.sqrt(self.matrix.power(2).sum(axis=0) + self.weight**2)
        return np.where(norms > 0, norms, 1)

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


def solve(problem: LeastSquares) -> tuple[Floats, float]:
    """The rates and their optimality error."""
    rates = solve_dense(problem)
    error = problem.optimality_error(rates)
    if error > OPTIMALITY_TOLERANCE:
        raise DataError(
            f"the inversion did not reach its optimum (error {error:.1e}); look for extreme weights or sigmas"
        )
    return rates, error


def solve_dense(problem: LeastSquares) -> Floats:
    """By Lawson and Hanson's NNLS on f − lower, as in the paper.

    Fixed rates are taken out rather than weighted heavily, and the columns are scaled: either
    kind of 1e10 can make NNLS return nonsense without a word.
    """
    from scipy.optimize import nnls

    rates, free = problem.lower.copy(), ~problem.fixed
    if free.any():
        scale = problem.column_norms[free]
        matrix = np.vstack([problem.matrix[:, free].toarray(), np.diag(problem.weight[free])]) / scale
        data = np.concatenate([problem.data - problem.matrix @ rates, (problem.weight * (problem.aim - rates))[free]])
        try:
            rates[free] += nnls(matrix, data, maxiter=50 * len(scale))[0] / scale
        except RuntimeError as error:
            raise DataError(f"the inversion did not converge ({error})") from error
    return rates
