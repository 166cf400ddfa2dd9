"""Event dates as probabilities in bins of calendar years."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from faultrates.schema.problems import DataError
from faultrates.solver.numerics.arrays import Floats

MOST_BINS = 100_000


@dataclass(frozen=True)
class Event:
    """A date is Gaussian, or historical if its sigma is 0, unless it has a full `curve` of years and probabilities."""

    name: str
    year: float
    sigma_yr: float
    curve: tuple[Floats, Floats] | None = None
    #: The least, likeliest and most slip at the site in m, if it was measured.
    displacement_m: tuple[float, float, float] | None = None

    @property
    def historical(self) -> bool:
        """Whether its year is known exactly."""
        return self.sigma_yr == 0 and self.curve is None

    def cumulative(self, years: Floats) -> Floats:
        """Return the chance that it happened before each of these calendar years."""
        if self.curve is None:
            return (years > self.year).astype(float) if self.historical else ndtr((years - self.year) / self.sigma_yr)
        centres, chances = self.curve
        steps = np.diff(centres) if len(centres) > 1 else np.ones(1)
        edges = np.concatenate(
            [centres[:1] - steps[0] / 2, centres[:-1] + np.diff(centres) / 2, centres[-1:] + steps[-1] / 2]
        )
        return np.interp(years, edges, np.append(0, np.cumsum(chances)) / chances.sum())


@dataclass(frozen=True)
class Site:
    """A trench. Its events run from the youngest to the oldest."""

    name: str
    events: list[Event]
    position_km: float = np.nan
    complete_since_year: float = -np.inf

    def is_complete_at(self, event: Event) -> bool:
        """Return whether the event may fall in the complete part of the record, as far as its 95% range can tell."""
        return event.year + 2 * event.sigma_yr >= self.complete_since_year


def bin_edges(events: list[Event], width_yr: float) -> Floats:
    """Return the calendar years that bound bins of `width_yr`, out to five sigmas beyond every event."""
    reach = [
        (one.curve[0][0], one.curve[0][-1]) if one.curve else (one.year - 5 * one.sigma_yr, one.year + 5 * one.sigma_yr)
        for one in events
    ]
    first, last = np.floor(np.min(reach) / width_yr) - 1, np.ceil(np.max(reach) / width_yr) + 1
    if last - first > MOST_BINS:
        raise DataError(f"the dates span more than {MOST_BINS:,} bins; raise date_bin_yr")
    return np.arange(first, last + 1) * width_yr


def probabilities(events: list[Event], edges: Floats) -> Floats:
    """Return the chance that each event (row) falls in each bin (column) between these calendar years."""
    rows = np.array([np.diff(event.cumulative(edges)) for event in events])
    return rows / rows.sum(axis=1, keepdims=True)


def _given_older(site: Site, rows: Floats) -> Floats:
    """Each event's distribution, given that all older ones came no later."""
    forward = rows.copy()
    for index in reversed(range(len(rows) - 1)):
        forward[index] *= np.cumsum(forward[index + 1])
        if (chance := forward[index].sum()) < 1e-4:
            younger, older = site.events[index : index + 2]
            raise DataError(
                f"at site {site.name!r}, {older.name} ({older.year:.0f}) is listed before {younger.name} "
                f"({younger.year:.0f}), "
                f"but their dates give that order a chance of {chance:.0e}; check their sequence and time_scale"
            )
        forward[index] /= chance
    return forward


def in_order(site: Site, rows: Floats) -> Floats:
    """Return each event's chance of falling in each bin, given that the site's events came in their stated order.

    Args:
        site: The trench.
        rows: Its events' chances without regard to order, as `probabilities` gives them.
    """
    later = np.ones(rows.shape)
    for index in range(1, len(rows)):
        later[index] = np.cumsum((rows[index - 1] * later[index - 1])[::-1])[::-1]
        later[index] /= later[index].max() or 1
    both = _given_older(site, rows) * later
    return both / both.sum(axis=1, keepdims=True)


def histories(site: Site, count: int, random: np.random.Generator) -> Floats:
    """Return sets of calendar years drawn in the site's order: a row each, from the youngest event to the oldest.

    Args:
        site: The trench.
        count: How many sets to draw.
        random: The source of the random numbers.
    """
    span = np.ptp([event.year for event in site.events]) + 10 * max(event.sigma_yr for event in site.events)
    edges = bin_edges(site.events, max(1.0, span / 20_000))
    latest, drawn = np.full(count, len(edges) - 2), []
    for row in np.cumsum(_given_older(site, probabilities(site.events, edges)), axis=1):
        latest = np.minimum(np.searchsorted(row, (1 - random.random(count)) * row[latest]), latest)
        drawn.append((edges[latest] + edges[latest + 1]) / 2)
    return np.array(drawn).T
