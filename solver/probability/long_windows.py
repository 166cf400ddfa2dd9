"""Counting earthquakes in a window that is long enough for a source to break again.

The counts answer *questions*, such as "above M 7 on this segment". A matrix of *marks* has a row for each source and a
column for each question, with the chance that one of the source's earthquakes counts for it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.probability import renewal
from faultrates.solver.probability.models import LogSurvival
from faultrates.solver.probability.sources import hazard

#: Histories are tallied a few at a time, so that about this many answers are held.
ANSWERS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Tally:
    """For each question. All three add up over independent sources."""

    #: −ln(1 − P), where P is the chance of at least one.
    hazard: Floats
    count: Floats
    #: Of the count, from one simulated history to another.
    variance: Floats


def widening_times(last: float, count: int) -> Floats:
    """Times from 0 to `last`, which are closest at first. The one before t is number ⌊count √(t / last)⌋."""
    return last * np.linspace(0, 1, count + 1) ** 2


def repeats(first_event: Callable[[Floats], Floats], model: LogSurvival, aperiodicity: float, window: float) -> Floats:
    """The chances of at least 1, 2, 3… events on a source that renews alone. Time is in mean intervals.

    `first_event` gives the chance of one by each time. Each later event comes an interval after the one before, so its
    time is a convolution. The chances sum to the expected number, which is the solution of the renewal equation.
    """
    cells = int(np.clip(window * 60 / min(aperiodicity, 1), 400, 50_000))
    edges, known = np.linspace(0, window, cells + 1), widening_times(window, 600)
    by_then = -np.expm1(-np.interp(edges, known, np.append(0, hazard(first_event(known[1:])))))
    # The first event is put at the middle of its cell, and intervals are rounded to whole cells.
    shorter = renewal.after(model, np.zeros(1), (edges[:-1] + edges[1:]) / 2, np.full(1, aperiodicity))
    in_cell, interval = np.diff(by_then), np.fft.rfft(np.diff(shorter, prepend=0), 2 * cells)
    chances = [by_then[-1]]
    while chances[-1] > 1e-9 * chances[0]:
        in_cell = np.maximum(np.fft.irfft(np.fft.rfft(in_cell, 2 * cells) * interval)[:cells], 0)
        chances.append(in_cell.sum())
    return np.array(chances)


def tally_of_one(chances: Floats, marks: Floats, weight: float = 1) -> Tally:
    """From the result of `repeats`, for a source that exists with the probability `weight`."""
    first_to_count = marks[:, None] * (1 - marks[:, None]) ** np.arange(len(chances))
    return Tally(hazard(weight * first_to_count @ chances), weight * marks * chances.sum(), 0 * marks)


def tally_of_histories(events: sparse.csr_array, marks: sparse.csr_array) -> Tally:
    """`events` has a row for each simulated history, with the number of times that each source broke."""
    histories, misses = events.shape[0], marks.copy()
    misses.data = hazard(misses.data)
    answers = min(events.sum(axis=0) @ np.diff(marks.indptr), histories * marks.shape[1])
    step = max(int(histories * ANSWERS_AT_ONCE / max(answers, 1)), 1)
    chance, count, squares = np.zeros((3, marks.shape[1]))
    for first in range(0, histories, step):
        counted, missed = (events[first : first + step] @ matrix for matrix in (marks, misses))
        chance += np.bincount(missed.indices, -np.expm1(-missed.data), len(chance))
        count += np.bincount(counted.indices, counted.data, len(chance))
        squares += np.bincount(counted.indices, counted.data**2, len(chance))
    return Tally(hazard(chance / histories), count / histories, squares / histories - (count / histories) ** 2)
