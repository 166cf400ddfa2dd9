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
    """The answers to some questions, with a value for each. All three fields add up over independent sources."""

    #: −ln(1 − P), where P is the chance of at least one.
    hazard: Floats
    count: Floats
    #: Of the count, from one simulated history to another.
    variance: Floats


def widening_times(last: float, count: int) -> Floats:
    """Return `count` + 1 times from 0 to `last`, which are closest together at first.

    The one before a time t is number ⌊count √(t / last)⌋.
    """
    return last * np.linspace(0, 1, count + 1) ** 2


def repeats(first_event: Callable[[Floats], Floats], model: LogSurvival, aperiodicity: float, window: float) -> Floats:
    """Return the chances of at least 1, 2, 3… events in a window, on a source that renews by itself.

    Each event after the first comes one interval after the one before, so its time is a convolution. The chances sum to
    the expected number, which is the solution of the renewal equation. Time is in mean intervals.

    Args:
        first_event: Gives the chance that the first event has come by each of some times.
        model: The distribution of the later intervals.
        aperiodicity: Their coefficient of variation.
        window: The length of the window.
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
    """Return the answers for one source that renews by itself.

    Args:
        chances: Those of at least 1, 2, 3… events, as `repeats` gives them.
        marks: For each question, the chance that one of its earthquakes counts.
        weight: The probability that the source exists.
    """
    first_to_count = marks[:, None] * (1 - marks[:, None]) ** np.arange(len(chances))
    return Tally(hazard(weight * first_to_count @ chances), weight * marks * chances.sum(), 0 * marks)


def tally_of_histories(events: sparse.csr_array, marks: sparse.csr_array) -> Tally:
    """Return the answers for some sources, as means over simulated histories.

    Args:
        events: The number of times that each source (column) broke in each history (row).
        marks: The chance that an earthquake of each source (row) counts for each question (column).
    """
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
