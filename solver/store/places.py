"""The places that a forecast gives probabilities for, and which sources count in each."""

from typing import Any, Protocol

import numpy as np
from scipy import sparse

from faultrates.solver.numerics.arrays import Floats, Integers
from faultrates.solver.store.stored_run import StoredRun

_FAULTS = """SELECT min(rupture_id) OVER (PARTITION BY fault) - 1 AS first FROM result_rupture
WHERE run = $run ORDER BY rupture_id"""
_PARENTS = """
SELECT CASE WHEN parent IS NULL THEN -1 ELSE min(segment_id) OVER (PARTITION BY fault, parent) - 1 END AS first
FROM result_segment WHERE run = $run ORDER BY segment_id"""


_REGIONS = """
SELECT region, category, list(rupture_id - 1) AS sources, list(share) AS shares
FROM internal_region_share JOIN result_rupture USING (run, rupture_id)
WHERE run = $run AND can_renew
GROUP BY region, category, fault ORDER BY region, category, fault"""


class Places(Protocol):
    """Some places, such as the faults, and the share of each source's earthquakes that counts in each."""

    #: For each place, the source or segment that stands for it in the results, counted from 0.
    first: Integers

    def total(self, by_source: Floats) -> Floats:
        """For each place, the sum over its sources. The last axis has the sources, and then the places."""

    def shares(self, sources: Integers) -> sparse.csr_array:
        """Those sources by the places."""


class ListedPlaces:
    def __init__(self, first: Integers, counts_in: sparse.csr_array) -> None:
        self.first, self._counts_in = first, counts_in

    def total(self, by_source: Floats) -> Floats:
        return by_source @ self._counts_in

    def shares(self, sources: Integers) -> sparse.csr_array:
        return self._counts_in[sources]


class EachSource:
    def __init__(self, stored: StoredRun) -> None:
        self.first: Integers = np.arange(len(stored.members))

    def total(self, by_source: Floats) -> Floats:
        return by_source

    def shares(self, sources: Integers) -> sparse.csr_array:
        return sparse.csr_array(
            (np.ones(len(sources)), sources, np.arange(len(sources) + 1)), (len(sources), len(self.first))
        )


class EachSegment:
    """With the ruptures that break it whole."""

    def __init__(self, stored: StoredRun) -> None:
        self.first: Integers = np.arange(stored.members.segment_count)
        self._sources = stored.sources

    def total(self, by_source: Floats) -> Floats:
        return self._sources.on_segments(by_source)

    def shares(self, sources: Integers) -> sparse.csr_array:
        members = self._sources.members.take(sources)
        return members.matrix(1.0 * members.to_pairs(self._sources.whole[sources])).T


def faults(stored: StoredRun) -> Places:
    """Each fault with all its sources. Its first source stands for it."""
    first, place = np.unique(stored.database.arrays(_FAULTS, run=stored.run)["first"], return_inverse=True)
    return ListedPlaces(first, sparse.csr_array((np.ones(len(place)), place, np.arange(len(place) + 1))))


def parents(stored: StoredRun) -> Places:
    """Each mapped fault with the ruptures that break whole segments of it. Its first segment stands for it."""
    first, place = np.unique(stored.database.arrays(_PARENTS, run=stored.run)["first"], return_inverse=True)
    members = stored.members
    if not (named := first >= 0).any():
        return ListedPlaces(first[named], sparse.csr_array((len(members), 0)))
    # A national model has far too many pairs of a rupture and a segment, so only those that enter a parent are kept.
    parent = place.astype(np.int32)[members.segments]
    enters = np.ones(len(parent) + 1, dtype=bool)
    enters[1:-1] = parent[1:] != parent[:-1]
    enters[members.starts] = True
    entries = np.flatnonzero(enters[:-1])
    starts = np.searchsorted(entries, members.starts)
    whole = np.repeat(stored.sources.whole, np.diff(starts))
    breaks = sparse.csr_array((whole, parent[entries], starts), shape=(len(members), len(first)))
    breaks.sum_duplicates()
    return ListedPlaces(first[named], (breaks if named.all() else breaks[:, named]).astype(float))


def regions(stored: StoredRun) -> tuple[Places, dict[str, Any]]:
    """Each fault's part of each region, by category, with the sources that can renew; and their names."""
    rows = stored.database.arrays(_REGIONS, run=stored.run)
    sources, shares = (rows.pop(name) for name in ("sources", "shares"))
    starts = np.cumsum([0, *map(len, sources)])
    columns = np.concatenate([np.zeros(0), *shares]), np.concatenate([np.zeros(0, int), *sources]), starts
    counts_in = sparse.csc_array(columns, shape=(len(stored.members), len(sources)))
    return ListedPlaces(np.arange(len(sources)), counts_in.tocsr()), rows
