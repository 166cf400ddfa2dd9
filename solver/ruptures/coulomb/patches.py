"""Subsections as small squares, laid out as OpenSHA does. The squares overlap rather than shrink."""

from dataclasses import dataclass

import numpy as np
from pyproj import Proj

from faultrates.schema.geometry import unit_vectors
from faultrates.solver.numerics.arrays import Flags, Floats, Integers, counting_within
from faultrates.solver.numerics.sphere import EARTH_RADIUS_KM
from faultrates.solver.ruptures import meshes
from faultrates.solver.ruptures.coulomb import okada
from faultrates.solver.ruptures.meshes import Planes, TopEdges

#: A patch's centre and strike are read from a mesh whose cells are this many to its side.
CELLS_IN_A_PATCH = 10
#: UTM is not defined nearer to the poles.
_UTM_LATITUDES_DEG = (-80, 84)


@dataclass(frozen=True)
class Patches:
    """Those of subsection s are the columns `starts[s]` up to `starts[s + 1]`: down the dip, and then along strike."""

    #: `okada` names the rows.
    columns: Floats
    starts: Integers


def utm_zone(traces: list[Floats], max_width_deg: float | None) -> int | None:
    """Return the zone in the middle of a map; or None, if the map is too wide for one, or crosses 180°.

    Args:
        traces: Longitudes and latitudes.
        max_width_deg: The greatest range of longitude that one zone may serve. With None there is no limit.

    >>> utm_zone([np.array([[-117.5, 33.0], [-116.0, 34.0]])], 24), utm_zone([np.array([[179, 0], [-179, 0]])], None)
    (11, None)
    """
    points = np.concatenate(traces)
    (west, south), (east, north) = points.min(axis=0), points.max(axis=0)
    if max_width_deg == 0 or east - west > min(max_width_deg or 180, 180):
        return None
    if south < _UTM_LATITUDES_DEG[0] or north > _UTM_LATITUDES_DEG[1]:
        return None
    return int(((west + east) / 2 + 180) // 6) % 60 + 1


def patch_counts(edges: TopEdges, size_km: float) -> tuple[Integers, Integers]:
    """Return how many patches of this size each subsection has along its strike, and how many down its dip."""
    return meshes.cells_across(edges.length_km, size_km), meshes.cells_across(edges.width_km, size_km)


def patches_of(
    planes: Planes, parent: Integers, rake_deg: Floats, size_km: float, friction: float, zone: int | None
) -> Patches:
    """Return the patches of some subsections.

    Args:
        planes: Their sections.
        parent: The number of each one's parent.
        rake_deg: The rake of each.
        size_km: The length of a patch's side.
        friction: The coefficient of friction.
        zone: The UTM zone to which they are projected. Strikes are then not corrected to its north. With None they
            stay on the globe, and each patch sees the others on the level plane above it.
    """
    edges = TopEdges(planes)
    along, down = patch_counts(edges, size_km)
    owner, column = counting_within(along)
    cells = meshes.cells_across(edges.length_km, size_km / CELLS_IN_A_PATCH)[owner]
    place = cells * _share_across(edges.length_km[owner], column, along[owner], size_km)
    cell = np.minimum(place.astype(int), cells - 1)
    # OpenSHA takes the strike from the cell before the one that holds the centre.
    before = np.maximum(cell - 1, 0)
    start, end, tail, head = (edges.at(owner, node / cells)[0] for node in (cell, cell + 1, before, before + 1))
    top = meshes.normalized(start + (end - start) * (place - cell)[:, None])
    section = edges.at(owner, place / cells)[1]
    strike_deg = meshes.bearing_deg(tail, head) + 180 * _dips_to_the_left(planes, parent)[section]

    below, row = counting_within(down[owner])
    subsection = owner[below]
    share = _share_across(edges.width_km[subsection], row, down[subsection], size_km)
    above, depth_km = meshes.down_dip(top, section, planes, below, share)
    dip, rake = np.radians(planes.dip_deg[section][below]), np.radians(rake_deg[subsection])
    on_the_map = _on_the_globe(above, strike_deg[below]) if zone is None else _in_a_zone(above, strike_deg[below], zone)
    angles = [np.sin(dip), np.cos(dip), np.sin(rake), np.cos(rake)]
    columns = np.ascontiguousarray(np.vstack([*(one.T for one in on_the_map), depth_km, *angles, np.zeros(len(dip))]))
    columns[okada.MOST_STRESS] = np.abs(okada.own_stress(columns, float(size_km), float(friction)))
    return Patches(columns, np.append(0, np.cumsum(along * down)))


def _share_across(side_km: Floats, number: Integers, count: Integers, size_km: float) -> Floats:
    """How far across a side each centre lies. The first and the last patch touch its ends; a lone one is central."""
    centre_km = size_km / 2 + (side_km - size_km) * number / np.maximum(count - 1, 1)
    return np.where(count > 1, centre_km / side_km, 0.5)


def _dips_to_the_left(planes: Planes, parent: Integers) -> Flags:
    """For each section, whether its trace was drawn against the right-hand rule, so that its strike is the reverse.

    The sections of a parent that share a dip direction are judged together, so that a kink does not turn one over.
    """
    first, last = (unit_vectors(*np.array([trace[end] for trace in planes.traces]).T) for end in (0, -1))
    rightward = (np.cross(last - first, first) * meshes.heading(first, planes.dip_direction_deg)).sum(axis=1)
    alike = np.column_stack([parent[planes.subsection], planes.dip_direction_deg])
    group = np.unique(alike, axis=0, return_inverse=True)[1].ravel()
    return (np.bincount(group, rightward)[group] < 0) & (planes.dip_deg < 90)


def _on_the_globe(above: Floats, strike_deg: Floats) -> tuple[Floats, Floats, Floats]:
    """The patches' places, their strikes, and the directions to the left of those."""
    return EARTH_RADIUS_KM * above, meshes.heading(above, strike_deg), meshes.heading(above, strike_deg - 90)


def _in_a_zone(above: Floats, strike_deg: Floats, zone: int) -> tuple[Floats, Floats, Floats]:
    """Likewise, on a flat map."""
    longitude, latitude = np.degrees(np.arctan2(above[:, 1], above[:, 0])), np.degrees(np.arcsin(above[:, 2]))
    east_km, north_km = Proj(proj="utm", zone=zone, ellps="WGS84", units="km", preserve_units=True)(longitude, latitude)
    sin, cos, level = np.sin(np.radians(strike_deg)), np.cos(np.radians(strike_deg)), np.zeros(len(above))
    return (
        np.column_stack([east_km, north_km, level]),
        np.column_stack([sin, cos, level]),
        np.column_stack([-cos, sin, level]),
    )
