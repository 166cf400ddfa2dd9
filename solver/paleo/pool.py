"""Every rupture that the dates allow ("Forming Ruptures" and "Rupture Dating")."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from faultrates.schema.problems import DataError
from faultrates.schema.settings import PaleoSettings
from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.paleo import dates
from faultrates.solver.paleo.dates import Site

MOST_CANDIDATES, MOST_RUPTURES = 400_000, 12_000
_TOO_MANY = (
    "the dates overlap in too many ways to list; raise min_overlap or min_mean_overlap, or leave out the vaguest events"
)


@dataclass(frozen=True)
class Possible:
    """A rupture that explains some events, and runs from the first site to the last."""

    events: tuple[int, ...]
    first_site: int
    last_site: int
    missed: int
    mean_year: float
    width_yr: float
    overlap: float
    log_product: float
    historical: bool = False


class Record:
    """All of a fault's events, numbered site by site along the fault, and within a site from the youngest."""

    def __init__(self, sites: list[Site], bin_yr: float) -> None:
        self.sites = sites
        self.events = [event for site in sites for event in site.events]
        self.site_of = np.array([place for place, site in enumerate(sites) for _ in site.events])
        edges = dates.bin_edges(self.events, bin_yr)
        self.years = (edges[:-1] + edges[1:]) / 2
        self.chances = np.vstack([self._site_chances(site, edges) for site in sites])
        self.means = np.where(
            [event.historical for event in self.events],
            [event.year for event in self.events],
            self.chances @ self.years,
        )
        #: Equations 1 and 2, for each pair of events.
        self.overlap = np.array([np.minimum(row, self.chances).sum(axis=1) for row in self.chances])
        self.log_product = np.log10(np.maximum(self.chances @ self.chances.T, 1e-30))

    def _site_chances(self, site: Site, edges: Floats) -> Floats:
        """As stated, unless their means are out of order: then as the order constrains them."""
        rows = dates.probabilities(site.events, edges)
        return rows if (np.diff([event.year for event in site.events]) < 0).all() else dates.in_order(site, rows)

    def is_watching(self, site: int, year: float) -> bool:
        """Return whether the record at this site is complete in that calendar year, so that it would show a rupture."""
        return year >= self.sites[site].complete_since_year


def build_pool(record: Record, settings: PaleoSettings) -> list[Possible]:
    """Return the historical ruptures, and every string of events that passes the screens of Appendix E's Table 3.

    Args:
        record: The fault's sites and events.
        settings: These give the screens' thresholds.
    """
    pool, seen = _historical(record), set()
    for events, first, last, missed in _candidates(record, settings):
        if (events, first, last) not in seen:
            seen.add((events, first, last))
            if rupture := _screened(record, settings, events, first, last, missed):
                pool.append(rupture)
            if len(seen) > MOST_CANDIDATES or len(pool) > MOST_RUPTURES:
                raise DataError(_TOO_MANY)
    return pool


def _historical(record: Record) -> list[Possible]:
    by_year = defaultdict(list)
    for number, event in enumerate(record.events):
        if event.historical:
            by_year[event.year].append(number)
    return [
        Possible(
            tuple(events),
            int(record.site_of[events[0]]),
            int(record.site_of[events[-1]]),
            0,
            year,
            0,
            1,
            0,
            historical=True,
        )
        for year, events in by_year.items()
    ]


def _candidates(record: Record, settings: PaleoSettings) -> Iterator[tuple[tuple[int, ...], int, int, int]]:
    """From each master event, string on an overlapping event at each further site, or a miss where there is none."""
    prehistoric = np.array([not event.historical for event in record.events])
    for master in np.flatnonzero(prehistoric).tolist():
        home = int(record.site_of[master])
        sites = [
            site for site in range(len(record.sites)) if site == home or record.is_watching(site, record.means[master])
        ]
        matches = prehistoric & (record.overlap[master] >= settings.min_overlap)
        options = [
            [master] if site == home else np.flatnonzero(matches & (record.site_of == site)).tolist() or [-1]
            for site in sites
        ]
        here = sites.index(home)
        for start, end in product(range(here + 1), range(here, len(sites))):
            for choice in product(*options[start : end + 1]):
                yield tuple(event for event in choice if event >= 0), sites[start], sites[end], choice.count(-1)


def _screened(
    record: Record, settings: PaleoSettings, events: tuple[int, ...], first: int, last: int, missed: int
) -> Possible | None:
    """The screens of the paper's Table 3. An event alone always passes, or it could not be explained."""
    pairs = list(pairwise(sorted(events, key=record.means.__getitem__)))
    steps = len(pairs) + missed
    overlap, log_product = 1.0, record.log_product[events[0], events[0]]
    if steps:
        overlap = sum(record.overlap[pair] for pair in pairs) / steps
        log_product = sum(record.log_product[pair] for pair in pairs) + missed * np.log10(settings.missed_event_weight)
        if overlap < settings.min_mean_overlap or log_product / steps < settings.min_mean_log_product:
            return None
    chances = record.chances[list(events)].mean(axis=0)
    mean = chances @ record.years
    width = np.sqrt(chances @ (record.years - mean) ** 2)
    median = np.interp(0.5, np.cumsum(chances) - chances / 2, record.years)
    if steps and (width > settings.max_date_width_yr or abs(mean - median) > settings.max_mean_median_yr):
        return None
    return Possible(events, first, last, missed, float(mean), float(width), float(overlap), float(log_product))
