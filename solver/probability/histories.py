"""Many possible futures of one fault, each from today's state to the end of the window.

At every moment a rupture happens at its long-term rate times its gain, which is the forecast's for a very short
window. Then its segments' clocks start again. As in `simulation.py`, candidates are drawn at a rate that the model
never exceeds, and some are kept. All the histories take their next candidate together.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
from scipy import sparse

from faultrates.schema.problems import UsageError
from faultrates.schema.settings import ForecastSettings
from faultrates.solver.numerics.arrays import Flags, Floats, Integers, quotient
from faultrates.solver.probability import renewal, ucerf3
from faultrates.solver.probability.long_windows import widening_times
from faultrates.solver.probability.models import MODELS, LogSurvival, brownian_passage_time
from faultrates.solver.probability.sources import Segments, aperiodicities, hazard, segment_probability
from faultrates.solver.ruptures.members import Ruptures

#: Hazards are tabulated at so many times up to a segment's first event; and after it, out to so many mean intervals.
FIRST_STEPS, LATER_STEPS, LATEST = 300, 6000, 400.0
#: A segment has surely broken by this much hazard, so its table need rise no further.
SURELY_BROKEN = 20.0
#: A rupture that is expected fewer times than this is counted by its mean gain, since few histories have it.
RARE = 0.1
#: Histories are run a few at a time, so that their clocks come to about this many values.
CLOCKS_AT_ONCE = 20_000_000
#: Some minutes' work on one fault and branch: candidates in one history, and their segments in all histories.
MOST_CANDIDATES, MOST_WORK = 3e5, 3e9


@dataclass(frozen=True)
class Fault:
    """The ruptures of one fault that renew it, on one branch."""

    ruptures: Ruptures
    rate_per_yr: Floats
    #: With one-dimensional arrays.
    segments: Segments
    settings: ForecastSettings
    #: For each rupture, under ucerf3.
    aperiodicity: Floats | None

    def among(self, kept: Flags) -> "Fault":
        """Return the fault with only the ruptures for which `kept` is true."""
        aperiodicity = None if self.aperiodicity is None else self.aperiodicity[kept]
        return Fault(self.ruptures.select(kept), self.rate_per_yr[kept], self.segments, self.settings, aperiodicity)


class Rule(Protocol):
    """How a rupture's gain, which is its present rate over its long-term rate, follows from its segments' clocks."""

    #: For each rupture, a gain that it never exceeds.
    ceiling: Floats

    def last_events(self, histories: int, random: np.random.Generator) -> Floats:
        """Return the year of each segment's (column) last event in each history (row), or NaN if it has no date.

        Years count from the start of the window.
        """

    def gains(self, ruptures: Integers, members: Ruptures, time: Floats, age: Floats) -> Floats:
        """Return the gain of each candidate rupture, at the moment when it is tried.

        Args:
            ruptures: The candidates' numbers.
            members: Their segments.
            time: For each segment of each candidate, the years since the window opened.
            age: For each of those, the years since the segment last broke; NaN if `last_events` gave no date and it has
                not broken since.
        """


def _steady_in_the_end(cumulative: Floats, times: Floats) -> Floats:
    """The hazard from each time to the next, along the last axis, up to where an event is all but certain."""
    in_doubt = np.maximum((cumulative[..., 1:] < SURELY_BROKEN).sum(axis=-1, keepdims=True), 1)
    places = np.minimum(np.arange(len(times) - 1), in_doubt - 1)
    return np.take_along_axis(np.maximum(np.diff(cumulative), 0) / np.diff(times), places, axis=-1)


@lru_cache(maxsize=256)
def _later_gains(model: LogSurvival, aperiodicity: float) -> Floats:
    times = widening_times(LATEST, LATER_STEPS)
    return _steady_in_the_end(-renewal.log_survival(model, times, np.full(1, aperiodicity)), times)


class BySegment:
    """Equation 1: a rupture's gain is the mean of its segments' own, weighted by their moment rates.

    Until a segment breaks, its own gain follows all that the forecast knows of it: its date, a stress step and so on.
    """

    def __init__(self, fault: Fault, years: float) -> None:
        segments, model = fault.segments, MODELS[fault.settings.probability_model].log_survival
        assert model
        self.years, self.rate = years, segments.rate_per_yr
        times = widening_times(years, FIRST_STEPS)
        cumulative = np.vstack([0 * self.rate, hazard(segment_probability(segments, fault.settings, times[1:, None]))])
        self.first = quotient(_steady_in_the_end(cumulative.T, times), self.rate[:, None])
        values, self.table = np.unique(
            aperiodicities(segments.aperiodicity, fault.settings.aperiodicity), return_inverse=True
        )
        self.later = np.array([_later_gains(model, value) for value in values.tolist()])
        # The floor gives equal weights to segments that have no slip rate at all.
        self.weight = np.maximum(np.nan_to_num(segments.area_km2 * segments.slip_rate_mm_yr), 1e-100)
        greatest = np.maximum(self.first.max(axis=1), self.later.max(axis=1)[self.table])
        self.ceiling = fault.ruptures.mean(greatest, self.weight)

    def last_events(self, histories: int, random: np.random.Generator) -> Floats:
        """Return no dates: until a segment breaks, its gain comes from a table that already allows for its date."""
        return np.full((histories, len(self.rate)), np.nan)

    def gains(self, ruptures: Integers, members: Ruptures, time: Floats, age: Floats) -> Floats:
        """Return the mean of each candidate's segments' gains, weighted by moment rate. See `Rule.gains`."""
        segment, starts = members.segments, members.starts[:-1]
        first = self.first[segment, _step(time / self.years, FIRST_STEPS)]
        later = self.later[self.table[segment], _step(np.nan_to_num(age) * self.rate[segment] / LATEST, LATER_STEPS)]
        weight = self.weight[segment]
        return np.add.reduceat(weight * np.where(np.isnan(age), first, later), starts) / np.add.reduceat(weight, starts)


def _step(share: Floats, count: int) -> Integers:
    return np.minimum(np.sqrt(share) * count, count - 1).astype(np.intp)


class ByRupture:
    """UCERF3's rule. A segment with no date stays so until it breaks, and its time without an event grows."""

    def __init__(self, fault: Fault, years: float) -> None:
        assert fault.aperiodicity is not None
        self.segments, self.aperiodicity = fault.segments, fault.aperiodicity
        self.least, self.most = fault.segments.clocks_yr(fault.settings)
        self.interval = quotient(1, fault.segments.rate_per_yr)
        values, which = np.unique(np.round(fault.aperiodicity, 3), return_inverse=True)
        ages, moment = np.geomspace(1e-3, 1e3, 400), np.full(1, 1e-5)
        # The margin covers that rounding, and the gaps between the ages.
        peaks = 1.1 * renewal.after(brownian_passage_time, ages, moment, values[:, None]).max(axis=1) / moment
        self.ceiling = peaks[which]

    def last_events(self, histories: int, random: np.random.Generator) -> Floats:
        """Return each history's dates, drawn evenly from their ranges. One draw moves all the segments together."""
        spread = np.where(np.isinf(self.most), np.nan, self.most - self.least)
        return -self.least - random.random((histories, 1)) * spread

    def gains(self, ruptures: Integers, members: Ruptures, time: Floats, age: Floats) -> Floats:
        """Return the hazard at the time on each candidate's own clock, in mean intervals. See `Rule.gains`."""
        segment, undated = members.segments, np.isnan(age)
        area = self.segments.area_km2[segment]

        def total(values: Floats) -> Floats:
            return np.add.reduceat(values, members.starts[:-1])

        whole_area, undated_area = total(area), area * undated
        dated = total(area * np.nan_to_num(age) * self.segments.rate_per_yr[segment]) / whole_area
        least = quotient(
            total(undated_area * (self.least[segment] + time)), total(undated_area * self.interval[segment])
        )
        clocks = ucerf3.Clocks(dated, dated, total(undated_area) / whole_area, least, self.aperiodicity[ruptures])
        return ucerf3.probability(clocks, np.full(len(dated), ucerf3.SHORTEST_WINDOW)) / ucerf3.SHORTEST_WINDOW


