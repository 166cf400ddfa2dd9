"""Least squares above lower bounds, and a check of the answer that does not trust the solver."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from faultrates.schema.problems import DataError
from faultrates.solver.numerics import newton, normal_equations
from faultrates.solver.numerics.arrays import Flags, Floats, Integers

if TYPE_CHECKING:
    from faultrates.solver.numerics.by_parts import ByParts

OPTIMALITY_TOLERANCE = 1e-8


@dataclass(frozen=True)
class LeastSquares:
    """Minimise |matrix f − data|² + |weight × (f − aim)|² with f ≥ lower, and f = lower where `fixed`.

    The first term holds Appendix G's equation sets 1 and 2, and the second its set 3. Every weight is positive.
    """

    matrix: "sparse.csc_array | ByParts"
    data: Floats
    weight: Floats
    aim: Floats
    lower: Floats
    fixed: Flags
    #: Where the problem is several of one shape side by side, the one that each row belongs to.
    copy_of_row: Integers | None = None

    @cached_property
    def column_norms(self) -> Floats:
        """Over both terms."""
        if not isinstance(self.matrix, sparse.sparray):
            return np.sqrt(self.matrix.column_squares + self.weight**2)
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
    rates, gap = problem.lower.copy(), 0.0
    data = problem.data - problem.matrix @ rates
    aim = problem.weight * (problem.aim - problem.lower) * ~problem.fixed
    for rows, columns, system in _scaled_systems(problem):
        excess, dual = newton.minimise(system, data[rows], aim[columns], progress)
        rates[columns] += excess / problem.weight[columns]
        gap += float(np.sum((dual + system.matrix @ excess - data[rows]) ** 2))
    error = problem.optimality_error(rates)
    if not error <= OPTIMALITY_TOLERANCE:
        raise DataError(
            f"the inversion did not reach its optimum (error {error:.1e}); "
            "raise a_priori_weight, or look for extreme sigmas and a-priori rates"
        )
    return Optimum(rates, error, gap)


def _scaled_systems(problem: LeastSquares) -> Iterator[tuple[Integers, Integers, normal_equations.NormalEquations]]:
    """The rows, the columns and the equations of each part that can be solved alone."""
    if not isinstance(problem.matrix, sparse.sparray):
        every = np.arange(len(problem.data)), np.arange(len(problem.weight))
        yield *every, problem.matrix.scaled(~problem.fixed / problem.weight)
        return
    for rows, columns, matrix in _systems(problem.matrix, ~problem.fixed, problem.copy_of_row is None):
        matrix.data /= np.repeat(problem.weight[columns], np.diff(matrix.indptr))
        yield rows, columns, normal_equations.normal_equations(matrix, problem.copy_of_row)


def _systems(
    matrix: sparse.csc_array, free: Flags, split: bool
) -> Iterator[tuple[Integers, Integers, sparse.csc_array]]:
    """The rows, the free columns and a copy of the block of each part that shares no rupture with the rest."""
    rows, columns = matrix.shape
    if rows * columns <= normal_equations.SMALL or not split:
        if free.any():
            yield np.arange(rows), np.flatnonzero(free), matrix.copy() if free.all() else matrix[:, free]
        return
    from scipy.sparse.csgraph import connected_components

    # Each entry is joined to the one before it in its column. Most such pairs repeat, so they are marked in a table.
    first = matrix.indices[matrix.indptr[:-1]]
    previous = np.roll(matrix.indices, 1)
    previous[matrix.indptr[:-1]] = first
    joined = np.zeros((rows, rows), dtype=bool)
    joined[previous, matrix.indices] = True
    del previous
    count, labels = connected_components(sparse.csr_array(joined), directed=False)
    for label in range(count):
        if len(own := np.flatnonzero((labels[first] == label) & free)):
            block, here = matrix[:, own], labels == label
            renumbered = (np.cumsum(here, dtype=np.int32) - 1)[block.indices] if count > 1 else block.indices
            yield (
                np.flatnonzero(here),
                own,
                sparse.csc_array((block.data, renumbered, block.indptr), shape=(here.sum(), len(own))),
            )
