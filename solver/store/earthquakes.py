"""Reading the tables earthquake and completeness as arrays."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from faultrates.catalog.storage.database import Database
from faultrates.schema import geometry
from faultrates.schema.limits import WHOLE_STUDY
from faultrates.solver.numerics.arrays import Flags, Floats, Integers

# The ids stay in the database, where an earthquake's place in this order finds it again.
IN_ORDER = "row_number() OVER (ORDER BY earthquake) - 1"
_EARTHQUAKES = f"""
WITH
held AS MATERIALIZED (FROM internal_region_earthquake WHERE region = $region OR list_contains($zones, region)),
zoned AS (SELECT earthquake, min(list_position($zones, region)) - 1 AS zone FROM held GROUP BY earthquake)
SELECT
    {IN_ORDER} AS number, day, year, longitude, latitude, magnitude, depth_km,
    $region = '{WHOLE_STUDY}' OR earthquake IN (SELECT earthquake FROM held WHERE region = $region) AS inside,
    coalesce(zone, $elsewhere) AS zone, coalesce(mainshock::INTEGER, -1) AS stated_mainshock
FROM earthquake_detail JOIN (SELECT earthquake, mainshock FROM earthquake) USING (earthquake)
LEFT JOIN zoned USING (earthquake) ORDER BY day, number"""


@dataclass(frozen=True)
class Zone:
    """Where one set of rows of completeness holds. Its magnitudes are in rising order."""

    #: None for wherever no region has rows.
    region: str | None
    min_magnitude: Floats
    since_year: Floats


@dataclass(frozen=True)
class Earthquakes:
    """In order of time."""

    #: Each one's place in the order of their ids.
    number: Integers
    day: Floats
    year: Floats
    longitude: Floats
    latitude: Floats
    magnitude: Floats
    depth_km: Floats
    #: Whether it is in the region that was asked for.
    inside: Flags
    #: Its place in the list of zones; −1 if it is in none.
    zone: Integers
    #: 1 if the catalog's makers call it a mainshock, 0 if they do not, and −1 if the table does not say.
    stated_mainshock: Integers

    def __len__(self) -> int:
        return len(self.day)

    def where(self, chosen: Any) -> "Earthquakes":
        """Return only some of the earthquakes, picked by flags or by their places."""
        return Earthquakes(*(getattr(self, item.name)[chosen] for item in fields(self)))


def read_zones(database: Database) -> list[Zone]:
    """The smallest first, since an earthquake goes by the smallest that holds it."""
    rows = database.rows(
        """SELECT region, polygon, list(min_magnitude ORDER BY min_magnitude), list(since_year ORDER BY min_magnitude)
        FROM completeness LEFT JOIN region USING (region) GROUP BY ALL ORDER BY region"""
    )
    rows.sort(key=lambda row: geometry.read_polygon(row[1]).area if row[1] else np.inf)
    return [Zone(region, np.array(magnitudes), np.array(years)) for region, _, magnitudes, years in rows]


def read_earthquakes(database: Database, region: str, zones: list[Zone]) -> Earthquakes:
    """All of them, in the region or not."""
    # No region has a blank name. It is there because an empty list would have no type in SQL.
    names = [zone.region or "" for zone in zones]
    elsewhere = names.index("") if "" in names else -1
    return Earthquakes(**database.arrays(_EARTHQUAKES, region=region, zones=[*names, ""], elsewhere=elsewhere))
