"""The rates that stay nearest to some aim while they fit the data, with a proof that they are the best.

With f the rates, f₀ their aim and c how stiffly each is held to it, we minimise

    P(f) = misfit / 2 + Σ c (f log(f / f₀) − f + f₀),

where the misfit is Σ ((A f − d) / σ)², and an upper limit counts only when it is exceeded. The second term is a
relative entropy. It is 0 at f₀, and lets no rate fall to 0. P is strictly convex, so the answer is unique.

Give each row a price y, which on a limit cannot be negative. The best rates at those prices are

    f(y) = f₀ exp(−Aᵀ y / c),

and no rates at all have a P below D(y) = Σ c (f₀ − f(y)) − Σ (σ² y² / 2 + y d). So the duality gap, P(f) − D(y),
proves how near any rates are to the best. D is greatest where, with a slack s ≥ 0 on each limit,

    d + σ² y − A f(y) = s,      y s = 0.

Newton's method solves that, with y s held at a μ that is brought down to nothing, as in an interior-point method.
Each step factors A diag(f / c) Aᵀ + diag(σ² + s / y), which has a row for each equation and none for the rates.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

import numpy as np
from scipy.linalg import LinAlgError

from faultrates.schema.problems import DataError
from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.numerics.large_problem import Fit, Problem, Progress

#: The answer is reached when every row meets the equations above to this share of its size.
SETTLED = 1e-9
#: Prices that leave a smaller duality gap than this are the answer already. The second gap is the most that is proof.
SETTLED_GAP, PROVEN_GAP = 1e-9, 1e-6
#: With more rates than this, the last digits would take several slow steps, so a gap of this share of the misfit is
#: enough. It leaves each row within about 1e-5 of its size.
MANY_RATES, SETTLED_SHARE = 200_000, 1e-8
MOST_STEPS = 40
#: If that many steps do not reach it, c is made this many times as great, so many times over, and eased back in stages.
EASING, STAGES, ROUGHLY_SETTLED = 4.0, 8, 1e-2
#: With many rates, each search may take so many times as many steps, since the stages would take hundreds.
PATIENCE = 5
#: A step goes at most this share of the way to where a limit's price or its slack would be 0.
TO_THE_EDGE = 0.995
#: The square of the matrix is formed afresh once some rate has moved by this share.
STALE = 0.02
#: The residuals are good enough to choose new sigmas by once the misfit is in doubt by less than this share.
FIT_TO_JUDGE = 1e-3

#: Given each row's A f − d, returns new sigmas for the rows, or None if those that they have will do.
Reweigh = Callable[[Floats], Floats | None]


def nearest_rates(
    problem: Problem,
    aim: Floats,
    stiffness: Floats,
    start: Floats | None = None,
    progress: Progress | None = None,
    reweigh: Reweigh | None = None,
) -> Fit:
    """Return the rates that minimise P, with their prices and the proof.

    Args:
        problem: The equations and the limits.
        aim: f₀, each above 0.
        stiffness: c, each above 0.
        start: The prices of a like problem. They save steps, and do not change the answer.
        progress: Is told of each step, and of the duality gap as a share of the misfit.
        reweigh: Is asked after each step that comes near the answer, the last included. The steps go on from where
            they are, which takes far fewer than solving again. The proof is for the last sigmas that it gave.

    Raises:
        DataError: The proof could not be had.
    """
    steps = count()

    def search(dual: _Dual, tolerance: float, most_steps: int, reweigh: Reweigh | None = None) -> _Dual:
        newton, since_reweighed = _Newton(dual), 0
        while since_reweighed < most_steps * (PATIENCE if len(aim) > MANY_RATES else 1):
            if progress:
                progress(next(steps), newton.dual.gap / max(newton.dual.misfit, 1))
            is_done = not newton.step() or newton.error < tolerance or newton.dual.is_near_enough
            since_reweighed += 1
            may_judge = newton.is_fit_to_judge or (is_done and newton.dual.is_proven)
            if reweigh and may_judge and (sigma := reweigh(newton.dual.excess)) is not None:
                newton.take(sigma)
                since_reweighed = 0
            elif is_done:
                break
        return newton.dual

    def eased_in(problem: Problem) -> _Dual:
        """Data that contradict the aim drive some rates all but to 0, where Newton's method is blind to them."""
        dual = _Dual(problem, aim, stiffness * EASING**STAGES, np.zeros(len(problem.data)))
        for _ in range(STAGES):
            dual = search(dual, ROUGHLY_SETTLED, 3 * MOST_STEPS)
            dual = replace(dual, stiffness=dual.stiffness / EASING, prices=dual.prices / EASING)
        return search(dual, SETTLED, 3 * MOST_STEPS, reweigh)

    dual = fresh = _Dual(problem, aim, stiffness, np.zeros(len(problem.data)))
    if start is not None and (given := fresh.at(start)).value > fresh.value:
        dual = given
    if not (dual.gap < SETTLED_GAP or dual.is_near_enough):
        dual = search(dual, SETTLED, MOST_STEPS, reweigh)
    tried = None
    while not dual.is_proven and dual.problem is not tried:  # once for each set of sigmas
        dual = eased_in(tried := dual.problem)
    if not dual.gap < PROVEN_GAP * max(dual.misfit, 1):
        raise DataError(
            f"the system inversion did not converge: it stopped at a misfit of {dual.misfit:.6g}, with no proof that "
            "those rates are the best. Raise the setting shape_weight, or look for extreme sigmas and weights"
        )
    floor = min(dual.problem.floor_under_misfits(dual.prices), dual.misfit)
    return Fit(dual.rates, dual.prices, dual.misfit, floor, dual.gap)


