"""Wider sigmas where a trench or a stated rate contradicts the targets, as in the 2023 US model. The targets stay.

Each datum gives the subsections of its parent three sets of nucleation rates that would suit it: a low, a middle and a
high one. An *estimate* is an array of those three, each with a row for each subsection and a column for each bin. A
target's sigma then reaches at least to the nearest of them.
"""

from collections.abc import Iterable

import numpy as np

from faultrates.solver.numerics.arrays import Flags, Floats, Integers, quotient
from faultrates.solver.rates.moment import moment_of
from faultrates.solver.system.targets import Bins

#: The b-values that a trench is tried with.
B_VALUES = np.linspace(-3, 3, 31)
#: The ends of a 68% range are this many sigmas out.
SIGMAS_TO_68 = 0.994


def for_a_trench(
    bins: Bins, subsections: Integers, targets: Floats, seen_per_start: Floats, slip_in_doubt: Floats, rates: Floats
) -> Floats:
    """Return the estimate whose b-values best give a trench's rate, and each end of its range.

    Args:
        bins: The ruptures that count.
        subsections: Those of the trench's parent. The next three arrays have a row for each.
        targets: n, in 1/yr.
        seen_per_start: How many events a trench there would record, for each that starts there in each bin.
        slip_in_doubt: σ_v / v.
        rates: The trench's rate in 1/yr, after the low end of its range and before the high one.
    """
    scales = np.maximum(1 + np.outer(slip_in_doubt, [0, -1, 1]), 0)
    misses = np.abs(scales * (targets * seen_per_start).sum(axis=1, keepdims=True) - rates[1])
    each = np.arange(len(subsections))
    moment_rate = targets @ moment_of(bins.centres) * scales[each, misses.argmin(axis=1)]
    shapes = bins.sloping(subsections.repeat(len(B_VALUES)), np.tile(B_VALUES, len(each)), across_jumps=True)
    tried = bins.with_moment(shapes, moment_rate.repeat(len(B_VALUES))).reshape(len(each), len(B_VALUES), -1)
    seen = np.einsum("sbm,sm->sb", tried, seen_per_start)
    return np.sort([tried[each, np.abs(seen - rate).argmin(axis=1)] for rate in rates], axis=0)


def for_a_stated_rate(
    bins: Bins, subsections: Integers, targets: Floats, starts_per_event: Floats, chosen: Flags, rates: Floats
) -> Floats:
    """Return the estimate in which some ruptures share a rate equally. The moment left takes the targets' shape.

    Args:
        bins: The ruptures that count.
        subsections: Those of their parent. The next two arrays have a row for each.
        targets: n, in 1/yr.
        starts_per_event: How many earthquakes of each bin start there, for each of the stated ones.
        chosen: The ruptures.
        rates: Their summed rate in 1/yr, after the low end of its range and before the high one.
    """
    others = targets * (1 - quotient(bins.sums(chosen), bins.counts)[subsections])
    left = (np.maximum((targets - rate * starts_per_event) @ moment_of(bins.centres), 0) for rate in rates)
    return np.sort([rate * starts_per_event + bins.with_moment(others, one) for rate, one in zip(rates, left)], axis=0)


def together(targets: Floats, estimates: Iterable[tuple[Integers, Floats]]) -> Floats:
    """Return one estimate for every subsection. One that has none of the `estimates` has its `targets` three times.

    Each of those comes after the numbers of its subsections. Several on one subsection are averaged.
    """
    sums, counts = np.zeros((3, *targets.shape)), np.zeros(len(targets))
    for subsections, (low, middle, high) in estimates:
        sums[:, subsections] += [np.maximum(middle - (high - low) / 2, 0), middle, middle + (high - low) / 2]
        counts[subsections] += 1
    return np.where(counts[:, None] > 0, sums / np.maximum(counts, 1)[:, None], targets)


def least_sigmas(targets: Floats, estimate: Floats) -> Floats:
    """Return the distance from each of some `targets` to the nearest of its three values in an `estimate`."""
    return np.abs(estimate - targets).min(axis=0) * (targets > 0)


def summed(targets: Floats, sigmas: Floats) -> Floats:
    """Return the sigma of each subsection's `targets` in all, given their `sigmas`. No bin's range goes below 0."""
    return (targets + sigmas - np.maximum(targets - sigmas, 0)).sum(axis=1) / 2