def simulate(
    fault: Fault, years: float, histories: int, random: np.random.Generator
) -> tuple[sparse.csr_array, Floats]:
    """Return how often each rupture (column) happened in each history (row), and each rupture's expected number.

    Args:
        fault: Its ruptures, their long-term rates and its segments' clocks.
        years: The length of the window.
        histories: How many futures to draw.
        random: The source of the random numbers.
    """
    rule: Rule = (BySegment if fault.aperiodicity is None else ByRupture)(fault, years)
    rate, count = fault.rate_per_yr, len(fault.rate_per_yr)
    # Even the rarest rupture is a candidate several times, so that its mean gain is known.
    fewest = np.clip(3 * histories / count, 8, histories / 5)
    intensity = np.maximum(rate * rule.ceiling, fewest / (years * histories))
    if intensity.sum() * years > MOST_CANDIDATES or intensity @ fault.ruptures.sizes * years * histories > MOST_WORK:
        raise UsageError(
            f"{histories:,} histories of {years:g} years would take too long to simulate. Give fewer with --histories, "
            "or a shorter window. A very low aperiodicity is slow too, and so is a segment far overdue under weibull. "
            "Over very many intervals, a Poisson forecast gives nearly the same numbers"
        )
    running, (tries, gains) = np.cumsum(intensity), np.zeros((2, count))
    happened: list[tuple[Integers, Integers]] = []
    at_once = max(CLOCKS_AT_ONCE // fault.ruptures.segment_count, 1)
    for first in range(0, histories, at_once):
        last = rule.last_events(min(at_once, histories - first), random)
        going, time = np.arange(len(last)), random.exponential(1 / running[-1], len(last))
        while (inside := time < years).any():
            going, time = going[inside], time[inside]
            candidates = np.minimum(np.searchsorted(running, random.random(len(going)) * running[-1]), count - 1)
            members = fault.ruptures.take(candidates)
            history, now = members.to_pairs(going), members.to_pairs(time)
            gain = rule.gains(candidates, members, now, now - last[history, members.segments])
            np.add.at(tries, candidates, 1.0)
            np.add.at(gains, candidates, gain)
            kept = random.random(len(going)) * intensity[candidates] < rate[candidates] * gain
            broken = members.to_pairs(kept)
            last[history[broken], members.segments[broken]] = now[broken]
            happened.append((first + going[kept], candidates[kept]))
            time = time + random.exponential(1 / running[-1], len(going))
    rows, columns = (np.concatenate(parts) for parts in zip(*happened))
    events = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(histories, count))
    by_gain = rate * years * np.where(tries > 0, quotient(gains, tries), 1)
    return events, np.where(by_gain < RARE, by_gain, events.sum(axis=0) / histories)
