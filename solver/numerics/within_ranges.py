"""The least that a sum of hundreds of thousands of rates can be, while each datum stays within a range of its own.

That is the linear program: minimise c · f, where low ≤ A f ≤ high and f ≥ 0. With a slack u below each row's top, and w
above its bottom, it is

    A f + u = high,      u + w = high − low,

which the steps of `interior_point` solve. The proof is that for any prices y with c + Aᵀ y ≥ 0, no such f has a value
below −Σ max(y high, y low).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import LinAlgError

from faultrates.schema.problems import DataError
from faultrates.solver.numerics import interior_point
from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.numerics.interior_point import Newton, Point
from faultrates.solver.numerics.large_problem import Problem, Progress

#: The rates are taken to be within the ranges once no row is outside by more than this share of its size.
INSIDE = 1e-5


@dataclass(frozen=True)
class Ranges:
    """A problem whose data may each be anywhere from `low` to `high`. An upper limit has only its `high`.

    The unknowns are f, u for every row, and w for each datum. The rows are those of the two equations above.
    """

    problem: Problem
    low: Floats
    high: Floats

    @cached_property
    def data(self) -> Floats:
        return np.append(self.high, (self.high - self.low)[~self.problem.is_limit])

    @property
    def sigma(self) -> Floats:
        return np.zeros(len(self.data))

    def times(self, unknowns: Floats) -> Floats:
        rates, below_top, above_bottom = self._parts(unknowns)
        return np.append(self.problem.matrix.times(rates) + below_top, below_top[~self.problem.is_limit] + above_bottom)

    def transposed_times(self, prices: Floats) -> Floats:
        of_rows, of_widths = np.split(prices, [len(self.high)])
        return np.concatenate(
            [self.problem.matrix.transposed_times(of_rows), of_rows + self._by_row(of_widths), of_widths]
        )

    def solver(self, weights: Floats) -> Callable[[Floats], Floats]:
        """The rows for the widths are eliminated by hand."""
        (of_rates, of_u, of_w), is_datum = self._parts(weights), ~self.problem.is_limit
        both, diagonal = of_u[is_datum] + of_w, of_u.copy()
        share = of_u[is_datum] / both
        diagonal[is_datum] = share * of_w
        solve = self.problem.matrix.square(of_rates).solver(diagonal)

        def solved(right: Floats) -> Floats:
            of_rows, of_widths = np.split(right, [len(self.high)])
            first = solve(of_rows - self._by_row(share * of_widths))
            return np.append(first, of_widths / both - share * first[is_datum])

        return solved

    def _parts(self, unknowns: Floats) -> list[Floats]:
        return np.split(unknowns, [len(unknowns) - len(self.data), len(unknowns) - len(self.data) + len(self.high)])

    def _by_row(self, by_datum: Floats) -> Floats:
        values = np.zeros(len(self.high))
        values[~self.problem.is_limit] = by_datum
        return values


def least_value(ranges: Ranges, inside: Floats, cost: Floats, progress: Progress | None = None) -> float:
    """Return a proven floor, just under the least that cost · f can be.

    Args:
        ranges: What the rates must keep to.
        inside: Some rates that do. The floor is found to a small share of their value.
        cost: For each rate.
        progress: Is told of each step.
    """
    problem, rows, value = ranges.problem, len(ranges.high), float(cost @ inside)
    size = interior_point.size_of(problem, cost, inside)
    point, floor = _start(ranges, cost), 0.0 if (cost >= 0).all() else -np.inf
    row_sizes = np.append(problem.size, problem.size[~problem.is_limit])
    for step in range(interior_point.MOST_STEPS):
        prices = problem.made_sound(point.prices[:rows], cost)
        floor = max(floor, float(-prices @ np.where(prices > 0, ranges.high, ranges.low)))
        if np.abs((ranges.times(point.unknowns) - ranges.data) / row_sizes).max() < INSIDE:
            value = min(value, float(cost @ point.unknowns[: len(cost)]))
        if (doubt := (value - floor) / max(size, abs(value))) < interior_point.EXTREME_TOLERANCE:
            return floor
        if progress:
            progress(step, doubt)
        try:
            barrier = 0.01 * interior_point.EXTREME_TOLERANCE * size / len(point.costs)
            point = Newton(ranges, point).stepped(barrier, cost)
        except (LinAlgError, FloatingPointError):
            break
    raise DataError("the search for a bound did not converge; look for extreme sigmas")


def _start(ranges: Ranges, cost: Floats) -> Point:
    """Every slack is well above 0, and the prices are such that the cost is a small part of each rate's."""
    problem, prices = ranges.problem, interior_point.central_prices(ranges.problem)
    rates, widths = 1 / problem.matrix.transposed_times(prices), ranges.data[len(ranges.high) :]
    below_top = np.abs(ranges.high - problem.matrix.times(rates)) + problem.size
    unknowns = np.concatenate([rates, below_top, np.maximum(widths, below_top[~problem.is_limit])])
    barrier = 10 * np.abs(cost * rates).max()
    return Point(unknowns, barrier * np.append(prices, np.zeros(len(widths))), barrier / unknowns)
