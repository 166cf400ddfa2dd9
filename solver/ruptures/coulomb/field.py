"""Some faults with the stresses and the gaps between them, and what those make of many ruptures at once."""

from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from faultrates.schema.rupture_rules import RuptureRules
from faultrates.solver.numerics.arrays import Floats, Integers
from faultrates.solver.ruptures.connections import Distances, Jumps
from faultrates.solver.ruptures.coulomb import spreading
from faultrates.solver.ruptures.coulomb.pair_tables import PairTable
from faultrates.solver.ruptures.coulomb.spreading import Gaps
from faultrates.solver.ruptures.coulomb.stresses import Stresses
from faultrates.solver.ruptures.stretches import Paths

#: A core walks so many ruptures at a time.
_WALKS_AT_ONCE = 200


def least_products(rules: RuptureRules) -> tuple[float, float]:
    """Return the least product of ratios, and of relatives, with which a walk passes these `rules`."""
    return rules.min_stress_ratio or 0, rules.min_relative_stress or 0


def nearness(products: Floats, rules: RuptureRules) -> Floats:
    """Return how near some walks, with these pairs of `products`, come to passing the `rules`. The higher, the nearer.

    To meet one more limit counts for more than to come nearer to one.
    """
    least = least_products(rules)
    shares = np.divide(products, least, out=np.ones_like(products), where=products < least)
    return (products >= least).sum(axis=-1) + shares.mean(axis=-1)


class Field:
    """Subsections are numbered from 0, parent by parent."""

    def __init__(self, stresses: Stresses, distances: Distances, reach_km: float) -> None:
        """`reach_km` is the rule max_jump_km."""
        self.stresses, self.distances, self._reach_km = stresses, distances, reach_km
        self.blocks = stresses.table.blocks
        self.no_jumps = Jumps.across([], len(self.blocks.parent))

    @cached_property
    def within_reach(self) -> tuple[Integers, Floats]:
        """Each two subsections of different parents that are within reach, and their distance to a centimetre."""
        pairs, distance_km = self.distances.within(self.blocks.parent, self._reach_km)
        return pairs, distance_km.round(5)

    @cached_property
    def _gaps(self) -> Gaps:
        (pairs, distance_km), table = self.within_reach, PairTable(self.blocks.parent, 2, np.inf)
        both_ways = np.vstack([pairs, pairs[:, ::-1]])
        table.make_room(*(parents := np.unique(self.blocks.parent[both_ways], axis=0)).T)
        table.values[table.places(*both_ways.T), 0] = np.tile(distance_km, 2)
        for block in (table.block(*pair) for pair in parents.tolist()):
            block[..., 1] = block[..., 0].min(axis=1, keepdims=True)
        return Gaps(table.blocks, *table.values.T.copy())

    def pairs_to_do(self) -> tuple[float, float]:
        """Return the fewest and the most pairs of patches that could be needed, for the parents that are new.

        The fewest are between neighbours. The most are between all that a chain of neighbours leads to.
        """
        stresses, patches = self.stresses, self.stresses.patch_counts.astype(float)
        is_new = np.array([stresses.crust.memory.recall(key, key) is None for key in stresses.keys])
        first, second = np.unique(self.blocks.parent[self.within_reach[0]], axis=0).T
        group = connected_components(coo_array((np.ones(len(first)), (first, second)), self.blocks.begins.shape))[1]
        has_neighbours = np.bincount(group)[group] > 1
        between = 2 * (patches[first] * patches[second])[is_new[first] | is_new[second]].sum()
        in_all, known = (np.bincount(group, patches * some) for some in (has_neighbours, has_neighbours & ~is_new))
        return between + (patches[has_neighbours & is_new] ** 2).sum(), (in_all**2 - known**2).sum()

    def gaps_km(self, paths: Paths, jumps: Jumps) -> Floats:
        """Return the length of each jump of some `paths`, which take these `jumps`: a row for each rupture."""
        return spreading.gaps_km(paths.as_array(), self._gaps, jumps)

    def positive_share(self, paths: Paths) -> Floats:
        """Return ΣP / ΣN for each of some ruptures."""
        self.require_stresses(paths, self.no_jumps)
        stretches = paths.as_array()
        positive = spreading.positive_pairs(stretches, self.blocks, self.stresses.table.values)
        starts = self.stresses.patches.starts
        patches = (starts[stretches.max(axis=2) + 1] - starts[stretches.min(axis=2)]).sum(axis=1)
        return positive / (patches * (patches - 1))

    def walk(self, paths: Paths, nucleus: Integers, jumps: Jumps, least: tuple[float, float] = (0, 0)) -> Floats:
        """Return a row for each rupture, with its product of ratios and its product of relatives.

        Args:
            paths: The ruptures, for which `require_stresses` has been called.
            nucleus: The stretch from which each spreads.
            jumps: The ways that a rupture can take.
            least: A walk is left unfinished once either product is less than its value here.
        """
        stretches = paths.as_array()
        shared = self.blocks, self.stresses.table.values, self._gaps, jumps, float(least[0]), float(least[1])

        def walked(start: int) -> Floats:
            some = slice(start, start + _WALKS_AT_ONCE)
            return spreading.walk(stretches[some], nucleus[some], *shared)

        if len(paths) <= _WALKS_AT_ONCE:
            return walked(0)
        return np.vstack(list(self.stresses.crust.threads.map(walked, range(0, len(paths), _WALKS_AT_ONCE))))

    def require_stresses(self, paths: Paths, jumps: Jumps) -> None:
        """Work out the stresses within some `paths`, and on the parents that they can reach by these `jumps`."""
        needed = np.zeros(self.blocks.begins.shape, dtype=bool)
        spreading.mark_needed(paths.as_array(), self.blocks, jumps, needed)
        if needed.any():
            self.stresses.require(np.argwhere(needed))
