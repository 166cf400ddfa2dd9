"""Equations and upper limits on hundreds of thousands of rates, as the solvers of a system inversion take them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from faultrates.solver.numerics.arrays import Flags, Floats
from faultrates.solver.numerics.shared_parts import Matrix

#: Told the step, and the share by which the answer is yet in doubt.
Progress = Callable[[int, float], None]


@dataclass(frozen=True)
class Problem:
    """matrix × rates = data ± sigma, except that some rows are upper limits.

    The other rows have no negative entries and no negative data, and each unknown is in one of them.
    """

    matrix: Matrix
    data: Floats
    sigma: Floats
    is_limit: Flags

    def misfit(self, rates: Floats, *, with_limits: bool = False) -> float:
        """Return Σ ((A f − d) / σ)² for these rates. If `with_limits`, any excess over a limit counts too."""
        residuals = (self.matrix.times(rates) - self.data) / self.sigma
        residuals[self.is_limit] = np.maximum(residuals[self.is_limit], 0) * with_limits
        return float(residuals @ residuals)

    def prices(self, rates: Floats, barrier: float) -> Floats:
        """y as the rates alone give it. A limit's is the root of y × slack = μ."""
        excess, variance = self.matrix.times(rates) - self.data, self.sigma**2
        root = np.sqrt(excess**2 + 4 * variance * barrier) + np.abs(excess)
        of_limits = np.where(excess > 0, root / (2 * variance), 2 * barrier / root)
        return np.where(self.is_limit, of_limits, excess / variance)

    def least_possible_misfit(self, rates: Floats, barrier: float) -> float:
        """No rates within the limits have less. This trusts nothing that the solver has worked out."""
        prices = self.made_sound(self.prices(rates, barrier))
        return max(float(-prices @ (self.sigma**2 * prices + 2 * self.data)), 0.0)

    def made_sound(self, prices: Floats, cost: Floats | float = 0.0) -> Floats:
        """These prices, raised just enough that cost + Aᵀ y is nowhere negative."""
        prices = np.where(self.is_limit, np.maximum(prices, 0), prices)
        lacking = -(cost + self.matrix.transposed_times(prices)) / self.matrix.transposed_times(self.even_prices)
        return prices + max(lacking.max(), 0) * self.even_prices

    @cached_property
    def even_prices(self) -> Floats:
        """Those that make each datum worth about 1."""
        return np.where(self.is_limit, 0, 1 / np.maximum(self.data, self.sigma))

    def times(self, unknowns: Floats) -> Floats:
        """Return A f for these unknowns, which are the rates and then the slacks."""
        count = len(unknowns) - self.is_limit.sum()
        product = self.matrix.times(unknowns[:count])
        product[self.is_limit] += unknowns[count:]
        return product

    def transposed_times(self, prices: Floats) -> Floats:
        """Return Aᵀ y for these prices: a value for each rate, and then for each slack."""
        return np.append(self.matrix.transposed_times(prices), prices[self.is_limit])


@dataclass(frozen=True)
class Fit:
    rates: Floats
    misfit: float
    least_possible_misfit: float
