"""Subsections as meshes of points about 1 km apart, as OpenSHA lays them out.

A node has four coordinates in km: the three of the point on the Earth's surface above it, and its depth. The
distance between two nodes is then the root sum of squares of their distance on the map and their difference in depth.
"""

from dataclasses import dataclass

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


def meshes_of(planes: Planes) -> Meshes:
    """Return a mesh for each subsection. One of L km by W km has ceil(L) + 1 columns of ceil(W) + 1 nodes."""
    points = unit_vectors(*np.concatenate(planes.traces).T)
    section = np.repeat(np.arange(len(planes.traces)), [len(trace) for trace in planes.traces])
    # A leg is the piece of a trace between two of its points.
    leg_km = arc_km(np.linalg.norm(np.diff(points, axis=0), axis=1))
    legs = np.flatnonzero((np.diff(section) == 0) & (leg_km > 0))
    leg_km, leg_section = leg_km[legs], section[legs]
    leg_subsection = planes.subsection[leg_section]
    width_km = (planes.lower_depth_km - planes.upper_depth_km) / np.sin(np.radians(planes.dip_deg))
    length_km = np.bincount(leg_subsection, leg_km)
    mean_width_km = np.bincount(leg_subsection, leg_km * width_km[leg_section]) / length_km
    columns, rows = (np.ceil(size - _ROUNDING_KM).astype(int) + 1 for size in (length_km, mean_width_km))

    owner, column = counting_within(columns)
    first_leg = np.searchsorted(leg_subsection, np.arange(len(columns) + 1))
    along_km = np.append(0, np.cumsum(leg_km))
    wanted_km = along_km[first_leg[owner]] + length_km[owner] * column / (columns[owner] - 1)
    leg = np.clip(np.searchsorted(along_km, wanted_km) - 1, first_leg[owner], first_leg[owner + 1] - 1)
    share = ((wanted_km - along_km[leg]) / leg_km[leg])[:, None]
    top = _normalized(points[legs[leg]] * (1 - share) + points[legs[leg] + 1] * share)

    nodes = _down_dip(top, rows[owner], leg_section[leg], planes)
    starts = np.append(0, np.cumsum(rows * columns))
    is_vertical = np.bincount(planes.subsection, planes.dip_deg < 90) == 0
    return Meshes(nodes, starts, _middles(nodes[:, :3], starts, rows, columns, is_vertical))


def _middles(points: Floats, starts: Integers, rows: Integers, columns: Integers, is_vertical: Flags) -> Floats:
    """Of two middle columns OpenSHA takes the later. A vertical trace may be drawn either way, so it has their mean."""
    later, earlier = (points[starts[:-1] + column * rows + rows // 2] for column in (columns // 2, (columns - 1) // 2))
    middles = np.where(is_vertical[:, None], later + earlier, later)
    is_small = np.minimum(rows, columns) < 3
    return _normalized(np.where(is_small[:, None], np.add.reduceat(points, starts[:-1]), middles))


def _down_dip(top: Floats, rows: Integers, section: Integers, planes: Planes) -> Floats:
    """Below each of the `top` points, a column of so many nodes down the dip of its section."""
    east, north = _east_and_north(top)
    azimuth = np.radians(planes.dip_direction_deg[section])[:, None]
    towards = north * np.cos(azimuth) + east * np.sin(azimuth)
    column, row = counting_within(rows)
    own = section[column]
    drop_km = (planes.lower_depth_km - planes.upper_depth_km)[own] * row / (rows[column] - 1)
    angle = (drop_km / np.tan(np.radians(planes.dip_deg))[own] / EARTH_RADIUS_KM)[:, None]
    above = top[column] * np.cos(angle) + towards[column] * np.sin(angle)
    return np.column_stack([EARTH_RADIUS_KM * above, planes.upper_depth_km[own] + drop_km])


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
    east = _normalized(np.cross([0.0, 0.0, 1.0], points))
    return east, np.cross(points, east)


def _normalized(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
