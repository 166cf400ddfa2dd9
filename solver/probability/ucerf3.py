"""UCERF3's renewal model, which needs no segmentation (Field, 2015).

Each rupture has a clock of its own. With R a subsection's rate, t the time since it broke, and means taken by area,

    m = mean(1 / R)    is its mean interval, and
    η = mean(t R)      is the time on its clock, in mean intervals.

With S the BPT survival function, its probability in T years is its rate times m Q, where Q = 1 − S(η + T / m) / S(η).

Subsections with no date, and H years without an event, share one unknown time τ ≥ H / m_u, where m_u is their own m.
Q is then averaged over τ with the weights S(τ). Ranges of dates move together, and Q is averaged evenly over them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy
from numpy.polynomial.legendre import leggauss

from faultrates.schema.settings import ForecastSettings
from faultrates.solver.numerics.arrays import Flags, Floats, Integers, quotient
from faultrates.solver.probability import renewal
from faultrates.solver.probability.models import LogSurvival, brownian_passage_time
from faultrates.solver.probability.sources import Outlook, Segments, Sources

#: For magnitudes up to each of `MAGNITUDE_STEPS`, and then above.
APERIODICITIES = {"low": (0.4, 0.3, 0.2, 0.1), "middle": (0.5, 0.4, 0.3, 0.2), "high": (0.6, 0.5, 0.4, 0.3)}
MAGNITUDE_STEPS = (6.7, 7.2, 7.7)

#: In mean intervals. In a shorter window Q would lose its digits, and is in proportion to the window anyway.
SHORTEST_WINDOW = 1e-6
#: In mean intervals. By then the hazard is steady.
LONGEST_OPEN_INTERVAL = 100.0
#: If so many partly dated ruptures have one aperiodicity, a table of S takes less time than its formula. They
#: then share their values of τ too, wherever H / m_u agrees to four decimals.
WORTH_A_TABLE = 500
RUPTURES_AT_ONCE = 2000


def aperiodicities(
    stated: Floats, area_km2: Floats, sources: Sources, magnitude: Floats, setting: float | str
) -> Floats:
    """Return each rupture's aperiodicity.

    Args:
        stated: The segments' own, with NaN for a blank.
        area_km2: The segments' areas, which weight those.
        sources: Which segments each rupture breaks.
        magnitude: Each rupture's.
        setting: A number for all; or "low", "middle" or "high" to go by magnitude; or "segment" for the mean of the
            segments' own, with "middle" for a blank.
    """
    if not isinstance(setting, str):
        return np.full(magnitude.shape, setting)
    by_magnitude = np.take(
        APERIODICITIES.get(setting, APERIODICITIES["middle"]), np.searchsorted(MAGNITUDE_STEPS, magnitude - 1e-9)
    )
    blank = np.isnan(stated)
    if setting in APERIODICITIES or blank.all():
        return by_magnitude
    own = np.nan_to_num(np.clip(stated, 0.01, 10))
    return sources.mean(own, area_km2, 0) + sources.mean(1.0 * blank, area_km2, 1) * by_magnitude


@dataclass(frozen=True)
class Clocks:
    """The clocks of some ruptures, in mean intervals. The time on one is `dated + undated_share × τ`."""

    #: Bounds on the dated subsections' part of η.
    least_dated: Floats
    most_dated: Floats
    #: Of the area.
    undated_share: Floats
    #: H / m_u.
    least_undated: Floats
    aperiodicity: Floats

    def among(self, kept: Flags | Integers) -> "Clocks":
        """Return the clocks of only some of the ruptures, picked by flags or by their places."""
        return Clocks(*(values[kept] for values in vars(self).values()))


def outlook(
    segments: Segments,
    sources: Sources,
    renewing_per_yr: Floats,
    magnitude: Floats,
    settings: ForecastSettings,
    years: float,
) -> Outlook:
    """Return for each rupture the factor m Q, in years, that turns its rate into its probability.

    Args:
        segments: Their rates, areas and clocks.
        sources: Which segments each rupture breaks.
        renewing_per_yr: Each rupture's rate of the earthquakes that are large enough to reset clocks.
        magnitude: Each rupture's, which can set its aperiodicity.
        settings: Those of the forecast.
        years: T, the length of the window.
    """
    area, rate = segments.area_km2, segments.rate_per_yr
    renewing, whole_area = (renewing_per_yr > 0) & sources.whole, sources.total(area)

    def mean(by_segment: Floats | Flags) -> Floats:
        return sources.total(area * by_segment)[renewing] / whole_area[renewing]

    least, most = segments.clocks_yr(settings)
    undated, interval = np.isinf(most), quotient(1, rate)
    clocks = Clocks(
        mean(np.where(undated, 0, least) * rate),
        mean(np.where(undated, 0, most) * rate),
        mean(undated),
        quotient(mean(undated * least), mean(undated * interval)),
        aperiodicities(segments.aperiodicity, area, sources, magnitude, settings.aperiodicity)[renewing],
    )
    exposure, mean_interval = np.zeros(renewing.shape), mean(interval)
    exposure[renewing] = mean_interval * probability(clocks, years / mean_interval)
    return Outlook(renewing_per_yr * sources.whole, exposure, np.full((1, len(sources.whole)), years))


def probability(clocks: Clocks, window: Floats) -> Floats:
    """Return Q for each rupture: the chance of an event in the window, given the time on its clock.

    Args:
        clocks: The ruptures' clocks, in arrays of one dimension.
        window: T / m, the length of the window in each rupture's mean intervals.
    """
    chance, long_enough = np.zeros(len(window)), np.maximum(window, SHORTEST_WINDOW)
    dated, undated = clocks.undated_share == 0, clocks.undated_share > 1 - 1e-12
    these = clocks.among(dated)
    chance[dated] = renewal.conditional(
        brownian_passage_time, these.least_dated, these.most_dated, long_enough[dated], these.aperiodicity
    )
    chance[undated] = _with_no_dates(clocks.among(undated), long_enough[undated])
    for some, model, times, weights in _in_batches(np.flatnonzero(~dated & ~undated), clocks):
        chance[some] = _with_some_dates(model, clocks.among(some), long_enough[some], times, weights)
    return np.clip(chance, 0, 1) * window / long_enough


def _log_integral(time: Floats, aperiodicity: Floats) -> Floats:
    """The log of I(t), the integral of S from t on:

        I = (1 − t) Φ((1 − t) / (α √t)) + (1 + t) exp(2 / α²) Φ(−(1 + t) / (α √t))

    As in `brownian_passage_time`, erfcx keeps the digits of the tails. Before 0, S is 1.
    """
    since = np.maximum(time, 1e-100)
    early, late = ((since + sign) / (aperiodicity * np.sqrt(2 * since)) for sign in (-1, +1))
    tails = ((1 + since) * scipy.special.erfcx(late) - np.abs(1 - since) * scipy.special.erfcx(np.abs(early))) / 2
    before_mean = np.maximum(1 - time + tails * np.exp(-(early**2)), 1e-300)
    return np.where(time < 1, np.log(before_mean), np.log(np.maximum(tails, 1e-300)) - early**2)


def _with_no_dates(clocks: Clocks, window: Floats) -> Floats:
    """The average over τ comes to 1 − I(h + window) / I(h), where h is the least that τ can be."""
    least = np.minimum(clocks.least_undated, LONGEST_OPEN_INTERVAL)
    start, end = (_log_integral(time, clocks.aperiodicity) for time in (least, least + window))
    return -np.expm1(np.minimum(end - start, 0))


def _with_some_dates(model: LogSurvival, clocks: Clocks, window: Floats, times: Floats, weights: Floats) -> Floats:
    """The average of Q over these values of τ, and then over any range of dates."""
    undated_part = clocks.undated_share[:, None] * times

    def averaged(dated_part: Floats, rows: Flags | slice) -> Floats:
        elapsed = dated_part[rows, None] + undated_part[rows]
        chances = renewal.after(model, elapsed, window[rows, None], clocks.aperiodicity[rows, None])
        return (chances * weights[rows]).sum(axis=1)

    chance, spread = averaged(clocks.least_dated, slice(None)), clocks.most_dated - clocks.least_dated
    if (ranged := spread > 0).any():
        chance[ranged] = sum(
            weight / 2 * averaged(clocks.least_dated + spread * (node + 1) / 2, ranged)
            for node, weight in zip(*leggauss(8))
        )
    return chance


def _unknown_times(model: LogSurvival, least: Floats, aperiodicity: Floats) -> tuple[Floats, Floats]:
    """For each rupture a row of values of τ, and their weights, for an average by Gauss's rule.

    Two panels lead up to the mean interval, and three widen beyond it, in units of the mean wait that is left there.
    """
    least = np.minimum(least, LONGEST_OPEN_INTERVAL)
    due = np.maximum(least, 1)
    wait = np.exp(_log_integral(due, aperiodicity) - brownian_passage_time(due, aperiodicity))
    nearly_due = np.maximum(least, np.exp(-2.5 * aperiodicity))
    edges = np.column_stack([least, nearly_due, due, due + 1.5 * wait, due + 5 * wait, due + 15 * wait])
    nodes, weights = leggauss(5)
    widths = np.diff(edges)[..., None]
    times = (edges[:, :-1, None] + widths * (nodes + 1) / 2).reshape(len(least), -1)
    logs = model(np.maximum(times, 1e-100), aperiodicity[:, None])
    weights = (widths * weights).reshape(times.shape) * np.exp(logs - logs[:, :1])
    return times, weights / weights.sum(axis=1, keepdims=True)


def _in_batches(ruptures: Integers, clocks: Clocks) -> Iterator[tuple[Integers, LogSurvival, Floats, Floats]]:
    """These ruptures a few at a time. With each batch come the quickest form of S for it, and its `_unknown_times`."""
    aperiodicity, least = clocks.aperiodicity, clocks.least_undated
    values, counts = np.unique(aperiodicity[ruptures], return_counts=True)
    common = values[(counts >= WORTH_A_TABLE) & (values >= 0.1) & (values <= 1)]
    rare = ruptures[~np.isin(aperiodicity[ruptures], common)]
    for start in range(0, len(rare), RUPTURES_AT_ONCE):
        some = rare[start : start + RUPTURES_AT_ONCE]
        yield some, brownian_passage_time, *_unknown_times(brownian_passage_time, least[some], aperiodicity[some])
    for value in common.tolist():
        alike, model = ruptures[aperiodicity[ruptures] == value], _tabulated(value)
        rounded, which = np.unique(np.round(least[alike], 4), return_inverse=True)
        times, weights = _unknown_times(model, rounded, np.full(len(rounded), value))
        for start in range(0, len(alike), RUPTURES_AT_ONCE):
            batch = slice(start, start + RUPTURES_AT_ONCE)
            yield alike[batch], model, times[which[batch]], weights[which[batch]]


@lru_cache(maxsize=16)
def _tabulated(aperiodicity: float) -> LogSurvival:
    """Log S for one aperiodicity, by straight lines between close points. The last line goes on for ever."""
    steps, intervals = 4000, 50
    logs = brownian_passage_time(np.maximum(np.arange(steps * intervals) / steps, 1e-100), np.full(1, aperiodicity))
    slopes = np.diff(logs)

    def log_survival(time: Floats, _: Floats) -> Floats:
        place = time * steps
        before = np.minimum(place, len(slopes) - 1).astype(np.intp)
        return logs[before] + (place - before) * slopes[before]

    return log_survival
