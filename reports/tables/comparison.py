"""What differs between two runs: settings, inputs and rates."""

from collections.abc import Iterator
from typing import Any

from faultrates.catalog.history import difference, revisions
from faultrates.catalog.storage.database import Database
from faultrates.reports.report import Report
from faultrates.schema.settings import RATE_SETTINGS, as_typed, column_of, show_value

Line = tuple[str, str, str | None, str | None, float | None]


def compare_runs(database: Database, first: str, second: str, threshold_percent: float) -> Report:
    lines = [
        *_settings(database, first, second),
        *_inputs(database, first, second),
        *(line for item in ("segment", "rupture") for line in _rates(database, item, first, second, threshold_percent)),
    ]
    note = f"Rates are weighted means per year. Those that moved by {threshold_percent:g}% or less are left out."
    return Report(
        f"From run {first} to run {second}",
        ["kind", "name", "first", "second", "change_percent"],
        lines,
        [note],
    )


def _settings(database: Database, *runs: str) -> Iterator[Line]:
    for key in RATE_SETTINGS:
        query = f"SELECT {column_of(key)}, sum(weight) FROM branch WHERE run = $run GROUP BY 1 ORDER BY 1"
        before, after = (
            _weighted([(as_typed(key, value), weight) for value, weight in database.rows(query, run=run)])
            for run in runs
        )
        if before != after:
            yield "setting", key, before, after, None


def _weighted(values: list[tuple[Any, ...]]) -> str:
    if len(values) == 1:
        return show_value(values[0][0])
    return ", ".join(f"{show_value(value)} ({weight:.3g})" for value, weight in values)


def _inputs(database: Database, *runs: str) -> Iterator[Line]:
    numbers = (database.value("SELECT revision FROM internal_run WHERE run = $run", run=run) for run in runs)
    differences = difference.compare(*(revisions.read_inputs(database, revision) for revision in numbers))
    for table, row, change, column, before, after in difference.changes(differences):
        yield "input", f"{table} [{row}] {column or change}", before, after, None


def _rates(database: Database, item: str, first: str, second: str, threshold_percent: float) -> Iterator[Line]:
    rows = database.rows(
        f"""
        SELECT fault, {item}, a.mean_rate_per_yr AS before, b.mean_rate_per_yr AS after,
            100 * (after / nullif(before, 0) - 1) AS change
        FROM (FROM {item}_mean_rate WHERE run = $first) AS a
        FULL JOIN (FROM {item}_mean_rate WHERE run = $second) AS b USING (fault, {item})
        WHERE coalesce(abs(change) > $threshold, before IS DISTINCT FROM after)
        ORDER BY abs(change) DESC NULLS FIRST, fault, {item}""",
        first=first,
        second=second,
        threshold=threshold_percent,
    )
    for fault, name, *rates, change in rows:
        before, after = (None if rate is None else f"{rate:.4e}" for rate in rates)
        yield f"{item} rate", f"{fault} / {name}", before, after, change
