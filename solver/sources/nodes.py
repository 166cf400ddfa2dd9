"""The points of the grids and the shear zones. They are stored once in a run, since no branch changes them."""

import logging
from typing import Any

import numpy as np

from faultrates.solver.arrays import Floats
from faultrates.solver.rates import distributions
from faultrates.solver.store.fault_inputs import Study
from faultrates.solver.store.result_buffer import ResultBuffer

log = logging.getLogger(__name__)

_GRIDS = """SELECT *, greatest(max_magnitude, (
    SELECT max(node.max_magnitude) FROM grid_node AS node WHERE node.grid_source = grid.grid_source
)) AS highest FROM grid_source AS grid ORDER BY grid_source"""
_GRID_NODES = """INSERT INTO result_node BY NAME
SELECT run, rupture_id, longitude, latitude, coalesce(node.max_magnitude, grid.max_magnitude) AS max_magnitude,
    rate_per_yr AS scale
FROM grid_node AS node JOIN grid_source AS grid USING (grid_source) JOIN result_rupture ON rupture = grid_source
WHERE run = $run AND kind = 'gridded' AND rate_per_yr > 0"""
_OUTSIDE = """DELETE FROM result_node WHERE run = $run AND NOT EXISTS (
    FROM internal_region_node AS inside
    WHERE region = $region AND inside.longitude = result_node.longitude AND inside.latitude = result_node.latitude
)"""
# A zone with no outline has no nodes, and keeps its whole rate.
_TOTALS = """
SELECT rupture_id, list(magnitude ORDER BY magnitude), list(rate ORDER BY magnitude)
FROM (
    SELECT rupture_id, magnitude, sum(rate_per_yr * coalesce(scale, 1)) AS rate
    FROM result_node_bin LEFT JOIN result_node USING (run, rupture_id)
    WHERE run = $run AND (magnitude < max_magnitude OR list_contains($whole, rupture_id)) GROUP BY ALL
) GROUP BY rupture_id ORDER BY rupture_id"""


def totals(study: Study, region: str | None) -> list[tuple[int, float, Floats, Floats]]:
    """Each source's number, upper magnitude, bins and rates within the region. The first call stores its nodes."""
    database, run, sources = study.database, study.run, study.sources(_sources)
    if not sources:
        return []
    if not database.value("SELECT count(*) FROM result_node_bin WHERE run = $run", run=run):
        _store(study, sources, region)
    whole = [one["rupture_id"] for one in sources if one["kind"] == "shear_zone" and not one["_row"]["polygon"]]
    return [
        (rupture_id, round(centres[-1] + 0.05, 1), np.array(centres), np.array(rates))
        for rupture_id, centres, rates in database.rows(_TOTALS, run=run, whole=[0, *whole])
    ]


def _sources(study: Study) -> list[dict[str, Any]]:
    families = (
        ("shear_zone", "FROM shear_zone ORDER BY shear_zone", "shear_zone", "type_c"),
        ("grid_source", _GRIDS, "gridded", "background"),
    )
    return [
        {"fault": row[table], "rupture": row[table], "kind": kind, "category": category, "segment_ids": [], "_row": row}
        for table, query, kind, category in families
        if table in study.filled_tables
        for row in study.database.records(query)
    ]


def _store(study: Study, sources: list[dict[str, Any]], region: str | None) -> None:
    database, results = study.database, ResultBuffer(study.database, run=study.run)
    for source in sources:
        row, number = source["_row"], source["rupture_id"]
        if source["kind"] == "gridded":
            reduced = (row["reduced_above_magnitude"] or np.inf, row["reduction"])
            centres, rates = distributions.of_a_node(row["min_magnitude"], row["highest"], row["b_value"], *reduced)
        else:
            names = ("length_km", "depth_km", "slip_rate_mm_yr", "min_magnitude", "max_magnitude", "b_value")
            centres, rates = distributions.of_a_shear_zone(*(row[name] for name in names))
            rates = rates * row["seismic_fraction"]
            if row["polygon"]:
                longitude, latitude, area = _cells(row["polygon"])
                place = {"longitude": longitude, "latitude": latitude, "max_magnitude": 99.0}
                results.add("result_node", rupture_id=number, **place, scale=area / area.sum())
        results.add("result_node_bin", rupture_id=number, magnitude=centres, rate_per_yr=rates)
    results.flush()
    database.execute(_GRID_NODES, run=study.run)
    if database.value("SELECT count(*) FROM region WHERE region = $region", region=region or ""):
        database.execute(_OUTSIDE, run=study.run, region=region)
    elif region:
        log.warning(
            "there is no region %r yet, so the grids are used whole; import its polygon and solve again", region
        )


def _cells(polygon: str) -> tuple[Floats, Floats, Floats]:
    """The longitude and latitude of each 0.1° cell that it overlaps, and the area of that overlap on any scale."""
    import shapely

    from faultrates.schema import geometry

    shape = shapely.transform(geometry.read_polygon(polygon), lambda points: points * 10)
    west, south, east, north = np.round(shape.bounds)
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(west, east + 1), np.arange(south, north + 1)))
    area = shapely.area(shapely.intersection(shape, shapely.box(x - 0.5, y - 0.5, x + 0.5, y + 0.5)))
    kept = area > 1e-6 * area.max()
    return ((x[kept] + 1800) % 3600 - 1800) / 10, y[kept] / 10, area[kept] * np.cos(np.radians(y[kept] / 10))
