"""Reading trench sites and their dated events out of the catalog, in calendar years."""

import logging
from collections import defaultdict
from typing import Any

import numpy as np

from faultrates.catalog.storage.database import Database
from faultrates.schema.problems import listing
from faultrates.solver.paleo.dates import Event, Site

log = logging.getLogger(__name__)

_CALENDAR = "if(time_scale = 'bp', 1950 - {0}, {0})"
_EVENTS = f"""
WITH curve AS (
    SELECT fault, site, event, list(year ORDER BY year) AS years, list(probability ORDER BY year) AS chances,
        sum(year * probability) / sum(probability) AS mean
    FROM (
        SELECT fault, site, event, probability, {_CALENDAR.format("paleo_date_bin.date")} AS year
        FROM paleo_date_bin JOIN paleo_event USING (fault, site, event)
    ) GROUP BY ALL HAVING sum(probability) > 0
)
SELECT fault, site, event, sequence, correlate, certain, years, chances,
    displacement_m, min_displacement_m, max_displacement_m,
    coalesce(mean, {_CALENDAR.format("coalesce(date, (oldest_date + youngest_date) / 2)")}) AS year,
    coalesce(sigma_yr, abs(oldest_date - youngest_date) / 4, 0) AS sigma_yr, segment, position_km, complete_since_year
FROM paleo_event JOIN paleo_site USING (fault, site) LEFT JOIN curve USING (fault, site, event)
WHERE coalesce(fault = $fault, true) AND coalesce(site = $site, true) ORDER BY fault, site, year DESC, event"""


def read_sites(
    database: Database, fault: str | None, site: str | None = None, *, for_scenarios: bool = False
) -> list[tuple[str, str, Site]]:
    """The fault, the segment and the record of each site that has events."""
    grouped = defaultdict(list)
    for row in database.records(_EVENTS, fault=fault, site=site):
        if row["correlate"] or not for_scenarios:
            grouped[row["fault"], row["site"]].append(row)
    if uncertain := [
        f"{row['site']} {row['event']}" for rows in grouped.values() for row in rows if row["certain"] is False
    ]:
        log.warning(
            "these events are not certain, but are counted like the rest: %s. To do without them, run `faultrates "
            "remove DB paleo_event --where certain=false --all --cascade`",
            listing(uncertain),
        )
    sites = []
    for (fault_name, name), rows in grouped.items():
        # The events with a sequence take that order, within the places that their dates give them.
        stated = iter(sorted((row for row in rows if row["sequence"]), key=lambda row: row["sequence"]))
        events = [_event(next(stated) if row["sequence"] else row) for row in rows]
        position, since = rows[0]["position_km"], rows[0]["complete_since_year"]
        oldest = min(events[-1].year - 2 * events[-1].sigma_yr, *(event.year for event in events))
        sites.append(
            (
                fault_name,
                rows[0]["segment"],
                Site(name, events, np.nan if position is None else position, oldest if since is None else since),
            )
        )
    return sites


def _event(row: dict[str, Any]) -> Event:
    slip = row["displacement_m"]
    least, most = (slip if row[name] is None else row[name] for name in ("min_displacement_m", "max_displacement_m"))
    curve, sigma = None, row["sigma_yr"]
    if row["years"]:
        curve = np.array(row["years"]), np.array(row["chances"])
        sigma = float(np.sqrt(np.average((curve[0] - row["year"]) ** 2, weights=curve[1])))
    return Event(row["event"], row["year"], sigma, curve, slip and (least, slip, most))
