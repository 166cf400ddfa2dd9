"""Reading a stored run back as arrays, with what the present inputs say of its segments' last events."""

from functools import cache, cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from faultrates.catalog.storage.database import Database
from faultrates.solver.numerics.arrays import Flags, Floats
from faultrates.solver.probability.sources import Sources
from faultrates.solver.rates.magnitudes import share_above
from faultrates.solver.ruptures.members import Ruptures

Columns = dict[str, Any]
#: The segments of ruptures are read so many at a time, since each is copied several times on its way.
PAIRS_AT_ONCE = 10_000_000
IN_SUBSECTIONS = "SELECT DISTINCT fault FROM result_inversion WHERE run = $run AND in_subsections"

_SEGMENTS = """
SELECT stored.*, last_event_year, last_event_after_year, last_event_before_year,
    last_slip_m, clock_change_yr, stress_step_yr, stress_step_at_year, aperiodicity,
    coalesce(rate_ratio, 0) AS rate_ratio, (rate_ratio IS NULL)::DOUBLE AS unrated_share,
    NULL::DOUBLE AS history_start_year,
    segment_id IN (SELECT segment_id FROM result_draw WHERE run = $run AND quantity = 'last_event_year') AS drawn
FROM result_segment AS stored LEFT JOIN segment USING (fault, segment)
WHERE run = $run ORDER BY segment_id"""
# Where regions overlap, their shares sum to more than 1 and are scaled down.
_REGIONAL_RATIOS = """
SELECT segment_id - 1 AS place, sum(share * region.rate_ratio) / greatest(sum(share), 1) AS rate_ratio,
    greatest(1 - sum(share), 0) AS unrated_share
FROM (SELECT *, name AS segment FROM internal_region_trace WHERE NOT stated) JOIN region USING (region)
JOIN segment USING (fault, segment) JOIN result_segment USING (fault, segment)
WHERE run = $run AND region.rate_ratio IS NOT NULL AND segment.rate_ratio IS NULL GROUP BY segment_id"""
# A segment is in a region if most of its trace is. Where regions overlap, the longest history holds.
_REGIONAL_HISTORIES = """
SELECT segment_id - 1 AS place, min(history_start_year) AS history_start_year
FROM (SELECT *, name AS segment FROM internal_region_trace WHERE NOT stated AND share > 0.5) JOIN region USING (region)
JOIN result_segment USING (fault, segment)
WHERE run = $run AND history_start_year IS NOT NULL GROUP BY segment_id"""
_SOURCES = """
SELECT stored.fault, whole_segments AS whole, stated_source, weight, last_event_year, aperiodicity
FROM result_rupture AS stored
LEFT JOIN (SELECT *, 'stated' AS its_kind FROM stated_source) AS stated
    ON stated.fault = stored.fault AND stated_source = rupture AND its_kind = kind
WHERE run = $run ORDER BY rupture_id"""


class StoredRun:
    def __init__(self, database: Database, run: str) -> None:
        self.database, self.run = database, run
        self.segments, self.about = (database.arrays(query, run=run) for query in (_SEGMENTS, _SOURCES))
        for column, query in (("rate_ratio", _REGIONAL_RATIOS), ("history_start_year", _REGIONAL_HISTORIES)):
            if database.value(f"SELECT count({column}) FROM region"):
                regional = database.arrays(query, run=run)
                places = regional.pop("place")
                for name, values in regional.items():
                    self.segments[name][places] = values

    @cached_property
    def members(self) -> Ruptures:
        """The segments of every source. Some kinds have none."""
        return read_members(
            self.database, "FROM result_rupture WHERE run = $run", self.run, len(self.segments["fault"])
        )

    @cached_property
    def sources(self) -> Sources:
        """The run's sources, as the probability models take them."""
        return Sources(self.members, self.about["whole"])


