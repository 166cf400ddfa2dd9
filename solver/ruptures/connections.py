"""Where mapped faults come closest to one another."""

from collections.abc import Iterable, Sequence
from itertools import groupby, product
from typing import NamedTuple

import numpy as np
import scipy

from faultrates.solver.numerics.arrays import Flags, Floats, Integers
from faultrates.solver.ruptures.meshes import Meshes

#: Distances that differ by less than this, which is a centimetre, are a tie.
TIE_KM = 1e-5


class Connection(NamedTuple):
    """Two subsections, by their numbers, and the least distance between their nodes."""

    first: int
    second: int
    distance_km: float


class Jumps(NamedTuple):
    """Some connections, each both ways. Those from subsection s are the ones from `first[s]` up to `first[s + 1]`."""

    first: Integers
    start: Integers
    end: Integers
    km: Floats

    @classmethod
    def across(cls, connections: Sequence[Connection], subsection_count: int) -> "Jumps":
        """Return the jumps across these connections, among so many subsections."""
        both_ways = sorted([*connections, *(Connection(second, first, km) for first, second, km in connections)])
        start, end, km = np.array(both_ways, dtype=float).reshape(-1, 3).T
        return cls(
            np.searchsorted(start, np.arange(subsection_count + 1)), start.astype(int), end.astype(int), km.copy()
        )


class Distances:
    """Distances between subsections. A box round each mesh spares most of the measuring."""

    def __init__(self, meshes: Meshes, rank: Integers) -> None:
        """Of pairs that tie, the one with the lowest `rank`, which each subsection has, is taken."""
        self.meshes, self.rank = meshes, rank
        #: For each connection that has been found and was a tie, the other pairs that were as close.
        self.ties: dict[Connection, list[Connection]] = {}
        self._low, self._high = (edge.reduceat(meshes.nodes, meshes.starts[:-1]) for edge in (np.minimum, np.maximum))

    def connections(self, parent: Integers, within_km: float) -> list[Connection]:
        """Return the closest two subsections of each two parents that come near one another.

        Args:
            parent: The number of each subsection's parent.
            within_km: How near they must come, in three dimensions.
        """
        pairs = self._near_pairs(within_km)
        pairs = pairs[parent[pairs[:, 0]] != parent[pairs[:, 1]]]
        gaps = self._least_possible_km(pairs)
        order = np.lexsort((gaps, parent[pairs[:, 1]], parent[pairs[:, 0]]))
        rows = zip(parent[pairs[order]].tolist(), gaps[order].tolist(), pairs[order].tolist())
        found = (self._closest((row[1:] for row in group), within_km) for _, group in groupby(rows, lambda row: row[0]))
        return [connection for connection in found if connection]

    def within(self, parent: Integers, within_km: float) -> tuple[Integers, Floats]:
        """Return every two subsections of different parents that are near one another, and their distances.

        Args:
            parent: The number of each subsection's parent.
            within_km: How near they must be, in three dimensions.
        """
        pairs = self._near_pairs(within_km)
        pairs = pairs[parent[pairs[:, 0]] != parent[pairs[:, 1]]]
        distance_km = np.array([self._between_km(first, second) for first, second in pairs.tolist()])
        is_near = distance_km <= within_km + TIE_KM
        return pairs[is_near], distance_km[is_near]

    def may_be_near(self, chosen: Flags, within_km: float) -> Integers:
        """Return the subsections whose boxes come within `within_km` of that of any `chosen` one."""
        pairs = np.array(list(product(np.flatnonzero(chosen), range(len(chosen)))))
        return np.unique(pairs[self._least_possible_km(pairs) <= within_km, 1])

    def closest(self, first: Iterable[int], second: Iterable[int]) -> Connection:
        """Return the closest two subsections, one from each of these groups, however far apart they are."""
        pairs = np.array(list(product(first, second)))
        found = self._closest(sorted(zip(self._least_possible_km(pairs).tolist(), pairs.tolist())), np.inf)
        assert found is not None
        return found

    def _closest(self, pairs: Iterable[tuple[float, list[int]]], within_km: float) -> Connection | None:
        """Each pair comes after the least that its distance can be, and they are in order of that."""
        measured, least_km = [], within_km
        for gap_km, (first, second) in pairs:
            if gap_km > least_km + TIE_KM:
                break
            distance_km = self._between_km(first, second)
            measured.append(Connection(first, second, distance_km))
            least_km = min(least_km, distance_km)
        tied = [one for one in measured if one.distance_km <= least_km + TIE_KM]
        tied.sort(key=lambda one: sorted([self.rank[one.first], self.rank[one.second]]))
        if tied[1:]:
            self.ties[tied[0]] = tied[1:]
        return tied[0] if tied else None

    def _between_km(self, first: int, second: int) -> float:
        squares = scipy.spatial.distance.cdist(self.meshes.of(first), self.meshes.of(second), "sqeuclidean")
        return float(squares.min() ** 0.5)

    def _near_pairs(self, within_km: float) -> Integers:
        """All the pairs that could be this near, each with its lower number first."""
        centres, radii = (self._low + self._high) / 2, np.linalg.norm(self._high - self._low, axis=1) / 2
        # The larger of two near subsections finds the smaller within twice its own radius.
        near = scipy.spatial.KDTree(centres).query_ball_point(centres, 2 * radii + within_km + TIE_KM)
        first, second = np.repeat(np.arange(len(near)), [len(found) for found in near]), np.concatenate(near)
        pairs = np.sort(np.column_stack([first, second]), axis=1)
        return np.unique(pairs[self._least_possible_km(pairs) <= within_km + TIE_KM], axis=0)

    def _least_possible_km(self, pairs: Integers) -> Floats:
        first, second = pairs.T
        apart = np.maximum(self._low[first] - self._high[second], self._low[second] - self._high[first])
        return np.linalg.norm(np.maximum(apart, 0), axis=1)
