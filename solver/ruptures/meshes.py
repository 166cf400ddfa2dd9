"""Subsections as meshes of points about 1 km apart, as OpenSHA lays them out.

A node has four coordinates in km: the three of the point on the Earth's surface above it, and its depth. The
distance between two nodes is then the root sum of squares of their distance on the map and their difference in depth.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from faultrates.schema.geometry import unit_vectors
from faultrates.solver.numerics.arrays import Flags, Floats, Integers, counting_within
from faultrates.solver.numerics.sphere import EARTH_RADIUS_KM, arc_km

#: A length that is a whole number of km but for rounding gets no further column of nodes.
_ROUNDING_KM = 1e-6


@dataclass(frozen=True)
class Planes:
    """The sections of some subsections, in order. Within a subsection, each trace leads on to the next."""

    #: For each section, the number of its subsection, from 0.
    subsection: Integers
    #: Longitudes and latitudes of the top edges.
    traces: list[Floats]
    dip_deg: Floats
    dip_direction_deg: Floats
    upper_depth_km: Floats
    lower_depth_km: Floats

    def between(self, first: int, last: int) -> "Planes":
        """Return those of the subsections from `first` to `last`, which are then numbered from 0."""
        own = slice(*np.searchsorted(self.subsection, [first, last + 1]))
        parts: dict[str, Any] = {name: values[own] for name, values in vars(self).items()}
        parts["subsection"] = parts["subsection"] - first
        return Planes(**parts)


@dataclass(frozen=True)
class Meshes:
    """The nodes of subsection s are `nodes[starts[s]:starts[s + 1]]`."""

    nodes: Floats
    starts: Integers
    #: For each subsection, the point on the surface above its middle node.
    middles: Floats

    def of(self, subsection: int) -> Floats:
        """Return the nodes of one subsection, a row each."""
        return self.nodes[self.starts[subsection] : self.starts[subsection + 1]]


class TopEdges:
    """The top edges of some subsections, along which points can be found."""

    def __init__(self, planes: Planes) -> None:
        points = unit_vectors(*np.concatenate(planes.traces).T)
        section = np.repeat(np.arange(len(planes.traces)), [len(trace) for trace in planes.traces])
        # A leg is the piece of a trace between two of its points.
        leg_km = arc_km(np.linalg.norm(np.diff(points, axis=0), axis=1))
        legs = np.flatnonzero((np.diff(section) == 0) & (leg_km > 0))
        self._leg_km, self._leg_section = leg_km[legs], section[legs]
        self._leg_start, self._leg_end = points[legs], points[legs + 1]
        leg_subsection = planes.subsection[self._leg_section]
        width_km = (planes.lower_depth_km - planes.upper_depth_km) / np.sin(np.radians(planes.dip_deg))
        #: Of each subsection. The width is before any creep.
        self.length_km: Floats = np.bincount(leg_subsection, self._leg_km).astype(float)
        self.width_km = np.bincount(leg_subsection, self._leg_km * width_km[self._leg_section]) / self.length_km
        self._first_leg = np.searchsorted(leg_subsection, np.arange(len(self.length_km) + 1))

    def at(self, subsection: Integers, share: Floats) -> tuple[Floats, Integers]:
        """Return the points at these shares of the way along these subsections, and the section that each is on."""
        first_leg, along_km = self._first_leg, np.append(0, np.cumsum(self._leg_km))
        wanted_km = along_km[first_leg[subsection]] + self.length_km[subsection] * share
        leg = np.clip(np.searchsorted(along_km, wanted_km) - 1, first_leg[subsection], first_leg[subsection + 1] - 1)
        of_leg = ((wanted_km - along_km[leg]) / self._leg_km[leg])[:, None]
        return normalized(self._leg_start[leg] * (1 - of_leg) + self._leg_end[leg] * of_leg), self._leg_section[leg]


def cells_across(size_km: Floats, cell_km: float) -> Integers:
    """Return how many cells of at most `cell_km` it takes to span each of these sizes."""
    return np.maximum(np.ceil((size_km - _ROUNDING_KM) / cell_km).astype(int), 1)


def meshes_of(planes: Planes) -> Meshes:
    """Return a mesh for each subsection. One of L km by W km has ceil(L) + 1 columns of ceil(W) + 1 nodes."""
    edges = TopEdges(planes)
    columns, rows = (cells_across(size, 1) + 1 for size in (edges.length_km, edges.width_km))
    owner, column = counting_within(columns)
    top, section = edges.at(owner, column / (columns[owner] - 1))
    of_node, row = counting_within(rows[owner])
    above, depth_km = down_dip(top, section, planes, of_node, row / (rows[owner][of_node] - 1))
    nodes = np.column_stack([EARTH_RADIUS_KM * above, depth_km])
    starts = np.append(0, np.cumsum(rows * columns))
    is_vertical = np.bincount(planes.subsection, planes.dip_deg < 90) == 0
    return Meshes(nodes, starts, _middles(nodes[:, :3], starts, rows, columns, is_vertical))


def _middles(points: Floats, starts: Integers, rows: Integers, columns: Integers, is_vertical: Flags) -> Floats:
    """Of two middle columns OpenSHA takes the later. A vertical trace may be drawn either way, so it has their mean."""
    later, earlier = (points[starts[:-1] + column * rows + rows // 2] for column in (columns // 2, (columns - 1) // 2))
    middles = np.where(is_vertical[:, None], later + earlier, later)
    is_small = np.minimum(rows, columns) < 3
    return normalized(np.where(is_small[:, None], np.add.reduceat(points, starts[:-1]), middles))


def down_dip(top: Floats, section: Integers, planes: Planes, below: Integers, share: Floats) -> tuple[Floats, Floats]:
    """Return some points on the planes: the unit vector above each, and its depth in km.

    Args:
        top: Points on the top edges, as unit vectors.
        section: The section that each of those is on.
        planes: The sections.
        below: For each point that is wanted, the place in `top` of the point from which it lies down the dip.
        share: How far down it lies, from 0 at the top edge to 1 at the bottom.
    """
    towards, own = heading(top, planes.dip_direction_deg[section]), section[below]
    drop_km = (planes.lower_depth_km - planes.upper_depth_km)[own] * share
    angle = (drop_km / np.tan(np.radians(planes.dip_deg))[own] / EARTH_RADIUS_KM)[:, None]
    return top[below] * np.cos(angle) + towards[below] * np.sin(angle), planes.upper_depth_km[own] + drop_km


def heading(points: Floats, azimuth_deg: Floats) -> Floats:
    """Return the level direction that has this azimuth at each point. Both are unit vectors."""
    (east, north), azimuth = _east_and_north(points), np.radians(azimuth_deg)[:, None]
    return north * np.cos(azimuth) + east * np.sin(azimuth)


def bearing_deg(start: Floats, end: Floats) -> Floats:
    """Return the bearing from each start to its end, clockwise from north. Both are unit vectors."""
    east, north = _east_and_north(start)
    return np.degrees(np.arctan2((end * east).sum(axis=-1), (end * north).sum(axis=-1)))


def angle_between_deg(first_deg: Floats, second_deg: Floats) -> Floats:
    """Return the angle between each two directions, from 0 to 180 degrees.

    >>> angle_between_deg(np.array([170.0]), np.array([-170.0])).tolist()
    [20.0]
    """
    apart = np.abs(first_deg - second_deg)
    return np.minimum(apart, 360 - apart)


def _east_and_north(points: Floats) -> tuple[Floats, Floats]:
    east = normalized(np.cross([0.0, 0.0, 1.0], points))
    return east, np.cross(points, east)


def normalized(vectors: Floats) -> Floats:
    """Return these vectors, each with a length of 1."""
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
