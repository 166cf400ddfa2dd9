"""A step in stress on the state of the BPT model, as in WG99 and Matthews and others (2002).

Time is in mean intervals. The state starts at 0 after an earthquake, drifts up by 1 in each interval with Brownian
noise α, and fails at 1. If it has not failed by the time t of the step, its distance d from failure has the density

    p(d) = φ((1 − t − d) / (α √t)) (1 − exp(−2 d / (α² t))) / (α √t)

The step takes its own size from d. What is then left to wait is BPT again, with mean d and aperiodicity α / √d. The
survival function is the integral of that over p. A step towards failure soon breaks the segments that it has brought
close to it, so its effect is sharp at first, and then fades.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.polynomial.legendre import leggauss

from faultrates.solver.numerics.arrays import Floats, Integers
from faultrates.solver.probability import renewal
from faultrates.solver.probability.models import brownian_passage_time

#: Each case needs some hundreds of values of d, so only this many are held at once.
CASES_AT_ONCE = 1000


@dataclass(frozen=True)
class Steps:
    """Some segments' steps, in one-dimensional arrays."""

    #: Positive towards failure.
    size: Floats
    #: From the step to the window's start.
    since: Floats
    #: What a clock change has added to the elapsed times.
    clock_change: Floats
    aperiodicity: Floats

    def among(self, kept: Integers) -> "Steps":
        """Return the steps at these places, which may repeat."""
        return Steps(*(values[kept] for values in vars(self).values()))


def conditional(steps: Steps, least: Floats, most: Floats, window: Floats) -> Floats:
    """Return the chance of an event in a window under BPT, on segments that have had a step in stress.

    A step does nothing if the last event came after it.

    Args:
        steps: One for each segment.
        least: The least time since the last event, in mean intervals.
        most: The most that it can be: the same for a known date, and infinite if there is no bound.
        window: The length of the window, in mean intervals.
    """
    chance, least = np.zeros(len(least)), np.minimum(least, renewal.LATEST)
    known = np.flatnonzero(most <= least)
    chance[known] = _chance(*_log_survivals(steps.among(known), least[known], window[known]))

    unsure = np.flatnonzero(most > least)
    elapsed, weights = _possible_times(steps.among(unsure), least[unsure], most[unsure])
    each = np.repeat(unsure, elapsed.shape[1])
    start, end = (
        logs.reshape(elapsed.shape) for logs in _log_survivals(steps.among(each), elapsed.ravel(), window[each])
    )
    # With no bound on the elapsed time, each one counts by the chance of surviving it.
    survived = np.where(weights > 0, start, -np.inf)
    weights *= np.where(np.isinf(most[unsure, None]), np.exp(survived - survived.max(axis=1, keepdims=True)), 1)
    chance[unsure] = (weights * _chance(start, end)).sum(axis=1) / weights.sum(axis=1)
    return np.minimum(chance, 1)


def _chance(start: Floats, end: Floats) -> Floats:
    return np.abs(np.expm1(np.minimum(end - start, 0)))


def _gauss(edges: Floats, order: int) -> tuple[Floats, Floats]:
    """Points and weights for an integral over each row's panels."""
    nodes, weights = leggauss(order)
    widths, shape = np.diff(edges)[..., None], (len(edges), (edges.shape[1] - 1) * order)
    return (edges[:, :-1, None] + widths * (nodes + 1) / 2).reshape(shape), (widths * weights / 2).reshape(shape)


def _possible_times(steps: Steps, least: Floats, most: Floats) -> tuple[Floats, Floats]:
    """Times since the last event, with their weights. One panel ends where that event would be as old as the step."""
    spread = steps.aperiodicity
    beyond_doubt = np.maximum(least, 1 + np.abs(steps.size)) + 4 * spread + 25 * spread**2
    reach = np.where(np.isinf(most), beyond_doubt, most) - least
    at_the_step = np.clip(steps.since + steps.clock_change - least, 0, reach)
    edges = np.column_stack([reach[:, None] * np.linspace(0, 1, 13) ** 2, at_the_step])
    return _gauss(least[:, None] + np.sort(edges), 5)


def _log_survivals(steps: Steps, elapsed: Floats, window: Floats) -> tuple[Floats, Floats]:
    """Log S at the window's start and at its end."""
    start, end = (
        renewal.log_survival(brownian_passage_time, time, steps.aperiodicity) for time in (elapsed, elapsed + window)
    )
    felt = np.flatnonzero(elapsed - steps.clock_change > steps.since + 1e-12)
    for first in range(0, len(felt), CASES_AT_ONCE):
        some = felt[first : first + CASES_AT_ONCE]
        start[some], end[some] = _after_the_step(steps.among(some), elapsed[some], window[some])
    return start, end


def _after_the_step(steps: Steps, elapsed: Floats, window: Floats) -> tuple[Floats, Floats]:
    """The integral over d, in logs so that an overdue segment keeps its digits."""
    before = np.maximum(elapsed - steps.since, 1e-10)[:, None]
    size, aperiodicity = steps.size[:, None], steps.aperiodicity[:, None]
    noise, usual = aperiodicity * np.sqrt(before), 1 - before - size
    # These are distances after the step. The panels close in on failure, and on where the state usually is.
    nearest = np.maximum(-size, 0)
    reach = np.maximum(1 - size, nearest) + 9 * noise - nearest
    edges = np.hstack(
        [
            nearest + reach * np.append(np.linspace(0, 1, 21), 0.05 / 3.0 ** np.arange(1, 12)),
            np.clip(usual + noise * np.arange(-9, 9.1, 1.5), nearest, nearest + reach),
        ]
    )
    left, weights = _gauss(np.sort(edges), 5)
    left = np.maximum(left, 1e-30)
    unbroken = np.maximum(-np.expm1(-2 * (left + size) / noise**2), 1e-300)
    logs = -(((left - usual) / noise) ** 2) / 2 + np.log(unbroken / (noise * np.sqrt(2 * np.pi)))

    def log_survival(time: Floats) -> Floats:
        waited = (time[:, None] - before) / left
        survives = renewal.log_survival(brownian_passage_time, waited, aperiodicity / np.sqrt(left))
        return scipy.special.logsumexp(logs + survives, b=weights, axis=1)

    return log_survival(elapsed), log_survival(elapsed + window)