class StoredBranches:
    """The results of some consecutive branches. Arrays have a row for each of them."""

    def __init__(self, stored: StoredRun, branch_ids: range) -> None:
        self.stored, self.branch_ids = stored, branch_ids
        self.bins = self._read("rupture_id - 1 AS place, magnitude, rate_per_yr", "internal_magnitude")
        self.floating = self._read(
            "segment_id - 1 AS place, rupture_id - 1 AS source, magnitude, rate_per_yr", "result_floating"
        )
        self._slips = self._read(
            "segment_id - 1 AS place, coalesce(target_mm_yr, slip_rate_mm_yr) AS slip, reduction, drawn_area_km2",
            "result_slip",
        )
        #: The slip rates that the ruptures were to supply, and the same before any reduction.
        self.target_mm_yr = self.by_segment(self._slips, self._slips["slip"])
        self.slip_rate_mm_yr = self.by_segment(self._slips, self._slips["slip"] / self._slips["reduction"])
        self.present = self.by_segment(self._slips, np.ones(len(self._slips["row"]))) > 0
        area = self.by_segment(self._slips, np.nan_to_num(self._slips["drawn_area_km2"]))
        self.area_km2 = np.where(area > 0, area, stored.segments["area_km2"])
        self.last_events = self._read(
            "segment_id - 1 AS place, value, not_since", "(FROM result_draw WHERE quantity = 'last_event_year')"
        )
        # Every group of a forecast's branches asks for the same few thresholds.
        self.source_rate, self.segment_rate = cache(self._source_rate), cache(self._segment_rate)

    def _read(self, columns: str, table: str) -> Columns:
        return self.stored.database.arrays(
            f"SELECT branch_id - $first AS row, {columns} FROM {table} WHERE run = $run "
            f"AND branch_id BETWEEN $first AND $last",
            run=self.stored.run,
            first=self.branch_ids[0],
            last=self.branch_ids[-1],
        )

    def _gather(self, rows: Columns, values: Floats, width: int) -> Floats:
        cells = rows["row"].astype(np.int64) * width + rows["place"]
        return (
            np.bincount(cells, values, len(self.branch_ids) * width).astype(float).reshape(len(self.branch_ids), width)
        )

    @cached_property
    def magnitude(self) -> Floats:
        """Each source's mean magnitude, or 0."""
        rows = self._read("rupture_id - 1 AS place, coalesce(magnitude, 0) AS magnitude", "internal_rate")
        return self._gather(rows, rows["magnitude"], len(self.stored.members))

    @cached_property
    def in_a_system(self) -> Flags:
        """The sources that a system inversion gave their rates."""
        rows = self._read("rupture_id - 1 AS place", "result_system_rate")
        return self._gather(rows, np.ones(len(rows["place"])), len(self.stored.members)) > 0

    def mean_slip_m(self, source: int) -> Floats:
        """One source's, on each branch; NaN where it has none."""
        rows = self._read("mean_slip_m", f"(FROM internal_rate WHERE rupture_id = {source + 1} AND mean_slip_m > 0)")
        slip = np.full(len(self.branch_ids), np.nan)
        slip[rows["row"]] = rows["mean_slip_m"]
        return slip

    def by_segment(self, rows: Columns, values: Floats) -> Floats:
        """Return the sums of some values for each branch (row) and segment (column), as `rows` places them."""
        return self._gather(rows, values, self.stored.members.segment_count)

    def _source_rate(self, min_magnitude: float) -> Floats:
        rates = self.bins["rate_per_yr"] * share_above(self.bins["magnitude"], min_magnitude)
        return self._gather(self.bins, rates, len(self.stored.members))

    def floating_rate(self, min_magnitude: float, ratio: Floats | None = None) -> Floats:
        """On each segment; `ratio` scales each source."""
        rates = self.floating["rate_per_yr"] * share_above(self.floating["magnitude"], min_magnitude)
        return self.by_segment(self.floating, rates if ratio is None else rates * ratio[self.floating["source"]])

    def _segment_rate(self, min_magnitude: float) -> Floats:
        return self.stored.sources.on_segments(self.source_rate(min_magnitude)) + self.floating_rate(min_magnitude)


def read_members(database: Database, stored: str, run: str, segment_count: int) -> Ruptures:
    """The segments, counted from 0, of the rows of result_rupture that `stored` selects."""
    rows = database.arrays(f"SELECT rupture_id, len(segment_ids) AS size {stored} ORDER BY rupture_id", run=run)
    ruptures = Ruptures.of_sizes(rows["size"], np.empty(rows["size"].sum(), dtype=np.int32), segment_count)
    query = f"""SELECT unnest(segment_ids) - 1 AS n
        FROM (SELECT segment_ids {stored} AND rupture_id BETWEEN $first AND $last ORDER BY rupture_id)"""
    edges = np.flatnonzero(np.diff(ruptures.starts[:-1] // PAIRS_AT_ONCE, prepend=-1, append=-1))
    for start, end in pairwise(edges.tolist()):
        first, last = rows["rupture_id"][[start, end - 1]].tolist()
        members = database.arrays(query, run=run, first=first, last=last)["n"]
        ruptures.segments[ruptures.starts[start] : ruptures.starts[end]] = members
    return ruptures
