"""Summing the strain of a region's slip rates and earthquakes. `strain.tensors` has the equation."""

from typing import Any

import numpy as np

from faultrates.catalog.storage.database import Database
from faultrates.schema import geometry
from faultrates.schema.problems import DataError, UsageError
from faultrates.schema.strain import FROM_EARTHQUAKES, FROM_PLATES, FROM_SLIP, Block
from faultrates.solver.strain.tensors import TERMS, described, of_a_boundary

_KM_IN_A_MM = 1e-6
_SUMS = ", ".join(f"coalesce(sum(weight * {term}), 0)" for term in TERMS)
# Each of these gives sums of area × slip rate, in km² mm/yr.
_OF_SLIP_RATES = f"""
SELECT model.deformation_model, {_SUMS} FROM (SELECT DISTINCT deformation_model FROM internal_slip) AS model LEFT JOIN (
    SELECT *, width_km * slip_rate_mm_yr AS weight
    FROM internal_region_tensor JOIN internal_slip USING (kind, fault, name) WHERE region = $name
) AS found ON found.deformation_model IS NOT DISTINCT FROM model.deformation_model
GROUP BY model.deformation_model ORDER BY 1"""
_BRANCHES = """SELECT run, branch_id, CASE WHEN $only IS NULL THEN weight ELSE 1 END AS weight FROM result_branch
WHERE run = $run AND coalesce(branch = $only, true)"""
_OF_EARTHQUAKES = f"""
WITH
branches AS ({_BRANCHES}),
modulus AS (SELECT shear_modulus_pa * 1e3 AS per_km2_mm FROM result_run WHERE run = $run),
solved AS (FROM internal_rate JOIN result_rupture USING (run, rupture_id) WHERE run = $run AND len(segment_ids) > 0),
-- A fault's moment is shared among its segments as its slip is. The two may differ, by binning, scaling or sampling.
moment AS (
    SELECT branch_id, fault AS owner, sum(moment_rate_nm_yr / per_km2_mm) AS potency FROM solved, modulus GROUP BY ALL
),
-- Type-B faults that are connected have their moment under the name of the connection.
owned AS (
    SELECT DISTINCT branch_id, unnest(segment_ids) AS segment_id, fault AS owner FROM solved
    WHERE NOT whole_segments AND rate_per_yr > 0
),
slipped AS (
    SELECT fault, segment, weight * potency * slip_rate_mm_yr * area_km2
        / nullif(sum(slip_rate_mm_yr * area_km2) OVER (PARTITION BY branch_id, owner), 0) AS part
    FROM (
        SELECT branch_id, weight, fault, segment, slip_rate_mm_yr, area_km2, coalesce(owner, fault) AS owner
        FROM result_slip JOIN branches USING (run, branch_id) JOIN result_segment USING (run, segment_id)
        LEFT JOIN owned USING (branch_id, segment_id)
    ) JOIN moment USING (branch_id, owner)
),
released AS (
    SELECT 'section' AS kind, fault, segment AS name, sum(part) AS potency FROM slipped GROUP BY ALL
    UNION ALL
    SELECT kind, fault, rupture, sum(weight * moment_rate_nm_yr / per_km2_mm)
    FROM result_rate JOIN branches USING (run, branch_id) JOIN result_rupture USING (run, rupture_id), modulus
    WHERE kind = 'stated' AND NOT separate GROUP BY ALL
    UNION ALL
    SELECT 'shear_zone', shear_zone, shear_zone, length_km * depth_km * slip_rate_mm_yr * seismic_fraction
    FROM shear_zone
)
SELECT coalesce(sum(weight * inside_km) FILTER (ee IS NOT NULL), 0), {_SUMS} FROM (
    SELECT *, potency * seismic_width_km / nullif(whole_km2, 0) AS weight
    FROM internal_region_tensor JOIN released USING (kind, fault, name)
    WHERE region = $name
)"""
_OF_THE_BACKGROUND = """
SELECT coalesce(sum(rate_per_yr * 10 ^ (1.5 * magnitude + moment_constant) / shear_modulus_pa / 1e3), 0)
FROM node_mfd JOIN internal_region_node USING (longitude, latitude)
JOIN result_rupture USING (run, rupture_id) JOIN result_run USING (run)
WHERE run = $run AND region = $name AND kind = 'gridded'"""
_MEAN_DEPTH = """
SELECT sum(inside_km * lower_depth_km) / sum(inside_km) FROM internal_region_tensor
SEMI JOIN (FROM internal_slip WHERE at_the_bottom) USING (kind, fault, name)
WHERE region = $name AND kind <> 'stated'"""


