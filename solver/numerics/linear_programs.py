"""All the rates that fit some linear data within so many sigmas, explored by linear programming."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult, linprog

from faultrates.schema.problems import DataError, listing
from faultrates.solver.numerics.arrays import Floats, Integers
from faultrates.solver.numerics.equations import Equations

#: With more ruptures than this, each program starts from a few and takes in those that would improve it.
FEW_COLUMNS = 1500
TOLERANCE = 1e-7
#: Solves a program on some of the columns, and gives its result and the price of each row.
Attempt = Callable[[Integers], tuple[OptimizeResult, Floats]]


class FeasibleSet:
    """The rates f ≥ 0 with |matrix f − value| ≤ sigmas × sigma, and within the upper limits.

    The equations' weights play no part. Making one raises an error if there are no such rates.
    """

    def __init__(self, data: Equations, sigmas: float) -> None:
        self.data = data
        is_cap, size = data.is_limit, np.maximum(np.abs(data.value), data.sigma)
        size[size == 0] = 1
        # In these units every datum is about 1, and so is the most that any one rupture can give.
        matrix = sparse.csc_array(sparse.diags_array(1 / size) @ data.matrix)
        self.unit_per_yr = 1 / np.maximum(abs(matrix).max(axis=0).toarray(), 1e-9)
        self.matrix = sparse.csc_array(matrix @ sparse.diags_array(self.unit_per_yr))
        self.value, self.sigma, self.is_cap = data.value / size, np.where(is_cap, 0, data.sigma) / size, is_cap
        self.start = np.argsort(np.diff(self.matrix.indptr), kind="stable")[: max(FEW_COLUMNS, 2 * len(size))]
        self._require_fit(sigmas)
        reach = sigmas * self.sigma
        self.slack = np.column_stack([np.where(is_cap, -np.inf, -reach), reach])

    def _require_fit(self, sigmas: float) -> None:
        """Find the least k that fits. Its nonzero multipliers mark the rows that conflict."""
        sigma = np.maximum(self.sigma, 1e-6)[:, None]
        below = np.flatnonzero(~self.is_cap)

        def attempt(columns: Integers) -> tuple[OptimizeResult, Floats]:
            block = self.matrix[:, columns]
            rows = sparse.block_array([[block, -sigma], [-block[below], -sigma[below]]])
            result = _checked(
                linprog(np.append(np.zeros(len(columns)), 1), rows, np.append(self.value, -self.value[below]))
            )
            prices = result.ineqlin.marginals[: len(sigma)].copy()
            prices[below] -= result.ineqlin.marginals[len(sigma) :]
            return result, prices

        result, prices, columns = self._by_column_generation(np.zeros(self.matrix.shape[1]), attempt)
        self.start = np.union1d(self.start, columns[result.x[:-1] > 0])
        if result.fun > sigmas + 1e-6:
            involved = [
                name for name, price in zip(self.data.names, np.abs(prices)) if price > 1e-9 * np.abs(prices).max()
            ]
            mend = (
                f"they can all be met within {np.ceil(result.fun * 100) / 100:g} sigma"
                if result.fun < 1e3
                else "give them sigmas"
            )
            raise DataError(
                f"no rates fit the data within {sigmas:g} sigma, because these conflict: {listing(involved)}; {mend}"
            )

    def extreme(self, counts: Floats, sign: int) -> Floats:
        """Rates that make counts · rates least (sign +1) or greatest (sign −1)."""
        cost = sign * counts * self.unit_per_yr
        cost /= np.abs(cost).max() or 1

        def attempt(columns: Integers) -> tuple[OptimizeResult, Floats]:
            rows = sparse.hstack([self.matrix[:, columns], -sparse.eye_array(len(self.value))], format="csc")
            limits = np.vstack([np.tile([0, np.inf], (len(columns), 1)), self.slack])
            objective = np.append(cost[columns], np.zeros(len(self.value)))
            result = _checked(
                linprog(objective, A_eq=rows, b_eq=self.value, bounds=limits, options={"presolve": False})
            )
            return result, result.eqlin.marginals

        result, _, columns = self._by_column_generation(cost, attempt)
        rates = np.zeros(len(cost))
        rates[columns] = np.maximum(result.x[: len(columns)], 0)
        return rates * self.unit_per_yr

    def _by_column_generation(self, cost: Floats, attempt: Attempt) -> tuple[OptimizeResult, Floats, Integers]:
        columns = self.start
        while True:
            result, prices = attempt(columns)
            reduced = cost - self.matrix.T @ prices
            reduced[columns] = 0
            if not len(better := np.flatnonzero(reduced < -TOLERANCE)):
                return result, prices, columns
            # The best, and an even spread of the rest, since the best are often all alike.
            ranked = better[np.argsort(reduced[better])]
            count = max(len(self.value), 100)
            columns = np.union1d(columns, np.append(ranked[:count], better[:: len(better) // count + 1]))


def _checked(result: OptimizeResult) -> OptimizeResult:
    if not result.success:
        raise DataError(f"a linear program failed: {result.message}")
    return result
