"""Minimising |B z − c|² + |z − q|² over z ≥ 0, by Newton's method on the dual.

The dual has one unknown for each datum: y, which at the optimum is the residual c − B z. Given y,
the best z is max(0, q + Bᵀy), so all that is left is to find the root of

    F(y) = y + B max(0, q + Bᵀy) − c.

F is the gradient of a convex, piecewise quadratic function, so Newton steps with an exact line
search reach the root in a finite number of steps. The duality gap at any y is |F(y)|².

That number grows as B does, which is when the a-priori weight is small. So we begin with a weight
`scale` times too large and bring it down by stages, each starting from the last one's zeros.
"""

from collections.abc import Callable

import numpy as np

from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.numerics.normal_equations import NormalEquations

STAGE_FACTOR = 10.0
MOST_STEPS_A_STAGE = 200
#: Told the stages left, and the steps taken in this one.
Progress = Callable[[int, int], None]


def minimise(system: NormalEquations, c: Floats, q: Floats, progress: Progress | None = None) -> tuple[Floats, Floats]:
    """Return the z ≥ 0 that minimises |B z − c|² + |z − q|², and the dual's y. The caller judges how good they are.

    Args:
        system: B, with a way to solve its normal equations.
        c: The data, one for each row of B.
        q: What z is drawn towards, one for each column.
        progress: Is told of each step.
    """
    strength = np.sqrt(system.row_squares.max(initial=1))
    stages = max(int(np.log(max(strength, 1)) / np.log(STAGE_FACTOR)), 1)
    u, y = q, np.zeros(len(c))
    for stage in reversed(range(stages)):
        u, y = _stage(system, c, q, u, y, stage, progress)
    return np.maximum(u, 0), y


def _stage(
    system: NormalEquations, c: Floats, q: Floats, u: Floats, y: Floats, stage: int, progress: Progress | None
) -> tuple[Floats, Floats]:
    """Go on from the last stage's u and y to this one's. u is z before it is cut at zero."""
    matrix, scale = system.matrix, STAGE_FACTOR**stage
    # The first step supposes that the same z stay positive. `carried` is u for the old y and the new weight.
    positive, carried = u > 0, q + STAGE_FACTOR**2 * (u - q)
    y = y + system.solve(positive, scale, c - y - matrix @ (carried * positive))
    u = q + matrix.T @ y / scale**2
    last = np.inf
    for step in range(MOST_STEPS_A_STAGE):
        if progress:
            progress(stage, step)
        z = np.maximum(u, 0)
        error = y + matrix @ z - c
        size = float(np.linalg.norm(error))
        settled = np.array_equal(positive, u > 0)
        if settled and (stage or size > last / 2 or size == 0):
            break
        if stage and size < 0.03 * np.linalg.norm(y):
            break
        last = size if settled else np.inf
        positive = u > 0
        direction = system.solve(positive, scale, -error)
        change = matrix.T @ direction / scale**2
        length = _step_length(u, change, scale, float(error @ direction), float(direction @ direction))
        y, u = y + length * direction, u + length * change
    return u, y


def _step_length(u: Floats, change: Floats, scale: float, slope: float, curvature: float) -> float:
    """Where, up to 1, the dual stops falling. Its slope is piecewise linear, with a kink where a u crosses zero."""
    crosses = (u > 0) != (u + change > 0)
    if not crosses.any():
        return 1.0
    kinks = -u[crosses] / change[crosses]
    order = np.argsort(kinks)
    edges = np.concatenate([[0], kinks[order], [1]])
    squares, leaving = (scale * change[crosses][order]) ** 2, u[crosses][order] > 0
    steady = curvature + np.sum((scale * change[(u > 0) & ~crosses]) ** 2)
    entered = np.concatenate([[0], np.cumsum(squares * ~leaving)])
    yet_to_leave = np.concatenate([np.cumsum((squares * leaving)[::-1])[::-1], [0]])
    slopes = slope + np.concatenate([[0], np.cumsum((steady + entered + yet_to_leave) * np.diff(edges))])
    return float(np.interp(0, slopes, edges))
