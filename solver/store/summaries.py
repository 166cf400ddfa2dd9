"""Keeping only summaries of a run: the mean of its branches, and each branch's rates by mapped fault.

As branches come in, their rows are added, times their weights, to those of a branch numbered 0, and deleted. So a run
that is stopped can go on. At the end that becomes the run's one branch, and every view then shows the mean.
"""

from faultrates.catalog.storage.database import Database

#: The branches that have come in are folded into the mean once they have about so many rates in all.
FOLD_AT_RATES = 2_000_000
MEAN = "mean"

#: For each table: its key besides the branch, and the columns to sum. The others have the first branch's value.
_FOLDED = {
    "result_slip": (
        "segment_id",
        "target_mm_yr sigma_mm_yr slip_rate_mm_yr reduction floor_mm_yr",
    ),
    "result_inversion": ("fault", "duality_gap"),
    "result_visible": ("site_id", "rate_per_yr"),
    "result_constraint": ("fault name", "rate_per_yr"),
    "result_misfit": ("equations", "misfit"),
    "result_total": ("name", "target_per_yr sigma_per_yr rate_per_yr"),
    "result_nucleation": ("segment_id", "target_per_yr sigma_per_yr rate_per_yr target_b_value modelled_b_value"),
    "result_target_bin": ("segment_id magnitude", "target_per_yr"),
    "result_parent_bin": ("segment_id magnitude", "target_per_yr nucleation_per_yr participation_per_yr"),
    "result_jump": ("segment_id to_segment_id", "jump_rate_per_yr segment_rate_per_yr"),
    "result_rate": ("rupture_id", "rate_per_yr solved_rate_per_yr moment_rate_nm_yr"),
    "result_system": ("", "misfit least_possible_misfit duality_gap"),
}
#: With creep, areas differ by branch. This one, and the solved slip rate below, keep each segment's mean moment rates.
_MEAN_AREA = "weighted_avg(drawn_area_km2, weight * coalesce(target_mm_yr, 0) + 1e-200)"
#: These take another value than the first branch's. The mean rates keep within the loosest of the limits on a jump.
_OTHERWISE = {
    "max_passthrough": "max(max_passthrough)",
    "drawn_area_km2": _MEAN_AREA,
    "solved_slip_rate_mm_yr": f"""coalesce(
        sum(weight * solved_slip_rate_mm_yr * drawn_area_km2) / nullif({_MEAN_AREA}, 0),
        sum(weight * solved_slip_rate_mm_yr))""",
    "sizes": "0",  # which tells the views that a rupture's bins are in result_magnitude
    "own_slip_scaling": "max(own_slip_scaling)",  # a slip from length, if any branch has one
}
_WEIGHTS = """(SELECT branch_id, weight FROM result_branch WHERE run = $run UNION ALL SELECT 0, 1)"""
_BY_MAPPED_FAULT = """INSERT INTO result_summary_bin BY NAME
SELECT * REPLACE (branch_id + 1 AS branch_id) FROM internal_mapped_bin WHERE run = $run AND branch_id > 0"""
# A rupture is in different bins on different branches. Rates and probabilities above a magnitude go by these.
_MEAN_BINS = f"""CREATE OR REPLACE TEMP TABLE folded AS
SELECT run, 0 AS branch_id, rupture_id, magnitude, sum(weight * rate_per_yr) AS rate_per_yr
FROM internal_magnitude JOIN {_WEIGHTS} USING (branch_id) WHERE run = $run
GROUP BY run, rupture_id, magnitude ORDER BY rupture_id, magnitude"""
# Where it can have only one, a rupture has the magnitude and the slip that give it its mean moment rate and slip rate.
_MEAN_RUPTURES = f"""CREATE OR REPLACE TEMP TABLE folded AS
SELECT $run AS run, 0 AS branch_id, 0 AS sizes, rupture_id, sum(weight * rate.rate_per_yr) AS rate_per_yr,
    weighted_avg(10 ^ (1.5 * magnitude), weight * rate.rate_per_yr + 1e-200) AS moment,
    weighted_avg(mean_slip_m, weight * rate.rate_per_yr + 1e-200) AS mean_slip_m
FROM result_system_rate AS rate JOIN result_system USING (run, branch_id)
JOIN result_system_size USING (run, sizes, rupture_id) JOIN {_WEIGHTS} USING (branch_id)
WHERE run = $run GROUP BY rupture_id ORDER BY rupture_id"""
_NEW_RUPTURES = (
    "DELETE FROM result_system_rate WHERE run = $run",
    "DELETE FROM result_system_size WHERE run = $run",
    "INSERT INTO result_system_rate BY NAME SELECT run, branch_id, rupture_id, rate_per_yr FROM folded",
    """INSERT INTO result_system_size BY NAME
    SELECT run, sizes, rupture_id, log10(moment) / 1.5 AS magnitude, mean_slip_m FROM folded""",
)
# Of what is amiss on a parent, only its worst branch is told.
_WORST_DOUBTS = """CREATE OR REPLACE TEMP TABLE folded AS
SELECT doubt.* REPLACE (0 AS branch_id, words || coalesce(' (on branch ' || branch || ')', '') AS words)
FROM result_parent_doubt AS doubt LEFT JOIN result_branch USING (run, branch_id) WHERE run = $run
QUALIFY row_number() OVER (PARTITION BY segment_id, code ORDER BY size DESC, branch_id) = 1"""
_FINISH = (
    "UPDATE result_run SET summarised = (SELECT count(*) FROM result_branch WHERE run = $run) WHERE run = $run",
    """INSERT INTO result_summary_branch BY NAME
    SELECT * REPLACE (branch_id + 1 AS branch_id) FROM result_branch WHERE run = $run""",
    "UPDATE result_choice SET branch_id = branch_id + 1 WHERE run = $run",
    "DELETE FROM result_branch WHERE run = $run AND NOT preferred",
    f"UPDATE result_branch SET branch_id = 1, branch = '{MEAN}', weight = 1 WHERE run = $run",
)


