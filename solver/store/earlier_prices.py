"""Reading the prices that an earlier run's system inversions left, before that run is replaced."""

import numpy as np

from faultrates.catalog.storage.database import Database
from faultrates.solver.system.prices import Prices

# They are those of the run of the same name, or else of the latest that has any.
_PRICES = """
WITH earlier AS (
    SELECT run FROM result_run WHERE run IN (SELECT run FROM result_price) ORDER BY run <> $run, solved_at DESC LIMIT 1
)
SELECT settings_key, equation_key, price FROM result_price JOIN earlier USING (run)
QUALIFY branch_id = min(branch_id) OVER (PARTITION BY settings_key) ORDER BY settings_key"""


def earlier_prices(database: Database, run: str) -> dict[float, Prices]:
    """Return the prices from which a run's inversions can start, by the key of their settings."""
    if not database.value("SELECT EXISTS (FROM result_price)"):
        return {}
    rows = database.arrays(_PRICES, run=run)
    keys, starts = np.unique(rows["settings_key"], return_index=True)
    equations, prices = (np.split(rows[column], starts[1:]) for column in ("equation_key", "price"))
    return dict(zip(keys.tolist(), map(Prices, equations, prices)))
