"""Each mapped fault's rate, moment rate and probability in two runs, which may have cut and grouped it otherwise."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from faultrates.catalog.storage.database import Database


class Figures(NamedTuple):
    """Weighted means over the logic tree."""

    #: Of the earthquakes that break any part of it.
    rate_per_yr: float
    #: What is released on it alone.
    moment_rate_nm_yr: float
    probability: float | None


# Each row is a name, the fault that it is on, and its figures.
_IN_FORECAST = "run = $run AND forecast = $forecast AND min_magnitude = $magnitude"
_ON_SEGMENTS = """(
    SELECT fault, segment, parent, segment_mean_rate.mean_rate_per_yr AS rate_per_yr,
        shear_modulus_pa * 1e3 * area_km2 * mean_slip_rate_mm_yr AS moment
    FROM segment_mean_rate JOIN internal_segment USING (run, segment_id, fault, segment) JOIN internal_run USING (run)
    WHERE run = $run
)"""
_PARENTS = f"""SELECT parent, fault, rate_per_yr, moment, mean_probability
FROM (SELECT fault, parent, sum(weight * rate_per_yr) AS rate_per_yr FROM parent_rate WHERE run = $run GROUP BY ALL)
LEFT JOIN (
    SELECT fault, parent, sum(weight * moment_rate_nm_yr) AS moment FROM parent_moment WHERE run = $run GROUP BY ALL
) USING (fault, parent)
LEFT JOIN (FROM parent_probability WHERE {_IN_FORECAST}) USING (fault, parent)"""
_SEGMENTS = f"""SELECT segment, fault, rate_per_yr, moment, probability FROM {_ON_SEGMENTS}
LEFT JOIN (
    SELECT fault, segment, sum(weight * probability) AS probability FROM segment_branch_probability
    WHERE {_IN_FORECAST} GROUP BY ALL
) USING (fault, segment)
WHERE parent IS NULL AND fault IN (SELECT unnest($faults))"""
_FAULTS = f"""SELECT fault, fault, rate_per_yr, moment, mean_probability FROM (
    SELECT fault, sum(weight * rate_per_yr) AS rate_per_yr, sum(weight * moment_rate_nm_yr) AS moment
    FROM source_rate WHERE run = $run AND fault NOT IN (SELECT unnest($faults)) GROUP BY fault
) LEFT JOIN (FROM fault_probability WHERE {_IN_FORECAST}) USING (fault)"""
_ABOVE = """SELECT parent, fault, sum(weight * rate_per_yr) FROM internal_solved_bin
JOIN internal_solved_branch USING (run, branch_id) WHERE run = $run AND magnitude >= $least GROUP BY ALL"""
_SEGMENTS_ABOVE = """SELECT segment, fault, sum(weight * rate_per_yr) FROM segment_mfd
WHERE run = $run AND magnitude >= $least AND fault IN (SELECT unnest($faults)) GROUP BY ALL"""
# The faults that are taken apart, and of those the ones that have segments with no parent.
_TAKEN_APART = """SELECT fault, bool_or(parent IS NULL) FROM internal_segment WHERE run = $run GROUP BY fault
HAVING count(parent) > 0 OR list_has_any(list(segment), $parents)"""


def figures_by_fault(
    database: Database,
    runs: tuple[str, str],
    forecast: tuple[str, float] | None,
    renamed: Mapping[str, str],
    min_magnitude: float | None = None,
) -> list[dict[str, Figures]]:
    """For each run, by the names that the second has. A fault is taken whole unless either run has it in subsections.

    Args:
        database: The catalog.
        runs: Their names.
        forecast: Its name and a threshold, if there are to be probabilities.
        renamed: The second run's name for each mapped fault that has another in the first.
        min_magnitude: Count only earthquakes above this in the rates. It is a whole number of tenths.
    """
    query = "SELECT DISTINCT parent FROM internal_segment WHERE run IN (SELECT unnest($runs)) AND parent NOT NULL"
    parents = database.column(query, runs=list(runs))
    parents += [name for pair in renamed.items() if set(pair) & set(parents) for name in pair]
    found = []
    for run in runs:
        apart = dict(database.rows(_TAKEN_APART, run=run, parents=[*parents, ""]))
        asked = dict(zip(("forecast", "magnitude"), forecast or ("", 0))) | {"run": run}
        rows = database.rows(_FAULTS, **asked, faults=[*apart, ""]) + (
            database.rows(_PARENTS, **asked) if apart else []
        )
        if uncut := [fault for fault, has_some in apart.items() if has_some]:
            rows += database.rows(_SEGMENTS, **asked, faults=uncut)
        if min_magnitude is not None:
            asked_above = {"run": run, "least": min_magnitude}
            on_segments = database.rows(_SEGMENTS_ABOVE, **asked_above, faults=uncut) if uncut else []
            above = {(name, fault): rate for name, fault, rate in on_segments + database.rows(_ABOVE, **asked_above)}
            rows = [(name, fault, above.get((name, fault), 0), *more) for name, fault, _, *more in rows]
        found.append(_by_name(rows, renamed if run == runs[0] else {}, has_probabilities=bool(forecast)))
    return found


def _by_name(rows: list[tuple[Any, ...]], renamed: Mapping[str, str], *, has_probabilities: bool) -> dict[str, Figures]:
    """A name that several faults use takes its fault's before it."""
    uses = Counter(row[0] for row in rows)
    return {
        renamed.get(name, name) if uses[name] == 1 else f"{fault} / {name}": Figures(
            rate or 0, moment or 0, (probability or 0) if has_probabilities else None
        )
        for name, fault, rate, moment, probability in rows
    }