def blocks(database: Database, region: str | None, run: str | None, branch: str | None) -> dict[str, Block]:
    """Return the strain rates of some regions, by name.

    Args:
        database: The open catalog.
        region: The one to take. By default, those that have a plate motion; else all that hold a fault.
        run: The run whose earthquakes are summed too, if there is one.
        branch: One of its branches, or None for their weighted mean.
    """
    rows = database.records("FROM region LEFT JOIN plate_motion USING (region) ORDER BY region")
    if not rows:
        raise DataError(
            f"strain is that of a region; draw a box across the faults and run "
            f"`faultrates import {database.argument} BOX.geojson`"
        )
    if region and not (rows := [row for row in rows if row["region"] == region]):
        raise UsageError(f"strain needs a polygon, which {region!r} is not")
    rows = [row for row in rows if row["plate_rate_mm_yr"]] or rows
    found = {row["region"]: _block(database, row, run, branch) for row in rows}
    if not any(found.values()):
        raise DataError(f"no fault with a section, and no shear zone with a strike, lies in {', '.join(found)}")
    return {name: block for name, block in found.items() if block}


def _block(database: Database, row: dict[str, Any], run: str | None, branch: str | None) -> Block | None:
    import shapely

    name = row["region"]
    if not (mean_depth_km := database.value(_MEAN_DEPTH, name=name)):
        return None
    # The sinusoidal projection keeps areas, and distances along the parallels and the middle meridian.
    shape = shapely.segmentize(geometry.read_polygon(row["polygon"]), 0.01)
    middle = np.array([shape.centroid.x, 0])
    flat = shapely.transform(shape, lambda points: _sinusoidal_km(points - middle))
    thickness_km = row["thickness_km"] or mean_depth_km
    per_volume = _KM_IN_A_MM / (flat.area * thickness_km)
    plates, notes = None, []
    if row["plate_rate_mm_yr"]:
        motion = row["plate_rate_mm_yr"], row["plate_azimuth_deg"], row["across_azimuth_deg"]
        tensor = of_a_boundary(*motion, shapely.get_coordinates(flat))
        plates = described(FROM_PLATES, None, tensor * _KM_IN_A_MM / flat.area, None)
    strains = [plates] if plates else []
    for model, *sums in database.rows(_OF_SLIP_RATES, name=name):
        strains.append(described(FROM_SLIP, model, np.array(sums) * per_volume, plates))
    if run:
        [(on_faults, *sums)] = database.rows(_OF_EARTHQUAKES, run=run, name=name, only=branch)
        background = database.value(_OF_THE_BACKGROUND, run=run, name=name)
        if background and on_faults:
            share = background / (background + on_faults)
            notes.append(
                f"In {name} the grids have {share:.0%} of the earthquakes' moment, and are given the faults' style."
            )
        with_background = 1 + background / on_faults if on_faults else 0
        strains.append(described(FROM_EARTHQUAKES, None, np.array(sums) * with_background * per_volume, plates))
    if not plates:
        notes.append(f"{name} has no row in the table plate_motion, so there is nothing to compare it with.")
    return Block(flat.area, thickness_km, strains, notes)


def _sinusoidal_km(points: np.ndarray) -> np.ndarray:
    return np.column_stack([points[:, 0] * np.cos(np.radians(points[:, 1])), points[:, 1]]) * geometry.KM_PER_DEGREE