@dataclass(frozen=True)
class _Dual:
    """Some prices y, and what follows from them."""

    problem: Problem
    aim: Floats
    stiffness: Floats
    prices: Floats

    def at(self, prices: Floats) -> "_Dual":
        return replace(self, prices=prices)

    @cached_property
    def exponents(self) -> Floats:
        """−Aᵀ y / c."""
        return -self.problem.matrix.transposed_times(self.prices) / self.stiffness

    @cached_property
    def rates(self) -> Floats:
        """f(y). None overflows, even at wild prices."""
        return self.aim * np.exp(np.minimum(self.exponents, 200))

    @cached_property
    def excess(self) -> Floats:
        """A f − d."""
        return self.problem.matrix.times(self.rates) - self.problem.data

    @cached_property
    def misfit(self) -> float:
        """Σ ((A f − d) / σ)², without the limits."""
        return self.problem.misfit_of_excess(self.excess)

    @property
    def slope(self) -> Floats:
        """That of −D: d + σ² y − A f."""
        return self.problem.sigma**2 * self.prices - self.excess

    @property
    def value(self) -> float:
        """D(y)."""
        costs = self.prices @ (self.problem.sigma**2 * self.prices / 2 + self.problem.data)
        return float(self.stiffness @ (self.aim - self.rates) - costs)

    @property
    def gap(self) -> float:
        """P(f) − D(y) for these rates, as a sum over the rows of terms that cannot be negative."""
        sigma, room = self.problem.sigma, np.maximum(-self.excess, 0) * self.problem.is_limit
        return float(np.sum(((self.excess + room) / sigma - sigma * self.prices) ** 2) / 2 + self.prices @ room)

    @property
    def is_near_enough(self) -> bool:
        """Whether there are many rates, and the gap is as small as is asked of those."""
        return len(self.aim) > MANY_RATES and self.gap < SETTLED_SHARE * max(self.misfit, 1)

    @property
    def is_proven(self) -> bool:
        return self.gap < PROVEN_GAP or self.is_near_enough


