"""The geometry of a run's segments, ready for a map or a hazard code."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from faultrates.catalog import runs
from faultrates.reports.report import ON_FAULT, Scope
from faultrates.schema import geometry
from faultrates.schema.problems import DataError, listing

_SECTIONS = f"""
SELECT segment_id, fault, segment, parent, section, trace, dip_deg, dip_direction_deg, upper_depth_km, lower_depth_km,
    -- No rupture needs the rake of a segment that is in none.
    if(segment_id IN (
        SELECT unnest(segment_ids) FROM internal_source
        WHERE run = $run AND fault IN (SELECT fault FROM section WHERE rake_deg IS NULL)
    ), rake_deg, coalesce(rake_deg, 0)) AS rake_deg,
    mapped.length_km,
    -- A typed area overrules the geometry's, so the sections share it out.
    mapped.area_km2 * stored.area_km2 / sum(mapped.area_km2) OVER (PARTITION BY segment_id) AS area_km2,
    tile_row, tile_column
FROM internal_segment AS stored LEFT JOIN section_detail AS mapped USING (fault, segment)
LEFT JOIN (SELECT fault, segment, tile_row, tile_column FROM segment) USING (fault, segment)
WHERE run = $run AND {ON_FAULT} ORDER BY segment_id, position"""

# A stated source's own surface goes by its number, negated.
_STATED = """
SELECT -rupture_id AS segment_id, stored.fault, rupture AS segment, NULL AS parent, rupture AS section, trace, dip_deg,
    NULL AS dip_direction_deg, upper_depth_km, lower_depth_km, rake_deg, 0.0::DOUBLE AS length_km,
    0.0::DOUBLE AS area_km2
FROM internal_source AS stored JOIN stated_source AS stated ON stated.fault = stored.fault AND stated_source = rupture
WHERE run = $run AND kind = 'stated' AND trace IS NOT NULL ORDER BY rupture_id"""


@dataclass
class Surface:
    """A section. Its trace obeys the right-hand rule."""

    segment_id: int
    fault: str
    segment: str
    parent: str | None
    section: str
    trace: np.ndarray
    dip_deg: float
    dip_direction_deg: float
    upper_depth_km: float
    lower_depth_km: float
    rake_deg: float
    length_km: float
    area_km2: float
    tile_row: int | None = None
    tile_column: int | None = None

    @property
    def whole_area_km2(self) -> float:
        """With the part that creeps."""
        return self.length_km * (self.lower_depth_km - self.upper_depth_km) / math.sin(math.radians(self.dip_deg))

    @property
    def aseismic_factor(self) -> float:
        """The share that creeps, or that a smaller typed area leaves out."""
        return max(0.0, round(1 - self.area_km2 / self.whole_area_km2, 12))

    @cached_property
    def seismogenic_depths_km(self) -> tuple[float, float]:
        """Creep takes its share of the area from the top, as in OpenSHA."""
        thickness = self.area_km2 / self.length_km * math.sin(math.radians(self.dip_deg))
        top = max(self.lower_depth_km - thickness, self.upper_depth_km)
        return top, top + thickness

    @property
    def reach_km(self) -> float:
        """How far its bottom edge is from its trace, on the map."""
        return (self.seismogenic_depths_km[1] - self.upper_depth_km) / math.tan(math.radians(self.dip_deg))

    def down_dip(
        self, points: np.ndarray, depth_km: float, azimuth_deg: float | np.ndarray | None = None
    ) -> np.ndarray:
        """Points of the trace, carried along the plane to a depth."""
        reach = (depth_km - self.upper_depth_km) / math.tan(math.radians(self.dip_deg))
        return geometry.moved(points, self.dip_direction_deg if azimuth_deg is None else azimuth_deg, reach)

    def edge(self, depth_km: float) -> np.ndarray:
        """The whole trace at a depth, as longitudes, latitudes and that depth."""
        return np.column_stack([self.down_dip(self.trace, depth_km), np.full(len(self.trace), depth_km)])


def read_surfaces(
    scope: Scope, *, complete: bool = True, with_rake: bool = False, stated: bool = False, required: bool = True
) -> list[Surface]:
    """The sections in segment order. Unless `complete`, segments that have none are passed over.

    With `stated`, the surfaces of the stated sources follow. Unless `required`, there may be none at all.
    """
    rows = scope.records(_SECTIONS)
    bare = [f"{row['fault']} {row['segment']}" for row in rows if row["trace"] is None]
    if bare and (complete or (required and len(bare) == len(rows))):
        runs.require_same_names(scope.database, scope.run)
        which = (
            "the study has no geometry" if len(bare) == len(rows) else f"there is no geometry for {listing(bare, 6)}"
        )
        raise DataError(
            f"{which}; add traces, dips and depths with `faultrates import {scope.database.argument} FAULTS.geojson`, "
            "naming each feature after its segment, or fill in the table section; then solve again"
        )
    if with_rake and (rakeless := dict.fromkeys(row["section"] for row in rows if row["rake_deg"] is None)):
        raise DataError(
            f"a hazard code needs the rake of {listing(rakeless, 6)}; give it with "
            f"`faultrates set {scope.database.argument} section rake_deg=VALUE --where rake_deg= --all`"
        )
    surfaces = []
    for row in (row for row in rows + (scope.records(_STATED) if stated else []) if row["trace"]):
        trace = geometry.wrapped(geometry.read_trace(row["trace"]))
        trace = trace[np.append(True, geometry.course(trace[:-1], trace[1:])[1] > 1e-4)]
        way = geometry.right_of(trace) if row["dip_direction_deg"] is None else row["dip_direction_deg"]
        trace = trace[::-1] if geometry.alignment(way, geometry.right_of(trace)) < 0 and row["dip_deg"] < 90 else trace
        row.update(trace=trace, dip_direction_deg=way)
        if row["segment_id"] < 0:
            width = (row["lower_depth_km"] - row["upper_depth_km"]) / math.sin(math.radians(row["dip_deg"]))
            row.update(length_km=geometry.length_km(trace), area_km2=geometry.length_km(trace) * width)
        surfaces.append(Surface(**row))
    return surfaces


def by_segment(surfaces: list[Surface]) -> dict[int, list[int]]:
    """Each segment's places in the list."""
    places: dict[int, list[int]] = {}
    for place, surface in enumerate(surfaces):
        places.setdefault(surface.segment_id, []).append(place)
    return places
