"""The tiles of a rupture as columns that reach from its top to its bottom.

OpenQuake takes a rupture's top and its width to be the means of its pieces'. So a piece must not lie below another.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from faultrates.reports.surfaces import Surface
from faultrates.schema import geometry

#: Places in the list of surfaces, from the top down. A section that has none above or below it is a stack of one.
Stack = tuple[int, ...]
#: Tiles are in one plane if each one's top edge is this near to the bottom edge of the one above.
MOST_GAP_KM = 0.3
#: A section with no tile_row lies below another if their edges' middles are within this share of its shorter side.
NEAR_SHARE = 0.4


class Stacks:
    """Which sections lie below which."""

    def __init__(self, surfaces: list[Surface], unnumbered: Collection[str]) -> None:
        """`unnumbered` names the faults whose listed ruptures are of tiles, though those have no rows and columns."""
        self.surfaces = surfaces
        self.below = dict(_by_their_numbers(surfaces))
        for fault in unnumbered:
            self.below |= dict(_by_their_edges({n: one for n, one in enumerate(surfaces) if one.fault == fault}))

    def of(self, sections: list[int]) -> list[Stack]:
        """Return the stacks of a rupture that has these sections."""
        if not self.below or self.below.keys().isdisjoint(sections):
            return [(place,) for place in sections]
        broken, stacks = set(sections), []
        covered = {self.below.get(place) for place in sections}
        for place in (place for place in sections if place not in covered):
            stack = [place]
            while (lower := self.below.get(stack[-1])) in broken:
                stack.append(lower)
            stacks.append(tuple(stack))
        # Columns that begin in a lower row come later in the rupture, but OpenQuake follows the pieces in their order.
        return sorted(stacks, key=lambda stack: self.surfaces[stack[0]].tile_column or 0)

    def curved_faults(self) -> set[str]:
        """Return those that have tiles which are not in one plane with the tiles above them."""
        pairs = ((self.surfaces[upper], self.surfaces[lower]) for upper, lower in self.below.items())
        return {upper.fault for upper, lower in pairs if not _are_in_one_plane(upper, lower)}

    def as_one_plane(self, stack: Stack) -> Surface | None:
        """Return the surface that a stack makes, if its tiles are in one plane.

        What creeps of a tile comes off the nearer of the stack's two edges, so that a locked top row stays whole.
        """
        tiles = [self.surfaces[place] for place in stack]
        if not all(_are_in_one_plane(*pair) for pair in pairwise(tiles)):
            return None
        area_km2 = tiles[0].length_km * sum(one.area_km2 / one.length_km for one in tiles)
        lower_half = tiles[(len(tiles) + 1) // 2 :]
        raised_km = sum(one.aseismic_factor * (one.lower_depth_km - one.upper_depth_km) for one in lower_half)
        bottom_km = tiles[-1].lower_depth_km - raised_km
        return replace(tiles[0], lower_depth_km=bottom_km, area_km2=area_km2) if lower_half else tiles[0]

    def edges(self, stack: Stack) -> list[np.ndarray]:
        """Return longitudes, latitudes and depths along the top of each of its tiles, and along its foot."""
        tiles = [self.surfaces[place] for place in stack]
        depths_km = [tiles[0].seismogenic_depths_km[0], *(one.upper_depth_km for one in tiles[1:])]
        edges = [one.edge(depth) for one, depth in zip(tiles, depths_km)]
        edges.append(tiles[-1].edge(tiles[-1].seismogenic_depths_km[1]))
        return edges if len(set(map(len, edges))) == 1 else [edge[[0, -1]] for edge in edges]


def _by_their_numbers(surfaces: list[Surface]) -> Iterator[tuple[int, int]]:
    cells: dict[tuple[str, int, int | None], list[int]] = defaultdict(list)
    for place, one in enumerate(surfaces):
        if one.tile_row is not None:
            cells[one.fault, one.tile_row, one.tile_column].append(place)
    for (fault, row, column), places in cells.items():
        yield from zip(places, cells.get((fault, row + 1, column), ()))


def _by_their_edges(tiles: dict[int, Surface]) -> Iterator[tuple[int, int]]:
    """Two tiles are paired only if each is the other's nearest."""
    places, origin = list(tiles), next(iter(tiles.values())).trace[0]

    def middle_km(one: Surface, depth_km: float) -> np.ndarray:
        return np.append(geometry.flat_km(one.down_dip(one.trace[[0, -1]], depth_km), origin).mean(axis=0), depth_km)

    tops = np.array([middle_km(one, one.upper_depth_km) for one in tiles.values()])
    bottoms = np.array([middle_km(one, one.lower_depth_km) for one in tiles.values()])
    (distances_km, below), above = KDTree(tops).query(bottoms), KDTree(bottoms).query(tops)[1]
    for number, one in enumerate(tiles.values()):
        is_near = distances_km[number] < NEAR_SHARE * min(one.length_km, one.whole_area_km2 / one.length_km)
        if is_near and above[below[number]] == number and tops[below[number], 2] > one.upper_depth_km:
            yield places[number], places[below[number]]


def _are_in_one_plane(upper: Surface, lower: Surface) -> bool:
    if upper.trace.shape != lower.trace.shape or abs(upper.lower_depth_km - lower.upper_depth_km) > 0.01:
        return False
    depths_km = lower.upper_depth_km, lower.lower_depth_km
    ours, theirs = (np.vstack([one.down_dip(one.trace, depth) for depth in depths_km]) for one in (upper, lower))
    return bool(geometry.course(ours, theirs)[1].max() < MOST_GAP_KM)
