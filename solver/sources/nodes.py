"""What grids and shear zones share: their earthquakes are at points, called nodes, which a run stores once."""

import logging
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from faultrates.schema.settings import RateSettings
from faultrates.solver.rates.moment import moment_of
from faultrates.solver.sources.given_rates import BinnedSource, GivenRates
from faultrates.solver.sources.interface import SourceKind, keep_settings
from faultrates.solver.store.result_buffer import ResultBuffer
from faultrates.solver.store.source_list import (
    ListedSource,
)

log = logging.getLogger(__name__)

_OWN = "run = $run AND list_contains($sources, rupture_id)"
_OUTSIDE = f"""DELETE FROM result_node WHERE {_OWN} AND NOT EXISTS (
    FROM internal_region_node AS inside
    WHERE region = $region AND inside.longitude = result_node.longitude AND inside.latitude = result_node.latitude
)"""
_TOTALS = f"""
SELECT rupture_id, list(magnitude ORDER BY magnitude), list(rate ORDER BY magnitude)
FROM (
    SELECT rupture_id, magnitude, sum(rate_per_yr * coalesce(scale, 1)) AS rate
    FROM result_node_bin LEFT JOIN result_node USING (run, rupture_id)
    WHERE {_OWN} AND (magnitude < max_magnitude OR list_contains($unplaced, rupture_id)) GROUP BY ALL
) GROUP BY rupture_id ORDER BY rupture_id"""


class AtNodes(SourceKind):
    """A source has one magnitude distribution, in result_node_bin. Each node, in result_node, scales and cuts it."""

    #: The input table, and what a message calls its rows.
    table: str
    words: str

    @abstractmethod
    def write_nodes(self, results: ResultBuffer) -> None:
        """Write each source's bins and nodes.

        A row of result_node_bin has rupture_id, magnitude (a bin's centre) and rate_per_yr. A row of result_node has
        rupture_id, longitude, latitude, the `scale` on those rates there, and the `max_magnitude` that cuts them off.
        """

    def has_no_place(self, source: ListedSource) -> bool:
        """Whether a source has no nodes by design, and keeps its whole rate."""
        return False

    def settings_used(self, settings: RateSettings) -> RateSettings | None:
        return keep_settings(settings, "study_region") if self.inputs.has_rows(self.table) else None

    def store(self, branches: Sequence[RateSettings]) -> None:
        """Store the nodes too, less those outside the study region."""
        super().store(branches)
        database, own = self.inputs.database, self._own()
        if database.value(f"SELECT count(*) FROM result_node_bin WHERE {_OWN}", **own):
            return
        region = branches[0].study_region  # a rule keeps it out of the logic tree
        results = ResultBuffer(database, run=self.inputs.run)
        self.write_nodes(results)
        results.flush()
        if database.value("SELECT count(*) FROM region WHERE region = $region", region=region or ""):
            database.execute(_OUTSIDE, **own, region=region)
        elif region:
            log.warning(
                "there is no region %r yet, so the %s are used whole; import its polygon and solve again",
                region,
                self.words,
            )

    def calculations(self, settings: RateSettings) -> Iterator[GivenRates]:
        # No source has the number 0. It is there because an empty list would have no type in SQL.
        unplaced = [0, *(source.rupture_id for source in self.sources if self.has_no_place(source))]
        listed, totals = {source.rupture_id: source for source in self.sources}, []
        for rupture_id, centres, rates in self.inputs.database.rows(_TOTALS, **self._own(), unplaced=unplaced):
            top, centres, rates = round(centres[-1] + 0.05, 1), np.array(centres), np.array(rates)
            totals.append(BinnedSource(listed[rupture_id], top, centres, rates, float(rates @ moment_of(centres))))
        yield GivenRates(totals, settings)

    def _own(self) -> dict[str, Any]:
        """The parameters of `_OWN`."""
        return {"run": self.inputs.run, "sources": [source.rupture_id for source in self.sources]}