class _Newton:
    """Steps from some prices towards the best. Its own arrays have an item for each limit."""

    def __init__(self, dual: _Dual) -> None:
        problem = self.problem = dual.problem
        self.limits, size = problem.is_limit, problem.size[problem.is_limit]
        self.square, self.moved = problem.matrix.square(dual.rates / dual.stiffness), 0.0
        #: About the price at which a limit begins to tell. Each limit's y s is held at μ times this and its size.
        self.unit = size / (self.square.diagonal(self.limits) + problem.sigma[self.limits] ** 2)
        self.unit = np.minimum(self.unit, 1e3 * np.maximum(1 / size, dual.prices[self.limits]))
        self.worth = self.unit * size
        # Prices and slacks must start above 0, but not so far that some rate leaps.
        is_fresh, lift = not dual.prices.any(), np.zeros(len(problem.data))
        lift[self.limits] = np.maximum((0.1 if is_fresh else 0.01) * self.unit - dual.prices[self.limits], 0)
        self.dual = dual.at(dual.prices + lift / max(dual.at(lift).exponents.max(), 1))
        self.slacks = np.maximum(self.dual.slope[self.limits], (1 if is_fresh else 0.01) * size)

    @property
    def error(self) -> float:
        """The most by which a row misses its equation, as a share of its size."""
        errors = self.dual.slope / self.problem.size
        errors[self.limits] = np.minimum(errors[self.limits], self.dual.prices[self.limits] / self.unit)
        return float(np.abs(errors).max())

    @property
    def is_fit_to_judge(self) -> bool:
        """Whether the data's part of the duality gap is small, and μ too. The limits are the last to settle."""
        dual, limits = self.dual, self.limits
        misses = (dual.slope / self.problem.sigma)[~limits]
        return bool(misses @ misses / 2 + dual.prices[limits] @ self.slacks < FIT_TO_JUDGE * dual.misfit)

    def take(self, sigma: Floats) -> None:
        """Go on with these sigmas."""
        self.problem = replace(self.problem, sigma=sigma)
        self.dual = replace(self.dual, problem=self.problem)

    def step(self) -> bool:
        """Take a step. False if rounding leaves none to take."""
        dual, limits, slacks = self.dual, self.limits, self.slacks
        prices, diagonal, downhill = dual.prices[limits], self.problem.sigma**2, -dual.slope
        diagonal[limits] += slacks / prices
        if self.moved > STALE:
            self.square, self.moved = self.problem.matrix.square(dual.rates / dual.stiffness), 0.0
        try:
            solve = self.square.solver(diagonal)
        except LinAlgError:
            return False
        wanted = self._next_barrier(solve(downhill)[limits]) * self.worth if limits.any() else slacks
        downhill[limits] += wanted / prices
        direction = solve(downhill)
        for length in 0.5 ** np.arange(40):
            change = length * direction
            change[limits] = np.maximum(change[limits], -TO_THE_EDGE * prices)
            rise, moved = self._rise(change)
            if rise - wanted @ np.log1p(change[limits] / prices) <= -1e-4 * length * (downhill @ direction):
                slack_change = (wanted - slacks * direction[limits]) / prices - slacks
                self.slacks = np.maximum(slacks + length * slack_change, (1 - TO_THE_EDGE) * slacks)
                self.dual, self.moved = dual.at(dual.prices + change), self.moved + moved
                return True
        return False

    def _next_barrier(self, change: Floats) -> float:
        """μ for this step, by Mehrotra's rule. `change` is that of the limits' prices in a step to μ = 0."""
        prices, slacks = self.dual.prices[self.limits], self.slacks
        moves = (prices, change), (slacks, -slacks - slacks / prices * change)
        furthest = [now + by / max((-by / now).max(), 1) for now, by in moves]
        now, reached = (np.mean(one * other / self.worth) for one, other in ((prices, slacks), furthest))
        return max(now * float(np.clip((reached / now) ** 2, 1e-3, 0.5)), 1e-22)

    def _rise(self, change: Floats) -> tuple[float, float]:
        """How far −D would rise with this change of prices, and the most that a rate's logarithm would move.

        It is not taken as a difference of two values of D, which rounding would swamp in the last steps.
        """
        dual = self.dual
        moves = dual.at(change).exponents
        if moves.max() < 30:
            bend = dual.rates * (np.expm1(moves) - moves)
        else:
            bend = dual.at(dual.prices + change).rates - dual.rates * (1 + moves)
        rise = dual.slope @ change + dual.stiffness @ bend + self.problem.sigma**2 @ change**2 / 2
        return float(rise), float(np.abs(moves).max())
