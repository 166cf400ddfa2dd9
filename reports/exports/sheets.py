"""The one sheet on which a hazard code floats a source's ruptures, in place of the source's own sections."""

from dataclasses import dataclass

import numpy as np

from faultrates.reports.surfaces import Surface
from faultrates.schema import geometry

#: A point must be this far beyond the last to be taken for another.
_STEP_KM = 0.01


@dataclass(frozen=True)
class Sheet:
    """It dips to the right of the line between its trace's ends."""

    #: On the ground, up dip from the top edge.
    trace: np.ndarray
    dip_deg: float
    top_km: float
    bottom_km: float

    def edge(self, depth_km: float) -> np.ndarray:
        reach_km = depth_km / np.tan(np.radians(self.dip_deg))
        return geometry.moved(self.trace, geometry.right_of(self.trace), reach_km)


def sheet_for(surfaces: list[Surface], area_km2: float) -> Sheet:
    """It has their joined trace, their mean dip and top, and a bottom that gives the area."""
    weights = [surface.area_km2 for surface in surfaces]
    dip = float(np.average([surface.dip_deg for surface in surfaces], weights=weights))
    top = float(np.average([surface.seismogenic_depths_km[0] for surface in surfaces], weights=weights))
    trace = _joined(geometry.nose_to_tail([surface.down_dip(surface.trace, 0) for surface in surfaces]))
    to_the_right = sum(
        one.area_km2
        * np.cos(np.radians(one.dip_deg))
        * geometry.alignment(one.dip_direction_deg, geometry.right_of(trace))
        for one in surfaces
    )
    bottom = top + area_km2 / geometry.length_km(trace) * np.sin(np.radians(dip))
    return Sheet(trace[::-1] if to_the_right < 0 else trace, dip, top, bottom)


def misfit_km(sheet: Sheet, surfaces: list[Surface]) -> float:
    """The furthest that a corner of a section is from the sheet's top or bottom edge."""
    import shapely

    origin, distances = sheet.trace[len(sheet.trace) // 2], []
    for which, depth_km in enumerate((sheet.top_km, sheet.bottom_km)):
        edge = shapely.LineString(geometry.flat_km(sheet.edge(depth_km), origin))
        for one in surfaces:
            own_depth_km = one.seismogenic_depths_km[which]
            corners = shapely.points(geometry.flat_km(one.down_dip(one.trace, own_depth_km), origin))
            distances.append(np.hypot(shapely.distance(corners, edge).max(), own_depth_km - depth_km))
    return float(max(distances))


def _joined(traces: list[np.ndarray]) -> np.ndarray:
    """Each trace is taken up where it passes the end of the one before, so that an overlap does not count twice."""
    import shapely

    joined = traces[0]
    for trace in traces[1:]:
        flat = geometry.flat_km(trace, joined[-1])
        beyond_km = flat @ (flat[-1] - flat[0]) / np.linalg.norm(flat[-1] - flat[0])
        joined = np.vstack([joined, trace[np.logical_or.accumulate(beyond_km > _STEP_KM)]])
    flat = geometry.flat_km(joined, joined[0])
    if shapely.LineString(flat).is_simple:
        return joined
    # OpenQuake refuses a trace that crosses itself, so only the points that lead onwards are kept.
    along = flat @ flat[-1] / np.linalg.norm(flat[-1])
    return joined[np.append(True, along[1:] > np.maximum.accumulate(along)[:-1] + _STEP_KM)]
