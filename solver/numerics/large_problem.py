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

    The other rows have no negative data, and each unknown is in one of them. Only those that are `signed` have negative
    entries.
    """

    matrix: Matrix
    data: Floats
    sigma: Floats
    is_limit: Flags
    #: About how large the terms of each row are.
    size: Floats
    signed: Flags | bool = False

    def misfit(self, rates: Floats, *, with_limits: bool = False) -> float:
        """Return Σ ((A f − d) / σ)² for these rates. If `with_limits`, any excess over a limit counts too."""
        return self.misfit_of_excess(self.matrix.times(rates) - self.data, with_limits=with_limits)

    def misfit_of_excess(self, excess: Floats, *, with_limits: bool = False) -> float:
        """Return the same, given A f − d."""
        residuals = excess / self.sigma
        residuals[self.is_limit] = np.maximum(residuals[self.is_limit], 0) * with_limits
        return float(residuals @ residuals)

    def prices(self, rates: Floats, barrier: float) -> Floats:
        """y as the rates alone give it. A limit's is the root of y × slack = μ."""
        excess, variance = self.matrix.times(rates) - self.data, self.sigma**2
        root = np.sqrt(excess**2 + 4 * variance * barrier) + np.abs(excess)
        of_limits = np.where(excess > 0, root / (2 * variance), 2 * barrier / root)
        return np.where(self.is_limit, of_limits, excess / variance)

    def floor_under_misfits(self, prices: Floats) -> float:
        """Return a misfit that no rates within the limits can better. Any prices give a true one, if not a close one.

        For y with Aᵀ y ≥ 0 it is −Σ (σ² y² + 2 y d).
        """
        prices = self.made_sound(prices)
        return max(float(-prices @ (self.sigma**2 * prices + 2 * self.data)), 0.0)

    def made_sound(self, prices: Floats, cost: Floats | float = 0.0) -> Floats:
        """These prices, raised just enough that cost + Aᵀ y is nowhere negative."""
        prices = np.where(self.is_limit, np.maximum(prices, 0), prices)
        lacking = -(cost + self.matrix.transposed_times(prices)) / self.matrix.transposed_times(self.even_prices)
        return prices + max(lacking.max(), 0) * self.even_prices

    @cached_property
    def even_prices(self) -> Floats:
        """Those that make each datum worth about 1."""
        return np.where(self.is_limit | self.signed, 0, 1 / np.maximum(self.data, self.sigma))

    def times(self, unknowns: Floats) -> Floats:
        """Return A f for these unknowns, which are the rates and then the slacks."""
        count = len(unknowns) - self.is_limit.sum()
        product = self.matrix.times(unknowns[:count])
        product[self.is_limit] += unknowns[count:]
        return product

    def transposed_times(self, prices: Floats) -> Floats:
        """Return Aᵀ y for these prices: a value for each rate, and then for each slack."""
        return np.append(self.matrix.transposed_times(prices), prices[self.is_limit])

    def solver(self, weights: Floats) -> Callable[[Floats], Floats]:
        """Return a function that solves (A diag(weights) Aᵀ + diag(σ²)) x = b, given a weight for each unknown."""
        count, diagonal = len(weights) - self.is_limit.sum(), self.sigma**2
        diagonal[self.is_limit] += weights[count:]
        return self.matrix.square(weights[:count]).solver(diagonal)


@dataclass(frozen=True)
class Fit:
    """What a solver found."""

    rates: Floats
    #: For each row, how hard it pushes the rates down. One that pushes them up is negative.
    prices: Floats
    misfit: float
    least_possible_misfit: float
    #: It is proven that no rates better what the solver minimised by more than this.
    duality_gap: float
