"""What a run's sources already give in a region: their rates by magnitude, and where the faults are."""

import numpy as np

from faultrates.catalog.storage.database import Database
from faultrates.schema import geometry
from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.seismicity.background import FaultPoints
from faultrates.solver.store.vocabulary import usual_settings

#: The spacing of the points that stand for a fault's plane.
POINT_SPACING_KM = 1.0
_RATES_ABOVE = """
SELECT min_magnitude, sum(weight * rate * share) FROM internal_region_rate JOIN result_branch USING (run, branch_id)
WHERE run = $run AND region = $region
    AND rupture_id NOT IN (SELECT rupture_id FROM result_rupture WHERE run = $run AND ({left_out}))
GROUP BY min_magnitude ORDER BY min_magnitude"""
_SECTIONS = """
SELECT trace, dip_deg, dip_direction_deg, upper_depth_km, lower_depth_km, min_magnitude
FROM section JOIN (
    SELECT fault, segment, round(min(magnitude) - 0.05, 1) AS min_magnitude FROM segment_mfd
    WHERE run = $run AND rate_per_yr > 0 GROUP BY ALL
) USING (fault, segment) ORDER BY fault, segment, section"""


def keeping_listed_rates(database: Database) -> str:
    """Return SQL for the faults that the study's settings take as listed, and do not invert."""
    are_kept = usual_settings(database).use_listed == "rates"
    return f"SELECT fault FROM listed_rupture WHERE rate_per_yr IS NOT NULL AND {are_kept}"


def rates_beside_a_grid(database: Database, run: str, region: str, grid: str, edges: Floats) -> Floats:
    """The mean rate in each bin, of every source but this grid."""
    query = _RATES_ABOVE.format(left_out="kind = 'gridded' AND rupture = $grid")
    return _in_bins(database.rows(query, run=run, region=region, grid=grid), edges)


def rates_beside_the_inversion(database: Database, run: str, region: str, edges: Floats) -> Floats:
    """Return a region's mean rate in 1/yr in each magnitude bin, of the sources that a system inversion leaves be."""
    inverted = f"kind IN ('segmented', 'floating') AND fault NOT IN ({keeping_listed_rates(database)})"
    query = _RATES_ABOVE.format(left_out=inverted)
    return _in_bins(database.rows(query, run=run, region=region), edges)


def grids_in(database: Database, run: str, region: str, *, but: str) -> list[str]:
    """The names of the run's other grids that have nodes in a region."""
    return database.column(
        """SELECT DISTINCT rupture FROM result_rupture JOIN result_node USING (run, rupture_id)
        WHERE run = $run AND kind = 'gridded' AND rupture <> $but AND ($region = 'all' OR (longitude, latitude) IN (
            SELECT (longitude, latitude) FROM internal_region_node WHERE region = $region
        )) ORDER BY 1""",
        run=run,
        region=region,
        but=but,
    )


def _in_bins(rates_above: list[tuple[float, float]], edges: Floats) -> Floats:
    """Below the first row the rate above stays the same, and beyond the last it is 0."""
    magnitudes, rates = np.array([*rates_above, (np.inf, 0)]).T
    return np.maximum(-np.diff(rates[np.searchsorted(magnitudes, edges - 1e-6)]), 0)


def fault_points(database: Database, run: str) -> FaultPoints:
    """On the sections whose segments have earthquakes in the run."""
    parts = [np.zeros((0, 4))]
    for text, dip_deg, dip_direction_deg, top_km, bottom_km, least in database.rows(_SECTIONS, run=run):
        trace, dip = geometry.read_trace(text), np.radians(dip_deg)
        azimuths, along_km = geometry.legs(trace)
        top = geometry.points_at(trace, azimuths, along_km, _evenly(along_km[-1]))
        down_dip_km = _evenly((bottom_km - top_km) / np.sin(dip))[:, None]
        way = geometry.right_of(trace) if dip_direction_deg is None else dip_direction_deg
        points = geometry.moved(top, way, down_dip_km * np.cos(dip)).reshape(-1, 2)
        depth_km = np.repeat(top_km + down_dip_km * np.sin(dip), len(top))
        parts.append(np.column_stack([points, depth_km, np.full(len(points), least)]))
    return FaultPoints(*np.concatenate(parts).T)


def _evenly(length_km: float) -> Floats:
    return np.linspace(0, length_km, int(np.ceil(length_km / POINT_SPACING_KM)) + 1)
