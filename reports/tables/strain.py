"""The strain rate of a region, by Kostrov's (1974) sum, beside that of the plate motion: the main report's Table 9.

A fault of area A that slips at the rate v in the direction u, with the normal n, adds A v (u n + n u) / 2 V to the
strain rate of a volume V. An earthquake adds the same with its moment over the shear modulus in place of A v.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from faultrates.reports.report import Report, Scope
from faultrates.reports.tables.paths import gaps
from faultrates.schema import geometry
from faultrates.schema.problems import DataError, UsageError

#: East, north and up, in the order of every tensor here.
TERMS = ("ee", "nn", "uu", "en", "eu", "nu")
FROM_PLATES, FROM_SLIP, FROM_EARTHQUAKES = "plate motion", "slip rates", "earthquakes"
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
#: Each of these is for the regions that are shown.
_IN_THEM = "internal_region_tensor JOIN internal_slip USING (kind, fault, name) WHERE list_contains($names, region)"
_GAPS = {
    "These have no rake or no slip rate, so they add nothing": (
        f"SELECT strand FROM {_IN_THEM} AND kind <> 'stated' AND (ee IS NULL OR slip_rate_mm_yr IS NULL)"
    ),
    "Stated sources have no slip rate, so these count only among the earthquakes, unless they are separate": (
        f"SELECT strand FROM {_IN_THEM} AND kind = 'stated'"
    ),
    "These slip rates are already reduced, as for creep, so they fall short of the whole motion": (
        f"SELECT strand FROM {_IN_THEM} AND fault IN (SELECT fault FROM fault WHERE slip_rates_reduced)"
    ),
    "These are in no region, since they have no section or trace, or as shear zones no polygon or no strike": (
        "SELECT fault FROM internal_slip ANTI JOIN internal_line USING (kind, fault, name)"
    ),
}


@dataclass(frozen=True)
class Strain:
    """A strain rate, in 1/yr, with extension positive."""

    basis: str
    deformation_model: str | None
    #: Its six `TERMS`.
    tensor: np.ndarray

    @property
    def shear(self) -> float:
        """The greatest horizontal shear: half the difference between the two `principal` rates."""
        east, north, _, east_north, *_ = self.tensor
        return float(np.hypot((east - north) / 2, east_north))

    @property
    def principal(self) -> tuple[float, float]:
        """The greatest and the least horizontal rates."""
        mean = float(self.tensor[:2].mean())
        return mean + self.shear, mean - self.shear

    @property
    def shortening_azimuth_deg(self) -> float | None:
        """That of the least, from 0 to 180."""
        east, north, _, east_north, *_ = self.tensor
        is_clear = self.shear > 1e-9 * np.abs(self.tensor).max()
        return (
            round(float(np.degrees(np.arctan2(2 * east_north, north - east))) / 2 + 90, 9) % 180 if is_clear else None
        )


@dataclass(frozen=True)
class Block:
    """A region as a slab of crust, with its strain rates."""

    area_km2: float
    thickness_km: float
    plates: Strain | None
    modelled: list[Strain]
    notes: list[str]


def blocks(scope: Scope) -> dict[str, Block]:
    """For the region that was asked for; else for those that have a plate motion; else for all that hold a fault."""
    rows = scope.records("FROM region LEFT JOIN plate_motion USING (region) ORDER BY region")
    if not rows:
        raise DataError(
            f"strain is that of a region; draw a box across the faults and run "
            f"`faultrates import {scope.database.path.name} BOX.geojson`"
        )
    if scope.region and not (rows := [row for row in rows if row["region"] == scope.region]):
        raise UsageError(f"strain needs a polygon, which {scope.region!r} is not")
    found = {row["region"]: _block(scope, row) for row in [row for row in rows if row["plate_rate_mm_yr"]] or rows}
    if not any(found.values()):
        raise DataError(f"no fault with a section, and no shear zone with a strike, lies in {', '.join(found)}")
    return {name: block for name, block in found.items() if block}


def _block(scope: Scope, row: dict[str, Any]) -> Block | None:
    import shapely

    name = row["region"]
    if not (mean_depth_km := scope.value(_MEAN_DEPTH, name=name)):
        return None
    # The sinusoidal projection keeps areas, and distances along the parallels and the middle meridian.
    shape = shapely.segmentize(geometry.read_polygon(row["polygon"]), 0.01)
    middle = np.array([shape.centroid.x, 0])
    flat = shapely.transform(shape, lambda points: _sinusoidal_km(points - middle))
    thickness_km = row["thickness_km"] or mean_depth_km
    per_volume = _KM_IN_A_MM / (flat.area * thickness_km)
    modelled = [
        Strain(FROM_SLIP, model, np.array(sums) * per_volume)
        for model, *sums in scope.database.rows(_OF_SLIP_RATES, name=name)
    ]
    notes = []
    if scope.has_results:
        [(on_faults, *sums)] = scope.database.rows(_OF_EARTHQUAKES, run=scope.run, name=name, only=scope.branch)
        background = scope.value(_OF_THE_BACKGROUND, name=name)
        if background and on_faults:
            share = background / (background + on_faults)
            notes.append(
                f"In {name} the grids have {share:.0%} of the earthquakes' moment, and are given the faults' style."
            )
        with_background = 1 + background / on_faults if on_faults else 0
        modelled.append(Strain(FROM_EARTHQUAKES, None, np.array(sums) * with_background * per_volume))
    plates = None
    if row["plate_rate_mm_yr"]:
        tensor = _of_the_plates(row, shapely.get_coordinates(flat)) * _KM_IN_A_MM / flat.area
        plates = Strain(FROM_PLATES, None, tensor)
    else:
        notes.append(f"{name} has no row in the table plate_motion, so there is nothing to compare it with.")
    return Block(flat.area, thickness_km, plates, modelled, notes)


def _sinusoidal_km(points: np.ndarray) -> np.ndarray:
    return np.column_stack([points[:, 0] * np.cos(np.radians(points[:, 1])), points[:, 1]]) * geometry.KM_PER_DEGREE


def _of_the_plates(row: dict[str, Any], outline_km: np.ndarray) -> np.ndarray:
    """The tensor of one boundary that runs the whole length of a region, times that length, in km mm/yr."""
    motion, across = (
        np.array([np.sin(way), np.cos(way)])
        for way in np.radians([row["plate_azimuth_deg"], row["across_azimuth_deg"]])
    )
    length_km = np.ptp(outline_km @ (across[1], -across[0]))
    east, north = motion * across
    # The crust keeps its volume, so what it loses across it gains in thickness.
    return row["plate_rate_mm_yr"] * length_km * np.array([east, north, -east - north, motion @ across[::-1] / 2, 0, 0])


def measures(strain: Strain, plates: Strain | None) -> list[float | None]:
    """Those of Table 9: the percent accommodated, the angular difference in degrees, and the percent vertical."""
    azimuth = strain.shortening_azimuth_deg
    vertical = None if azimuth is None else 100 * float(strain.tensor[2]) / strain.shear
    if plates is None or plates is strain:
        return [None, None, vertical]
    accommodated = 100 * max(map(abs, strain.principal)) / max(map(abs, plates.principal))
    turned = None if azimuth is None else (azimuth - (plates.shortening_azimuth_deg or 0) + 90) % 180 - 90
    return [accommodated, turned, vertical]


def strain(scope: Scope) -> Report:
    """Each region's strain rate from the slip rates and from the solved earthquakes, beside the plate motion's."""
    found = blocks(scope)
    rows = [
        [
            *(name, one.basis, one.deformation_model, *measures(one, block.plates)),
            *(*(1e9 * rate for rate in one.principal), one.shortening_azimuth_deg),
            *(block.area_km2, block.thickness_km, *(1e9 * one.tensor).tolist()),
        ]
        for name, block in found.items()
        for one in filter(None, [block.plates, *block.modelled])
    ]
    columns = [
        *("region", "basis", "deformation_model", "percent_accommodated", "angular_difference_deg", "percent_vertical"),
        *("greatest", "least", "least_azimuth_deg", "area_km2", "thickness_km"),
        *("east_east", "north_north", "up_up", "east_north", "east_up", "north_up"),
    ]
    notes = [
        "Strain rates are in billionths a year, and extension is positive. Greatest and least are the horizontal "
        "principal rates.",
        *(note for block in found.values() for note in block.notes),
        *gaps(scope, _GAPS, names=list(found)),
    ]
    if not scope.has_results:
        notes.append(f"`{scope.command('solve')}` adds the strain of the earthquakes.")
    return Report(f"Strain rates{f': {scope.branch}' if scope.branch else ''}", columns, rows, notes)
