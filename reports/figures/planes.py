"""The present faults on a map, each with its top edge and its plane as seen from above."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patheffects import withStroke

from faultrates.reports.figures import style
from faultrates.reports.figures.maps import unwrapped
from faultrates.reports.report import ON_FAULT, Scope
from faultrates.schema import geometry
from faultrates.schema.problems import DataError

#: A map of more parents than this does not name them.
MOST_NAMED = 30
PALE = "#DCDCDC"
_PLANES = f"""
SELECT fault, segment, coalesce(parent, segment) AS parent, tile_row IS NOT NULL AS is_tile, trace, dip_deg,
    dip_direction_deg, lower_depth_km - upper_depth_km AS drop_km, fault IN (FROM internal_ruled_fault) AS ruled
FROM section_detail
JOIN (SELECT fault, segment, parent, tile_row, position AS place FROM segment) USING (fault, segment)
WHERE {ON_FAULT} ORDER BY fault, place, position"""


@dataclass(frozen=True)
class Plane:
    """A section on the map: its top edge, and its outline as seen from above."""

    fault: str
    segment: str
    parent: str
    is_tile: bool
    #: False if its fault is neither connected nor tiled.
    ruled: bool
    trace: np.ndarray
    outline: np.ndarray

    @property
    def key(self) -> tuple[str, str]:
        return self.fault, self.segment


def read_planes(scope: Scope) -> list[Plane]:
    planes: list[Plane] = []
    for row in scope.records(_PLANES):
        trace = geometry.read_trace(row["trace"])
        way = geometry.right_of(trace) if row["dip_direction_deg"] is None else row["dip_direction_deg"]
        bottom = geometry.moved(trace, way, row["drop_km"] / math.tan(math.radians(row["dip_deg"])))
        outline = unwrapped(np.vstack([trace, bottom[::-1]]), planes[0].trace[0, 0] if planes else trace[0, 0])
        planes.append(
            Plane(
                row["fault"],
                row["segment"],
                row["parent"],
                row["is_tile"],
                row["ruled"],
                outline[: len(trace)],
                outline,
            )
        )
    if not planes:
        raise DataError("there are no traces to put on this map; fill in the table section")
    return planes


def draw_planes(axes: Axes, planes: Sequence[Plane], colours: Sequence[object], width: float) -> None:
    """Each plane is a pale patch with a line along its top edge. A tile is only a patch."""
    is_large = len(planes) > 1000
    patches = PolyCollection([plane.outline for plane in planes], rasterized=is_large, zorder=1)
    patches.set(facecolor=colours, edgecolor="white", linewidth=[0.3 * plane.is_tile for plane in planes])
    patches.set_alpha([0.8 if plane.is_tile else 0.18 for plane in planes])
    widths = [0 if plane.is_tile else width for plane in planes]
    lines = LineCollection([plane.trace for plane in planes], linewidths=widths, rasterized=is_large, capstyle="round")
    lines.set(color=colours)
    for drawn in (patches, lines):
        axes.add_collection(drawn, autolim=False)


def line_width(planes: Sequence[Plane]) -> float:
    return 2.0 if len(planes) < 600 else 0.8


def name_parents(axes: Axes, planes: Sequence[Plane], labels: Mapping[str, str] | None = None) -> None:
    """With their `labels`; or with their names, if there are few."""
    parents = defaultdict(list)
    for plane in planes:
        parents[plane.parent].append(plane)
    labels = labels or {name: style.text(name, 32) for name in parents if len(parents) <= MOST_NAMED}
    halo = [withStroke(linewidth=2, foreground="white")]
    for name, label in labels.items():
        middle = parents[name][len(parents[name]) // 2].trace.mean(axis=0)
        axes.annotate(label, middle, (4, 4), textcoords="offset points", fontsize=7, path_effects=halo)
