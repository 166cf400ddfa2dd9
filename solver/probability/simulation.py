"""Appendix N's Monte Carlo test: let ruptures happen by their yearly probabilities, and see what comes out.

Each year, each rupture happens with the probability that the rule gives it. Rather than visit every
year, we draw candidates at a probability that the rule never exceeds, and keep each with the ratio of
the two. The result is the same, and the cost follows the number of events.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from faultrates.schema.problems import DataError
from faultrates.solver.numerics.arrays import Floats, Integers
from faultrates.solver.probability import renewal
from faultrates.solver.probability.models import LogSurvival
from faultrates.solver.probability.sources import hazard
from faultrates.solver.rates.moment import slip_from_moment
from faultrates.solver.ruptures.members import Ruptures

#: Probabilities are tabulated this many times in a mean interval, out to this many intervals.
STEPS, INTERVALS = 500, 12
_AGES = (np.arange(STEPS * INTERVALS) + 0.5) / STEPS
_LAST = len(_AGES) - 1


@lru_cache(maxsize=256)
def _hazards(log_survival: LogSurvival, aperiodicity: float) -> list[float]:
    chances = renewal.after(log_survival, _AGES, np.full(1, 1 / STEPS), np.full(1, aperiodicity))
    return (hazard(chances) * STEPS).tolist()


@dataclass(frozen=True)
class LongTerm:
    """One fault's long-term model: two values for each rupture, then three for each segment."""

    ruptures: Ruptures
    rate_per_yr: Floats
    moment_nm: Floats
    area_km2: Floats
    moment_rate_nm_yr: Floats
    aperiodicity: Floats
    log_survival: LogSurvival
    #: For each rupture, if the rule is ucerf3.
    rupture_aperiodicity: Floats | None = None

    def hazards(self, aperiodicity: float) -> list[float]:
        """Return the rate of events over their long-term rate, at each of the tabulated ages."""
        return _hazards(self.log_survival, aperiodicity)

    def yearly_chances(self, segment_rate: Floats) -> Floats:
        """Return the chance of rupture within a year, for each segment (row) and tabulated age (column).

        Args:
            segment_rate: Each segment's long-term rate of events, in 1/yr.
        """
        rows = zip(segment_rate, self.aperiodicity)
        return np.array([renewal.after(self.log_survival, _AGES, rate, spread) for rate, spread in rows])


@dataclass
class State:
    """Each segment's last event: its time, and the time that its slip takes to build up again."""

    last_yr: list[float]
    recovery_yr: list[float]


#: A rupture's probability in the coming year, from its number, its segments, the time and the state.
Chance = Callable[[int, list[int], float, State], float]
#: A rule gives that function, and for each rupture a value that it never exceeds.
Rule = Callable[[LongTerm], tuple[Chance, Floats]]


def _moving(rate: Floats) -> Floats:
    return np.where(rate > 0, rate, 1e-30)


def wgcep2003(model: LongTerm) -> tuple[Chance, Floats]:
    """Return the `Chance` and its ceilings under Appendix N's equation 1, which is the rule that `forecast` uses."""
    rate = _moving(model.ruptures.on_segments(model.rate_per_yr))
    gains = model.yearly_chances(rate) / rate[:, None]
    tables, pace = [row.data for row in gains * model.moment_rate_nm_yr[:, None]], (rate * STEPS).tolist()
    scale = (model.rate_per_yr / _moving(model.ruptures.total(model.moment_rate_nm_yr))).tolist()

    def chance(rupture: int, segments: list[int], time: float, state: State) -> float:
        last = state.last_yr
        return scale[rupture] * sum([tables[s][min(int((time - last[s]) * pace[s]), _LAST)] for s in segments])

    return chance, model.rate_per_yr * model.ruptures.mean(gains.max(axis=1), model.moment_rate_nm_yr)


def ucerf1(model: LongTerm) -> tuple[Chance, Floats]:
    """Return the `Chance` and its ceilings under Appendix N's equation 3: each segment renews as if it broke alone."""
    ruptures = model.ruptures
    alone = np.full(ruptures.segment_count, np.nan)
    alone[ruptures.segments[ruptures.starts[:-1][ruptures.sizes == 1]]] = model.moment_nm[ruptures.sizes == 1]
    if np.isnan(alone).any():
        raise DataError("the rule ucerf1 needs each segment's own rupture; remove the fault's min_segments")
    rate = _moving(model.moment_rate_nm_yr / alone)
    chances = np.minimum(model.yearly_chances(rate), 1 - 1e-16)
    gains = -np.log1p(-chances) / rate[:, None]
    weights, terms = [row.data for row in chances], [row.data for row in chances * gains]
    pace, rates = (rate * STEPS).tolist(), model.rate_per_yr.tolist()

    def chance(rupture: int, segments: list[int], time: float, state: State) -> float:
        above = below = 0.0
        for s in segments:
            age = min(int((time - state.last_yr[s]) * pace[s]), _LAST)
            above, below = above + terms[s][age], below + weights[s][age]
        return -math.expm1(-rates[rupture] * above / below) if below else 0.0

    return chance, -model.rate_per_yr * ruptures.least(-gains.max(axis=1))


