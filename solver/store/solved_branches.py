"""The ruptures of a stored run, branch by branch, as condensing takes them."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from faultrates.catalog.storage.database import Database
from faultrates.solver.condensing.sums import Branch, Network
from faultrates.solver.numerics.arrays import Floats, Integers
from faultrates.solver.rates.model import RuptureModel
from faultrates.solver.store.segmented_faults import NumberedFault
from faultrates.solver.store.stored_run import read_members

_RATED = """FROM result_rupture WHERE run = $run AND whole_segments
    AND rupture_id IN (SELECT rupture_id FROM internal_rate WHERE run = $run AND rate_per_yr > 0)"""
_PARENTS = """SELECT segment_id, min(segment_id) OVER (PARTITION BY fault, coalesce(parent, fault)) AS first, area_km2
FROM result_segment WHERE run = $run ORDER BY segment_id"""
_ON_A_BRANCH = "WHERE run = $run AND branch_id = $branch_id"
_RATES = f"""SELECT rupture_id, rate_per_yr, coalesce(mean_slip_m, 0) AS mean_slip_m, coalesce(pinned, false) AS pinned
FROM internal_rate {_ON_A_BRANCH} AND rate_per_yr > 0"""
_BINS = f"""SELECT rupture_id, floor(magnitude * 10)::INTEGER AS bin, rate_per_yr FROM internal_magnitude {_ON_A_BRANCH}
    AND rate_per_yr > 0"""
_BIN_RANGE = """SELECT floor(min(magnitude) * 10)::INTEGER, floor(max(magnitude) * 10)::INTEGER FROM internal_magnitude
WHERE run = $run AND rate_per_yr > 0"""
_AREAS = f"SELECT segment_id, drawn_area_km2 FROM result_slip {_ON_A_BRANCH} AND drawn_area_km2 IS NOT NULL"
_MORE_THAN_STORED = f"""
SELECT fault FROM result_inversion {_ON_A_BRANCH} AND slip_model <> 'uniform'
UNION SELECT fault FROM result_constraint {_ON_A_BRANCH}
UNION SELECT fault FROM result_site JOIN result_segment USING (run, segment_id) WHERE run = $run"""


class SolvedRuptures:
    """Those ruptures of whole segments that have a rate on some branch, counted from 0."""

    def __init__(self, database: Database, run: str) -> None:
        self.database, self.run = database, run
        self.ids: Integers = database.arrays(f"SELECT rupture_id {_RATED} ORDER BY 1", run=run)["rupture_id"]
        self._segments = database.arrays(_PARENTS, run=run)
        #: The number of each mapped fault's first segment; and each segment's mapped fault, from 0.
        self.first_segment_ids, self._parent = np.unique(self._segments["first"], return_inverse=True)
        #: Bin n has the magnitudes from n / 10 to (n + 1) / 10.
        [(self.lowest_bin, self._highest_bin)] = database.rows(_BIN_RANGE, run=run)
        self._places = np.full(
            1 + database.value("SELECT count(*) FROM result_rupture WHERE run = $run", run=run), -1, dtype=np.int32
        )
        self._places[self.ids] = np.arange(len(self.ids))

    @cached_property
    def network(self) -> Network:
        return Network(read_members(self.database, _RATED, self.run, len(self._parent)), self._parent)

    def _read(self, query: str, branch_id: int) -> tuple[Integers, dict[str, Any]]:
        """The places of the ruptures that the rows are of, and the rows. Those of other sources are left out."""
        rows = self.database.arrays(query, run=self.run, branch_id=branch_id)
        places = self._places[rows["rupture_id"]]
        return places[places >= 0], {name: values[places >= 0] for name, values in rows.items()}

    def area_km2(self, branch_id: int) -> Floats:
        """Return each segment's area, as the branch has it."""
        rows, areas = self.database.arrays(_AREAS, run=self.run, branch_id=branch_id), self._segments["area_km2"].copy()
        areas[rows["segment_id"] - 1] = rows["drawn_area_km2"]
        return np.asarray(areas)

    def faults_to_model(self, branch_id: int) -> list[str]:
        """Return the faults of which a run does not store enough: their slip is shaped, or they have other data."""
        return self.database.column(_MORE_THAN_STORED, run=self.run, branch_id=branch_id)

    def branch(
        self, branch_id: int, models: list[tuple[NumberedFault, RuptureModel]], totals: Iterable[tuple[Integers, Any]]
    ) -> Branch:
        """Return the ruptures of one branch.

        Args:
            branch_id: Its number.
            models: Those of its `faults_to_model`.
            totals: The rows of its regional targets, each after the numbers of the ruptures that its columns are of.
        """
        (places, rows), count = self._read(_RATES, branch_id), len(self.ids)
        rates, slips = (np.bincount(places, rows[name], count).astype(float) for name in ("rate_per_yr", "mean_slip_m"))
        pinned = places[rows["pinned"]]
        further = [sparse.csr_array((np.ones(len(pinned)), (np.arange(len(pinned)), pinned)), (len(pinned), count))]
        further += [self._placed(one.rupture_ids, rows) for one, model in models for rows in self._data(one, model)]
        further += [self._placed(ids, row) for ids, row in totals if row.count_nonzero()]
        shaped = sparse.csc_array((len(self._parent), count))
        for numbered, model in (one for one in models if one[1].slip.by_pair_m is not None):
            own = self._placed(numbered.rupture_ids, model.slip.matrix).tocoo()
            shaped += sparse.csc_array((own.data, (numbered.segment_ids[own.row] - 1, own.col)), shaped.shape)
        places, rows = self._read(_BINS, branch_id)
        cells, shape = (rows["bin"] - self.lowest_bin, places), (self._highest_bin - self.lowest_bin + 1, count)
        shares = sparse.csc_array((rows["rate_per_yr"] / rates[places], cells), shape)
        return Branch(rates, shares, slips, shaped, sparse.csc_array(sparse.vstack(further)))

    def _data(self, numbered: NumberedFault, model: RuptureModel) -> Iterator[Any]:
        """The rows that give the rates at a fault's trenches, and those of its targets and caps."""
        query = (
            "SELECT DISTINCT segment_id, coalesce(detection, '') AS own FROM result_site WHERE run = $run ORDER BY ALL"
        )
        sites = self.database.arrays(query, run=self.run)
        site, segment = np.nonzero(sites["segment_id"][:, None] == numbered.segment_ids)
        yield model.seen_on(segment, sites["own"][site])
        if model.constraints.names:
            yield model.constraints.matrix

    def _placed(self, rupture_ids: Integers, matrix: Any) -> sparse.csr_array:
        """A matrix that has a column for each of these ruptures, with a column for each of ours instead."""
        entries = sparse.coo_array(matrix)
        places = self._places[rupture_ids][entries.col]
        cells = entries.row[places >= 0], places[places >= 0]
        return sparse.csr_array((entries.data[places >= 0], cells), (entries.shape[0], len(self.ids)))
