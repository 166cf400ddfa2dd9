"""The geometry of a run's segments, ready for a map or a hazard code."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from faultrates.reports.report import ON_FAULT, Scope
from faultrates.schema import geometry
from faultrates.schema.problems import DataError, listing

_SECTIONS = f"""
SELECT segment_id, fault, segment, parent, section, trace, dip_deg, dip_direction_deg, upper_depth_km, lower_depth_km,
    -- No rupture needs the rake of a segment that is in none.
    if(segment_id IN (SELECT unnest(segment_ids) FROM result_rupture WHERE run = $run), rake_deg, coalesce(rake_deg, 0))
        AS rake_deg,
    mapped.length_km,
    -- A typed area overrules the geometry's, so the sections share it out.
    mapped.area_km2 * stored.area_km2 / sum(mapped.area_km2) OVER (PARTITION BY segment_id) AS area_km2
FROM result_segment AS stored LEFT JOIN section_detail AS mapped USING (fault, segment)
WHERE run = $run AND {ON_FAULT} ORDER BY segment_id, position"""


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

    @cached_property
    def seismogenic_depths_km(self) -> tuple[float, float]:
        """Creep takes its share of the area from the top, as in OpenSHA."""
        thickness = self.area_km2 / self.length_km * math.sin(math.radians(self.dip_deg))
        top = max(self.lower_depth_km - thickness, self.upper_depth_km)
        return top, top + thickness

    def down_dip(
        self, points: np.ndarray, depth_km: float, azimuth_deg: float | np.ndarray | None = None
    ) -> np.ndarray:
        """Points of the trace, carried along the plane to a depth."""
        reach = (depth_km - self.upper_depth_km) / math.tan(math.radians(self.dip_deg))
        return geometry.moved(points, self.dip_direction_deg if azimuth_deg is None else azimuth_deg, reach)


def read_surfaces(scope: Scope, *, complete: bool = True, with_rake: bool = False) -> list[Surface]:
    """The sections in segment order. Unless `complete`, segments that have none are passed over."""
    rows = scope.records(_SECTIONS)
    bare = [f"{row['fault']} {row['segment']}" for row in rows if row["trace"] is None]
    if bare and (complete or len(bare) == len(rows)):
        which = (
            "the study has no geometry" if len(bare) == len(rows) else f"there is no geometry for {listing(bare, 6)}"
        )
        raise DataError(
            f"{which}; add traces, dips and depths with `faultrates import {scope.database.path.name} FAULTS.geojson`, "
            "naming each feature after its segment, or fill in the table section; then solve again"
        )
    if with_rake and (rakeless := [row["section"] for row in rows if row["rake_deg"] is None]):
        raise DataError(
            f"a hazard code needs the rake of {listing(rakeless, 6)}; give it with "
            f"`faultrates set {scope.database.path.name} section rake_deg=VALUE --where rake_deg= --all`"
        )
    surfaces = []
    for row in (row for row in rows if row["trace"]):
        trace = geometry.wrapped(geometry.read_trace(row["trace"]))
        trace = trace[np.append(True, geometry.course(trace[:-1], trace[1:])[1] > 1e-4)]
        way = geometry.right_of(trace) if row["dip_direction_deg"] is None else row["dip_direction_deg"]
        trace = trace[::-1] if geometry.alignment(way, geometry.right_of(trace)) < 0 and row["dip_deg"] < 90 else trace
        row.update(trace=trace, dip_direction_deg=way)
        surfaces.append(Surface(**row))
    return surfaces


def by_segment(surfaces: list[Surface]) -> dict[int, list[int]]:
    """Each segment's places in the list."""
    places: dict[int, list[int]] = {}
    for place, surface in enumerate(surfaces):
        places.setdefault(surface.segment_id, []).append(place)
    return places