def time_predictable(model: LongTerm) -> tuple[Chance, Floats]:
    """Return the `Chance` and its ceilings under the average time-predictable rule.

    A rupture's last date and its recovery time are the means of its segments', weighted by area.
    """
    spreads = np.round(model.ruptures.mean(model.aperiodicity, model.area_km2), 2).tolist()
    hazards = {spread: model.hazards(spread) for spread in set(spreads)}
    peaks = {spread: max(1.0, *values) for spread, values in hazards.items()}
    area, total = model.area_km2.tolist(), model.ruptures.total(model.area_km2).tolist()
    yearly = (-np.expm1(-model.rate_per_yr)).tolist()

    def chance(rupture: int, segments: list[int], time: float, state: State) -> float:
        last = sum([area[s] * state.last_yr[s] for s in segments]) / total[rupture]
        interval = sum([area[s] * state.recovery_yr[s] for s in segments]) / total[rupture]
        gain = hazards[spreads[rupture]][min(int((time - last) / interval * STEPS), _LAST)]
        return yearly[rupture] * math.expm1(-gain / interval) / math.expm1(-1 / interval)

    return chance, model.rate_per_yr * np.array([peaks[spread] for spread in spreads])


def ucerf3(model: LongTerm) -> tuple[Chance, Floats]:
    """Return the `Chance` and its ceilings under UCERF3's rule.

    A rupture's gain is the hazard at the time η on its own clock, which `ucerf3.py` defines.
    """
    assert model.rupture_aperiodicity is not None
    values, which = np.unique(np.round(model.rupture_aperiodicity, 2), return_inverse=True)
    tables = [model.hazards(value) for value in values.tolist()]
    table_of, rates = which.tolist(), model.rate_per_yr.tolist()
    weight = (model.area_km2 * model.ruptures.on_segments(model.rate_per_yr) * STEPS).tolist()
    area = model.ruptures.total(model.area_km2).tolist()

    def chance(rupture: int, segments: list[int], time: float, state: State) -> float:
        last, midyear = state.last_yr, time + 0.5
        age = sum([weight[s] * (midyear - last[s]) for s in segments]) / area[rupture]
        return rates[rupture] * tables[table_of[rupture]][min(int(age), _LAST)]

    return chance, model.rate_per_yr * np.array(list(map(max, tables)))[which]


RULES: dict[str, Rule] = {rule.__name__: rule for rule in (wgcep2003, ucerf1, time_predictable, ucerf3)}


def _candidates(ceiling: Floats, random: np.random.Generator) -> Iterator[tuple[float, int, float]]:
    """Without end: a year, a rupture and a number uniform below its ceiling. A rupture may come twice in a year."""
    intensity, start = np.cumsum(-np.log1p(-ceiling)), 0.0
    while True:
        times = start + np.cumsum(random.exponential(1 / intensity[-1], 8192))
        ruptures = np.searchsorted(intensity, random.random(len(times)) * intensity[-1], side="right")
        yield from zip(
            np.floor(times).tolist(), ruptures.tolist(), (random.random(len(times)) * ceiling[ruptures]).tolist()
        )
        start = times[-1]


def simulate(model: LongTerm, rule: str, events: int, random: np.random.Generator) -> tuple[Floats, Integers]:
    """Return the year and the rupture of each event in a synthetic catalog.

    Every segment starts halfway through its mean interval.

    Args:
        model: The fault's long-term rates.
        rule: One of the names in `RULES`.
        events: How many earthquakes to draw.
        random: The source of the random numbers.
    """
    chance, ceiling = RULES[rule](model)
    starts, ruptures = model.ruptures.starts.tolist(), model.ruptures
    slip = slip_from_moment(ruptures.total(model.area_km2), model.moment_nm)
    slips, slip_rates = slip.tolist(), _moving(ruptures.on_segments(slip * model.rate_per_yr)).tolist()
    interval = 1 / _moving(ruptures.on_segments(model.rate_per_yr))
    state = State((-interval / 2).tolist(), interval.tolist())

    @cache
    def segments_of(rupture: int) -> list[int]:
        return ruptures.segments[starts[rupture] : starts[rupture + 1]].tolist()

    history: list[tuple[float, int]] = []
    this_year, tried, applied = -1.0, set[int](), 0
    for year, rupture, draw in _candidates(np.minimum(ceiling, 1 - 1e-9), random):
        if year != this_year:
            # A year's events all see the state at its start, and are dated to its middle.
            for _, past in history[applied:]:
                for s in segments_of(past):
                    state.last_yr[s], state.recovery_yr[s] = this_year + 0.5, slips[past] / slip_rates[s]
            this_year, tried, applied = year, set(), len(history)
        if rupture not in tried:
            tried.add(rupture)
            if draw < chance(rupture, segments_of(rupture), year, state):
                history.append((year, rupture))
                if len(history) == events:
                    break
    years, numbers = np.array(history).T
    return years + 1, numbers.astype(int)
