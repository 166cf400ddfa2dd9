"""Least squares over hundreds of thousands of rates that cannot be negative, with a proof of how good the fit is.

The misfit is Σ ((A f − d) / σ)², and many f come near its least. We take the one that minimises

    misfit / 2 − μ Σ log f.

It is unique, gives every unknown some rate, and has the greatest product of rates among all that fit as well. Its
misfit is within 2 μ n of the least, for n unknowns, so μ is set from how near the least we are asked to come.

That point is where, with a price y for each row and a cost z for each unknown,

    A f − σ² y = d,      Aᵀ y = z,      f z = μ.

Newton's method solves these while μ is brought down (Mehrotra's predictor and corrector, with Gondzio's further
correctors). Each step needs one system of rows by rows, and nothing of unknowns by unknowns. An upper limit is a row
with a tiny σ and an unknown of its own, its slack.

The proof is that for any y with Aᵀ y ≥ 0, no f ≥ 0 has a misfit below −Σ (σ² y² + 2 y d).
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import LinAlgError

from faultrates.schema.problems import DataError
from faultrates.solver.numerics.arrays import Floats, quotient
from faultrates.solver.numerics.large_problem import Fit, Problem, Progress

MOST_STEPS = 300
MOST_CORRECTORS = 2
#: A step goes this share of the way to where a rate or a cost would be zero.
TO_THE_EDGE = 0.99
#: The answer is reached when every f z is this near to μ.
CENTRED = 1e-7
#: The allowance for smoothing is a share of the misfit, or of this if the misfit is less.
SMALL_MISFIT = 1.0
#: A least or a greatest value is found to within this share of the best fit's, or of itself if that is more.
EXTREME_TOLERANCE = 0.002
#: Near a value of 0 the steps can circle. A bound within this share is then taken: it is proven all the same.
LOOSE_TOLERANCE = 0.1
SWEEPS_TO_START = 10


class WithSlacks(Protocol):
    """Equations on unknowns that cannot be negative: the rates, and then some slacks. `Problem` describes each part."""

    @property
    def data(self) -> Floats: ...
    @property
    def sigma(self) -> Floats: ...
    def times(self, unknowns: Floats) -> Floats: ...
    def transposed_times(self, prices: Floats) -> Floats: ...
    def solver(self, weights: Floats) -> Callable[[Floats], Floats]: ...


class Point(NamedTuple):
    """f with the slacks, y and z; or changes to them."""

    unknowns: Floats
    prices: Floats
    costs: Floats

    @property
    def barrier(self) -> float:
        """μ: the mean of f z."""
        return float(self.unknowns @ self.costs) / len(self.costs)


def best_fit(problem: Problem, smoothing: float, progress: Progress | None = None) -> Fit:
    """Return the rates of greatest product whose misfit is proven to be near the least.

    Args:
        problem: The equations and the limits.
        smoothing: How far the misfit may exceed the least, as a share of it.
        progress: Is told of each step.
    """
    point = _start(problem)
    count = len(point.unknowns) - problem.is_limit.sum()
    barrier = misfit = np.inf
    for step in range(MOST_STEPS):
        rates = point.unknowns[:count]
        misfit, last_barrier = problem.misfit(rates), barrier
        barrier = _barrier(misfit, smoothing, len(point.unknowns))
        if np.abs(point.unknowns * point.costs / barrier - 1).max() < CENTRED:
            # The proof trusts nothing that the solver has worked out but the rates.
            prices = problem.prices(rates, last_barrier)
            least = min(problem.floor_under_misfits(prices), misfit)
            if misfit - least <= 1.01 * smoothing * max(least, SMALL_MISFIT):
                return Fit(rates, prices, misfit, least, misfit - least)
        if progress:
            progress(step, smoothing * point.barrier / barrier)
        try:
            point = Newton(problem, point).stepped(barrier)
        except (LinAlgError, FloatingPointError):
            break
    raise DataError(
        f"the system inversion did not converge: it stopped at a misfit of {misfit:.6g}, with no proof of how good "
        "that is. Raise the setting smoothing, or look for extreme sigmas and weights"
    )


def _barrier(misfit: float, smoothing: float, unknowns: int) -> float:
    return smoothing / (1 + smoothing) * max(misfit, SMALL_MISFIT) / (2 * unknowns)


def central_prices(problem: Problem) -> Floats:
    """Return prices y for which the rates 1 / Aᵀ y have the greatest product, with no datum much exceeded."""
    matrix, even = problem.matrix, problem.even_prices
    prices = even
    for _ in range(SWEEPS_TO_START):
        costs = matrix.transposed_times(prices)
        prices = even * (prices * matrix.times(1 / costs) + 1e-3 * len(costs) / len(prices))
    return prices


def _start(problem: Problem) -> Point:
    matrix, prices = problem.matrix, central_prices(problem)
    costs = matrix.transposed_times(prices)
    # The prices begin as large as those of rates that give nothing at all.
    barrier = float(np.sum((problem.data / problem.sigma)[~problem.is_limit] ** 2) + 1) / len(costs)
    slacks = (np.abs(matrix.times(1 / costs) - problem.data) + 1e4 * problem.sigma)[problem.is_limit]
    unknowns, prices = np.append(1 / costs, slacks), barrier * prices
    prices[problem.is_limit] = barrier / slacks
    return Point(unknowns, prices, barrier / unknowns)


def size_of(problem: Problem, cost: Floats, rates: Floats) -> float:
    """Return the size against which a bound on cost · f is judged: its value at some rates, unless that is near 0."""
    one_rupture_gives = np.abs(cost) / problem.matrix.transposed_times(problem.even_prices)
    return max(abs(float(cost @ rates)), 1e-3 * float(one_rupture_gives.max()))


def least_value(
    problem: Problem, cost: Floats, fit: Floats, most_misfit: float, progress: Progress | None = None
) -> float:
    """A proven floor, just under the least that cost · f can be with no more misfit than this.

    `fit` is a `best_fit` that has less. The same steps minimise misfit / 2 + k cost · f, while k is moved until the
    misfit is the most. For any y with cost + Aᵀ y ≥ 0, no such f has a value below −y · d − √(most misfit) |σ y|.
    """
    size, room = size_of(problem, cost, fit), most_misfit - problem.misfit(fit)
    point, floor, ceiling = _start(problem), 0.0 if (cost >= 0).all() else -np.inf, float(cost @ fit)
    count = len(point.unknowns)
    # To begin with, suppose that the value can change by a tenth of itself, or of what one rupture can give.
    pull = room / max(size / 10, 0.1 * np.max(np.abs(cost) / problem.matrix.transposed_times(problem.even_prices)))
    for step in range(MOST_STEPS):
        rates, prices = point.unknowns[: len(fit)], problem.made_sound(point.prices, pull * cost) / pull
        floor = max(
            floor, float(-prices @ problem.data - np.sqrt(most_misfit) * np.linalg.norm(problem.sigma * prices))
        )
        # The misfit is convex, so this much of the way from the best fit to these rates is within the most.
        share = room / max(problem.misfit(rates, with_limits=True) - most_misfit + room, room)
        ceiling = min(ceiling, float(cost @ (share * rates + (1 - share) * fit)))
        doubt = (ceiling - floor) / max(size, abs(ceiling))
        if doubt < EXTREME_TOLERANCE:
            return floor
        if progress:
            progress(step, doubt)
        try:
            newton, barrier = Newton(problem, point), room / (4 * count)
            if point.barrier < 2 * barrier:
                pull, excess = newton.pull_that_spends(most_misfit, pull, cost)
                # While k has far to go, a small μ would only slow the steps.
                needed = EXTREME_TOLERANCE * pull * max(size, abs(ceiling))
                barrier = min(barrier, max(needed, abs(excess) / 4) / (4 * count))
            point = newton.stepped(barrier, pull * cost)
        except (LinAlgError, FloatingPointError):
            break
    if doubt < LOOSE_TOLERANCE:
        return floor
    raise DataError("the search for a bound did not converge; look for extreme sigmas and weights")


class Newton:
    """Newton's equations at a point. Raises LinAlgError or FloatingPointError if rounding has put an end to them."""

    def __init__(self, problem: WithSlacks, point: Point) -> None:
        self.problem, self.point = problem, point
        self._rows_lack = problem.data + problem.sigma**2 * point.prices - problem.times(point.unknowns)
        self._costs_lack = problem.transposed_times(point.prices) - point.costs
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            self._weights = point.unknowns / point.costs
        self._solve = problem.solver(self._weights)

    def direction(self, wanted: Floats | float, cost: Floats | None) -> Point:
        """The change that would meet the equations, with this `cost` on the rates, and change f z as `wanted`."""
        free, lack = wanted / self.point.costs, self._costs_lack
        if cost is not None:
            lack = np.append(lack[: len(cost)] + cost, lack[len(cost) :])
        price_change = self._solve(self.problem.times(free - self._weights * lack) - self._rows_lack)
        cost_change = self.problem.transposed_times(price_change) + lack
        return Point(free - self._weights * cost_change, price_change, cost_change)

    def stepped(self, barrier: float, cost: Floats | None = None) -> Point:
        """One step towards the point that has this μ."""
        point = self.point
        products, now = point.unknowns * point.costs, point.barrier

        # The predictor aims at the very end. How far it gets says how far to aim, and how the path bends.
        predictor = self.direction(barrier - products, cost)
        lengths = _lengths(point, predictor)
        reached = _moved(point, predictor, lengths).barrier / now
        aim = max(barrier, now * min(reached**2, 0.5))
        wanted = aim - products - predictor.unknowns * predictor.costs
        if sum(_lengths(point, change := self.direction(wanted, cost))) < sum(lengths) / 2:
            change = self.direction(wanted := aim - products, cost)
        lengths = _lengths(point, change)

        # A few products f z that stray far from the rest cut the step short. Each corrector draws those in.
        for _ in range(MOST_CORRECTORS if min(lengths) < 0.9 else 0):
            tried = _moved(point, change, np.minimum(1.2 * lengths + 0.25, 1))
            strayed = tried.unknowns * tried.costs
            wanted = wanted + np.maximum(np.clip(strayed, aim / 10, 10 * aim) - strayed, -10 * aim)
            longer = _lengths(point, corrected := self.direction(wanted, cost))
            if not sum(longer) > sum(lengths):
                break
            change, lengths = corrected, longer
        if not lengths.max() > 1e-10:
            raise FloatingPointError("no step can be taken")
        return _moved(point, change, lengths)

    def pull_that_spends(self, most_misfit: float, pull: float, cost: Floats) -> tuple[float, float]:
        """The weight on a cost, within a factor of 2 of this `pull`, that would bring the misfit nearest to the most.

        With it comes by how much the misfit is now heading to exceed the most.
        """
        sigma = self.problem.sigma
        now, doubled = (
            sigma * (self.point.prices + self.direction(0.0, one * cost).prices) for one in (pull, 2 * pull)
        )
        # The residuals are now + t (doubled − now), at the pull (1 + t).
        change, excess = doubled - now, float(now @ now) - most_misfit
        slope, curvature = max(float(now @ change), 0.0), float(change @ change)
        divisor = slope + np.sqrt(max(slope**2 - curvature * excess, 0.0))
        return pull * (1 + float(np.clip(-excess / divisor if divisor > 0 else -np.sign(excess), -0.5, 1))), excess


def _lengths(point: Point, change: Point) -> Floats:
    """The shares of this change that the unknowns and the costs can each take."""
    falls = [-(change.unknowns / point.unknowns).min(), -(change.costs / point.costs).min()]
    return quotient(TO_THE_EDGE, np.maximum(falls, TO_THE_EDGE))


def _moved(point: Point, change: Point, lengths: Floats) -> Point:
    return Point(*(now + length * by for now, by, length in zip(point, change, lengths[[0, 1, 1]])))