def fold_if_many(database: Database, run: str) -> None:
    """Fold the branches that have come in into the mean, if there are enough to be worth it. It needs a transaction."""
    waiting = "SELECT count(*) FROM result_system_rate WHERE run = $run AND branch_id > 0"
    if database.value(waiting, run=run) >= FOLD_AT_RATES:
        _fold(database, run)


def finish(database: Database, run: str) -> None:
    """Once all the branches have come in, make their mean the run's one branch. It needs a transaction."""
    _fold(database, run)
    for table in (*_FOLDED, "result_magnitude", "result_system_rate", "result_parent_doubt"):
        database.execute(f"UPDATE {table} SET branch_id = 1 WHERE run = $run", run=run)
    for statement in _FINISH:
        database.execute(statement, run=run)


def _fold(database: Database, run: str) -> None:
    for statement in (_BY_MAPPED_FAULT, _MEAN_BINS):
        database.execute(statement, run=run)
    _put_in_place(database, run, "result_magnitude")
    for statement in (_MEAN_RUPTURES, *_NEW_RUPTURES):
        database.execute(statement, run=run)
    for table, (key, summed) in _FOLDED.items():
        columns = [one for one in database.connection.sql(f"FROM {table}").columns if one != "branch_id"]
        values = ", ".join(f"{_folded(one, ['run', *key.split()], summed.split())} AS {one}" for one in columns)
        groups = ", ".join(["run", *key.split()])
        database.execute(
            f"""CREATE OR REPLACE TEMP TABLE folded AS SELECT 0 AS branch_id, {values}
            FROM {table} JOIN {_WEIGHTS} USING (branch_id) WHERE run = $run GROUP BY {groups}""",
            run=run,
        )
        _put_in_place(database, run, table)
    database.execute(_WORST_DOUBTS, run=run)
    _put_in_place(database, run, "result_parent_doubt")
    for table in ("result_draw", "result_price"):
        database.execute(f"DELETE FROM {table} WHERE run = $run", run=run)
    database.execute("DROP TABLE folded")


def _folded(column: str, key: list[str], summed: list[str]) -> str:
    if column in key:
        return column
    return f"sum(weight * {column})" if column in summed else _OTHERWISE.get(column, f"arg_min({column}, branch_id)")


def _put_in_place(database: Database, run: str, table: str) -> None:
    database.execute(f"DELETE FROM {table} WHERE run = $run", run=run)
    database.execute(f"INSERT INTO {table} BY NAME FROM folded")
