"""How much of a surface, or of a grid's node, lies in each cell 0.1° across."""

from dataclasses import dataclass

import numpy as np

from faultrates.reports.surfaces import Surface
from faultrates.schema import geometry

#: In tenths of a degree. An upright surface is given this thickness, and moved north and east by twice as much, so
#: that one on a cell's edge goes that way whatever its last digit.
_HAIR = 1e-5
#: A smaller share of a piece than this comes only from that.
_LEAST_SHARE = 1e-3
USUAL_SPACING_DEG = 0.1


@dataclass(frozen=True)
class Lattice:
    """A cell is known as x + iy, in whole tenths of a degree."""

    #: How far a cell's west and south edges are below those tenths: 0, or 0.5 if it is centred on them.
    offset: float

    def tenths(self, points: np.ndarray) -> np.ndarray:
        """Points on a scale on which the cells' edges are whole numbers."""
        return points * 10 + self.offset

    def corners(self, cells: np.ndarray) -> np.ndarray:
        """The longitude and latitude of each one's south-west corner."""
        return (np.column_stack([cells.real, cells.imag]) - self.offset) / 10


ON_EDGES, CENTRED = Lattice(0), Lattice(0.5)


@dataclass(frozen=True)
class Footprints:
    """For each pair of a thing and a cell that it lies under: the thing's place, the cell, and its share there."""

    owners: np.ndarray
    cells: np.ndarray
    shares: np.ndarray


def cell_at(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """180° east and west are one."""
    return (x + 1800) % 3600 - 1800 + 1j * y


def of_surfaces(surfaces: list[Surface], lattice: Lattice) -> Footprints:
    """Each straight piece of a surface is a parallelogram on the map, and is cut exactly at the cells' edges."""
    import shapely

    corners, lengths = [np.zeros((0, 4, 2))], [np.zeros(0)]
    for surface in surfaces:
        top, bottom = (surface.down_dip(surface.trace, depth) for depth in surface.seismogenic_depths_km)
        corners.append(np.stack([top[:-1], top[1:], bottom[1:], bottom[:-1]], axis=1))
        legs_km = geometry.course(surface.trace[:-1], surface.trace[1:])[1]
        lengths.append(legs_km / legs_km.sum())
    points = np.concatenate(corners)
    points[..., 0] += 360 * np.round((points[:, :1, 0] - points[..., 0]) / 360)
    hulls = shapely.convex_hull(shapely.multipoints(lattice.tenths(points) + 2 * _HAIR))
    shapes = shapely.buffer(hulls, _HAIR, quad_segs=1)
    piece, x, y = _cells_round(shapely.bounds(shapes).reshape(-1, 4))
    shares = shapely.area(shapely.intersection(shapes[piece], shapely.box(x, y, x + 1, y + 1)))
    shares = _without_slivers(piece, shares) * np.concatenate(lengths)[piece]
    owners = np.repeat(np.arange(len(surfaces)), list(map(len, lengths[1:])))
    return Footprints(owners[piece][shares > 0], cell_at(x, y)[shares > 0], shares[shares > 0])


def of_nodes(points: np.ndarray, spacing_deg: np.ndarray, lattice: Lattice) -> Footprints:
    """Each node stands for the box round it that reaches half way to its neighbours."""
    low, high = (lattice.tenths(points + side * spacing_deg) for side in (-0.5, 0.5))
    node, x, y = _cells_round(np.hstack([low, high]))
    cell = np.column_stack([x, y])
    shares = _without_slivers(node, (np.minimum(high[node], cell + 1) - np.maximum(low[node], cell)).prod(axis=1))
    return Footprints(node[shares > 0], cell_at(x, y)[shares > 0], shares[shares > 0])


def spacing_of(points: np.ndarray) -> np.ndarray | None:
    """A grid's spacing in longitude and in latitude, if its nodes show one. A single row shows it for both."""

    def along(values: np.ndarray) -> float | None:
        gaps = np.diff(np.unique(values.round(5)))
        if len(gaps) < 2 or (usual := float(np.median(gaps))) > 2:
            return None
        return usual if (np.abs(gaps / usual - np.maximum(np.round(gaps / usual), 1)) < 0.02).all() else None

    east, north = map(along, points.T)
    return np.array([east or north, north or east], dtype=float).round(5) if east or north else None


def _cells_round(bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For rows of west, south, east and north: each row's place, with the x and y of each cell that it reaches."""
    west, south, east, north = np.floor(bounds).astype(int).T
    across, counts = east - west + 1, (east - west + 1) * (north - south + 1)
    row = np.repeat(np.arange(len(bounds)), counts)
    up, along = np.divmod(np.arange(len(row)) - (np.cumsum(counts) - counts)[row], across[row])
    return row, west[row] + along, south[row] + up


def _without_slivers(owner: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """As shares of each owner's whole."""
    largest = np.zeros(owner.max(initial=-1) + 1)
    np.maximum.at(largest, owner, areas)
    areas = np.where(areas < _LEAST_SHARE * largest[owner], 0, areas)
    return areas / np.bincount(owner, areas)[owner]
