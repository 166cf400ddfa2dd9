"""Copying a run's rates under another name, with only some of its ruptures."""

from faultrates.catalog.storage.database import Database
from faultrates.solver.store.stored_run import Columns

#: Its forecasts, bounds and prices are not copied, since they would not hold for other rates.
_AS_THEY_ARE = (
    *("result_run", "result_branch", "result_choice", "result_segment", "result_site", "result_skipped", "result_draw"),
    *("result_slip", "result_visible", "result_inversion", "result_constraint"),
    *("result_system", "result_target_bin", "result_parent_doubt", "result_summary_branch", "result_summary_bin"),
)
_RENUMBERED = ("result_rupture", "result_floating", "result_node", "result_node_bin", "result_system_size")
#: For each table, the columns that are in proportion to a rupture's rate.
_SCALED = {
    "result_rate": ("rate_per_yr", "solved_rate_per_yr", "moment_rate_nm_yr"),
    "result_magnitude": ("rate_per_yr",),
    "result_system_rate": ("rate_per_yr",),
}
_NEW_NUMBERS = """
SELECT rupture_id, (row_number() OVER (ORDER BY rupture_id))::INTEGER AS new_id FROM result_rupture
WHERE run = $run AND (NOT whole_segments OR rupture_id IN (SELECT rupture_id FROM factors))"""


def copy_run(database: Database, run: str, to: str, factors: Columns) -> None:
    """Store a copy of a run. It has all the other sources, but only some ruptures of whole segments, at new rates.

    Args:
        database: The catalog, in a transaction.
        run: The run to copy.
        to: The copy's name, which no run has.
        factors: For each `branch_id` and `rupture_id` to be kept, the `factor` on its rate.
    """
    for table in _AS_THEY_ARE:
        query = f"INSERT INTO {table} BY NAME SELECT * REPLACE ($to AS run) FROM {table} WHERE run = $run"
        database.execute(query, run=run, to=to)
    with database.staged(factors, "factors"), database.staged(database.arrays(_NEW_NUMBERS, run=run), "numbers"):
        for table in (*_RENUMBERED, *_SCALED):
            scaled = "".join(f", {name} * coalesce(factor, 1) AS {name}" for name in _SCALED.get(table, ()))
            database.execute(
                f"""INSERT INTO {table} BY NAME SELECT {table}.* REPLACE ($to AS run, new_id AS rupture_id{scaled})
                FROM {table} JOIN numbers USING (rupture_id)
                {"LEFT JOIN factors USING (branch_id, rupture_id)" if scaled else ""}
                WHERE run = $run ORDER BY new_id""",
                run=run,
                to=to,
            )
